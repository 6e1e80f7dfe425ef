//! The raster (§3.3.7): its period, and its amplitude in each field.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::patch::Patch;
use super::{Context, FieldSampler};
use crate::chart::{Cover, Field, Point, Pose};
use crate::numeric;

/// How far the true period may be from the chart file's.
const PERIOD_TOLERANCE: f64 = 0.06;
/// The sample from the middle of a field on which the period is tuned. A few rows are as good as
/// all.
const TUNING_PIXELS: usize = 800;
/// Trial periods are so close that the wave slips by this share of a line across the field.
const TUNING_SLIP: f64 = 0.4;
const FINEST_TUNING_STEP: f64 = 0.002;
/// A finer raster, in pixels, is lost to the lens and the pixel grid whatever the camera does.
const MIN_PERIOD_PIXELS: f64 = 3.0;
/// No amplitude is known more finely than this.
const LEAST_ERROR_QUANTA: f64 = 0.01;
/// The quantile that stands for a field's troughs.
const TROUGHS: f64 = 0.03;
/// The one for its peaks.
pub(super) const PEAKS: f64 = 0.97;
/// One pixel in `STRIDE` is read.
pub(super) const STRIDE: usize = 7;

/// The raster's fundamental, in fractions of nominal range.
#[derive(Debug, Clone, Copy)]
pub struct Wave {
    pub amplitude: f64,
    /// The amplitude by which the last frame differs from the mean one, as it does if the rig
    /// shakes. It is measured only for a full raster, where it adds to the noise.
    pub movement: f64,
    pub error: f64,
    /// The pixels are fine enough that the raster should show.
    pub resolved: bool,
}

impl Wave {
    pub(super) fn fit(
        sampler: &FieldSampler,
        context: &Context,
        mean_image: &[f64],
    ) -> Option<Self> {
        let raster = context.raster?;
        let beside = sampler.raster.mean_image(&context.weights);
        let (patch, values) = match raster.cover {
            Cover::Full => (&sampler.main, mean_image),
            Cover::LowerHalf => (&sampler.raster.patch, beside.as_slice()),
        };
        let positions = positions(patch, &context.pose, &sampler.field);
        let (amplitude, rest) = fundamental(&positions, values, raster.period);
        let mut movement = 0.0;
        if raster.cover == Cover::Full && sampler.accumulator.frames > 1 {
            let change = |(&last, mean): (&i32, &f64)| context.weights.signal(last.into()) - mean;
            let changes: Vec<f64> = patch.luma.iter().zip(values).map(change).collect();
            (movement, _) = fundamental(&positions, &changes, raster.period);
        }
        let error = (2.0 * rest / values.len() as f64).sqrt();
        let period_pixels = raster.period * context.pose.scale_at(&sampler.field);
        amplitude.is_finite().then_some(Self {
            amplitude,
            movement,
            error: error.max(LEAST_ERROR_QUANTA * context.quantum),
            resolved: period_pixels >= MIN_PERIOD_PIXELS,
        })
    }
}

/// Each pixel's distance across the lines from the field's centre, in the chart's units.
pub fn positions(patch: &Patch, pose: &Pose, field: &Field) -> Vec<f64> {
    let mut positions = Vec::with_capacity(patch.len());
    for span in &patch.spans {
        // Along one short row a parabola through three exact points is exact enough.
        let half = span.length as f64 / 2.0;
        let exact = |along: f64| {
            pose.to_chart(Point::new(span.x as f64 + along, span.y as f64))
                .x
                - field.centre.x
        };
        let [start, middle, end] = [0.0, half, 2.0 * half].map(exact);
        let slope = (end - start) / 2.0;
        let bend = (start + end) / 2.0 - middle;
        let places = (0..span.length).map(|i| i as f64 / half - 1.0);
        positions.extend(places.map(|place| middle + place * (slope + place * bend)));
    }
    positions
}

pub(super) fn phasor(radians: f64) -> Complex<f64> {
    let (sin, cos) = (radians as f32).sin_cos();
    Complex::new(cos.into(), sin.into())
}

/// The values with hot and dead pixels cut down to size. One of them can outweigh a dark field's
/// whole raster.
pub(super) fn tamed(values: &[f64]) -> Vec<f64> {
    let low = numeric::quantile(values.iter().step_by(STRIDE).copied(), TROUGHS);
    let high = numeric::quantile(values.iter().step_by(STRIDE).copied(), PEAKS);
    values
        .iter()
        .map(|value| value.max(2.0 * low - high).min(2.0 * high - low))
        .collect()
}

/// The fundamental's amplitude, and the variance that is left without it.
fn fundamental(positions: &[f64], values: &[f64], period: f64) -> (f64, f64) {
    let values = tamed(values);
    let mean = numeric::mean(values.iter().copied());
    let count = values.len() as f64;
    let mut sum = Complex::new(0.0, 0.0);
    let mut squares = 0.0;
    for (position, value) in positions.iter().zip(&values) {
        sum += phasor(position * (TAU / period)) * (value - mean);
        squares += (value - mean).powi(2);
    }
    let amplitude = 2.0 * sum.norm() / count;
    (
        amplitude,
        (squares / count - amplitude * amplitude / 2.0).max(0.0),
    )
}

/// The period near the stated one at which the raster is strongest.
pub fn tune_period(positions: &[f64], values: &[f64], stated: f64) -> f64 {
    let middle = positions.len() / 2;
    let from = middle.saturating_sub(TUNING_PIXELS / 2);
    let to = (middle + TUNING_PIXELS / 2).min(positions.len());
    let weakness = |share: f64| {
        let (amplitude, _) = fundamental(
            &positions[from..to],
            &values[from..to],
            stated * (1.0 + share),
        );
        -amplitude
    };

    let (left, right) = numeric::extent(positions.iter().copied());
    let step = (TUNING_SLIP * stated / (right - left)).clamp(FINEST_TUNING_STEP, PERIOD_TOLERANCE);
    let steps = (PERIOD_TOLERANCE / step).ceil() as i32;
    let shares = (-steps..=steps).map(|i| f64::from(i) * step);
    let trials = shares.map(|share| (weakness(share), share));
    let (_, best) = trials
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default();
    stated * (1.0 + numeric::argmin(weakness, best - step, best + step))
}
