//! Judging one figure against its limits.

use serde::{Deserialize, Serialize};

use super::limit::MOST_PLACES;
use super::{FailureKind, Limit, Plan, Rule};
use crate::blemish::Blemish;
use crate::measure::{Bad, Measurement, MeasuringUnit, Quantity, QuantityGroup};
use crate::stage::Stage;
use crate::text::{self, Table};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Compliance {
    Pass,
    /// A pass, but within the plan's marginal band.
    Marginal,
    Fail,
    /// There is no trustworthy value to judge, or its interval is wider than the limit.
    Invalid,
}

text::display_as_serialized!(Compliance);

/// A limit beside the value that it was applied to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub quantity: Quantity,
    pub limit: Limit,
    pub value: Option<f64>,
    pub uncertainty: Option<f64>,
    pub outcome: Compliance,
}

impl Check {
    pub(super) fn new(
        quantity: Quantity,
        limit: Limit,
        measurement: &Measurement,
        plan: &Plan,
    ) -> Self {
        let mut check = Self {
            quantity,
            limit,
            value: measurement.figures[quantity],
            uncertainty: measurement.uncertainty[quantity],
            outcome: Compliance::Invalid,
        };
        // Glare is fitted as a logarithm. So a trace of it has a wide interval in one sound unit,
        // and none in the next.
        let is_little_glare = quantity == Quantity::Glare && check.clearance(plan.rule) > Some(0.0);
        if quantity == Quantity::Blemishes && blemishes_fail(measurement, limit) {
            check.outcome = Compliance::Fail;
        } else if measurement.valid
            && (plan.same_rig || is_little_glare || !check.is_too_narrow())
            && let Some(clearance) = check.clearance(plan.rule)
        {
            let marginal_band = if quantity.unit() == MeasuringUnit::Stops {
                plan.marginal_stops
            } else {
                0.0
            };
            check.outcome = if check.is_off_its_set_up() {
                Compliance::Invalid
            } else if clearance < 0.0 {
                Compliance::Fail
            } else if clearance < marginal_band {
                Compliance::Marginal
            } else {
                Compliance::Pass
            };
        }
        check
    }

    pub(super) fn is_off_its_set_up(&self) -> bool {
        self.quantity.is_of_the_set_up() && self.value.is_some() && self.inside() < 0.0
    }

    /// Whether the limit is narrower than the interval, which does not lie wholly beyond it.
    fn is_too_narrow(&self) -> bool {
        let (Some(value), Some(margin), Some(max)) = (self.value, self.uncertainty, self.limit.max)
        else {
            return false;
        };
        // The size of a fault is never below zero, and neither its interval nor its limit is.
        let is_a_size = self.quantity.bad() == Bad::High && value >= 0.0;
        let least = if is_a_size { 0.0 } else { f64::NEG_INFINITY };
        let interval = value + margin - (value - margin).max(least);
        let limit = max - self.limit.min.unwrap_or(least);
        limit < interval && self.inside() >= -margin
    }

    /// How far the value, or under a guard band its whole interval, lies inside the limit.
    fn clearance(&self, rule: Rule) -> Option<f64> {
        let value = self.value?;
        let guard = match rule {
            Rule::Plain => 0.0,
            // A count has no interval.
            Rule::GuardBand => self.uncertainty.unwrap_or(0.0),
        };
        if !(value + guard).is_finite() {
            return None;
        }
        Some(self.limit.clearance(value) - guard)
    }

    /// How far the value lies inside its limit; negative outside.
    pub(super) fn inside(&self) -> f64 {
        self.limit.clearance(self.value.unwrap_or_default())
    }

    /// Whether the lower end is the nearer one.
    pub(super) fn is_low(&self) -> bool {
        let value = self.value.unwrap_or_default();
        self.limit.above_min(value) <= self.limit.below_max(value)
    }

    pub fn kind(&self) -> FailureKind {
        if self.is_low() {
            FailureKind::Low(self.quantity)
        } else {
            FailureKind::High(self.quantity)
        }
    }

    /// Why this is not a clean pass.
    pub fn explain(&self) -> String {
        let quantity = self.quantity;
        let limit = self.limit.show(quantity);
        let label = quantity.label();
        let Some(value) = self.value else {
            return format!("{label} could not be determined");
        };
        let unit = if quantity.unit() == MeasuringUnit::Stops {
            ""
        } else {
            quantity.unit().suffix()
        };
        let shown = self.shown(value) + unit;
        let limit = limit + if unit == "%" { unit } else { "" };
        let is = if label.ends_with('s') && !label.ends_with("ss") && !label.ends_with("us") {
            "are"
        } else {
            "is"
        };
        let margin = text::figure(self.uncertainty, quantity.places());
        if self.is_off_its_set_up() {
            format!("{label} {is} {shown}, and must be {limit}")
        } else if self.outcome == Compliance::Invalid {
            format!("{label} {is} {shown} ± {margin}, too uncertain for its limit ({limit})")
        } else if self.outcome != Compliance::Fail {
            format!("{label} {is} {shown}, near its limit ({limit})")
        } else if self.inside() >= 0.0 {
            format!("{label} {is} {shown} ± {margin}, too close to its limit ({limit})")
        } else {
            format!("{label} {is} {shown}, and must be {limit}")
        }
    }

    /// Rounded as usual, a narrow miss would seem to meet its limit.
    fn shown(&self, value: f64) -> String {
        let half_a_digit = 0.5 * 0.1f64.powi(self.quantity.places() as i32);
        if (-half_a_digit..0.0).contains(&self.limit.clearance(value)) {
            text::figure(self.value, MOST_PLACES)
        } else {
            self.quantity.show(self.value)
        }
    }

    /// Whether a short list should have it: it is of the rating, or is not a plain pass.
    pub fn is_notable(&self) -> bool {
        self.quantity.group() == QuantityGroup::Rating
            || self.is_off_its_set_up()
            || !matches!(self.outcome, Compliance::Pass | Compliance::Invalid)
    }

    /// Checks beside their EIs, or their scenes.
    pub fn table<'a>(checks: impl IntoIterator<Item = (Stage, &'a Self)>) -> Table {
        let head = [">EI", "Quantity", ">Value", ">± 95%", "Limit", "Outcome"];
        Table::new(
            &head,
            checks.into_iter().map(|(stage, check)| check.row(stage)),
        )
    }

    /// All but a pass is in capitals.
    pub fn result(&self) -> String {
        match self.outcome {
            Compliance::Pass => "pass".into(),
            other => other.to_string().to_uppercase(),
        }
    }

    fn row(&self, stage: Stage) -> Vec<String> {
        vec![
            stage.key(),
            self.quantity.short_heading(),
            self.quantity.show(self.value),
            text::figure(self.uncertainty, self.quantity.places()),
            self.limit.show(self.quantity),
            self.result(),
        ]
    }
}

/// The blemishes that no rig could make.
pub(super) fn in_camera(measurement: &Measurement) -> impl Iterator<Item = &Blemish> {
    let all = measurement.sensor.iter().flat_map(|map| &map.blemishes);
    all.filter(|blemish| blemish.in_camera)
}

/// Whether those are beyond a limit by themselves. A status display draws lines and changing
/// digits, so nothing is held against the camera while there is one.
pub(super) fn blemishes_fail(measurement: &Measurement, limit: Limit) -> bool {
    let is_counted = measurement.figures[Quantity::Blemishes].is_some();
    is_counted
        && !measurement.shows_a_status_display()
        && limit
            .max
            .is_some_and(|max| in_camera(measurement).count() as f64 > max)
}
