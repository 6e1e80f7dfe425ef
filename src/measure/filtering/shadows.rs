//! Noise that is smoother in the shadows than in the mid-tones.
//!
//! Even in a sound camera the correlation drifts a little with the level: read noise and shot noise
//! weigh the channels differently, and rounding thins it where the noise is small. Both are fitted,
//! with a step on top of them at each level in turn. A step that is beyond chance is a filter.

use nalgebra::Vector5;

use crate::measure::curve::{Level, Oecf};
use crate::measure::sampling::{LAGS, Rounding, Sampled};
use crate::numeric::{self, LeastSquares};

/// With less noise than this many code steps, rounding hides how a field's noise is correlated.
const MIN_NOISE_QUANTA: f64 = 0.75;
/// The least that make the mid-tones.
const MIN_MID_TONES: usize = 3;
/// The darkest fields, whose noise is all read noise.
const READ_NOISE_FIELDS: usize = 5;
/// A signal may be rounded more than once. This is the standard deviation of the further times.
const FURTHER_ROUNDINGS: f64 = 0.4;
/// With a dozen levels and two measures tried, chance gives such a step once in some 300.
const SIGMAS: f64 = 3.4;
/// A filter fades in over this many stops.
const ONSET_STOPS: f64 = 1.5;
/// Under a fine raster a demosaic mixes bright photosites into dark pixels, whose noise then
/// correlates less. The share goes as the square of this over the raster's period in pixels, and
/// fades as this power of the share of shot noise.
const THINNING_PIXELS: f64 = 2.2;
const RASTER_FADES: i32 = 4;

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

/// The fields whose noise shows, brightest first.
struct Tones<'a> {
    levels: Vec<Level<'a>>,
    read_shares: Vec<f64>,
    directions: Vec<usize>,
    rounding: Rounding,
    /// The standard deviation of the share of their correlation that a raster takes from lit
    /// fields.
    thinning: f64,
}

/// Where a filter sets in: the fields from this exposure down are smoother than the rest.
pub fn filtered_below(oecf: &Oecf, sampled: &Sampled) -> Option<f64> {
    let mut levels = oecf.usable();
    levels.retain(|level| shows_its_noise(level, sampled.rounding));
    let period = sampled.full_raster_period.unwrap_or(f64::INFINITY);
    let tones = Tones {
        read_shares: read_shares(oecf, &levels),
        directions: directions(&levels),
        levels,
        rounding: sampled.rounding,
        thinning: (THINNING_PIXELS / period).powi(2).max(f64::EPSILON),
    };

    let mut plainest = None;
    let mut most_sigmas = SIGMAS;
    for measure in &MEASURES {
        for middle in MIN_MID_TONES..=tones.levels.len().saturating_sub(oecf.dark().count()) {
            if let Some((step, error)) = tones.step_at(middle, measure)
                && step > measure.least_step
                && step / error > most_sigmas
            {
                plainest = Some(tones.levels[middle].stops);
                most_sigmas = step / error;
            }
        }
    }
    plainest
}

impl Tones<'_> {
    /// The size of a step that has its middle at one field, and its standard error.
    fn step_at(&self, middle: usize, measure: &Measure) -> Option<(f64, f64)> {
        let of = |level: &Level| measure.of(level, &self.directions);
        let usual = numeric::mean(self.levels.iter().map(of));
        let priors = [
            f64::INFINITY,
            measure.drift,
            self.thinning,
            FURTHER_ROUNDINGS,
            f64::INFINITY,
        ];
        let mut fit = LeastSquares::with_priors(priors);
        let mut observations = Vec::new();
        for (level, &read_share) in self.levels.iter().zip(&self.read_shares) {
            let rounded_share = self.rounding.variance / moving_noise(level).powi(2);
            let raster_shows = (1.0 - read_share).powi(RASTER_FADES);
            let filtered =
                (0.5 + (self.levels[middle].stops - level.stops) / ONSET_STOPS).clamp(0.0, 1.0);
            let terms = Vector5::new(
                1.0,
                read_share,
                -usual * raster_shows,
                -usual * rounded_share,
                filtered,
            );
            let unrounded = of(level) + usual * rounded_share / (1.0 - rounded_share);
            let samples = level.stats.correlation.samples * self.directions.len() as f64;
            let error = measure.unit_error / samples.sqrt();
            fit.observe(&terms, unrounded, error);
            observations.push((terms, unrounded, error));
        }
        let solution = fit.solve()?;
        let misses = observations
            .iter()
            .map(|(terms, value, error)| ((value - solution.at(terms)) / error).powi(2));
        let scatter = numeric::mean(misses).sqrt().max(1.0);
        let step = Vector5::ith(4, 1.0);
        Some((solution.at(&step), scatter * solution.error_at(&step)))
    }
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
