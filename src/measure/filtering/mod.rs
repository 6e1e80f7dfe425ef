//! Telling noise reduction from what every camera does to its noise.
//!
//! A demosaic correlates neighbours too, but alike at every level, within bounds, and never from
//! one frame to the next.

mod shadows;

use super::oecf::{Level, Oecf};
use super::readings::{MIN_CHANNEL_NOISE_QUANTA, NoiseAtBlack, Readings};
use super::sampling::{Correlation, Rounding, Sampled};
use super::{Code, Finding};
use crate::{numeric, text};

/// A bilinear demosaic gives the most, at 0.5.
const BEYOND_ANY_DEMOSAIC: f64 = 0.6;
/// A demosaic treats both directions alike, and a video filter adds up to this along the rows.
const MOST_LOPSIDED: f64 = 0.25;
/// The standard errors of the correlations between neighbours and between frames, times the root
/// of the samples. Found on simulated Bayer cameras.
const ERROR_OF_NEIGHBOURS: f64 = 0.9;
const ERROR_BETWEEN_FRAMES: f64 = 2.2;
/// The threshold in standard errors. Chance exceeds it once in several thousand.
const SIGMAS: f64 = 3.5;
/// Mixing in a tenth of the frame before gains 0.15 stop, and a slow photosite lingers by less than
/// this.
const MOST_LINGERING: f64 = 0.02;
/// If two frames share more of their noise than this, it is not a sensor's fixed pattern.
const MAX_FIXED_SHARE: f64 = 0.6;
/// Rounding is taken to be at most this share of a field's variance.
const MOST_ROUNDED: f64 = 0.5;
/// The raster has faded if the dark fields' modulation is below `FADED_SHARE` of the usual one, by
/// `FADED_SIGMAS` standard errors.
const FADED_SHARE: f64 = 0.5;
const FADED_SIGMAS: f64 = 5.0;

/// A mean over some fields.
#[derive(Debug, Clone, Copy)]
pub struct PooledMean {
    pub value: f64,
    pub error: f64,
}

pub fn finding(readings: &Readings, oecf: &Oecf, sampled: &Sampled) -> Option<Finding> {
    let mut cause = more_in_the_shadows(oecf, sampled, readings.black);
    // The other tests need the noise of the dark fields. A strong filter can itself flatten that.
    if readings.black != NoiseAtBlack::Lost {
        cause = cause
            .or_else(|| beyond_a_demosaic(oecf, sampled.rounding))
            .or_else(|| lingering(oecf))
            .or_else(|| faded_raster(oecf));
    }
    let cause = cause?;
    Some(Code::NoiseFiltered.warning(format!(
        "{cause}, so S is too good: turn off noise reduction"
    )))
}

/// The correlation of neighbours in the dark fields.
pub fn in_the_shadows(oecf: &Oecf, rounding: Rounding) -> PooledMean {
    pooled(oecf, rounding, Correlation::neighbours)
}

/// Over the dark fields. Rounding adds white noise, which thins any correlation, and that is
/// undone.
fn pooled(oecf: &Oecf, rounding: Rounding, measure: fn(&Correlation) -> f64) -> PooledMean {
    let mut sum = 0.0;
    let mut samples = 0.0;
    // Of a field that a cut has flattened, only the rounding of chroma is left.
    let has_noise =
        |level: &&Level| level.stats.noise > MIN_CHANNEL_NOISE_QUANTA * rounding.quantum;
    let is_above_any_moire = |level: &&Level| {
        let raster = level.stats.raster_in_the_noise();
        raster.is_none_or(|wave| wave.amplitude < level.stats.noise)
    };
    for level in oecf.dark().filter(has_noise).filter(is_above_any_moire) {
        let correlation = &level.stats.correlation;
        let rounded_share =
            (rounding.variance / level.stats.moving_noise().powi(2)).min(MOST_ROUNDED);
        sum += correlation.samples * measure(correlation) / (1.0 - rounded_share);
        samples += correlation.samples;
    }
    PooledMean {
        value: sum / samples,
        error: ERROR_OF_NEIGHBOURS / samples.sqrt(),
    }
}

