//! Noise that is smoother in the shadows than in the mid-tones.
//!
//! Even in a sound camera the correlation drifts a little with the level: read noise and shot noise
//! weigh the channels differently, and rounding thins it where the noise is small. Both are fitted,
//! with a step on top of them at each level in turn. A step that is beyond chance is a filter.

use nalgebra::Vector4;

use crate::measure::curve::{Level, Oecf};
use crate::measure::sampling::{LAGS, Rounding};
use crate::numeric::{self, LeastSquares};

/// With less noise than this many code steps, rounding hides how a field's noise is correlated.
const MIN_NOISE_QUANTA: f64 = 0.75;
/// The least that make the mid-tones.
const MIN_MID_TONES: usize = 3;
/// The darkest fields, whose noise is all read noise.
const READ_NOISE_FIELDS: usize = 5;
/// A signal may be rounded more than once. This is the standard deviation of the further times.
const FURTHER_ROUNDINGS: f64 = 0.4;
/// With a dozen levels and two measures tried, chance gives such a step once in a thousand.
const SIGMAS: f64 = 3.8;

/// A way to measure how smooth noise is. The figures are from simulated Bayer cameras.
struct Measure {
    /// The correlations at so many distances are summed.
    distances: usize,
    /// The standard error along one direction, times the root of the samples.
    unit_error: f64,
    /// The standard deviation, between makes, of the change from shot noise to read noise.
    drift: f64,
    /// No smaller step gains 0.05 stop.
    least_step: f64,
}

/// A wide, weak filter hardly shows between neighbours, but does over the pixels beyond them.
const MEASURES: [Measure; 2] = [
    Measure {
        distances: 1,
        unit_error: 1.1,
        drift: 0.02,
        least_step: 0.02,
    },
    Measure {
        distances: LAGS,
        unit_error: 2.9,
        drift: 0.04,
        least_step: 0.04,
    },
];

/// Where a filter sets in: the fields from this exposure down are smoother than the rest.
pub fn filtered_below(oecf: &Oecf, rounding: Rounding) -> Option<f64> {
    let mut levels = oecf.usable();
    levels.retain(|level| shows_its_noise(level, rounding));
    let dark = oecf.dark().count();
    let read_shares = read_shares(oecf, &levels);
    let directions = directions(&levels);

    let mut plainest = None;
    let mut most_sigmas = SIGMAS;
    for measure in &MEASURES {
        for first_filtered in MIN_MID_TONES..=levels.len().saturating_sub(dark) {
            let priors = [
                f64::INFINITY,
                measure.drift,
                FURTHER_ROUNDINGS,
                f64::INFINITY,
            ];
            let mut fit = LeastSquares::with_priors(priors);
            let usual = numeric::mean(levels.iter().map(|level| measure.of(level, &directions)));
            let mut observations = Vec::new();
            for (index, level) in levels.iter().enumerate() {
                let rounded_share = rounding.variance / moving_noise(level).powi(2);
                let terms = Vector4::new(
                    1.0,
                    read_shares[index],
                    -usual * rounded_share,
                    f64::from(index >= first_filtered),
                );
                let samples = level.stats.correlation.samples * directions.len() as f64;
                let unrounded =
                    measure.of(level, &directions) + usual * rounded_share / (1.0 - rounded_share);
                let error = measure.unit_error / samples.sqrt();
                fit.observe(&terms, unrounded, error);
                observations.push((terms, unrounded, error));
            }
            let Some(solution) = fit.solve() else {
                continue;
            };
            let step = solution.at(&Vector4::w());
            let misses = observations
                .iter()
                .map(|(terms, value, error)| ((value - solution.at(terms)) / error).powi(2));
            let scatter = numeric::mean(misses).sqrt().max(1.0);
            let sigmas = step / (scatter * solution.error_at(&Vector4::w()));

            if step > measure.least_step && sigmas > most_sigmas {
                plainest = Some(levels[first_filtered].stops);
                most_sigmas = sigmas;
            }
        }
    }
    plainest
}

impl Measure {
    fn of(&self, level: &Level, directions: &[usize]) -> f64 {
        let along = |&direction: &usize| {
            level.stats.correlation.near[direction][..self.distances]
                .iter()
                .sum()
        };
        numeric::mean(directions.iter().map(along))
    }
}

/// The noise that a field's correlation was measured on.
pub fn moving_noise(level: &Level) -> f64 {
    level.stats.temporal_noise.unwrap_or(level.stats.noise)
}

fn shows_its_noise(level: &Level, rounding: Rounding) -> bool {
    // In a single frame, what a full raster beats up with the mosaic would pass for noise.
    let has_moire = level.stats.peak.is_some() && level.stats.temporal_noise.is_none();
    !has_moire && moving_noise(level) > MIN_NOISE_QUANTA * rounding.coarse_quantum
}

/// Across a full raster the noise swells and fades with the light, which thins its correlation. So
/// there only the direction along the lines is taken, which is the one that correlates more.
fn directions(levels: &[Level]) -> Vec<usize> {
    if levels.iter().all(|level| level.stats.peak.is_none()) {
        return vec![0, 1];
    }
    let total = |direction: usize| -> f64 {
        levels
            .iter()
            .map(|level| level.stats.correlation.near[direction][0])
            .sum()
    };
    vec![usize::from(total(1) > total(0))]
}

/// For each field, the share of its variance that is read noise.
fn read_shares(oecf: &Oecf, levels: &[Level]) -> Vec<f64> {
    let in_light = |level: &Level| {
        let slope = oecf.slope(level.stops).unwrap_or(f64::NAN);
        (moving_noise(level) * level.stops.exp2() / slope).powi(2)
    };
    let variances: Vec<f64> = levels.iter().map(in_light).collect();
    let read = numeric::median(variances.iter().rev().take(READ_NOISE_FIELDS).copied());
    variances
        .iter()
        .map(|variance| (read / variance).min(1.0))
        .collect()
}
