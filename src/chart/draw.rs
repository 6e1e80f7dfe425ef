//! Pictures for people to check: a frame with its shadows lifted, or a chart, with marks on top.

use std::io::Cursor;
use std::path::Path;

use ab_glyph::{Font, FontRef, ScaleFont};
use image::{ImageFormat, Rgb, RgbImage};

use super::geometry::{pixels, spans};
use super::{Chart, Point, Pose, bounds};
use crate::error::{InFile, Result};
use crate::frame::LumaImage;
use crate::{files, numeric};

pub type Ink = [u8; 3];
pub const GREEN: Ink = [40, 230, 90];
pub const RED: Ink = [255, 70, 60];
pub const BLUE: Ink = [70, 160, 255];
pub const AMBER: Ink = [255, 190, 30];
/// White is drawn at this share of itself, so that marks show on it.
const DIMMED: f32 = 0.72;
/// How hard shadows are lifted: the gain of the curve at black, roughly.
const LIFT: f64 = 120.0;

/// A tone curve from the picture's own black to its white, 0 to 255, steep enough to show the
/// darkest fields.
pub fn lift(image: &LumaImage) -> impl Fn(f64) -> u8 + use<> {
    let black = numeric::quantile(image.spread(5000), 0.02);
    let span = (numeric::extent(image.spread(20_000)).1 - black).max(0.1);
    move |value| {
        (255.0 * (1.0 + LIFT * ((value - black) / span).max(0.0)).ln() / (1.0 + LIFT).ln()) as u8
    }
}

/// The chart as text: each field's id and each control point's name in its place.
pub fn sketch(chart: &Chart) -> String {
    // A character is about twice as tall as it is wide.
    let (low, high) = bounds(&chart.holes());
    let cell = Point::new(1.0, 2.0);
    let scale = Point::new(76.0, 22.0)
        .component_mul(&cell)
        .component_div(&(high - low))
        .min();
    let fields = chart
        .fields
        .iter()
        .map(|field| (field.centre, field.id.to_string()));
    let controls = chart.control_points.iter().map(|point| {
        (
            Point::new(point.x, point.y),
            point.name.chars().take(1).collect(),
        )
    });
    let mut rows: Vec<Vec<char>> = vec![vec![' '; 90]; 40];
    for (centre, name) in fields.chain(controls) {
        let at = ((centre - low) * scale).component_div(&cell);
        let left = (at.x as usize).saturating_sub(1);
        let right = at.x as usize + name.len() + 1;
        // Where the fields crowd, a name goes on the next free line.
        if let Some(row) = rows
            .iter_mut()
            .skip(at.y as usize)
            .find(|row| row[left..right].iter().all(|&c| c == ' '))
        {
            for (cell, c) in row[at.x as usize..].iter_mut().zip(name.chars()) {
                *cell = c;
            }
        }
    }
    let lines: Vec<String> = rows
        .iter()
        .map(|row| String::from_iter(row).trim_end().to_owned())
        .collect();
    lines.join("\n").trim_matches('\n').to_owned()
}

/// A picture to draw on, in the frame's own pixel coordinates.
pub struct Canvas {
    picture: RgbImage,
    factor: f64,
}

impl Canvas {
    pub fn lifted(image: &LumaImage) -> Self {
        Self::toned(image, lift(image))
    }

    /// For a flat: its median is mid grey, and a quarter of that signal spans black to white.
    pub fn around_its_median(image: &LumaImage) -> Self {
        let median = numeric::median(image.spread(5000));
        Self::toned(image, |value| {
            (255.0 * (0.7 + 4.0 * (value / median - 1.0))) as u8
        })
    }

    fn toned(image: &LumaImage, tone: impl Fn(f64) -> u8) -> Self {
        let grey = |x: u32, y: u32| {
            Rgb([(DIMMED * f32::from(tone(image.at(x as usize, y as usize)))) as u8; 3])
        };
        Self {
            picture: RgbImage::from_fn(image.width as u32, image.height as u32, grey),
            factor: image.factor as f64,
        }
    }

    /// The chart as its file describes it.
    pub fn of_chart(chart: &Chart) -> Self {
        let size = Point::new(1280.0, 720.0);
        let mut canvas = Self {
            picture: RgbImage::new(size.x as u32, size.y as u32),
            factor: 1.0,
        };
        let (low, high) = bounds(&chart.holes());
        let half = (high - low) * 0.44 * size.component_div(&(high - low)).min();
        let Some(pose) = Pose::through(
            [low, high],
            [size / 2.0 - half, size / 2.0 + half],
            false,
            size,
        ) else {
            return canvas;
        };
        let (clearest, densest) = numeric::extent(chart.fields.iter().map(|field| field.density.0));
        for field in &chart.fields {
            let grey = 240.0 - 215.0 * (field.density.0 - clearest) / (densest - clearest);
            for (x, y) in pixels(&spans(
                &pose.polygon(&field.outline(1.0)),
                size.x as usize,
                size.y as usize,
            )) {
                canvas
                    .picture
                    .put_pixel(x as u32, y as u32, Rgb([grey as u8; 3]));
            }
        }
        canvas.outline_chart(chart, &pose);
        canvas.caption(&chart.label());
        canvas
    }

