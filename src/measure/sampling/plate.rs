//! The bare plate around a field, which shows the stray light there (§2.2).

use crate::numeric::{self, MAD_TO_SIGMA};

/// About so many pixels are enough to find the usual level and its spread.
const PROBE_PIXELS: usize = 400;
/// A pixel further out than so many standard deviations and code steps is hot, or a highlight.
const WILD_SIGMAS: f64 = 5.0;
const WILD_QUANTA: f64 = 2.0;
/// Fewer pixels give no standard error worth having.
const MIN_PIXELS: f64 = 20.0;

#[derive(Debug, Clone, Copy)]
pub struct Plate {
    pub level: f64,
    /// The standard error of that.
    pub error: f64,
}

impl Plate {
    pub(super) fn of(values: &[f64], quantum: f64) -> Option<Self> {
        let stride = (values.len() / PROBE_PIXELS) | 1;
        let probes = || values.iter().step_by(stride).copied();
        let middle = numeric::median(probes());
        let deviation = numeric::median(probes().map(|value| (value - middle).abs()));
        let limit = WILD_SIGMAS * MAD_TO_SIGMA * deviation + WILD_QUANTA * quantum;

        let mut count = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
        for offset in values.iter().map(|value| value - middle) {
            if offset.abs() < limit {
                count += 1.0;
                sum += offset;
                squares += offset * offset;
            }
        }
        if count < MIN_PIXELS {
            return None;
        }
        let variance = (squares / count - (sum / count).powi(2)).max(0.0);
        Some(Self {
            level: middle + sum / count,
            error: (variance / count).sqrt(),
        })
    }
}
