//! Noise that is smoother in the shadows than in the mid-tones, and lower too.
//!
//! Even in a sound camera both drift a little with the level. Read noise and shot noise weigh the
//! channels differently, rounding tells where the noise is small, and a full raster tells where it
//! is lit. All that is fitted, with a step on top of it at each level in turn. A filter makes a
//! step in both the smoothness and the variance.

use nalgebra::SVector;

use crate::measure::oecf::{Level, Oecf};
use crate::measure::readings::NoiseAtBlack;
use crate::measure::sampling::{Rounding, Sampled};
use crate::numeric::{self, LeastSquares};

/// With less noise, rounding hides how a field's noise is correlated.
const MIN_NOISE_QUANTA: f64 = 0.75;
/// The least that make the mid-tones.
const MIN_MID_TONES: usize = 3;
/// A step above this exposure lies among the highlights, and says nothing of the shadows.
const HIGHEST_STEP_STOPS: f64 = 1.0;
/// The range of exposure over which a filter fades in.
const ONSET_STOPS: f64 = 3.0;
/// The darkest fields, whose noise is all read noise.
const READ_NOISE_FIELDS: usize = 5;
/// The standard error of the smoothness is this over the root of the samples.
const UNIT_ERROR: f64 = 0.6;
/// Between makes, the standard deviation of its change from shot noise to read noise; of its change
/// if all of the noise were rounding; and of a step in the variance, as a share of it.
const DRIFT: f64 = 0.025;
const ROUNDING_DRIFT: f64 = 0.3;
const VARIANCE_DRIFT: f64 = 0.05;
/// Sharpening with a limiter changes a pixel by a code or two at most. So it roughens the noise in
/// proportion to quantum / noise, which is the root of rounding's share of the variance.
const LIMITER_DRIFT: f64 = 0.5;
/// Under a fine raster a demosaic mixes bright photosites into dark pixels, whose noise then
/// correlates less. Its error of interpolation goes as (this / the period in pixels)², so the share
/// of the variance goes as the fourth power.
const THINNING_PIXELS: f64 = 3.0;
/// With a dozen levels tried, chance gives such a step less than once in 1,000 cameras.
const SIGMAS: f64 = 3.3;
/// The most that a step in variance adds to the step in smoothness, or takes from it, in standard
/// errors. Other things make a step in variance too.
const SUPPORT_SIGMAS: f64 = 1.5;
/// The size of the step in variance, in its own standard errors, that gives that whole support.
const PLAIN_SIGMAS: f64 = 5.0;

/// One field whose noise shows.
struct Tone {
    stops: f64,
    /// The correlation of a pixel with the eight around it. A filter raises it most at the corners.
    /// Pixels two apart would mislead: a Bayer pattern repeats there, so their correlation follows
    /// the weights of the channels.
    smoothness: f64,
    error: f64,
    /// In light, without the rounding.
    variance: f64,
    /// The shares of its variance that read noise and rounding have.
    read_share: f64,
    rounded_share: f64,
    /// How much the curve enlarges the noise in a raster's troughs. It is 1 for a logarithm.
    troughs: f64,
}

/// Where a filter sets in: the fields from this exposure down are smoother than the rest.
pub fn filtered_below(oecf: &Oecf, sampled: &Sampled, black: NoiseAtBlack) -> Option<f64> {
    let tones = tones(oecf, sampled.rounding);
    let period = sampled.full_raster_period.unwrap_or(f64::INFINITY);
    let thinning = (THINNING_PIXELS / period).powi(4).max(f64::EPSILON);

    let mut plainest = None;
    let mut most_sigmas = SIGMAS;
    for middle in MIN_MID_TONES..=tones.len().saturating_sub(oecf.dark().count().max(1)) {
        let stops = tones[middle].stops;
        let onset = |tone: &Tone| (0.5 + (stops - tone.stops) / ONSET_STOPS).clamp(0.0, 1.0);
        if stops < HIGHEST_STEP_STOPS
            && let Some(smoother) = rise_in_smoothness(&tones, onset, thinning)
            && let Some(lower) = drop_in_variance(&tones, onset, period.is_finite())
        {
            // A second gain sets in above mid grey, and a cut at black lowers the variance too.
            let most = f64::from(stops < 0.0 && black == NoiseAtBlack::Intact);
            let support = (2.0 * lower / PLAIN_SIGMAS - 1.0).clamp(-1.0, most);
            let sigmas = smoother + SUPPORT_SIGMAS * support;
            if sigmas > most_sigmas {
                plainest = Some(stops);
                most_sigmas = sigmas;
            }
        }
    }
    plainest
}