    /// Outlines and names every field and control point.
    pub fn outline_chart(&mut self, chart: &Chart, pose: &Pose) {
        for field in &chart.fields {
            self.outline(&pose.polygon(&field.outline(1.0)), GREEN);
            let height = 0.36 * field.size.min() * pose.scale_at(field);
            self.label(
                pose.to_pixel(field.centre),
                height,
                &field.id.to_string(),
                AMBER,
            );
        }
        self.mark_control_points(chart, pose);
    }

    pub fn mark_control_points(&mut self, chart: &Chart, pose: &Pose) {
        for point in &chart.control_points {
            let hole = point.as_field();
            let size = point.size * pose.scale_at(&hole);
            self.outline(&pose.polygon(&hole.outline(1.5)), AMBER);
            self.label(
                pose.to_pixel(hole.centre) + Point::new(0.0, 1.5 * size),
                size,
                &point.name,
                AMBER,
            );
        }
    }

    pub fn outline(&mut self, polygon: &[Point], ink: Ink) {
        let thickness = i64::from(self.picture.width() / 1400 + 1);
        for (&a, &b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let a = self.shrunk(a);
            let b = self.shrunk(b);
            let steps = ((b - a).norm() as u32).min(self.picture.width() * 2) + 1;
            for at in (0..steps).map(|i| a.lerp(&b, f64::from(i) / f64::from(steps))) {
                for i in 0..thickness * thickness {
                    self.blend(
                        at.x.round() as i64 + i % thickness,
                        at.y.round() as i64 + i / thickness,
                        ink,
                        1.0,
                    );
                }
            }
        }
    }

    /// Text centred on a point, with a dark rim so that it reads on any ground.
    pub fn label(&mut self, centre: Point, height: f64, text: &str, ink: Ink) {
        let Ok(font) = FontRef::try_from_slice(dejavu::sans_condensed::bold()) else {
            return;
        };
        let font = font.as_scaled((height / self.factor).clamp(10.0, 200.0) as f32);
        let advance = |c: char| font.h_advance(font.glyph_id(c));
        let centre = self.shrunk(centre).cast::<f32>();
        let mut pen = ab_glyph::point(
            centre.x - text.chars().map(advance).sum::<f32>() / 2.0,
            centre.y,
        );
        pen.y += 0.31 * font.height();
        let mut dots = Vec::new();
        for c in text.chars() {
            if let Some(glyph) =
                font.outline_glyph(font.glyph_id(c).with_scale_and_position(font.scale, pen))
            {
                let corner = glyph.px_bounds().min;
                glyph.draw(|x, y, cover| {
                    dots.push((
                        corner.x as i64 + i64::from(x),
                        corner.y as i64 + i64::from(y),
                        cover,
                    ));
                });
            }
            pen.x += advance(c);
        }
        let rim = 1 + font.height() as i64 / 30;
        for (dx, dy, ink) in [
            (-rim, 0, [0; 3]),
            (rim, 0, [0; 3]),
            (0, -rim, [0; 3]),
            (0, rim, [0; 3]),
            (0, 0, ink),
        ] {
            for &(x, y, cover) in &dots {
                self.blend(x + dx, y + dy, ink, cover);
            }
        }
    }

    /// A line of text along the foot.
    pub fn caption(&mut self, text: &str) {
        let size =
            Point::new(self.picture.width().into(), self.picture.height().into()) * self.factor;
        let height = (size.x / 64.0).max(11.0 * self.factor);
        self.label(
            Point::new(size.x / 2.0, size.y - 0.8 * height),
            height,
            &crate::text::printable(text),
            [255; 3],
        );
    }

    pub fn encoded(&self, format: ImageFormat) -> image::ImageResult<Vec<u8>> {
        let mut bytes = Cursor::new(Vec::new());
        self.picture.write_to(&mut bytes, format)?;
        Ok(bytes.into_inner())
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let format = ImageFormat::from_path(path)
            .ok()
            .filter(ImageFormat::writing_enabled);
        let format = format
            .ok_or("name a .png, .jpg or .tif file")
            .in_file(path)?;
        files::write(path, &self.encoded(format).in_file(path)?)
    }

    fn shrunk(&self, point: Point) -> Point {
        point.map(|at| (at + 0.5) / self.factor - 0.5)
    }

    fn blend(&mut self, x: i64, y: i64, ink: Ink, cover: f32) {
        let (Ok(x), Ok(y)) = (x.try_into(), y.try_into()) else {
            return;
        };
        if let Some(Rgb(pixel)) = self.picture.get_pixel_mut_checked(x, y) {
            for (old, new) in pixel.iter_mut().zip(ink) {
                *old =
                    (f32::from(*old) + (f32::from(new) - f32::from(*old)) * cover.min(1.0)) as u8;
            }
        }
    }
}
