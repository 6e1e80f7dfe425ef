//! What another plan would have said of stored runs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Serialize;

use super::{Plan, Run, RunId, Step, Verdict};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Judgement {
    Pass,
    Fail,
    Invalid,
    /// It is invalid only because it lacks a result or a step that the plan judges.
    Missing,
}

crate::text::display_as_serialized!(Judgement);

impl Judgement {
    fn from_verdict(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Invalid | Verdict::Aborted => Self::Invalid,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Trial {
    pub plan: String,
    pub simulated: bool,
    pub runs: usize,
    #[serde(skip)]
    pub are_all_pilots: bool,
    /// The verdicts as they were given, and as this plan gives them. A pilot run was given none.
    pub before: Tally,
    pub after: Tally,
    /// For each result or step that some runs lack, how many do.
    pub missing: BTreeMap<String, usize>,
    /// The runs whose verdict would change, newest first.
    pub changes: Vec<VerdictChange>,
}

#[derive(Debug, Default, Serialize)]
pub struct Tally {
    pub pass: usize,
    pub fail: usize,
    pub invalid: usize,
    pub missing: usize,
    /// The share of all the runs that pass.
    #[serde(rename = "yield")]
    pub pass_share: f64,
}

#[derive(Debug, Serialize)]
pub struct VerdictChange {
    pub id: RunId,
    pub serial: String,
    pub before: Judgement,
    pub after: Judgement,
    pub reason: String,
    pub missing: BTreeSet<String>,
}

impl Trial {
    pub fn new(plan: &Plan, simulated: bool) -> Self {
        Self {
            plan: plan.name.clone(),
            simulated,
            runs: 0,
            are_all_pilots: true,
            before: Tally::default(),
            after: Tally::default(),
            missing: BTreeMap::new(),
            changes: Vec::new(),
        }
    }

    pub fn add(&mut self, run: &Run, plan: &Arc<Plan>) {
        let again = run.judged_by(plan.clone());
        let missing = missing(&again);
        let before = Judgement::from_verdict(run.verdict());
        let mut after = Judgement::from_verdict(again.verdict());
        let mut reason = again.reason().to_owned();
        let has_another_cause = |step: &Step| step.is_untrusted() || step.too_narrow().is_some();
        if after == Judgement::Invalid && !again.all_results().any(has_another_cause) {
            after = Judgement::Missing;
            let lacking: Vec<_> = missing.iter().cloned().collect();
            reason = format!("the run lacks {}", crate::text::list(&lacking));
        }

        self.runs += 1;
        self.are_all_pilots &= run.plan.is_pilot;
        if !run.plan.is_pilot {
            self.before.count(before);
        }
        self.after.count(after);
        for what in &missing {
            *self.missing.entry(what.clone()).or_default() += 1;
        }
        if after != before {
            self.changes.push(VerdictChange {
                id: run.id.clone(),
                serial: run.unit.serial.clone(),
                before,
                after,
                reason,
                missing,
            });
        }
    }
}

impl Tally {
    fn count(&mut self, judgement: Judgement) {
        match judgement {
            Judgement::Pass => self.pass += 1,
            Judgement::Fail => self.fail += 1,
            Judgement::Invalid => self.invalid += 1,
            Judgement::Missing => self.missing += 1,
        }
        self.pass_share =
            self.pass as f64 / (self.pass + self.fail + self.invalid + self.missing) as f64;
    }
}

fn missing(run: &Run) -> BTreeSet<String> {
    let untaken = run
        .plan
        .stages()
        .filter(|&stage| run.step_of(stage).is_none());
    let valid = run.all_results().filter(|step| step.measurement.valid);
    let results = valid
        .flat_map(|step| {
            let figures = &step.measurement.figures;
            step.undetermined()
                .filter(|&quantity| figures[quantity].is_none())
        })
        .map(|quantity| quantity.to_string());
    untaken
        .map(|stage| stage.to_string())
        .chain(results)
        .collect()
}
