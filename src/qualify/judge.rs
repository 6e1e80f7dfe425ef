//! From a run's measurements to its verdict. Every verdict is given here.

use std::sync::Arc;

use super::plan::PlanStep;
use super::{Plan, Run, Step, Verdict, causes, slip};
use crate::measure::{Measurement, Quantity};

impl Run {
    /// Judges a measurement and adds it as a step.
    pub fn record(&mut self, mut measurement: Measurement, overlay: Vec<u8>) {
        let mut withdrawn = None;
        if let Some(twin) = self.twin_of(&measurement) {
            let mut earlier = twin.clone();
            if slip::earlier_is_wrong(self, &earlier.measurement, &measurement) {
                earlier.measurement.invalidate(slip::finding(
                    earlier.measurement.stage(),
                    measurement.stage(),
                ));
                withdrawn = Some(earlier);
            } else {
                measurement.invalidate(slip::finding(
                    measurement.stage(),
                    earlier.measurement.stage(),
                ));
            }
        }
        self.steps
            .push(Step::judged(measurement, overlay, &self.plan));
        // Steps are never changed, so an earlier one is withdrawn by an invalid copy of it.
        if let Some(earlier) = withdrawn {
            self.steps.push(Step::judged(
                earlier.measurement,
                earlier.overlay,
                &self.plan,
            ));
        }
    }

    /// Another valid step that shows the same picture.
    fn twin_of(&self, measurement: &Measurement) -> Option<&Step> {
        if !measurement.stage().is_chart() {
            return None;
        }
        let is_twin = |step: &&Step| {
            let other = &step.measurement;
            other.valid
                && other.stage() != measurement.stage()
                && slip::is_unchanged(&self.plan, other, measurement)
        };
        self.results().filter(is_twin).last()
    }

    /// Gives the verdict. A doubtful or missing step outweighs a failed one, since the rig may be
    /// at fault. But no rig explains a blemish that is the camera's.
    pub fn finish(&mut self) {
        let lacks_a_step = self
            .plan
            .stages()
            .any(|stage| self.step_of(stage).is_none());
        let any = |verdict| self.all_results().any(|step| step.verdict() == verdict);
        let is_blemished =
            |step: &Step| step.verdict() == Verdict::Fail && step.fails(Quantity::Blemishes);
        let is_doubtful = lacks_a_step || any(Verdict::Invalid);
        let verdict = if is_doubtful && !self.all_results().any(is_blemished) {
            Verdict::Invalid
        } else if any(Verdict::Fail) {
            Verdict::Fail
        } else {
            Verdict::Pass
        };
        let reasons = causes::reasons(self, verdict).into_iter();
        self.close(
            verdict,
            Vec::from_iter(reasons.map(|reason| reason.words)).join("; "),
        );
    }

    /// How a stored run's verdict differs from what its steps show, if it does. Versions have
    /// differed in what is invalid, so only what all of them agree on is checked.
    pub fn contradiction(&self) -> Option<&'static str> {
        let has_passed = |planned: &PlanStep| {
            let Some(step) = self.step_of(planned.stage) else {
                return false;
            };
            let is_met = |&quantity: &Quantity| {
                let value = step.measurement.figures[quantity];
                let limit = self.plan.upgraded(planned, quantity, &step.measurement);
                limit.is_none_or(|limit| value.is_some_and(|value| limit.clearance(value) >= 0.0))
            };
            step.verdict() == Verdict::Pass && planned.limits.keys().all(is_met)
        };
        let all_have_passed = self.plan.all_steps().all(has_passed);
        let has_a_failure = self
            .all_results()
            .any(|step| step.failures().next().is_some());
        match self.verdict() {
            Verdict::Pass if !all_have_passed => {
                Some("reads as a pass, but not every step of its plan passed")
            }
            Verdict::Fail if !has_a_failure => {
                Some("reads as a failure, but none of its steps failed")
            }
            Verdict::Invalid if all_have_passed => {
                Some("reads as invalid, but all of its steps passed")
            }
            _ => None,
        }
    }

    /// The same measurements, as another plan would have judged them.
    pub fn judged_by(&self, plan: Arc<Plan>) -> Self {
        let planned = self
            .all_results()
            .filter(|step| plan.step_of(step.measurement.stage()).is_some());
        let steps = planned
            .map(|step| Step::judged(step.measurement.clone(), Vec::new(), &plan))
            .collect();
        let mut run = Self {
            plan,
            steps,
            outcome: None,
            ..self.clone()
        };
        run.finish();
        run
    }
}
