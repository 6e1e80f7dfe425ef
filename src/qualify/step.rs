//! One attempt at one step, and its verdict.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::plan::PlanStep;
use super::{Check, Compliance, FailureKind, Limit, Plan, blemishes};
use crate::language::{Message, Phrase};
use crate::measure::{CUT_STOPS, Code, Effect, Finding, Measurement, Quantity, QuantityGroup};
use crate::{clock, text};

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

    /// A pilot run never shows as a pass.
    pub fn word_under(self, is_pilot: bool) -> String {
        match self {
            Self::Pass if is_pilot => "PILOT".into(),
            verdict => verdict.word(),
        }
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

/// What a step fails on, or is in doubt of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    Limit(Quantity),
    /// A finding that the plan makes a failure.
    Finding(Code),
}

impl Step {
    pub(super) fn judged(mut measurement: Measurement, overlay: Vec<u8>, plan: &Plan) -> Self {
        let mode = measurement.mode;
        let planned = plan.step_of(measurement.stage());
        plan.apply_what_it_knows(&mut measurement);
        let checks_of = |measurement: &Measurement| {
            let check = |(planned, &quantity): (&PlanStep, &Quantity)| {
                let limit = plan.upgraded(planned, quantity, measurement)?;
                Some(Check::new(quantity, limit, measurement, plan))
            };
            let limits = planned.iter().flat_map(|&planned| {
                let quantities = planned.limits.keys();
                quantities.map(move |quantity| (planned, quantity))
            });
            let mut checks = Vec::from_iter(limits.filter_map(check));
            checks.extend(checks_of_the_size(plan, measurement));
            checks
        };
        let is_too_noisy = planned.is_some_and(|planned| is_too_noisy(planned, &measurement));
        let effect_of = |finding: &Finding| match plan.effect_of(mode, finding) {
            Effect::Invalid if finding.code == Code::BlackCrushed && is_too_noisy => {
                Effect::Warning
            }
            effect => effect,
        };
        measurement.treat_warnings(effect_of);
        let mut checks = checks_of(&measurement);
        if !plan.mode(mode).effects.contains_key(&Code::Blemish)
            && blemishes::leave_it_invalid(&mut measurement, &checks)
        {
            measurement.treat_warnings(|finding| match finding.code {
                Code::Blemish => Effect::Invalid,
                _ => effect_of(finding),
            });
            checks = checks_of(&measurement);
        }
        Self {
            taken_at: clock::now(),
            measurement,
            checks,
            overlay,
        }
    }

    /// A fault can leave a lesser figure undetermined, as a weak channel does its own clip. The
    /// unit has then still failed.
    pub fn verdict(&self) -> Verdict {
        let lacks_its_rating = self
            .undetermined()
            .any(|quantity| quantity.group() == QuantityGroup::Rating);
        let is_doubtful =
            (!self.measurement.valid || lacks_its_rating) && !self.fails(Quantity::Blemishes);
        if is_doubtful || self.off_its_set_up().is_some() {
            Verdict::Invalid
        } else if self.failures().next().is_some() {
            Verdict::Fail
        } else if self.undetermined().next().is_some() {
            Verdict::Invalid
        } else {
            Verdict::Pass
        }
    }

    /// It is invalid, and not just for want of a figure.
    pub(super) fn is_untrusted(&self) -> bool {
        let has_a_cause = !self.measurement.valid || self.off_its_set_up().is_some();
        has_a_cause && self.verdict() == Verdict::Invalid
    }

    /// The first figure that is beyond its limit, where that may be the tester's doing. The other
    /// figures cannot be trusted then.
    fn off_its_set_up(&self) -> Option<&Check> {
        // A noise filter softens the picture too, and no lens can pass for a filter.
        let mut failing = self.failing_findings();
        let is_filtered = failing.any(|finding| finding.code == Code::NoiseFiltered);
        let is_the_filters =
            |check: &Check| is_filtered && check.quantity.group() == QuantityGroup::SetUp;
        let mut checks = self.checks.iter();
        checks.find(|check| check.is_off_its_set_up() && !is_the_filters(check))
    }

    /// The first limit that is narrower than its figure's interval, and so cannot be judged.
    pub fn too_narrow(&self) -> Option<&Check> {
        let is_unjudged = |check: &&Check| check.outcome == Compliance::Invalid;
        let mut unjudged = self.checks.iter().filter(is_unjudged);
        unjudged.find(|check| self.measurement.valid && check.value.is_some())
    }

    /// The limited quantities that have no value to be judged by, or none that is sure enough.
    pub fn undetermined(&self) -> impl Iterator<Item = Quantity> {
        let checks = self
            .checks
            .iter()
            .filter(|check| check.outcome == Compliance::Invalid);
        checks.map(|check| check.quantity)
    }

