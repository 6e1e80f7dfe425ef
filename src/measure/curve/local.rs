//! A short stretch of any camera curve, as a + b · (Lᵖ − 1) / p.
//!
//! The power p is 1 for a linear camera, 0.45 for Rec 709, 0 for a log curve and negative on a
//! shoulder, so three parameters follow each of them exactly, between fields and beyond them.

use std::f64::consts::LN_2;

use super::Level;
use crate::numeric;

const POWERS: (f64, f64) = (-2.5, 1.6);

#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    origin: f64,
    power: f64,
    intercept: f64,
    gain: f64,
    /// The standard deviation of the fields about the stretch, in stops.
    pub scatter: f64,
}

fn shape(power: f64, stops: f64) -> f64 {
    if power.abs() < 1e-9 { stops * LN_2 } else { (power * stops * LN_2).exp_m1() / power }
}

impl Stretch {
    /// None unless there are three fields and the signal rises with the light.
    pub fn fit(levels: &[Level]) -> Option<Self> {
        if levels.len() < 3 {
            return None;
        }
        let (origin, level) =
            (numeric::mean(levels.iter().map(|l| l.stops)), numeric::mean(levels.iter().map(|l| l.signal)));
        let with_power = |power: f64| {
            let shapes: Vec<f64> = levels.iter().map(|l| shape(power, l.stops - origin)).collect();
            let middle = numeric::mean(shapes.iter().copied());
            let together: f64 = shapes.iter().zip(levels).map(|(shape, l)| (shape - middle) * (l.signal - level)).sum();
            let gain = together / shapes.iter().map(|shape| (shape - middle).powi(2)).sum::<f64>();
            Self { origin, power, intercept: level - gain * middle, gain, scatter: 0.0 }
        };
        let misfit = |power: f64| {
            let stretch = with_power(power);
            levels.iter().map(|l| (l.signal - stretch.at(l.stops)).powi(2)).sum()
        };
        let mut best = with_power(numeric::argmin(misfit, POWERS.0, POWERS.1));
        let squares: f64 = levels.iter().map(|l| best.miss(l).powi(2)).sum();
        best.scatter = (squares / (levels.len() - 3).max(1) as f64).sqrt();
        (best.gain > 0.0 && best.scatter.is_finite()).then_some(best)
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

    /// The exposure that gives a signal, if the stretch gets there within some stops of its middle.
    pub fn exposure_of(&self, signal: f64) -> Option<f64> {
        numeric::root(|stops| self.at(stops) - signal, self.origin - 8.0, self.origin + 8.0)
    }
}