/// The step in smoothness, in standard errors. A raster takes a share of the smoothness from lit
/// fields, and `thinning` is the standard deviation of that share.
fn rise_in_smoothness(tones: &[Tone], onset: impl Fn(&Tone) -> f64, thinning: f64) -> Option<f64> {
    let usual = numeric::mean(tones.iter().map(|tone| tone.smoothness));
    let free = f64::INFINITY;
    let priors = [
        free,
        free,
        DRIFT,
        ROUNDING_DRIFT,
        LIMITER_DRIFT,
        thinning,
        thinning,
    ];
    let row = |tone: &Tone| {
        let terms = [
            onset(tone),
            1.0,
            tone.read_share,
            tone.rounded_share,
            tone.rounded_share.sqrt(),
            usual * (1.0 - tone.read_share).powi(4),
            usual * tone.troughs,
        ];
        let unrounded = tone.smoothness + usual * tone.rounded_share / (1.0 - tone.rounded_share);
        (terms.into(), unrounded, tone.error)
    };
    let (step, error) = first_term(priors, &tones.iter().map(row).collect::<Vec<_>>())?;
    Some(step / error)
}

/// The step in variance, in standard errors, against a sensor's r² + k · L.
fn drop_in_variance(tones: &[Tone], onset: impl Fn(&Tone) -> f64, raster: bool) -> Option<f64> {
    /// Under a full raster, a logarithm adds about this share to the variance.
    const TROUGHS: f64 = 0.3;
    let shot = numeric::least(tones.iter().map(|tone| tone.variance / tone.stops.exp2()));
    let troughs = if raster { TROUGHS } else { f64::EPSILON };
    let priors = [
        f64::INFINITY,
        f64::INFINITY,
        f64::INFINITY,
        troughs,
        3.0 * LIMITER_DRIFT,
    ];
    let row = |tone: &Tone| {
        let by_light = shot * tone.stops.exp2() / tone.variance;
        let terms = [
            -onset(tone),
            shot / tone.variance,
            by_light,
            by_light * tone.troughs,
            tone.rounded_share.sqrt(),
        ];
        // A variance's relative error is about three times that of the smoothness.
        let error = (3.0 * tone.error).hypot(VARIANCE_DRIFT / 2.0);
        (terms.into(), 1.0, error)
    };
    let (step, error) = first_term(priors, &tones.iter().map(row).collect::<Vec<_>>())?;
    Some(step / error.hypot(VARIANCE_DRIFT))
}

/// The first term's weight and its standard error. Each row has the terms, the value that they
/// should give, and its error.
fn first_term<const N: usize>(
    priors: [f64; N],
    rows: &[(SVector<f64, N>, f64, f64)],
) -> Option<(f64, f64)> {
    let mut fit = LeastSquares::with_priors(priors);
    for (terms, value, error) in rows {
        fit.observe(terms, *value, *error);
    }
    let solution = fit.solve()?;
    let misses = rows
        .iter()
        .map(|(terms, value, error)| ((value - solution.at(terms)) / error).powi(2));
    let variance = solution.covariance[(0, 0)] * numeric::mean(misses).max(1.0);
    Some((solution.values[0], variance.sqrt()))
}

/// Where the slope of a curve goes as L^(power − 1), shot noise has a variance of L^(2 · power − 1)
/// in the signal. A raster of modulation m adds m² / 2 times this to its mean. On a shoulder the
/// power is below zero.
fn noise_in_troughs(power: f64) -> f64 {
    let bend = (1.0 - power).min(2.0);
    if power < 0.5 {
        bend * (2.0 * bend - 1.0)
    } else {
        0.0
    }
}

/// Brightest first.
fn tones(oecf: &Oecf, rounding: Rounding) -> Vec<Tone> {
    let shows_its_noise = |level: &&Level| {
        let has_moire = level.stats.raster_in_the_noise().is_some();
        !has_moire && level.stats.moving_noise() > MIN_NOISE_QUANTA * rounding.coarse_quantum
    };
    let levels: Vec<&Level> = oecf.on_curve().filter(shows_its_noise).collect();
    let variance_in_light = |level: &Level| {
        let variance = level.stats.moving_noise().powi(2) - rounding.variance;
        variance * (level.stops.exp2() / level.linear_signal).powi(2)
    };
    let darkest = levels.iter().rev().take(READ_NOISE_FIELDS);
    let read = numeric::median(darkest.map(|level| variance_in_light(level)));

    let tone = |(index, level): (usize, &&Level)| {
        let correlation = &level.stats.correlation;
        let above = levels[index.saturating_sub(1)];
        let below = levels.get(index + 1).unwrap_or(level);
        let power =
            (above.linear_signal / below.linear_signal).log2() / (above.stops - below.stops);
        Tone {
            stops: level.stops,
            smoothness: correlation.all_around(),
            error: UNIT_ERROR / correlation.samples.sqrt(),
            variance: variance_in_light(level),
            read_share: (read / variance_in_light(level)).min(1.0),
            rounded_share: rounding.variance / level.stats.moving_noise().powi(2),
            troughs: if level.is_lit {
                noise_in_troughs(power)
            } else {
                0.0
            },
        }
    };
    levels.iter().enumerate().map(tone).collect()
}