    /// It is invalid because of a blemish.
    pub fn is_blemished(&self) -> bool {
        let error = self.measurement.first_error();
        error.is_some_and(|error| error.code == Code::Blemish)
    }

    pub fn fails(&self, quantity: Quantity) -> bool {
        self.checks
            .iter()
            .any(|check| check.quantity == quantity && check.outcome == Compliance::Fail)
    }

    pub fn failing_findings(&self) -> impl Iterator<Item = &Finding> {
        self.measurement
            .findings
            .iter()
            .filter(|finding| finding.effect == Some(Effect::Fail))
    }

    /// Each kind of failure, for counting.
    pub fn failures(&self) -> impl Iterator<Item = FailureKind> {
        let checks = self
            .checks
            .iter()
            .filter(|check| check.outcome == Compliance::Fail);
        checks.map(Check::kind).chain(
            self.failing_findings()
                .map(|finding| FailureKind::Finding(finding.code)),
        )
    }

    /// Why the step is invalid: what is in doubt, and why.
    pub fn doubt(&self) -> Option<(Cause, String)> {
        if self.verdict() != Verdict::Invalid {
            return None;
        }
        if let Some(check) = self.off_its_set_up() {
            let message = format!("{}: {}", check.explain(), check.quantity.fault());
            return Some((Cause::Limit(check.quantity), message));
        }
        if let Some(error) = self.measurement.first_error() {
            return Some((Cause::Finding(error.code), error.message.clone()));
        }
        if let Some(check) = self.too_narrow() {
            let message = format!("{}: {}", check.explain(), self.remedy(check.quantity));
            return Some((Cause::Limit(check.quantity), message));
        }
        let labels: Vec<String> = self
            .undetermined()
            .map(|quantity| quantity.label().into())
            .collect();
        let message = format!("{} could not be determined", text::list(&labels));
        Some((Cause::Limit(self.undetermined().next()?), message))
    }

    /// Advice for the tester, in few and common words. None unless the step is invalid.
    pub fn what_to_do(&self) -> Option<Message> {
        self.doubt()?;
        let off_its_set_up = self.off_its_set_up().map(|check| check.quantity.group());
        Some(match self.measurement.first_error() {
            _ if off_its_set_up == Some(QuantityGroup::Format) => Phrase::CheckTheOutput.into(),
            _ if off_its_set_up.is_some() => Phrase::CheckTheFocus.into(),
            Some(_) if self.measurement.shows_a_status_display() => Phrase::StatusDisplay.into(),
            Some(error) => error.code.what_to_do(),
            None => Phrase::CallAnEngineer.into(),
        })
    }

    /// What would narrow a figure's interval.
    fn remedy(&self, quantity: Quantity) -> &'static str {
        let is_nominal = self.measurement.has_finding(Code::NominalChart);
        let rests_on_densities = quantity == Quantity::GainStep
            || matches!(
                quantity.group(),
                QuantityGroup::Rating | QuantityGroup::Detail
            );
        if rests_on_densities && is_nominal {
            "import the chart's certificate with `sensito chart import`, or widen the limit"
        } else if rests_on_densities {
            "use a chart and a rig with tighter tolerances, take more frames, or widen the limit"
        } else if quantity == Quantity::GainPattern {
            "take more frames, limit it in a flat scene instead, or widen the limit"
        } else {
            "take more frames, fill the picture with the chart, or widen the limit"
        }
    }
}

/// A smaller frame has less noise, so limits hold for one size only.
fn checks_of_the_size(plan: &Plan, measurement: &Measurement) -> Vec<Check> {
    let sides = plan.frame_size.filter(|_| !measurement.simulated);
    let check = |(side, quantity): (u32, Quantity)| {
        let [min, max] = [Some(side.into()); 2];
        Check::new(quantity, Limit { min, max }, measurement, plan)
    };
    let quantities = [Quantity::FrameWidth, Quantity::FrameHeight];
    sides
        .into_iter()
        .flatten()
        .zip(quantities)
        .map(check)
        .collect()
}

/// Too much noise reaches the lowest code by itself. That cut is then no wrong setting, since S
/// misses its limit by more than any cut costs.
fn is_too_noisy(planned: &PlanStep, measurement: &Measurement) -> bool {
    let limit = planned.limits.get(&Quantity::Sensitivity);
    let both = limit.zip(measurement.figures[Quantity::Sensitivity]);
    both.is_some_and(|(limit, sensitivity)| limit.above_min(sensitivity) < -CUT_STOPS)
}
