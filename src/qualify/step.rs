//! One attempt at one EI, and its verdict.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::{Check, Plan, Standing};
use crate::clock;
use crate::measure::Measurement;

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumMessage,
    EnumString,
    VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Verdict {
    Pass,
    Fail,
    /// A measurement could not be trusted, which says nothing about the unit
    Invalid,
    /// Stopped, or never finished
    Aborted,
}

impl Verdict {
    pub const ALL: [Self; 4] = [Self::Pass, Self::Fail, Self::Invalid, Self::Aborted];

    pub fn word(self) -> String {
        self.to_string().to_uppercase()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub taken_at: Timestamp,
    pub measurement: Measurement,
    pub checks: Vec<Check>,
    /// A small JPEG; empty if no picture came.
    pub overlay: Vec<u8>,
}

impl Step {
    pub(super) fn judged(measurement: Measurement, overlay: Vec<u8>, plan: &Plan) -> Self {
        let mut checks = Vec::new();
        if let Some(planned) = plan.step(measurement.ei) {
            for (&quantity, &limit) in &planned.limits {
                checks.push(Check::new(quantity, limit, &measurement, plan));
            }
        }
        Self {
            taken_at: clock::now(),
            measurement,
            checks,
            overlay,
        }
    }

    pub fn verdict(&self) -> Verdict {
        let any = |standing| self.checks.iter().any(|check| check.outcome == standing);
        if !self.measurement.valid || any(Standing::Invalid) {
            Verdict::Invalid
        } else if any(Standing::Fail) {
            Verdict::Fail
        } else {
            Verdict::Pass
        }
    }

    /// What keeps this step from a clean pass.
    pub fn reasons(&self) -> Vec<String> {
        let ei = self.measurement.ei;
        if let Some(error) = self.measurement.first_error() {
            return vec![format!("EI {ei}: {}", error.message)];
        }
        let worst = match self.verdict() {
            Verdict::Pass => Standing::Marginal,
            Verdict::Fail => Standing::Fail,
            Verdict::Invalid | Verdict::Aborted => Standing::Invalid,
        };
        let checks = self.checks.iter().filter(|check| check.outcome == worst);
        checks
            .map(|check| format!("EI {ei}: {}", check.explain()))
            .collect()
    }
}
