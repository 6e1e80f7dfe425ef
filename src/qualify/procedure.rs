//! The one loop that drives a run: set an EI, measure, save, and so on to the verdict.
//!
//! It does no work itself. Whoever holds it does each [`Task`] and reports back: `qualify` at once,
//! and the app through its threads.

use super::reference::ReferenceRules;
use super::slip::{self, OddStep};
use super::{Run, Verdict};
use crate::exposure::Ei;
use crate::measure::Measurement;
use crate::stage::Stage;

/// A station that sets the camera tries an invalid step this often by itself.
pub const OWN_ATTEMPTS: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Task {
    SetEi(Stage),
    Measure(Stage),
    Save,
    Done,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Attendance {
    /// The run is on disk from its start, and a step that cannot be trusted is asked for again.
    Tester,
    /// Nothing is stored before the first step. An invalid step is taken up to so many times.
    Script { attempts: usize },
}

#[derive(Debug)]
pub struct Procedure {
    run: Run,
    attendance: Attendance,
    rules: ReferenceRules,
    task: Task,
    /// The step that the tester is asked to check, and the EIs that have been asked about.
    odd_step: Option<OddStep>,
    checked: Vec<Ei>,
}

impl Procedure {
    pub fn new(mut run: Run, attendance: Attendance, rules: ReferenceRules) -> Self {
        if let Some(plan) = &rules.plan {
            run.plan = plan.clone();
        }
        let mut procedure = Self {
            run,
            attendance,
            rules,
            task: Task::Save,
            odd_step: None,
            checked: Vec::new(),
        };
        if attendance != Attendance::Tester {
            procedure.go_on();
        }
        procedure
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    pub fn task(&self) -> Task {
        self.task
    }

    pub fn ei_is_set(&mut self) {
        if let Task::SetEi(stage) = self.task {
            self.task = Task::Measure(stage);
        }
    }

    pub fn odd_step(&self) -> Option<OddStep> {
        self.odd_step
    }

    pub fn measured(&mut self, mut measurement: Measurement, overlay: Vec<u8>) {
        if let Some(finding) = &self.rules.finding {
            measurement.add_finding(finding.clone());
        }
        self.odd_step
            .take_if(|odd| Stage::chart(odd.ei) == measurement.stage());
        self.run.record(measurement, overlay);
        if self.stage_due().is_none() {
            self.judge();
        }
        self.task = Task::Save;
    }

    /// Gives the verdict, unless the tester has a step to check first.
    fn judge(&mut self) {
        if self.attendance == Attendance::Tester
            && let Some(odd) = slip::odd_step(&self.run)
            && !self.checked.contains(&odd.ei)
        {
            self.checked.push(odd.ei);
            self.odd_step = Some(odd);
            return;
        }
        self.run.finish();
        if let (Some(outcome), Some(more)) = (&mut self.run.outcome, &self.rules.if_it_fails)
            && outcome.verdict == Verdict::Fail
        {
            outcome.reason = format!(
                "The reference camera differs from its earlier runs. {more}; {}",
                outcome.reason
            );
        }
    }

    /// Leaves a save behind, and goes to the next step or to the end.
    pub fn go_on(&mut self) {
        self.task = match self.stage_due() {
            Some(stage) if self.run.outcome.is_none() => Task::SetEi(stage),
            _ => Task::Done,
        };
    }

    pub fn cancel_measuring(&mut self) {
        if let Task::Measure(stage) = self.task {
            self.task = Task::SetEi(stage);
        }
    }

    /// Asks for the step before this one again. From the first it comes round to the one that is
    /// due.
    pub fn step_back(&mut self) {
        let Task::SetEi(now) = self.task else { return };
        let earlier = self
            .run
            .plan
            .stages()
            .take_while(|&stage| stage != now)
            .last();
        self.task = Task::SetEi(earlier.or(self.stage_due()).unwrap_or(now));
    }

    /// A run given up at a step that cannot be trusted is invalid; any other is aborted.
    pub fn give_up(&mut self) {
        if self
            .run
            .all_results()
            .any(|step| step.verdict() == Verdict::Invalid)
        {
            self.run.finish();
        }
        self.abort("stopped by the operator");
    }

    /// Ends the run, unless it has its verdict already.
    pub fn abort(&mut self, reason: &str) {
        self.run.abort(reason);
        self.task = Task::Save;
    }

    fn stage_due(&self) -> Option<Stage> {
        let odd = self.odd_step.map(|odd| Stage::chart(odd.ei));
        match self.attendance {
            Attendance::Tester => self.run.next_stage().or(odd),
            Attendance::Script { attempts } => {
                let is_due = |&stage: &Stage| match self.run.step_of(stage) {
                    None => true,
                    Some(step) => {
                        step.verdict() == Verdict::Invalid && self.run.attempts(stage) < attempts
                    }
                };
                self.run.plan.stages().find(is_due)
            }
        }
    }
}
