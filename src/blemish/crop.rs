//! A magnified picture of a blemish, with its contrast stretched, for the repair bench.

use std::io::Cursor;

use image::{ImageFormat, Rgb, RgbImage};

use super::kind::Evidence;
use super::planes::{self, Window};
use super::words::{BlemishShape, Look};
use crate::frame::{Area, Frame};
use crate::numeric;

/// In pixels of the picture.
const WIDTH: usize = 192;
const HEIGHT: usize = 128;
/// The most that it is magnified.
const MAGNIFIED: usize = 6;
/// The darkest and the brightest of it are stretched to these shares of black and white.
const DARKEST: f32 = 0.15;
const BRIGHTEST: f32 = 0.9;

pub fn jpeg(evidence: &Evidence, frames: &[Frame]) -> Vec<u8> {
    let by_departure = |a: &_, b: &_| evidence.departure(*a).total_cmp(&evidence.departure(*b));
    let peak = evidence.inner_cells().max_by(by_departure);
    let peak = peak.unwrap_or(evidence.outline.cells[0]);
    let area = area_around(evidence, peak);
    let rgb = rgb_of(showing(evidence, peak, frames), area);
    let luminances = || rgb.iter().map(|pixel| f64::from(pixel[1]));
    let [low, high] = [0.001, 0.999].map(|share| numeric::quantile(luminances(), share) as f32);
    let tone = |value: f32| {
        // The root lifts what is faint beside something bright.
        let share = ((value - low) / (high - low).max(f32::EPSILON))
            .max(0.0)
            .sqrt();
        (255.0 * (DARKEST + (BRIGHTEST - DARKEST) * share)) as u8
    };
    let pixel = |x: u32, y: u32| Rgb(rgb[y as usize * WIDTH + x as usize].map(tone));
    let mut bytes = Cursor::new(Vec::new());
    let picture = RgbImage::from_fn(WIDTH as u32, HEIGHT as u32, pixel);
    match picture.write_to(&mut bytes, ImageFormat::Jpeg) {
        Ok(()) => bytes.into_inner(),
        Err(_) => Vec::new(),
    }
}

/// The box that the picture shows. Of a long blemish, it holds only the strongest part.
fn area_around(evidence: &Evidence, peak: [usize; 2]) -> Area {
    let frame = evidence.cells.frame;
    let mut shown = evidence.outline.area;
    if matches!(
        evidence.shape(),
        BlemishShape::Line | BlemishShape::Band | BlemishShape::Streak
    ) {
        let along = usize::from(shown.height > shown.width);
        let peak = evidence.map.cells.pixels_in(Area::point(peak));
        shown = shown.with_span(along, peak.span(along));
    }
    let wanted = 2 * shown.width.max(shown.height * WIDTH / HEIGHT);
    let widest = frame.width.min(frame.height * WIDTH / HEIGHT);
    let width = wanted.max(WIDTH / MAGNIFIED).min(widest);
    let span = |axis: usize, length: usize| {
        let own = shown.span(axis);
        let start = own.start.midpoint(own.end).saturating_sub(length / 2);
        let start = start.min(frame.span(axis).end - length);
        start..start + length
    };
    Area::new(span(0, width), span(1, (width * HEIGHT / WIDTH).max(1)))
}

/// The kept frame that shows the blemish best.
fn showing<'a>(evidence: &Evidence, peak: [usize; 2], frames: &'a [Frame]) -> &'a Frame {
    let plane = evidence.map.plane;
    let levels = &evidence.cells.planes[plane].level;
    let departure = |frame: &&Frame| {
        let mut window = Window::new(&frame.format);
        window.read(frame, levels.pixels_in(Area::point(peak)));
        let values = window.planes[plane].iter();
        numeric::mean(values.map(|value| (value - levels[peak]).abs().into()))
    };
    let oddest = frames
        .iter()
        .max_by(|a, b| departure(a).total_cmp(&departure(b)));
    oddest
        .filter(|_| evidence.look() == Look::Flickering)
        .unwrap_or(&frames[0])
}

/// At the picture's size. Where that is smaller than the area, pixels are skipped.
fn rgb_of(frame: &Frame, area: Area) -> Vec<[f32; 3]> {
    let mut window = Window::new(&frame.format);
    let mut rgb = Vec::new();
    for row in 0..HEIGHT {
        let y = area.y + row * area.height / HEIGHT;
        window.read(frame, area.with_span(1, y..y + 1));
        for column in 0..WIDTH {
            let x = column * area.width / WIDTH;
            // A grey picture has no colour planes.
            let value = |plane: usize| window.planes.get(plane).map_or(0.0, |row| row[x]);
            rgb.push(planes::rgb([0, 1, 2].map(value)));
        }
    }
    rgb
}

/// In JSON, a picture is text.
pub mod as_base64 {
    use base64::prelude::{BASE64_STANDARD, Engine};
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        let text = String::deserialize(deserializer)?;
        BASE64_STANDARD
            .decode(text)
            .map_err(serde::de::Error::custom)
    }
}
