//! The whole model of the picture: from the chart's light to each field's signal and noise.

use super::curve::Curve;
use super::dual::{Dual, Parameters};
use super::guess::Guess;
use super::lens::Lens;
use super::noise::Noise;
use super::sites::Site;
use super::stray::{Parts, Stray};

pub struct Model {
    pub curve: Curve,
    pub noise: Noise,
    pub lens: Lens,
    pub stray: Stray,
    /// In stops: the sensor's gain beyond a line, against that before it.
    pub gain_step: Dual,
    /// What rounding to code values adds to the variance of the signal.
    rounding_variance: f64,
}

/// The light on one field, in nominal exposures.
pub struct Light {
    /// The field's own, as the lens lets it through.
    pub own: Dual,
    pub stray: Parts,
    /// The sensor's gain there.
    pub gain: Dual,
}

impl Light {
    /// What the curve is given.
    pub fn total(&self) -> Dual {
        (self.own + self.stray.total()) * self.gain
    }
}

impl Model {
    pub fn new(guess: &Guess, changes: &[f64], rounding_variance: f64) -> Self {
        let parameters = &mut Parameters::new(changes);
        Self {
            curve: Curve::new(
                parameters,
                guess.axis,
                guess.black,
                &guess.slopes,
                guess.knee,
            ),
            noise: Noise::new(parameters, guess.axis),
            lens: Lens::new(parameters),
            stray: Stray::new(parameters, guess.axis.toe),
            gain_step: parameters.next(0.0),
            rounding_variance,
        }
    }

    /// `side` is −½ before the step in gain and ½ beyond it, so the figures are those of the mean
    /// of the two parts.
    pub fn light_at(&self, site: &Site, side: f64) -> Light {
        let stops = self.lens.stops(&site.mean.lens) + site.reading.stops;
        Light {
            own: stops.exp2() * (Dual::constant(1.0) - self.stray.glare()),
            stray: self.stray.at(&site.mean.stray),
            gain: (self.gain_step * side).exp2(),
        }
    }

    /// The light that the curve was really given at a field. A lit field's own signal says that
    /// better than its density does.
    pub fn seen_at(&self, site: &Site, light: &Light) -> Dual {
        let reading = &site.reading;
        match self.curve.light(reading.stats.signal) {
            Some(seen) if reading.is_lit && seen.value > 0.0 => seen,
            _ => light.total(),
        }
    }

    /// The standard deviation of the signal, where the curve is given this light.
    pub fn noise_of(&self, light: Dual, gain: Dual) -> Dual {
        let signal_a_light = self.curve.slope(light) * gain;
        let variance = self.noise.variance(light / gain) * signal_a_light.squared();
        (variance + self.rounding_variance).sqrt()
    }
}
