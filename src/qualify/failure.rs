//! What a unit failed, and when another plan holds the same test.

use serde::{Deserialize, Serialize};

use super::plan::PlanStep;
pub use super::step::Cause;
use super::{Compliance, Plan, Step};
use crate::measure::{Code, Quantity};
use crate::stage::{Mode, Stage};
use crate::text;

/// A plan that lets one of these through may pass a camera that another plan fails.
const FLATTERING: [Code; 7] = [
    Code::NoiseFiltered,
    Code::LossyInput,
    Code::ConvertedInput,
    Code::FewFrames,
    Code::FrameRate,
    Code::RepeatedCapture,
    Code::WrongRecording,
];
/// The causes that a message names.
const MOST_NAMED: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Failure {
    pub cause: Cause,
    pub stage: Stage,
}

impl Failure {
    pub fn of_step(step: &Step) -> impl Iterator<Item = Self> {
        let checks = step.checks.iter();
        let failed = checks.filter(|check| check.outcome == Compliance::Fail);
        let findings = step.failing_findings();
        let stage = step.measurement.stage();
        failed
            .map(|check| Cause::Limit(check.quantity))
            .chain(findings.map(|finding| Cause::Finding(finding.code)))
            .map(move |cause| Self { cause, stage })
    }

    pub(super) fn from_every_limit(plan: &Plan) -> Vec<Self> {
        let mut failures = Vec::new();
        for step in plan.all_steps() {
            failures.extend(step.limits.keys().map(|&quantity| Self {
                cause: Cause::Limit(quantity),
                stage: step.stage,
            }));
        }
        failures
    }

    /// `Sensitivity S at EI 400 and at EI 800; Defect lines in the dark scene`. `failures` are sorted.
    pub(super) fn list(failures: &[Self]) -> String {
        let of_one_cause = |alike: &[Self]| {
            let places = Vec::from_iter(alike.iter().map(|failure| failure.stage.at()));
            match alike[0].cause {
                Cause::Limit(quantity) => format!("{} {}", quantity.label(), text::list(&places)),
                Cause::Finding(code) => format!("{code} {}", text::list(&places)),
            }
        };
        let causes = failures.chunk_by(|a, b| a.cause == b.cause);
        let mut named = Vec::from_iter(causes.map(of_one_cause));
        if named.len() > MOST_NAMED {
            let more = named.split_off(MOST_NAMED).len();
            named.push(format!("{more} more"));
        }
        named.join("; ")
    }
}

impl Plan {
    /// Whether a pass under this plan has made the test that a unit failed under `failed`: at the same
    /// step, measured in the same way, and within the same limit or a tighter one.
    pub(super) fn repeats(&self, failure: Failure, failed: &Self) -> bool {
        let (Some(new), Some(old)) = (self.step_of(failure.stage), failed.step_of(failure.stage))
        else {
            return false;
        };
        let has_the_test = match failure.cause {
            Cause::Limit(quantity) => new.is_as_strict_as(old, quantity),
            Cause::Finding(code) => self.never_passes_with(failure.stage.mode, code),
        };
        let sizes = [Quantity::FrameWidth, Quantity::FrameHeight];
        has_the_test
            && sizes.into_iter().all(|size| new.is_as_strict_as(old, size))
            && self.measures_as(failed, failure.stage.mode)
    }

    fn measures_as(&self, other: &Self, mode: Mode) -> bool {
        let (own, its) = (self.mode(mode), other.mode(mode));
        let keeps_out =
            |code| self.never_passes_with(mode, code) || !other.never_passes_with(mode, code);
        own.conditions.are_the_same_as(&its.conditions)
            && own.conditions.frames >= its.conditions.frames
            && (other.frame_size.is_none() || self.frame_size == other.frame_size)
            && self.rule >= other.rule
            && own.ei_check >= its.ei_check
            && own.mode_check >= its.mode_check
            && FLATTERING.into_iter().all(keeps_out)
    }
}

impl PlanStep {
    fn is_as_strict_as(&self, other: &Self, quantity: Quantity) -> bool {
        let Some(&limit) = other.limits.get(&quantity) else {
            return true;
        };
        let counts_the_same = match quantity {
            Quantity::CurveError => self.curve == other.curve,
            Quantity::Blemishes | Quantity::DefectLines => {
                let mut excused = self.rig_features.iter();
                excused.all(|feature| other.rig_features.contains(feature))
            }
            _ => true,
        };
        let own = self.limits.get(&quantity);
        counts_the_same && own.is_some_and(|own| own.lies_within(limit))
    }
}
