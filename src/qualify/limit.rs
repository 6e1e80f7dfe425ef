//! The limits of one figure, and how its uncertainty counts.

use serde::{Deserialize, Serialize};

use crate::measure::Quantity;
use crate::text;

/// A limit is shown to as many decimal places as the plan gave, up to this number.
pub(super) const MOST_PLACES: usize = 4;

/// In the quantity's unit. At least one end is set.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Limit {
    pub fn validate(self) -> Result<(), &'static str> {
        if self.ends().any(|end| !end.is_finite()) {
            return Err("a limit must be a finite number");
        }
        match (self.min, self.max) {
            (None, None) => Err("a limit needs min, max or both"),
            (Some(min), Some(max)) if min > max => Err("min is above max"),
            _ => Ok(()),
        }
    }

    pub fn ends(self) -> impl Iterator<Item = f64> {
        self.min.into_iter().chain(self.max)
    }

    /// How far a value lies inside the nearer end; negative outside.
    pub fn clearance(self, value: f64) -> f64 {
        self.above_min(value).min(self.below_max(value))
    }

    pub(super) fn lies_within(self, other: Self) -> bool {
        other.above_min(self.min.unwrap_or(f64::NEG_INFINITY)) >= 0.0
            && other.below_max(self.max.unwrap_or(f64::INFINITY)) >= 0.0
    }

    pub(super) fn above_min(self, value: f64) -> f64 {
        self.min.map_or(f64::INFINITY, |min| value - min)
    }

    pub(super) fn below_max(self, value: f64) -> f64 {
        self.max.map_or(f64::INFINITY, |max| max - value)
    }

    /// `≥ 6.30`, `−0.35 to 0.35`
    pub fn show(self, quantity: Quantity) -> String {
        let end = |value: f64| {
            let given = value.to_string().split('.').nth(1).map_or(0, str::len);
            text::figure(Some(value), given.clamp(quantity.places(), MOST_PLACES))
        };
        match (self.min.map(end), self.max.map(end)) {
            (Some(min), Some(max)) if min == max => min,
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("≥ {min}"),
            (None, max) => format!("≤ {}", max.unwrap_or_default()),
        }
    }
}

/// How the uncertainty enters the decision. The stricter rule is the greater. Stored plans may use
/// the second names.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "kebab-case")]
pub enum Rule {
    /// The value must lie within its limits.
    #[default]
    #[serde(alias = "simple")]
    Plain,
    /// So must its whole 95% interval.
    #[serde(alias = "guard-banded")]
    GuardBand,
}

crate::text::read_in_any_case!(Rule);

text::display_as_serialized!(Rule);
