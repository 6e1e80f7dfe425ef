//! Detecting a raster of unknown period and direction.

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;
use rayon::prelude::*;

use super::holes;
use crate::chart::geometry::turned;
use crate::chart::{Cover, Point};
use crate::frame::LumaImage;
use crate::numeric;

/// The share of a field's variance that one wave must explain to be a raster.
const MIN_SHARE: f64 = 0.2;
/// Slower waves, in cycles across a field, are shading.
const MIN_CYCLES: f64 = 4.0;
/// The side of the square, in pixels, in which every wave is first tried.
const WINDOW: f64 = 40.0;

pub struct RasterLines {
    /// Across the lines: the chart's x direction.
    pub across: Point,
    /// In pixels.
    pub period: f64,
    pub cover: Cover,
}

type PlacedLevels = Vec<(Point, f64)>;

/// `fields` are a disc inside each one: its centre and its diameter.
pub fn detect(picture: &LumaImage, fields: &[(Point, f64)]) -> Option<RasterLines> {
    // A raster shows best in the field whose values vary most.
    let spread = |&(centre, diameter): &(Point, f64)| {
        let pixels = holes::disc(picture, centre, 0.7 * diameter);
        numeric::spread(pixels.map(|(_, i)| f64::from(picture.values[i])))
    };
    let (_, &(centre, diameter)) = fields
        .iter()
        .map(|field| (spread(field), field))
        .max_by(|a, b| a.0.total_cmp(&b.0))?;
    let samples = |diameter: f64| -> PlacedLevels {
        let mean = holes::level(picture, centre, diameter);
        holes::disc(picture, centre, diameter)
            .map(|(at, i)| (at, f64::from(picture.values[i]) - mean))
            .collect()
    };
    let size = 0.75 * diameter;
    let core = samples(size.min(WINDOW));
    let whole = samples(size);
    let (strength, wave) = strongest_wave(&core, &whole, size)?;
    let variance = numeric::mean(whole.iter().map(|(_, value)| value * value));
    if strength * strength / 2.0 <= MIN_SHARE * variance || strength < 1e-4 {
        return None;
    }
    let down = turned(wave, PI / 2.0);
    let [above, below] = [-1.0, 1.0].map(|side| {
        amplitude(
            &whole
                .iter()
                .copied()
                .filter(|(at, _)| side * at.dot(&down) > 0.0)
                .collect(),
            wave,
        )
    });
    let cover = if above.min(below) > 0.5 * above.max(below) {
        Cover::Full
    } else {
        Cover::LowerHalf
    };
    let upside_down = cover == Cover::LowerHalf && above > below;
    Some(RasterLines {
        across: if upside_down { -wave } else { wave },
        period: 1.0 / wave.norm(),
        cover,
    })
}

/// Its amplitude, and its cycles a pixel. Every wave is tried on the `core` of a field, and the
/// best is refined on the `whole`, which is `size` pixels wide.
fn strongest_wave(core: &PlacedLevels, whole: &PlacedLevels, size: f64) -> Option<(f64, Point)> {
    let grid = |middle: Point, step: f64, reach: i32| -> Vec<Point> {
        let steps = move || (-reach..=reach).map(move |i| f64::from(i) * step);
        steps()
            .flat_map(|y| steps().map(move |x| middle + Point::new(x, y)))
            .collect()
    };
    let strongest = |samples: &PlacedLevels, waves: Vec<Point>| {
        let fast = waves
            .into_par_iter()
            .filter(|wave| wave.norm() * size >= MIN_CYCLES);
        fast.map(|wave| (amplitude(samples, wave), wave))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut step = 0.5 / WINDOW;
    let half_plane = grid(Point::zeros(), step, WINDOW as i32)
        .into_iter()
        .filter(|wave| wave.x >= 0.0);
    let mut best = strongest(core, half_plane.collect())?;
    for _ in 0..5 {
        step /= 4.0;
        best = strongest(whole, grid(best.1, step, 5))?;
    }
    Some(best)
}

/// The amplitude of a wave, given in cycles a pixel.
fn amplitude(samples: &PlacedLevels, wave: Point) -> f64 {
    let sum: Complex<f64> = samples
        .iter()
        .map(|(at, value)| Complex::from_polar(*value, TAU * at.dot(&wave)))
        .sum();
    2.0 * sum.norm() / samples.len() as f64
}
