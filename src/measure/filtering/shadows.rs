//! Noise that is smoother in the shadows than in the mid-tones.
//!
//! Even in a sound camera the correlation drifts a little with the level. Read noise and shot noise
//! weigh the channels differently. Rounding changes it where the noise is small, and more so if the
//! picture is sharpened afterwards. All that is fitted, with a step on top of it at each level in
//! turn. A step that is beyond chance is a filter.

use nalgebra::Vector5;

use crate::measure::oecf::{Level, Oecf};
use crate::measure::sampling::{Rounding, Sampled};
use crate::numeric::{self, LeastSquares};

/// With less noise than this many code steps, rounding hides how a field's noise is correlated.
const MIN_NOISE_QUANTA: f64 = 0.75;
/// The least that make the mid-tones.
const MIN_MID_TONES: usize = 3;
/// A step above this exposure lies among the highlights, and says nothing of the shadows.
const HIGHEST_STEP_STOPS: f64 = 2.0;
/// The darkest fields, whose noise is all read noise.
const READ_NOISE_FIELDS: usize = 5;
/// Smoothness is the correlation of neighbours, plus this share of that two pixels apart, where a
/// wide filter shows. Its standard error is the second number over the root of the samples.
const SECOND_NEIGHBOURS: f64 = 0.4;
const UNIT_ERROR: f64 = 0.9;
/// Between makes, the standard deviation of its change from shot noise to read noise; and of its
/// change if all of the noise were rounding.
const DRIFT: f64 = 0.025;
const ROUNDING_DRIFT: f64 = 0.5;
/// With a dozen levels tried, chance gives such a step once in some 1,000 cameras.
const SIGMAS: f64 = 3.5;
/// No smaller step gains 0.05 stop.
const LEAST_STEP: f64 = 0.02;
/// A filter fades in over this many stops.
const ONSET_STOPS: f64 = 2.0;
/// Under a fine raster a demosaic mixes bright photosites into dark pixels, whose noise then
/// correlates less. The share goes as the square of this over the raster's period in pixels, and
/// fades as this power of the share of shot noise.
const THINNING_PIXELS: f64 = 1.7;
const RASTER_FADES: i32 = 4;

/// One field whose noise shows.
struct Tone {
    stops: f64,
    smoothness: f64,
    error: f64,
    /// Of its variance.
    read_share: f64,
    rounded_share: f64,
}

/// Where a filter sets in: the fields from this exposure down are smoother than the rest.
pub fn filtered_below(oecf: &Oecf, sampled: &Sampled) -> Option<f64> {
    let tones = tones(oecf, sampled.rounding);
    let period = sampled.full_raster_period.unwrap_or(f64::INFINITY);
    let thinning = (THINNING_PIXELS / period).powi(2).max(f64::EPSILON);

    let mut plainest = None;
    let mut most_sigmas = SIGMAS;
    for middle in MIN_MID_TONES..=tones.len().saturating_sub(oecf.dark().count().max(1)) {
        let stops = tones[middle].stops;
        if stops < HIGHEST_STEP_STOPS
            && let Some((step, error)) = step_at(stops, &tones, thinning)
            && step > LEAST_STEP
            && step / error > most_sigmas
        {
            plainest = Some(stops);
            most_sigmas = step / error;
        }
    }
    plainest
}

/// The size of a step that has its middle at an exposure, and its standard error. `thinning` is the
/// standard deviation of the share of their smoothness that a raster takes from lit fields.
fn step_at(stops: f64, tones: &[Tone], thinning: f64) -> Option<(f64, f64)> {
    let usual = numeric::mean(tones.iter().map(|tone| tone.smoothness));
    let priors = [
        f64::INFINITY,
        DRIFT,
        thinning,
        ROUNDING_DRIFT,
        f64::INFINITY,
    ];
    let mut fit = LeastSquares::with_priors(priors);
    let mut observations = Vec::new();
    for tone in tones {
        let terms = Vector5::new(
            1.0,
            tone.read_share,
            usual * (1.0 - tone.read_share).powi(RASTER_FADES),
            tone.rounded_share,
            (0.5 + (stops - tone.stops) / ONSET_STOPS).clamp(0.0, 1.0),
        );
        let unrounded = tone.smoothness + usual * tone.rounded_share / (1.0 - tone.rounded_share);
        fit.observe(&terms, unrounded, tone.error);
        observations.push((terms, unrounded, tone.error));
    }
    let solution = fit.solve()?;
    let misses = observations
        .iter()
        .map(|(terms, value, error)| ((value - solution.at(terms)) / error).powi(2));
    let scatter = numeric::mean(misses).sqrt().max(1.0);
    let step = Vector5::ith(4, 1.0);
    Some((solution.at(&step), scatter * solution.error_at(&step)))
}

/// The noise that a field's correlation was measured on.
pub fn moving_noise(level: &Level) -> f64 {
    level.stats.temporal_noise.unwrap_or(level.stats.noise)
}

/// Brightest first.
fn tones(oecf: &Oecf, rounding: Rounding) -> Vec<Tone> {
    let shows_its_noise = |level: &&Level| {
        // In a single frame, what a full raster beats up with the mosaic would pass for noise.
        let has_moire = level.stats.peak.is_some() && level.stats.temporal_noise.is_none();
        !has_moire && moving_noise(level) > MIN_NOISE_QUANTA * rounding.coarse_quantum
    };
    let levels = || oecf.on_curve().filter(shows_its_noise);
    let variance_in_light =
        |level: &Level| (moving_noise(level) * level.stops.exp2() / level.linear_signal).powi(2);
    let read = numeric::median(
        levels()
            .rev()
            .take(READ_NOISE_FIELDS)
            .map(variance_in_light),
    );

    let tone = |level: &Level| {
        let correlation = &level.stats.correlation;
        let along = |near: [f64; 3]| near[0] + SECOND_NEIGHBOURS * near[1];
        Tone {
            stops: level.stops,
            smoothness: numeric::mean(correlation.near.map(along)),
            error: UNIT_ERROR / correlation.samples.sqrt(),
            read_share: (read / variance_in_light(level)).min(1.0),
            rounded_share: rounding.variance / moving_noise(level).powi(2),
        }
    };
    levels().map(tone).collect()
}
