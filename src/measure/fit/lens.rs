//! The light's fall-off across the frame (§3.2), in stops: a bowl for the lens, and a tilt for the
//! lamp.
//!
//! With x counted from the middle of the frame, and 1 at its corners, it is
//! loss · (−x² + bend · (x² − x⁴) + 2 · axis · x) + tilt · (x − x₁). So the T-stop holds on the
//! axis, and the lamp's luminance at the first field, x₁.

use nalgebra::Vector6;

use super::dual::{Dual, Parameters};
use super::scatter::Cause;
use super::solver::Observation;
use crate::chart::Point;

/// Before anything is seen, the standard deviations of the loss in stops, of the bend (cos⁴ has a
/// sixth), of the axis's place, and of the tilt in stops.
const USUAL_LOSS: f64 = 0.6;
const USUAL_BEND: f64 = 0.3;
const USUAL_DECENTRING: f64 = 0.03;
const USUAL_TILT: f64 = 0.06;

/// The weights of the six terms at a place.
pub type LensWeights = Vector6<f64>;

pub fn weights(place: Point, first_field: Point) -> LensWeights {
    let squared = place.norm_squared();
    let from_first = place - first_field;
    LensWeights::new(
        -squared,
        squared - squared * squared,
        2.0 * place.x,
        2.0 * place.y,
        from_first.x,
        from_first.y,
    )
}

pub struct Lens {
    /// The loss, the bend, the axis's x and y, and the tilt's x and y.
    parameters: [Dual; 6],
    terms: [Dual; 6],
}

impl Lens {
    pub fn new(parameters: &mut Parameters) -> Self {
        let parameters: [Dual; 6] = parameters.several();
        let [loss, bend, axis_x, axis_y, tilt_x, tilt_y] = parameters;
        Self {
            parameters,
            terms: [
                loss,
                loss * bend,
                loss * axis_x,
                loss * axis_y,
                tilt_x,
                tilt_y,
            ],
        }
    }

    /// The light that is lost at the corners of the frame, in stops.
    pub fn loss(&self) -> Dual {
        self.parameters[0]
    }

    /// Negative where light is lost.
    pub fn stops(&self, weights: &LensWeights) -> Dual {
        Dual::weighted_sum(weights.as_slice(), &self.terms)
    }

    pub fn priors(&self) -> Vec<Observation> {
        let [loss, bend, axis_x, axis_y, tilt_x, tilt_y] = self.parameters;
        vec![
            Observation::new(loss, Cause::FallOff, USUAL_LOSS),
            Observation::new(tilt_x, Cause::FallOff, USUAL_TILT),
            Observation::new(tilt_y, Cause::FallOff, USUAL_TILT),
            Observation::new(bend, Cause::Design, USUAL_BEND),
            Observation::new(axis_x, Cause::Design, USUAL_DECENTRING),
            Observation::new(axis_y, Cause::Design, USUAL_DECENTRING),
        ]
    }
}
