//! Stray light (§2.2): the lens's halo and ghost, and pools of light from the room.
//!
//! Each is a sum of fixed patterns, which `patterns` draws, times amounts that are fitted.

use super::dual::{Dual, Parameters};
use super::patterns::{POOLS, PatternWeights, RINGS};
use super::scatter::Cause;
use super::solver::Observation;

/// Before anything is seen: the logarithm of the share of the light in the middle ring, and its
/// standard deviation. That is 0.2% in all rings together, give or take a factor of 20.
const USUAL_GLARE: (f64, f64) = (-8.5, 3.0);
/// The logarithm of that share changes from ring to ring by this much, give or take the second. A
/// halo that falls as the distance to the power 2.5 has the first.
const USUAL_FALL: (f64, f64) = (-0.25, 0.5);
/// The standard deviation of the change of that fall. It is none for any power law.
const USUAL_BEND: f64 = 0.12;
/// A control point's light, in first fields, and its standard deviation.
const USUAL_CONTROL_POINT: (f64, f64) = (0.3, 0.5);
/// The model's relative error for a ghost, over that for the halo.
const GHOST_ROUGHNESS: f64 = 4.0;
/// The same for a pool.
const POOL_ROUGHNESS: f64 = 2.0;
/// Light is never negative, so an amount has only this share of its room below zero. Otherwise a
/// shadow could pass for stray light, and a wide pool for black.
const BELOW_ZERO: f64 = 0.1;
/// A field's own halo leaves it darker towards its edge. This is the slope there, for each field
/// radius and each share of the light in the first ring, from power laws of 2 to 3.5.
const USUAL_EDGE_SLOPE: (f64, f64) = (1.5, 1.5);

pub struct Stray {
    /// The toe of the curve, in which the ghost, the pools and the plate's light are counted.
    unit: f64,
    /// The logarithm of each ring's share. So no step of the fit can make a halo of negative light.
    profile: [Dual; RINGS],
    /// The share of a point's light that the halo puts into each ring around it.
    rings: [Dual; RINGS],
    control_point: Dual,
    edge_slope: Dual,
    /// A sharp one and a soft one.
    ghosts: [Dual; 2],
    pools: [Dual; POOLS],
    plate_light: Dual,
}

/// The stray light at one place.
pub struct Parts {
    pub halo: Dual,
    pub ghost: Dual,
    pub pools: Dual,
}

impl Parts {
    pub fn total(&self) -> Dual {
        self.halo + self.ghost + self.pools
    }

    /// Ghosts and pools, whose shapes are known less well than the halo's.
    pub fn rough(&self) -> f64 {
        GHOST_ROUGHNESS * self.ghost.value.abs() + POOL_ROUGHNESS * self.pools.value.abs()
    }

    /// How much of it there is to get wrong.
    pub fn size(&self) -> f64 {
        self.halo.value.hypot(self.rough())
    }
}

impl Stray {
    pub fn new(parameters: &mut Parameters, unit: f64) -> Self {
        let profile: [Dual; RINGS] = std::array::from_fn(|ring| {
            parameters.next(USUAL_GLARE.0 + USUAL_FALL.0 * (ring as f64 - (RINGS / 2) as f64))
        });
        Self {
            unit,
            profile,
            rings: profile.map(|logarithm| logarithm.exp()),
            control_point: parameters.next(USUAL_CONTROL_POINT.0),
            edge_slope: parameters.next(USUAL_EDGE_SLOPE.0),
            ghosts: parameters.several(),
            pools: parameters.several(),
            plate_light: parameters.next(0.0),
        }
    }

    pub fn at(&self, weights: &PatternWeights) -> Parts {
        let of_fields = Dual::weighted_sum(weights.field_halo(), &self.rings);
        let of_control_points = Dual::weighted_sum(weights.control_halo(), &self.rings);
        Parts {
            halo: of_fields + of_control_points * self.control_point,
            ghost: Dual::weighted_sum(weights.ghosts(), &self.ghosts) * self.unit,
            pools: Dual::weighted_sum(weights.pools(), &self.pools) * self.unit,
        }
    }

    /// The share of the light that is scattered further than a field's radius.
    pub fn glare(&self) -> Dual {
        // The first ring has its middle at that radius.
        Dual::weighted_sum(&[1.0; RINGS], &self.rings) - self.rings[0] / 2.0
    }

    /// The share of its light that a field loses from its middle to its edge.
    pub fn edge_slope(&self) -> Dual {
        self.edge_slope * self.rings[0]
    }

    pub fn plate_light(&self) -> Dual {
        self.plate_light * self.unit
    }

    /// The first field's ghost.
    pub fn ghost(&self) -> Dual {
        (self.ghosts[0] + self.ghosts[1]) * self.unit
    }

    pub fn priors(&self) -> Vec<Observation> {
        let usual = |parameter: Dual, (mean, sigma): (f64, f64)| {
            Observation::new(parameter - mean, Cause::Design, sigma)
        };
        let light = |amount: Dual, cause: Cause| {
            if amount.value < 0.0 {
                Observation::new(amount, cause, BELOW_ZERO).never_an_outlier()
            } else {
                Observation::new(amount, cause, 1.0)
            }
        };
        let [before, middle] = [RINGS / 2 - 1, RINGS / 2].map(|ring| self.profile[ring]);
        let mut priors = vec![
            usual(middle, USUAL_GLARE),
            usual(middle - before, USUAL_FALL),
            usual(self.control_point, USUAL_CONTROL_POINT),
            usual(self.edge_slope, USUAL_EDGE_SLOPE),
            light(self.plate_light, Cause::PlateLight),
        ];
        for three in self.profile.windows(3) {
            priors.push(usual(
                three[0] + three[2] - three[1] * 2.0,
                (0.0, USUAL_BEND),
            ));
        }
        priors.extend(self.ghosts.map(|ghost| light(ghost, Cause::Ghost)));
        priors.extend(self.pools.map(|pool| light(pool, Cause::Pool)));
        priors
    }
}
