//! Whether a station's reference cameras let the line run.

use super::{Plan, RunFacts, Verdict, is_the_same_name};
use crate::stage::Stage;

/// A step's record is its first `RECORD_RUNS` good runs, so that a slow drift cannot carry it
/// along.
pub const RECORD_RUNS: usize = 10;

/// A reference run that failed or was invalid. Voiding it changes nothing.
pub struct Stop {
    pub run: RunFacts,
    /// It was judged by the camera's record, and not by a plan.
    pub had_a_record: bool,
}

#[derive(Default)]
pub struct Guard {
    /// Those that no good run has lifted, oldest first.
    pub stops: Vec<Stop>,
    /// The last run that was not merely aborted, and the last good one.
    pub latest: Option<RunFacts>,
    pub last_good: Option<RunFacts>,
    /// The runs in the records of all the cameras, oldest first.
    records: Vec<RunFacts>,
}

impl Guard {
    /// `runs` are the station's reference runs as they were stored. `origin` is the station itself.
    pub fn new(runs: Vec<RunFacts>, origin: Option<&str>) -> Self {
        let mut guard = Self::default();
        for run in runs {
            let had_a_record = run
                .plan
                .charts()
                .any(|stage| guard.record_runs(&run, stage) > 0);
            let is_bad = matches!(run.verdict, Verdict::Fail | Verdict::Invalid)
                || run.worst_step.is_some_and(|worst| worst != Verdict::Pass);
            if is_bad {
                guard.stops.push(Stop {
                    run: run.clone(),
                    had_a_record,
                });
            } else if run.verdict == Verdict::Pass {
                guard.add_a_pass(&run, had_a_record, origin);
            }
            if run.release.is_some() {
                let records = &mut guard.records;
                records.retain(|good| !is_the_same_name(&good.serial, &run.serial));
            }
            if is_bad || run.verdict == Verdict::Pass {
                guard.latest = Some(run);
            }
        }
        guard
    }

    fn add_a_pass(&mut self, pass: &RunFacts, had_a_record: bool, origin: Option<&str>) {
        // Before version 0.4 any pass restarted the line, and a void took it out of the record.
        let is_older = pass.lineage.origin.is_none();
        let is_void = pass.void.is_some();
        let first = self.record(&pass.serial, &pass.model).next();
        let is_as_recorded = first.is_some_and(|first| {
            let conditions = |plan: &Plan, stage: Stage| plan.mode(stage.mode).conditions;
            let is_the_same = |stage| {
                conditions(&pass.plan, stage).are_the_same_as(&conditions(&first.plan, stage))
            };
            pass.plan.charts().all(is_the_same)
        });
        self.stops.retain(|stop| {
            let stations = [stop.run.lineage.origin.as_deref(), origin];
            let is_here = stations.contains(&pass.lineage.origin.as_deref());
            let lifts = if is_older {
                stop.run.lineage.origin.is_none()
            } else {
                is_here && stop.is_lifted_by(pass, had_a_record, is_as_recorded)
            };
            is_void || !lifts
        });
        if !self.stops.is_empty() {
            return;
        }
        if !is_void && (pass.has_passed() || self.last_good.is_none()) {
            self.last_good = Some(pass.clone());
        }
        let mut charts = pass.plan.charts();
        if !(is_older && is_void) && charts.any(|stage| self.record_runs(pass, stage) < RECORD_RUNS)
        {
            self.records.push(pass.clone());
        }
    }

    /// The runs in one camera's record, oldest first.
    pub fn record<'a>(
        &'a self,
        serial: &'a str,
        model: &'a str,
    ) -> impl Iterator<Item = &'a RunFacts> {
        let runs = self.records.iter();
        runs.filter(|run| {
            is_the_same_name(&run.serial, serial) && is_the_same_name(&run.model, model)
        })
    }

    fn record_runs(&self, like: &RunFacts, stage: Stage) -> usize {
        let record = self.record(&like.serial, &like.model);
        record
            .filter(|run| run.plan.step_of(stage).is_some())
            .count()
    }

    /// The stop that puts the passes since the last good run in doubt. An invalid run shows nothing
    /// of them: it may be a cap that was left on.
    pub fn failure(&self) -> Option<&RunFacts> {
        let mut runs = self.stops.iter().map(|stop| &stop.run);
        runs.find(|run| run.has_failed())
    }
}

impl Stop {
    /// `is_as_recorded`: the pass had the conditions of the record. The stop may not, if it came of a
    /// mistyped flag.
    fn is_lifted_by(&self, pass: &RunFacts, pass_had_a_record: bool, is_as_recorded: bool) -> bool {
        let stop = &self.run;
        let has_its_steps = stop
            .plan
            .charts()
            .all(|stage| pass.plan.step_of(stage).is_some());
        let is_the_same_test = stop.is_of_the_same_unit(pass)
            && (!stop.has_failed()
                || (is_as_recorded && has_its_steps)
                || stop.failures_left_by(&[pass]).is_empty());
        let is_enough = if stop.release.is_some() {
            true
        } else if self.had_a_record {
            pass_had_a_record && is_the_same_test
        } else {
            // It may have been run under another model's plan by mistake.
            pass_had_a_record || is_the_same_test
        };
        is_enough
            && pass.follows(stop)
            && is_the_same_name(&pass.serial, &stop.serial)
            && (pass.has_passed() || stop.plan.has_no_limits())
    }
}
