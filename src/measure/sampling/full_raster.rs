//! Taking out a raster that covers the whole field, so that it is not counted as noise.
//!
//! The camera's curve bends the wave into harmonics, all in step with the fundamental. The field's
//! level is the wave's value where it crosses its mean light: its median, which no curve can bias.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::model::{self, Coordinates, PatchModel, SURFACE_TERMS, Term};
use super::outliers::OUTLIER_QUANTA;
use super::raster::{self, PEAKS, STRIDE, phasor};
use super::{Context, FieldSampler};
use crate::chart::Cover;
use crate::numeric::{self, MAD_TO_SIGMA};

/// The quantiles that stand for the wave's bottom and top.
const BOTTOM: f64 = 0.01;
const TOP: f64 = 0.99;
/// Clipped pixels lie within this distance of the top. Over SDI they differ a little, since they
/// share their chroma with pixels that do not clip.
const AT_TOP_QUANTA: f64 = 0.3;
/// More than this share of the pixels there means that the raster's peaks clip.
const CLIPPED_PEAKS: f64 = 0.02;
/// A field whose median is within this share of its swing from the top is clipped.
const AT_THE_CLIP: f64 = 0.06;
/// The share of the raster's amplitude below clipped peaks that is left out with them.
const CLIP_CLEARANCE: f64 = 0.12;
/// Amplitudes, in standard deviations of what is left, above which the second and the higher
/// harmonics show.
const SECOND_HARMONIC: f64 = 0.9;
const ALL_HARMONICS: f64 = 4.0;
const HARMONICS: usize = 8;
/// Less noise than this is none.
const NO_NOISE: f64 = 1e-6;
/// The chart's period is about four pixels. If its lines also run down the columns, the pixels see
/// only four phases, and cannot tell the harmonics apart. So harmonic n is held back by this ridge
/// times (n − 1)³, which prefers the smoothest wave that fits.
const RIDGE: f64 = 1e-3;
/// cos(n · 90°): each harmonic's value at the crossing.
const AT_THE_CROSSING: [f64; 4] = [1.0, 0.0, -1.0, 0.0];

/// The field's model, and the plateau if most of a raster is clipped.
pub fn model_for(
    sampler: &FieldSampler,
    context: &Context,
    mean_image: &[f64],
) -> (PatchModel, Option<f64>) {
    let coordinates = model::coordinates(&sampler.main);
    let Some(raster) = context.raster.filter(|raster| raster.cover == Cover::Full) else {
        return (PatchModel::new(&coordinates, &[]), None);
    };
    let values = || mean_image.iter().copied();
    let top = numeric::quantile(values(), TOP);
    let swing = top - numeric::quantile(values(), BOTTOM);
    if top - numeric::median(values()) <= AT_THE_CLIP * swing {
        return (PatchModel::new(&coordinates, &[]), Some(top));
    }

    let at_top = values().filter(|value| (value - top).abs() < AT_TOP_QUANTA * context.quantum);
    let share_at_top = at_top.count() as f64 / mean_image.len() as f64;
    let peaks_clip = share_at_top > CLIPPED_PEAKS && swing > 2.0 * OUTLIER_QUANTA * context.quantum;

    let positions = raster::positions(&sampler.main, &context.pose, &sampler.field);
    let phases = positions.iter().map(|at| at * (TAU / raster.period));
    let clipped_share = peaks_clip.then_some(share_at_top);
    let model = with_the_wave(&coordinates, phases.collect(), mean_image, clipped_share);
    (model, None)
}

