//! The limits of a plan that was learned before `version = 2`, as they apply today.
//!
//! Its DSNU and PRNU were those of a raw frame's 2 × 2 cells, and had no interval. A flat whose
//! curve was unknown was taken to be linear. It names `few-frames` only if that is to stop a unit.

use super::plan::PlanStep;
use super::{Limit, Plan};
use crate::measure::{Measurement, NOISE_OF_A_CELL, Quantity};
use crate::stage::SceneKind;

impl Plan {
    pub(super) fn is_learned_before_version_2(&self) -> bool {
        let limits_the_size = |step: &PlanStep| step.limits.contains_key(&Quantity::FrameWidth);
        self.version < 2 && self.all_steps().any(limits_the_size)
    }

    /// A step's limit for one measurement. None if it no longer has a meaning.
    pub(super) fn upgraded(
        &self,
        step: &PlanStep,
        quantity: Quantity,
        measurement: &Measurement,
    ) -> Option<Limit> {
        let limit = step.limits[&quantity];
        let Some(uniformity) = measurement
            .uniformity
            .filter(|_| self.is_learned_before_version_2())
        else {
            return Some(limit);
        };
        let lacks_the_curve = step.stage.scene == SceneKind::Flat
            && self.step_of(step.stage.of_the_chart()).is_none();
        let needs_the_curve = Quantity::FROM_THE_CURVE.contains(&quantity);
        if lacks_the_curve && needs_the_curve {
            return None;
        }
        let factor = match quantity {
            Quantity::Dsnu | Quantity::Prnu if uniformity.is_of_a_mosaic => 1.0 / NOISE_OF_A_CELL,
            _ => 1.0,
        };
        let interval = 2.0 * measurement.uncertainty[quantity].unwrap_or(0.0);
        let widened = |max: f64| crate::numeric::rounded((factor * max).max(interval), 3);
        Some(Limit {
            max: limit.max.map(widened),
            ..limit
        })
    }
}
