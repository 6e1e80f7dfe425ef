//! One point of the OECF (§3.3.3).
//!
//! A *quantum* is the step between code values, as a fraction of nominal range.

use crate::measure::sampling::{FieldStats, Rounding};

/// Rounding a level that has no noise leaves an error of 1/√12 quanta.
const ROUNDING_QUANTA: f64 = 0.3;
/// Noise of this many quanta dithers the rounding away from a mean.
const DITHERING_QUANTA: f64 = 0.35;
/// No signal is known more finely than this, so that no fit divides by zero.
const LEAST_ERROR_QUANTA: f64 = 1e-3;
/// A channel's noise under this many quanta is mostly rounding, and reads too low or too high.
const MIN_CHANNEL_NOISE_QUANTA: f64 = 0.5;
/// In luminance noise under this many, rounding can be a fifth of the variance: 0.15 stop of S.
const MIN_LUMINANCE_NOISE_QUANTA: f64 = 0.65;
/// Cutting off this share of the samples understates the noise by 2%, which is 0.03 stop of S.
const MAX_CUT_OFF: f64 = 0.025;
/// Chance alone leaves up to this many pixels' worth of the noise below the lowest one seen.
const CHANCE_CUT_OFF_PIXELS: f64 = 3.0;
/// A field with less noise than this is flat, and has no SNR.
pub(super) const FLAT_QUANTA: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub struct Level<'a> {
    pub id: u32,
    /// The field's exposure (§3.3.4).
    pub stops: f64,
    /// What the lens's fall-off has taken from it.
    pub fall_off: f64,
    /// The field's signal, less any stray light.
    pub signal: f64,
    /// Of the signal, with the rounding that noise has not dithered away.
    pub error: f64,
    pub stats: &'a FieldStats,
    pub clipped: bool,
    /// Some channels clip, and others do not.
    pub partly_clipped: bool,
    pub outlier: bool,
    /// The error of rounding that noise has not dithered away.
    pub rounding_error: f64,
    quantum: f64,
}

impl<'a> Level<'a> {
    pub fn new(id: u32, stops: f64, stats: &'a FieldStats, rounding: Rounding) -> Self {
        let Rounding {
            quantum,
            coarse_quantum,
            ..
        } = rounding;
        let undithered = (1.0 - stats.noise / (DITHERING_QUANTA * coarse_quantum)).max(0.0);
        let rounding_error = ROUNDING_QUANTA * coarse_quantum * undithered;
        let error = stats.signal_error.hypot(rounding_error);
        Self {
            fall_off: 0.0,
            id,
            stops,
            signal: stats.signal,
            error: error.max(LEAST_ERROR_QUANTA * quantum),
            stats,
            clipped: false,
            partly_clipped: false,
            outlier: false,
            rounding_error,
            quantum,
        }
    }

    /// On the curve, and below its plateau.
    pub fn is_usable(&self) -> bool {
        !self.clipped && !self.partly_clipped && !self.outlier
    }

    /// Whether rounding, or a cut at the lowest code, has taken away some of the noise.
    pub fn is_crushed(&self) -> bool {
        let stats = self.stats;
        stats.least_noise < MIN_CHANNEL_NOISE_QUANTA * self.quantum
            || stats.noise < MIN_LUMINANCE_NOISE_QUANTA * self.quantum
            || stats.cut_off > MAX_CUT_OFF + CHANCE_CUT_OFF_PIXELS / stats.pixels as f64
    }

    /// The ratio of `signal` to this field's noise (§3.3.6).
    pub fn snr_db(&self, signal: f64) -> Option<f64> {
        let has_noise = self.stats.noise > FLAT_QUANTA * self.quantum;
        if !self.clipped && signal > 0.0 && has_noise {
            Some(20.0 * (signal / self.stats.noise).log10())
        } else {
            None
        }
    }
}
