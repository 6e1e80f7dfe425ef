//! The figures that are kept beside a run's verdict, so that fleet statistics need not read its
//! steps.

use serde::{Deserialize, Serialize};

use crate::measure::Quantity;
use crate::numeric;
use crate::qualify::Step;

/// A hundredth of what is ever shown.
const PLACES: i32 = 4;

/// One step's figures, in the order of the table of quantities. It ends at the last that is known,
/// so one that was stored before a quantity existed simply lacks it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct StepSummary(pub Vec<Option<f64>>);

impl StepSummary {
    /// The quantities that are always tracked, and those that the step was judged on.
    pub(super) fn new(step: &Step) -> Self {
        let mut values = Vec::new();
        for quantity in Quantity::all() {
            let is_judged = step.checks.iter().any(|check| check.quantity == quantity);
            let value =
                step.measurement.figures[quantity].filter(|_| quantity.is_tracked() || is_judged);
            values.push(value.map(|value| numeric::rounded(value, PLACES)));
        }
        while values.last() == Some(&None) {
            values.pop();
        }
        Self(values)
    }

    pub fn get(&self, quantity: Quantity) -> Option<f64> {
        *self.0.get(quantity as usize)?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn released_summaries_keep_their_order() {
        let released = [
            "sensitivity_stops",
            "clip_stops",
            "dynamic_range_stops",
            "rating_offset_stops",
        ];
        assert!(Quantity::KEYS.starts_with(&released));
    }
}