fn more_in_the_shadows(oecf: &Oecf, sampled: &Sampled, black: NoiseAtBlack) -> Option<String> {
    let stops = text::signed(shadows::filtered_below(oecf, sampled, black)?, 1);
    Some(format!(
        "from {stops} stops down the noise is smoother than in the mid-tones"
    ))
}

fn beyond_a_demosaic(oecf: &Oecf, rounding: Rounding) -> Option<String> {
    let dark = in_the_shadows(oecf, rounding).value;
    let lopsided = pooled(oecf, rounding, |own| {
        let [along_rows, down_columns] = own.before_sharpening();
        along_rows - down_columns
    })
    .value
    .abs();
    if dark > BEYOND_ANY_DEMOSAIC {
        Some(format!(
            "neighbouring pixels are correlated by {dark:.2}, which is beyond any demosaic"
        ))
    } else if lopsided > MOST_LOPSIDED {
        Some(format!(
            "neighbouring pixels are correlated by {lopsided:.2} more in one direction than in \
             the other"
        ))
    } else {
        None
    }
}

fn lingering(oecf: &Oecf) -> Option<String> {
    // The plate is as dark as the dark fields, and has several times their pixels.
    let mut sum = 0.0;
    let mut pixels = 0.0;
    let of_fields = oecf
        .dark()
        .map(|level| (level.stats.correlation.between_frames, level.stats.pixels));
    let plates = oecf
        .levels
        .iter()
        .filter_map(|level| level.stats.plate.as_ref());
    for (share, count) in of_fields.chain(plates.map(|plate| (plate.between_frames, plate.pixels)))
    {
        if let Some(share) = share {
            sum += share * count as f64;
            pixels += count as f64;
        }
    }

    let (share, limit) = if pixels > 0.0 {
        let error = (ERROR_BETWEEN_FRAMES / pixels.sqrt()).hypot(error_from_banding(oecf));
        (sum / pixels, MOST_LINGERING + SIGMAS * error)
    } else {
        let fixed_share =
            |level: &Level| Some((level.stats.fixed_noise? / level.stats.noise).powi(2));
        (
            numeric::median(oecf.dark().filter_map(fixed_share)),
            MAX_FIXED_SHARE,
        )
    };
    (share > limit).then(|| format!("successive frames are correlated ({:.2})", share.min(1.0)))
}

/// Banding has only as many samples as a field has lines.
fn error_from_banding(oecf: &Oecf) -> f64 {
    let along = |direction: usize| {
        let share = |level: &Level| {
            level.stats.correlation.banding[direction].temporal / level.stats.moving_noise().powi(2)
        };
        let lines = numeric::mean(oecf.dark().map(|level| level.stats.lines[direction]));
        numeric::mean(oecf.dark().map(share)).max(0.0) / lines.sqrt()
    };
    along(0).hypot(along(1))
}

/// Against what the lit fields show of it, so that a soft lens is not blamed (§3.3.7).
fn faded_raster(oecf: &Oecf) -> Option<String> {
    let with_signal = |level: &Level| {
        let raster = level.stats.raster.filter(|raster| raster.resolved)?;
        Some((raster, level.linear_signal))
    };
    let modulation = numeric::median(
        oecf.lit()
            .filter_map(with_signal)
            .map(|(raster, signal)| raster.amplitude / signal),
    );

    // The least-squares share of the expected amplitudes that the dark fields show.
    let mut seen = 0.0;
    let mut expected = 0.0;
    for (raster, signal) in oecf.dark().filter_map(with_signal) {
        let due = modulation * signal / raster.error;
        seen += due * raster.amplitude / raster.error;
        expected += due * due;
    }
    let has_faded = seen / expected + FADED_SIGMAS / expected.sqrt() < FADED_SHARE;
    has_faded.then(|| "the raster fades in the shadows".into())
}
