//! A short stretch of any camera curve, as a + b · (Lᵖ − 1) / p: the interpolation of §3.3.1.
//!
//! The power p is 1 for a linear camera, 0.45 for Rec 709, 0 for a log curve and negative on a
//! shoulder, so three parameters follow each of them exactly, between fields and beyond them.

use std::f64::consts::LN_2;

use super::Level;
use crate::numeric;

/// a, b and p.
pub const PARAMETERS: usize = 3;
/// The powers that are tried: from a hard shoulder to a toe that is steeper than linear.
const LEAST_POWER: f64 = -2.5;
const GREATEST_POWER: f64 = 1.6;
/// A power nearer to 0 than this is the logarithm.
const LOG_POWER: f64 = 1e-9;
/// How far from its middle a stretch is ever followed.
const REACH_STOPS: f64 = 8.0;

#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    /// The exposure at which L is 1.
    origin: f64,
    power: f64,
    intercept: f64,
    gain: f64,
    /// The number of fields that it was fitted to.
    pub fields: usize,
    /// Their standard deviation about it, in stops.
    pub scatter: f64,
}

/// (Lᵖ − 1) / p
fn shape(power: f64, stops: f64) -> f64 {
    if power.abs() < LOG_POWER {
        stops * LN_2
    } else {
        (power * stops * LN_2).exp_m1() / power
    }
}

impl Stretch {
    /// None unless there are three fields and the signal rises with the light.
    pub fn fit(levels: &[Level]) -> Option<Self> {
        if levels.len() < PARAMETERS {
            return None;
        }
        let misfit = |power: f64| {
            let stretch = Self::with_power(levels, power);
            let misses = levels
                .iter()
                .map(|level| level.signal - stretch.at(level.stops));
            misses.map(|miss| miss.powi(2)).sum()
        };
        let power = numeric::argmin(misfit, LEAST_POWER, GREATEST_POWER);
        let mut best = Self::with_power(levels, power);

        let squares: f64 = levels.iter().map(|level| best.miss(level).powi(2)).sum();
        let freedom = (levels.len() - PARAMETERS).max(1);
        best.scatter = (squares / freedom as f64).sqrt();
        (best.gain > 0.0 && best.scatter.is_finite()).then_some(best)
    }

    /// Once the power is given, the rest is a straight line of signal against shape.
    fn with_power(levels: &[Level], power: f64) -> Self {
        let origin = numeric::mean(levels.iter().map(|level| level.stops));
        let shapes: Vec<f64> = levels
            .iter()
            .map(|level| shape(power, level.stops - origin))
            .collect();
        let mean_shape = numeric::mean(shapes.iter().copied());
        let mean_signal = numeric::mean(levels.iter().map(|level| level.signal));

        let mut covariance = 0.0;
        let mut variance = 0.0;
        for (shape, level) in shapes.iter().zip(levels) {
            covariance += (shape - mean_shape) * (level.signal - mean_signal);
            variance += (shape - mean_shape).powi(2);
        }
        let gain = covariance / variance;
        Self {
            origin,
            power,
            intercept: mean_signal - gain * mean_shape,
            gain,
            fields: levels.len(),
            scatter: 0.0,
        }
    }

    /// Whether it has fields enough beyond its parameters for its scatter to mean something.
    pub fn is_well_founded(&self) -> bool {
        self.fields >= PARAMETERS + 2
    }

    pub fn at(&self, stops: f64) -> f64 {
        self.intercept + self.gain * shape(self.power, stops - self.origin)
    }

    /// Signal a stop.
    pub fn slope(&self, stops: f64) -> f64 {
        self.gain * LN_2 * (self.power * (stops - self.origin)).exp2()
    }

    /// How far a field lies above the stretch, in stops.
    pub fn miss(&self, level: &Level) -> f64 {
        (level.signal - self.at(level.stops)) / self.slope(level.stops)
    }

    /// The standard error of a field's signal, in stops.
    pub fn error_of(&self, level: &Level) -> f64 {
        level.error / self.slope(level.stops)
    }

    /// The exposure that gives a signal, if the stretch gets there.
    pub fn exposure_of(&self, signal: f64) -> Option<f64> {
        let above = |stops| self.at(stops) - signal;
        numeric::root(above, self.origin - REACH_STOPS, self.origin + REACH_STOPS)
    }
}