/// A model with as many of the wave's harmonics as show. `clipped_share` is that of the pixels on
/// its peaks, if those clip.
fn with_the_wave(
    coordinates: &Coordinates,
    mut phases: Vec<f64>,
    mean_image: &[f64],
    clipped_share: Option<f64>,
) -> PatchModel {
    let values = raster::tamed(mean_image);
    let (cos, sin) = waves(&phases);
    let plain = PatchModel::new(coordinates, &[cos, sin].map(Term::from));
    let fitted = plain.fit(&values);
    let found = Complex::new(
        fitted.coefficients[SURFACE_TERMS],
        fitted.coefficients[SURFACE_TERMS + 1],
    );
    let sizes = fitted
        .residuals
        .iter()
        .step_by(STRIDE)
        .map(|residual| residual.abs());
    let rest = MAD_TO_SIGMA * numeric::median(sizes);
    if found.norm() <= SECOND_HARMONIC * rest.max(NO_NOISE) {
        return plain;
    }

    line_up(&mut phases, found.arg(), coordinates, &values);
    let is_bent_hard = clipped_share.is_some() || found.norm() > ALL_HARMONICS * rest;
    let terms = harmonics(
        &phases,
        if is_bent_hard { HARMONICS } else { 2 },
        coordinates,
    );
    let mut model = PatchModel::new(coordinates, &terms);
    if let Some(share) = clipped_share {
        // By phase, not by value, which would keep just those pixels that noise had pushed down.
        let wave = &terms[0].values;
        let limit = numeric::quantile(wave.iter().copied(), 1.0 - share) - CLIP_CLEARANCE;
        model.leave_out(|i| wave[i] > limit);
    }
    model
}

pub fn peak(context: &Context, mean_image: &[f64]) -> Option<f64> {
    context
        .raster
        .filter(|raster| raster.cover == Cover::Full)?;
    Some(numeric::quantile(
        mean_image.iter().step_by(STRIDE).copied(),
        PEAKS,
    ))
}

/// The cosine and the sine of each phase.
fn waves(phases: &[f64]) -> (Vec<f64>, Vec<f64>) {
    phases
        .iter()
        .map(|&phase| phasor(phase))
        .map(|z| (z.re, z.im))
        .unzip()
}

fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// Puts phase 0 on the picture's peaks. What error in phase is left shows as a sine term.
fn line_up(phases: &mut [f64], found: f64, coordinates: &Coordinates, values: &[f64]) {
    for phase in phases.iter_mut() {
        *phase -= found;
    }
    let [x, y] = coordinates;
    let (cos, sin) = waves(phases);
    let terms = [cos, times(&sin, x), times(&sin, y), sin].map(Term::from);
    let slips = PatchModel::new(coordinates, &terms)
        .fit(values)
        .coefficients;
    let [amplitude, by_x, by_y, flat] = [0, 1, 2, 3].map(|term| slips[SURFACE_TERMS + term]);
    for (i, phase) in phases.iter_mut().enumerate() {
        *phase -= (flat + by_x * x[i] + by_y * y[i]) / amplitude;
    }
}

/// The wave itself, its harmonics, and terms for the last slips of phase.
fn harmonics(phases: &[f64], count: usize, [x, y]: &Coordinates) -> Vec<Term> {
    let (cos, sin) = waves(phases);
    // cos nφ = 2 · cos φ · cos (n − 1)φ − cos (n − 2)φ
    let mut cosines = vec![vec![1.0; cos.len()], cos.clone()];
    for n in 2..=count {
        let next = (0..cos.len()).map(|i| 2.0 * cos[i] * cosines[n - 1][i] - cosines[n - 2][i]);
        cosines.push(next.collect());
    }

    let mut terms = Vec::new();
    for (n, values) in cosines.into_iter().enumerate().skip(1) {
        terms.push(Term {
            values,
            weight: AT_THE_CROSSING[n % AT_THE_CROSSING.len()],
            ridge: RIDGE * (n as f64 - 1.0).powi(3),
        });
    }
    // There is no sin 2φ, since at a period of four pixels it looks the same as cos 2φ.
    for values in [times(&sin, x), times(&sin, y), sin] {
        terms.push(Term {
            values,
            weight: 0.0,
            ridge: RIDGE,
        });
    }
    terms
}
