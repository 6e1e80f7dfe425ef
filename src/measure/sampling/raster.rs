//! The raster: its amplitude, and the terms that take it out of a field that it covers.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::model::{Model, SURFACE_TERMS, Term};
use super::patch::Patch;
use crate::chart::{Field, Point, Pose};
use crate::numeric;

/// How far the true period may be from the chart file's.
const PERIOD_TOLERANCE: f64 = 0.06;
/// A finer raster, in pixels, is lost to the lens and the pixel grid whatever the camera does.
pub const MIN_PERIOD_PIXELS: f64 = 3.0;
/// Amplitudes, in standard deviations of what is left, above which the curve's second and higher harmonics show.
const SECOND_HARMONIC: f64 = 0.9;
const ALL_HARMONICS: f64 = 4.0;
const HARMONICS: usize = 8;

/// The raster's fundamental, in fractions of nominal range.
#[derive(Debug, Clone, Copy)]
pub struct Wave {
    pub amplitude: f64,
    pub error: f64,
    /// The pixels are fine enough that the raster should show.
    pub resolved: bool,
}

/// Each pixel's distance across the lines from the field's centre, in the chart's units.
pub fn positions(patch: &Patch, pose: &Pose, field: &Field) -> Vec<f64> {
    let mut positions = Vec::with_capacity(patch.len());
    for span in &patch.spans {
        // Along one short row a parabola through three exact points is exact enough.
        let half = span.length as f64 / 2.0;
        let [start, middle, end] = [0.0, half, 2.0 * half]
            .map(|at| pose.to_chart(Point::new(span.x as f64 + at, span.y as f64)).x - field.centre.x);
        let (slope, bend) = ((end - start) / 2.0, (start + end) / 2.0 - middle);
        positions.extend((0..span.length).map(|i| i as f64 / half - 1.0).map(|t| middle + t * (slope + t * bend)));
    }
    positions
}

fn phasor(radians: f64) -> Complex<f64> {
    let (sin, cos) = (radians as f32).sin_cos();
    Complex::new(cos.into(), sin.into())
}

/// The values with hot and dead pixels cut down to size. One of them can outweigh a dark field's whole raster.
fn tamed(values: &[f64]) -> Vec<f64> {
    let [low, high] = [0.03, 0.97].map(|share| numeric::quantile(values.iter().step_by(7).copied(), share));
    values.iter().map(|value| value.max(2.0 * low - high).min(2.0 * high - low)).collect()
}

/// The fundamental's amplitude, and the variance that is left without it.
pub fn fundamental(positions: &[f64], values: &[f64], period: f64) -> (f64, f64) {
    let values = &tamed(values);
    let (mean, count) = (numeric::mean(values.iter().copied()), values.len() as f64);
    let sum: Complex<f64> =
        positions.iter().zip(values).map(|(at, value)| phasor(at * (TAU / period)) * (value - mean)).sum();
    let amplitude = 2.0 * sum.norm() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    (amplitude, (variance - amplitude * amplitude / 2.0).max(0.0))
}

pub fn tune_period(positions: &[f64], values: &[f64], stated: f64) -> f64 {
    // A few rows from the middle are as good as all of them.
    let middle = positions.len() / 2;
    let some = middle.saturating_sub(400)..(middle + 400).min(positions.len());
    let weakness = |share: f64| -fundamental(&positions[some.clone()], &values[some.clone()], stated * (1.0 + share)).0;
    let (low, high) = numeric::extent(positions.iter().copied());
    let step = (0.4 * stated / (high - low)).clamp(0.002, PERIOD_TOLERANCE);
    let steps = (PERIOD_TOLERANCE / step).ceil() as i32;
    let trials = (-steps..=steps).map(|i| f64::from(i) * step).map(|share| (weakness(share), share));
    let (_, best) = trials.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    stated * (1.0 + numeric::argmin(weakness, best - step, best + step))
}

/// Terms for a raster seen through an unknown curve, weighted to give its value where it crosses its mean light.
///
/// The curve bends the wave into harmonics, all in step with the fundamental. The wave's value at
/// the crossing is its median, which no curve can bias. The first term is the wave itself.
pub fn terms(coordinates: &[Vec<f64>; 2], positions: &[f64], values: &[f64], period: f64, clipped: bool) -> Vec<Term> {
    let ([x, y], values) = (coordinates, &tamed(values));
    let times = |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a * b).collect() };
    let wave = |phases: &[f64]| -> (Vec<f64>, Vec<f64>) {
        phases.iter().map(|&phase| phasor(phase)).map(|z| (z.re, z.im)).unzip()
    };
    let mut phases: Vec<f64> = positions.iter().map(|at| at * (TAU / period)).collect();

    let (cos, sin) = wave(&phases);
    let waves = [cos, sin].map(Term::from);
    let plain = Model::new(coordinates, &waves).fit(values);
    let found = Complex::new(plain.coefficients[SURFACE_TERMS], plain.coefficients[SURFACE_TERMS + 1]);
    let rest =
        numeric::MAD_TO_SIGMA * numeric::median(plain.residuals.iter().step_by(7).map(|residual| residual.abs()));
    if found.norm() <= SECOND_HARMONIC * rest.max(1e-6) {
        return waves.into();
    }

    // Line the phase up with the picture: an error in phase shows as a sine term.
    phases.iter_mut().for_each(|phase| *phase -= found.arg());
    let (cos, sin) = wave(&phases);
    let slips =
        Model::new(coordinates, &[cos, times(&sin, x), times(&sin, y), sin].map(Term::from)).fit(values).coefficients;
    let [amplitude, by_x, by_y, flat] = [0, 1, 2, 3].map(|term| slips[SURFACE_TERMS + term]);
    phases
        .iter_mut()
        .zip(x.iter().zip(y))
        .for_each(|(phase, (x, y))| *phase -= (flat + by_x * x + by_y * y) / amplitude);
    let (cos, sin) = wave(&phases);

    let harmonics = if clipped || found.norm() > ALL_HARMONICS * rest { HARMONICS } else { 2 };
    let mut terms = vec![vec![1.0; cos.len()], cos.clone()];
    for n in 2..=harmonics {
        terms.push((0..cos.len()).map(|i| 2.0 * cos[i] * terms[n - 1][i] - terms[n - 2][i]).collect());
    }
    // At a period of four pixels harmonics alias onto each other. Each is expected at a third of the one before.
    let harmonic = |(n, values): (usize, _)| Term {
        values,
        weight: [1.0, 0.0, -1.0, 0.0][n % 4],
        ridge: 1e-9 * 9f64.powi(n as i32),
    };
    let slips = [times(&sin, x), times(&sin, y), times(&sin, &cos), sin].map(Term::from);
    terms.into_iter().enumerate().skip(1).map(harmonic).chain(slips).collect()
}
