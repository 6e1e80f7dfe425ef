//! The bare plate around a field, which shows the stray light there (§2.2).

use nalgebra::DVector;

use super::lines::{Direction, Lines};
use super::patch::Average;
use super::{Context, correlation};
use crate::chart::Point;
use crate::numeric;

/// The size of the sample that gives the usual level and its spread.
const PROBE_PIXELS: usize = 400;
/// The spread is read from the size that this share stay under, since a cut at black makes the
/// noise lopsided. For normal noise it is two standard deviations.
const TAIL_SHARE: f64 = 0.95;
/// That tail is full of hot pixels if it exceeds `HEAVIEST_TAIL` times both the field's own noise
/// and the `BULK_SHARE` quantile.
const HEAVIEST_TAIL: f64 = 5.0;
const BULK_SHARE: f64 = 0.75;
/// A pixel beyond both `WILD_TAILS` · tail and `WILD_QUANTA` · quantum is hot, or a highlight.
const WILD_TAILS: f64 = 3.0;
const WILD_QUANTA: f64 = 2.0;
/// Fewer pixels give no standard error worth having.
const MIN_PIXELS: usize = 20;

#[derive(Debug, Clone)]
pub struct Plate {
    pub level: f64,
    /// The standard error of that.
    pub error: f64,
    /// The rows and the columns that it is as good as.
    pub lines: [f64; 2],
    pub spots: Vec<PlateSpot>,
    pub pixels: usize,
    /// The correlation of its temporal noise between successive frames.
    pub between_frames: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct PlateSpot {
    /// In pixels.
    pub centre: Point,
    pub level: f64,
    /// Its share of the plate's pixels.
    pub share: f64,
}

impl Plate {
    /// `noise` is the field's. `widening` is the factor that correlated pixels put on the standard
    /// error.
    pub(super) fn measure(
        average: &Average,
        context: &Context,
        noise: f64,
        widening: f64,
    ) -> Option<Self> {
        let patch = &average.patch;
        let mut values = average.mean_image(&context.weights);
        let is_spoiled = patch.spoiled(context.masks);
        for (value, &is_spoiled) in values.iter_mut().zip(&is_spoiled) {
            if is_spoiled {
                *value = f64::NAN;
            }
        }
        let (middle, limit) = middle_and_limit(&values, noise, context.quantum);
        let is_tame = |value: &f64| (value - middle).abs() < limit;

        let tame: Vec<f64> = values.iter().copied().filter(is_tame).collect();
        if tame.len() < MIN_PIXELS {
            return None;
        }
        let level = numeric::mean(tame.iter().copied());
        let variance = numeric::mean(tame.iter().map(|value| (value - level).powi(2)));

        let mut spots = Vec::new();
        for part in &patch.parts {
            let own = || values[part.places.clone()].iter().copied().filter(is_tame);
            let share = own().count() as f64 / tame.len() as f64;
            if share > 0.0 {
                spots.push(PlateSpot {
                    centre: part.centre,
                    level: numeric::mean(own()),
                    share,
                });
            }
        }
        Some(Self {
            pixels: values.len(),
            between_frames: between_frames(&average.frames, &is_spoiled),
            level,
            error: widening * (variance / tame.len() as f64).sqrt(),
            lines: Direction::BOTH.map(|direction| Lines::new(patch, direction).effective_count()),
            spots,
        })
    }
}

/// The usual value, and how far from it a sound pixel can be. Spoiled pixels are NaN.
fn middle_and_limit(values: &[f64], noise: f64, quantum: f64) -> (f64, f64) {
    let some = values.iter().step_by((values.len() / PROBE_PIXELS) | 1);
    let probes: Vec<f64> = some.copied().filter(|value| !value.is_nan()).collect();
    let middle = numeric::median(probes.iter().copied());
    let sizes = || probes.iter().map(|value| (value - middle).abs());
    let bulk = numeric::quantile(sizes(), BULK_SHARE).max(noise);
    let tail = numeric::quantile(sizes(), TAIL_SHARE).min(HEAVIEST_TAIL * bulk);
    (middle, WILD_TAILS * tail + WILD_QUANTA * quantum)
}

fn between_frames(frames: &[Vec<i32>], is_spoiled: &[bool]) -> Option<f64> {
    let about_its_mean = |luma: &Vec<i32>| {
        let sound = luma
            .iter()
            .zip(is_spoiled)
            .filter(|(_, is_spoiled)| !**is_spoiled);
        let frame = DVector::from_vec(sound.map(|(&value, _)| f64::from(value)).collect());
        frame.add_scalar(-frame.mean())
    };
    correlation::between_frames(&frames.iter().map(about_its_mean).collect::<Vec<_>>())
}
