//! The noise along the curve (§3.3.6), in units of light: √(r² + k · L + p² · L²) · eʷ.
//!
//! Those are the sensor's read noise, shot noise and gain pattern. The drift w stands for all that
//! a camera does beyond that: a second gain, a filter, or a cut at black.

use super::curve::{self, Axis, KNOTS};
use super::dual::{Dual, Parameters};
use super::scatter::Cause;
use super::solver::Observation;

/// The drift has a knot at every second one of the curve's.
const DRIFT_KNOTS: usize = KNOTS / 2;
/// The read noise of a usual sensor.
const USUAL_READ_ELECTRONS: f64 = 5.0;
/// Its PRNU, as a share of the signal.
const USUAL_PATTERN: f64 = 0.003;
/// The standard deviation of the logarithms of r, k and p about their first guesses.
const SENSORS_DIFFER: f64 = 1.5;

pub struct Noise {
    axis: Axis,
    /// r², k and p²
    read: Dual,
    shot: Dual,
    pattern: Dual,
    /// The logarithms of r, k and p over their first guesses.
    departures: [Dual; 3],
    drift: [Dual; DRIFT_KNOTS],
}

impl Noise {
    pub fn new(parameters: &mut Parameters, axis: Axis) -> Self {
        let departures: [Dual; 3] = parameters.several();
        let [read, shot, pattern] = departures.map(|departure| departure.exp());
        Self {
            axis,
            read: (read * axis.toe).squared(),
            shot: shot * (axis.toe / USUAL_READ_ELECTRONS),
            pattern: (pattern * USUAL_PATTERN).squared(),
            departures,
            drift: parameters.several(),
        }
    }

    /// r² + k · L + p² · L², without the drift.
    pub fn sensor_variance(&self, light: Dual) -> Dual {
        self.read + light * (self.shot + self.pattern * light)
    }

    pub fn variance(&self, light: Dual) -> Dual {
        let light = light.at_least(0.0);
        let drift = curve::between(&self.drift, self.axis.place_of(light) / 2.0);
        self.sensor_variance(light) * (drift * 2.0).exp()
    }

    /// `freedom` says how much more than usual the noise may drift at a light.
    pub fn priors(&self, freedom: impl Fn(f64) -> f64) -> Vec<Observation> {
        let usual = |departure: Dual| Observation::new(departure, Cause::Design, SENSORS_DIFFER);
        let mut priors = Vec::from(self.departures.map(usual));
        priors.push(Observation::new(self.drift[0], Cause::NoiseDrift, 1.0));
        for (knot, pair) in self.drift.windows(2).enumerate() {
            let light = self.axis.light_at(2.0 * knot as f64);
            priors.push(Observation::new(
                pair[1] - pair[0],
                Cause::NoiseDrift,
                freedom(light),
            ));
        }
        priors
    }
}
