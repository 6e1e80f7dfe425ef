//! Judging one figure against its limits.

use serde::{Deserialize, Serialize};

use crate::measure::{Measurement, Quantity};
use crate::text::{self, Table};

/// In stops. At least one end is set.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Limit {
    pub(super) fn validate(self) -> Result<Self, &'static str> {
        match (self.min, self.max) {
            (None, None) => Err("a limit needs min, max or both"),
            (min, max) if min.into_iter().chain(max).any(|end| !end.is_finite()) => {
                Err("a limit must be a finite number")
            }
            (Some(min), Some(max)) if min > max => Err("min is above max"),
            _ => Ok(self),
        }
    }

    /// How far a value lies inside the nearer end; negative outside.
    pub fn clearance(self, value: f64) -> f64 {
        self.min.map_or(f64::INFINITY, |min| value - min).min(self.max.map_or(f64::INFINITY, |max| max - value))
    }
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        // As many places as the plan gave, and at least two.
        let end =
            |value: f64| text::figure(Some(value), value.to_string().split('.').nth(1).map_or(0, str::len).clamp(2, 4));
        match (self.min.map(end), self.max.map(end)) {
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, "≥ {min}"),
            (None, max) => write!(f, "≤ {}", max.unwrap_or_default()),
        }
    }
}

/// How the uncertainty enters the decision.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// The value must lie within its limits.
    #[default]
    #[serde(alias = "simple", alias = "Plain", alias = "PLAIN")]
    Plain,
    /// So must its whole 95% interval.
    #[serde(alias = "guard-banded", alias = "Guard-band", alias = "Guard-Band", alias = "GUARD-BAND")]
    GuardBand,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    Pass,
    /// A pass, but within the plan's marginal band.
    Marginal,
    Fail,
    /// There is no trustworthy value to judge.
    Invalid,
}

text::display_as_serialized!(Rule, Standing);

/// A limit beside the value that it was applied to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub quantity: Quantity,
    pub limit: Limit,
    pub value: Option<f64>,
    pub uncertainty: Option<f64>,
    pub outcome: Standing,
}

impl Check {
    pub(super) fn new(
        quantity: Quantity,
        limit: Limit,
        measurement: &Measurement,
        rule: Rule,
        marginal_stops: f64,
    ) -> Self {
        let (value, uncertainty) = (measurement.figures[quantity], measurement.uncertainty[quantity]);
        let guard = if rule == Rule::GuardBand { uncertainty } else { Some(0.0) };
        let trusted = value.zip(guard).filter(|(value, guard)| measurement.valid && (value + guard).is_finite());
        let outcome = match trusted.map(|(value, guard)| limit.clearance(value) - guard) {
            None => Standing::Invalid,
            Some(clearance) if clearance < 0.0 => Standing::Fail,
            Some(clearance) if clearance < marginal_stops => Standing::Marginal,
            Some(_) => Standing::Pass,
        };
        Self { quantity, limit, value, uncertainty, outcome }
    }

    /// The kind of failure, for counting: `Clip C low`.
    pub fn cause(&self) -> String {
        let value = self.value.unwrap_or_default();
        let is_low = self.limit.min.is_some_and(|min| value - min <= self.limit.clearance(value));
        format!("{} {}", self.quantity.label(), if is_low { "low" } else { "high" })
    }

    /// Why this is not a clean pass.
    pub fn explain(&self) -> String {
        let (label, limit) = (self.quantity.label(), self.limit);
        let Some(value) = self.value else { return format!("{label} could not be determined") };
        // Rounded as usual, a narrow miss would seem to meet its limit.
        let is_narrow = (-0.005..0.0).contains(&limit.clearance(value));
        let shown = if is_narrow { text::figure(self.value, 4) } else { self.quantity.show(self.value) };
        match self.outcome {
            Standing::Fail if limit.clearance(value) >= 0.0 => {
                format!("{label} is {shown} ± {}, too close to its limit ({limit})", text::figure(self.uncertainty, 2))
            }
            Standing::Fail => format!("{label} is {shown}, and must be {limit}"),
            _ => format!("{label} is {shown}, near its limit ({limit})"),
        }
    }

    /// Checks beside their EIs.
    pub fn table<'a>(checks: impl IntoIterator<Item = (crate::exposure::Ei, &'a Self)>) -> Table {
        let row = |(ei, check): (_, &Self)| {
            let outcome =
                if check.outcome == Standing::Pass { "pass".into() } else { check.outcome.to_string().to_uppercase() };
            let value = check.quantity.show(check.value);
            vec![
                format!("{ei}"),
                check.quantity.label().into(),
                value,
                text::figure(check.uncertainty, 2),
                check.limit.to_string(),
                outcome,
            ]
        };
        Table::new(&[">EI", "Quantity", ">Stops", ">± 95%", "Limit", "Outcome"], checks.into_iter().map(row))
    }
}
