//! The one loop that drives a run: set an EI, measure, save, and so on to the verdict.
//!
//! It does no work itself. Whoever holds it does each [`Task`] and reports back: `qualify` at once,
//! and the app through its threads.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::slip::{self, OddStep};
use super::{Lineage, Plan, Rulings, Run, Uncleared, Verdict};
use crate::language::Message;
use crate::measure::{Code, Finding, Measurement};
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
    /// Nothing is stored before the first step. An invalid step is taken up to `attempts` times.
    Script { attempts: usize },
}

/// What the station's records mean for a run that is about to start.
#[derive(Debug, Clone, Default)]
pub struct Briefing {
    pub lineage: Lineage,
    pub open_failures: Vec<Uncleared>,
    /// The digests of frames that cannot show a repair, since they are older.
    pub old_frames: BTreeSet<String>,
    /// For a reference camera: the plan to judge by, words that are added if it fails, and whether
    /// the line waits for it.
    pub plan: Option<Arc<Plan>>,
    pub if_it_fails: Option<String>,
    pub must_restart_the_line: bool,
    /// A finding that every step gets.
    pub finding: Option<Finding>,
    /// A notice for the tester. It has no part in the verdict.
    pub notice: Option<Message>,
}

#[derive(Debug)]
pub struct Procedure {
    run: Run,
    attendance: Attendance,
    briefing: Briefing,
    task: Task,
    /// The step that the tester is asked to check, and those that have been asked about.
    odd_step: Option<OddStep>,
    checked: Vec<Stage>,
}

impl Procedure {
    pub fn new(mut run: Run, attendance: Attendance, briefing: Briefing) -> Self {
        run.lineage = briefing.lineage.clone();
        if let Some(plan) = &briefing.plan {
            run.plan = plan.clone();
        }
        let mut procedure = Self {
            run,
            attendance,
            briefing,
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

    /// The unit's failures that were open when the run began.
    pub fn open_failures(&self) -> &[Uncleared] {
        &self.briefing.open_failures
    }

    /// How the run and its unit stand, once it is stored.
    pub fn set_rulings(&mut self, rulings: Option<Rulings>) {
        self.run.rulings = rulings;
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
        if let Some(finding) = &self.briefing.finding {
            measurement.add_finding(finding.clone());
        }
        let is_old = |digest: &String| self.briefing.old_frames.contains(digest);
        if measurement.frame_digests.iter().any(is_old) {
            measurement.add_finding(Code::RepeatedCapture.warning(
                "these frames were stored before, so they cannot show that a failure is mended: \
                 capture the camera anew",
            ));
        }
        self.odd_step
            .take_if(|odd| odd.stage == measurement.stage());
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
            && !self.checked.contains(&odd.stage)
        {
            self.checked.push(odd.stage);
            self.odd_step = Some(odd);
            return;
        }
        self.run.finish();
        let has_failed = self
            .run
            .all_results()
            .any(|step| step.verdict() == Verdict::Fail);
        if let (Some(outcome), Some(more)) = (&mut self.run.outcome, &self.briefing.if_it_fails)
            && has_failed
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
        let odd = self.odd_step.map(|odd| odd.stage);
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
