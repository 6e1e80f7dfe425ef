//! How a flat's signal follows the light.

use super::EarlierSteps;

pub struct Response<'a> {
    known: &'a EarlierSteps,
    /// Raw samples are linear above this black. Any other signal follows the measured OECF.
    raw_black: Option<f64>,
}

impl<'a> Response<'a> {
    /// None where neither the run nor the file gives the curve.
    pub fn new(known: &'a EarlierSteps, raw_black: Option<f64>) -> Option<Self> {
        (raw_black.is_some() || known.has_a_curve()).then_some(Self { known, raw_black })
    }

    /// The light L, in any unit.
    pub fn light(&self, signal: f64) -> Option<f64> {
        Some(self.light_and_slope(signal)?.0)
    }

    /// L · dY/dL, where Y is the signal. A small change of the signal, divided by this, is the
    /// relative change of the light.
    pub fn linear_signal(&self, signal: f64) -> Option<f64> {
        let (light, slope) = self.light_and_slope(signal)?;
        Some(light * slope)
    }

    /// The dark scene's spatial variance, times (the slope at `signal` / the slope near black)².
    pub fn dark_variance_at(&self, signal: f64) -> f64 {
        let variance = self.known.dark_variance();
        match (self.light_and_slope(signal), self.known.slope_near_black()) {
            (Some((_, slope)), Some(near_black)) if self.raw_black.is_none() => {
                variance * (slope / near_black).powi(2)
            }
            _ => variance,
        }
    }

    fn light_and_slope(&self, signal: f64) -> Option<(f64, f64)> {
        match self.raw_black {
            Some(black) => (signal > black).then_some((signal - black, 1.0)),
            None => self.known.light_and_slope(signal),
        }
    }
}
