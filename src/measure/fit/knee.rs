//! A video camera's knee: above some signal, the curve keeps only a share of its slope.
//!
//! Knots would round such a corner off, and there may be only one field beyond it. The noise shows
//! it all the same, since it drops by the same share.

use super::dual::{Dual, Parameters};
use super::scatter::Cause;
use super::solver::Observation;
use crate::measure::readings::{MIN_CHANNEL_NOISE_QUANTA, Reading};
use crate::measure::sampling::FieldStats;
use crate::numeric;

/// Noise that drops below this share of its trend, from one field to the next, shows a knee. Knots
/// can follow a gentler one.
const DROP: f64 = 0.75;
/// The fields below it that give the trend.
const TREND_FIELDS: usize = 4;
/// A knee lies above mid grey. Further down, the noise drops where a log curve leaves its toe.
const LOWEST_SIGNAL: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
pub struct KneeGuess {
    signal: f64,
    share: f64,
    /// In signal, between the two fields that it lies between.
    gap: f64,
}

impl KneeGuess {
    /// At the deepest drop in the noise of some lit fields, which come brightest first.
    pub fn find(lit: &[Reading], quantum: f64) -> Option<Self> {
        let guesses = lit
            .windows(TREND_FIELDS + 1)
            .filter_map(|fields| Self::below_the_first(fields, quantum));
        guesses.min_by(|a, b| a.share.total_cmp(&b.share))
    }

    fn below_the_first(fields: &[Reading], quantum: f64) -> Option<Self> {
        let ratio = |pair: &[Reading]| pair[0].stats.moving_noise() / pair[1].stats.moving_noise();
        let trend = numeric::median(fields[1..].windows(2).map(ratio));
        let [above, below, next] = [0, 1, 2].map(|index| fields[index].stats);
        let [of_above, of_below, of_next] = [above, below, next].map(FieldStats::moving_noise);
        // Dust can make one field noisy, so two must agree.
        let due = trend * of_below.min(trend * of_next);
        let share = of_above.max(quantum / 4.0) / due;
        let gap = above.signal - below.signal;
        // Fainter noise reads high or low by where a field's signal lies between two codes.
        let is_visible = of_below.min(of_next) > MIN_CHANNEL_NOISE_QUANTA * quantum;
        if !(is_visible && share < DROP && gap > 0.0 && above.signal > LOWEST_SIGNAL) {
            return None;
        }
        let steps = (fields[0].stops - fields[1].stops) / (fields[1].stops - fields[2].stops);
        let without_knee = below.signal + steps * (below.signal - next.signal);
        let signal = (above.signal - share * without_knee) / (1.0 - share);
        Some(Self {
            signal: signal
                .max(below.signal + gap / 10.0)
                .min(above.signal - gap / 10.0),
            share,
            gap,
        })
    }

    /// The signal as it was before the knee.
    pub fn undo(&self, signal: f64) -> f64 {
        signal.max(self.signal + (signal - self.signal) / self.share)
    }
}

pub struct Knee {
    guess: KneeGuess,
    signal: Dual,
    share: Dual,
}

impl Knee {
    pub fn new(parameters: &mut Parameters, guess: KneeGuess) -> Self {
        Self {
            guess,
            signal: parameters.next(guess.signal),
            share: parameters.next(guess.share.ln()).exp(),
        }
    }

    pub fn apply(&self, signal: Dual) -> Dual {
        self.signal + (signal - self.signal) * self.slope(signal.value)
    }

    pub fn undo(&self, signal: Dual) -> Dual {
        self.signal + (signal - self.signal) / self.slope(signal.value)
    }

    /// The share of its slope that the curve keeps at a signal.
    pub fn slope(&self, signal: f64) -> Dual {
        if signal > self.signal.value {
            self.share
        } else {
            Dual::constant(1.0)
        }
    }

    /// Both stay near their guesses, unless the fields say otherwise.
    pub fn priors(&self) -> [Observation; 2] {
        [
            Observation::new(
                self.signal - self.guess.signal,
                Cause::Design,
                self.guess.gap,
            ),
            Observation::new((self.share / self.guess.share).ln(), Cause::Design, 1.0),
        ]
    }
}
