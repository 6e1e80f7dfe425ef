//! The OECF (§3.3.1, §3.3.3): a chain of power laws, from black to the clip.
//!
//! Light L is laid out along u = ln(1 + L / L₀), which is linear in the dark and logarithmic above
//! the toe L₀. The logarithm of the slope dY/du is straight between evenly spaced knots. So the
//! curve always rises, and linear, power and log curves are all nearly straight lines of knots.

use super::dual::{Dual, Parameters};
use super::knee::{Knee, KneeGuess};
use super::scatter::Cause;
use super::solver::Observation;

pub const KNOTS: usize = 28;
/// Knots lie at least this far apart in u. It is 0.43 stop, as from one field to the next.
const LEAST_SPACING: f64 = 0.3;
/// Log and video curves have left their toe by this light: two stops under mid grey.
const TOE_ENDS: f64 = 0.25;
/// Below this, (eˣ − 1) / x is 1 + x / 2.
const TINY: f64 = 0.003;

/// Where the knots lie. Light is counted in nominal exposures.
#[derive(Debug, Clone, Copy)]
pub struct Axis {
    /// L₀
    pub toe: f64,
    spacing: f64,
}

impl Axis {
    pub fn new(toe: f64, brightest: f64) -> Self {
        let spacing = (brightest / toe).ln_1p() / (KNOTS - 1) as f64;
        Self {
            toe,
            spacing: spacing.max(LEAST_SPACING),
        }
    }

    /// 0 with no light, and 1 more at each knot.
    pub fn place_of(&self, light: Dual) -> Dual {
        (light / self.toe + 1.0).ln() / self.spacing
    }

    /// Like `place_of`, but without derivatives.
    pub fn place(&self, light: f64) -> f64 {
        (light / self.toe).ln_1p() / self.spacing
    }

    /// How fast the light grows along the axis.
    pub fn light_a_knot(&self, place: f64) -> f64 {
        (self.light_at(place) + self.toe) * self.spacing
    }

    pub fn light_at(&self, place: f64) -> f64 {
        self.toe * (place * self.spacing).exp_m1()
    }
}

/// Interpolates between knots, and goes straight on beyond the last.
pub fn between(knots: &[Dual], place: Dual) -> Dual {
    let index = (place.value as usize).min(knots.len() - 2);
    knots[index] + (knots[index + 1] - knots[index]) * (place - index as f64)
}

pub struct Curve {
    pub axis: Axis,
    /// At each knot: the signal, and the logarithm of its rise for one knot.
    signals: [Dual; KNOTS],
    log_rises: [Dual; KNOTS],
    knee: Option<Knee>,
}

impl Curve {
    /// `slopes` are the first guesses of dY/dL at the knots.
    pub fn new(
        parameters: &mut Parameters,
        axis: Axis,
        black: f64,
        slopes: &[f64; KNOTS],
        knee: Option<KneeGuess>,
    ) -> Self {
        let mut signals = [parameters.next(black); KNOTS];
        let log_rises: [Dual; KNOTS] = std::array::from_fn(|knot| {
            parameters.next((slopes[knot] * axis.light_a_knot(knot as f64)).ln())
        });
        for knot in 1..KNOTS {
            signals[knot] = signals[knot - 1] + rise(&log_rises, knot - 1, Dual::constant(1.0));
        }
        Self {
            axis,
            signals,
            log_rises,
            knee: knee.map(|guess| Knee::new(parameters, guess)),
        }
    }

    pub fn black(&self) -> Dual {
        self.signals[0]
    }

    /// Y(L)
    pub fn signal(&self, light: Dual) -> Dual {
        let signal = self.signal_before_knee(light);
        match &self.knee {
            Some(knee) => knee.apply(signal),
            None => signal,
        }
    }

    /// Below black it goes straight on.
    fn signal_before_knee(&self, light: Dual) -> Dual {
        if light.value < 0.0 {
            return self.black() + self.slope_before_knee(light) * light;
        }
        let place = self.axis.place_of(light);
        let knot = (place.value as usize).min(KNOTS - 2);
        self.signals[knot] + rise(&self.log_rises, knot, place - knot as f64)
    }

    /// dY/dL
    pub fn slope(&self, light: Dual) -> Dual {
        let slope = self.slope_before_knee(light);
        match &self.knee {
            Some(knee) => slope * knee.slope(self.signal_before_knee(light).value),
            None => slope,
        }
    }

    fn slope_before_knee(&self, light: Dual) -> Dual {
        let light = light.at_least(0.0);
        between(&self.log_rises, self.axis.place_of(light)).exp()
            / ((light + self.axis.toe) * self.axis.spacing)
    }

    /// L(Y): the curve read backwards. None if it levels off below that signal.
    pub fn light(&self, signal: f64) -> Option<Dual> {
        let mut signal = Dual::constant(signal);
        if let Some(knee) = &self.knee {
            signal = knee.undo(signal);
        }
        let Some(knot) = self.signals[..KNOTS - 1]
            .iter()
            .rposition(|at_knot| at_knot.value <= signal.value)
        else {
            return Some((signal - self.black()) / self.slope(Dual::constant(0.0)));
        };
        // The inverse of `rise`.
        let if_straight = (signal - self.signals[knot]) / self.log_rises[knot].exp();
        let growth = (self.log_rises[knot + 1] - self.log_rises[knot]) * if_straight;
        let share = if growth.value.abs() < TINY {
            if_straight * (Dual::constant(1.0) - growth / 2.0)
        } else {
            if_straight * (growth + 1.0).ln() / growth
        };
        let light = (((share + knot as f64) * self.axis.spacing).exp() - 1.0) * self.axis.toe;
        light.value.is_finite().then_some(light)
    }

    /// A camera's curve keeps its power over long stretches. `freedom` says how much more than
    /// usual it may bend at a light.
    pub fn priors(&self, freedom: impl Fn(f64) -> f64) -> Vec<Observation> {
        let bend = |knot: usize| {
            let [at, after] = [knot, knot + 1].map(|knot| self.log_rises[knot]);
            let before = match knot.checked_sub(1) {
                Some(before) => self.log_rises[before],
                // Below black the curve goes straight on.
                None => at - self.axis.spacing,
            };
            let light = self.axis.light_at(knot as f64);
            let cause = if light < TOE_ENDS {
                Cause::ToeBend
            } else {
                Cause::Bend
            };
            Observation::new(before + after - at * 2.0, cause, freedom(light))
        };
        let of_knee = self.knee.iter().flat_map(Knee::priors);
        (0..KNOTS - 1).map(bend).chain(of_knee).collect()
    }
}

/// How far the signal rises from a knot, over a share of the way to the next.
fn rise(log_rises: &[Dual], knot: usize, share: Dual) -> Dual {
    let growth = (log_rises[knot + 1] - log_rises[knot]) * share;
    let if_straight = log_rises[knot].exp() * share;
    if growth.value.abs() < TINY {
        if_straight * (growth / 2.0 + 1.0)
    } else {
        if_straight * (growth.exp() - 1.0) / growth
    }
}
