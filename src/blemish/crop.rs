//! A magnified picture of a blemish, with its contrast stretched, for the repair bench.

use std::io::Cursor;

use image::{ImageFormat, Rgb, RgbImage};

use super::cells::Area;
use super::marks::Look;
use super::outline::{self, Outline};
use super::planes::Window;
use super::stack::Stack;
use super::words::BlemishShape;
use crate::frame::Frame;
use crate::numeric;

/// In pixels of the picture.
const WIDTH: usize = 192;
const HEIGHT: usize = 128;
/// The most that it is magnified.
const MAGNIFIED: usize = 6;
/// The darkest and the brightest of it are stretched to these shares of black and white.
const DARKEST: f32 = 0.15;
const BRIGHTEST: f32 = 0.9;

pub fn of(outline: &Outline, stack: &Stack) -> Vec<u8> {
    let area = area_around(outline, stack.cells.frame);
    let rgb = rgb_of(showing(outline, stack), stack, area);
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
fn area_around(outline: &Outline, frame: Area) -> Area {
    let mut shown = outline.area;
    if matches!(
        outline.shape,
        BlemishShape::Line | BlemishShape::Band | BlemishShape::Streak
    ) {
        let along = outline::along(shown);
        shown = shown.with_span(along, outline.peak.span(along));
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
    Area::of(span(0, width), span(1, (width * HEIGHT / WIDTH).max(1)))
}

/// The kept frame that shows the blemish best.
fn showing<'a>(outline: &Outline, stack: &'a Stack) -> &'a Frame {
    let usual = stack.mean_of(
        stack.cells.at([outline.peak.x, outline.peak.y]),
        outline.plane,
    );
    let departure = |frame: &&Frame| {
        let window = Window::of(frame, &stack.mixer, outline.peak);
        let values = window.planes[outline.plane].iter();
        numeric::mean(values.map(|&value| (f64::from(value) - usual).abs()))
    };
    let oddest = stack
        .kept()
        .max_by(|a, b| departure(a).total_cmp(&departure(b)));
    let first = &stack.first[0];
    oddest
        .filter(|_| outline.look == Look::Flickering)
        .unwrap_or(first)
}

/// At the picture's size. Where that is smaller than the area, pixels are skipped.
fn rgb_of(frame: &Frame, stack: &Stack, area: Area) -> Vec<[f32; 3]> {
    let mut window = Window::default();
    let mut rgb = Vec::new();
    for row in 0..HEIGHT {
        let y = area.y + row * area.height / HEIGHT;
        window.read(frame, &stack.mixer, area.with_span(1, y..y + 1));
        for column in 0..WIDTH {
            rgb.push(window.rgb_at([area.x + column * area.width / WIDTH, y]));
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
