//! One point of the OECF.

use crate::measure::sampling::FieldStats;

/// Noise under this many code steps no longer dithers the rounding, and reads too low or too high.
const MIN_NOISE_QUANTA: f64 = 0.5;
/// In luminance noise under this many, rounding can be a fifth of the variance, which is 0.15 stop of S.
const MIN_LUMINANCE_QUANTA: f64 = 0.65;
/// Cutting off this share of the samples understates the noise by 2%, which is 0.03 stop of S.
const MAX_CUT_OFF: f64 = 0.025;

#[derive(Debug, Clone, Copy)]
pub struct Level<'a> {
    pub id: u32,
    pub stops: f64,
    /// The field's signal, less any stray light.
    pub signal: f64,
    /// Of the signal, with the rounding that noise has not dithered away.
    pub error: f64,
    pub stats: &'a FieldStats,
    pub clipped: bool,
    pub outlier: bool,
    quantum: f64,
}

impl<'a> Level<'a> {
    pub fn new(id: u32, stops: f64, stats: &'a FieldStats, quantum: f64) -> Self {
        let rounding = 0.3 * quantum * (1.0 - stats.noise / (0.35 * quantum)).max(0.0);
        let error = stats.signal_error.hypot(rounding).max(1e-3 * quantum);
        Self { id, stops, signal: stats.signal, error, stats, clipped: false, outlier: false, quantum }
    }

    /// On the curve, and below its plateau.
    pub fn is_usable(&self) -> bool {
        !self.clipped && !self.outlier
    }

    pub fn is_crushed(&self) -> bool {
        self.stats.least_noise < MIN_NOISE_QUANTA * self.quantum
            || self.stats.noise < MIN_LUMINANCE_QUANTA * self.quantum
            || self.stats.cut_off > MAX_CUT_OFF + 3.0 / self.stats.pixels as f64
    }

    /// The ratio of `signal` to this field's noise.
    pub fn snr_db(&self, signal: f64) -> Option<f64> {
        (!self.clipped && signal > 0.0 && self.stats.noise > 0.01 * self.quantum)
            .then(|| 20.0 * (signal / self.stats.noise).log10())
    }
}
