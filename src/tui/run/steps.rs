//! Doing the procedure's tasks, through the workers or through the tester.

use super::swap::SwapWatch;
use super::{Phase, RunScreen, TesterPrompt};
use crate::error::Result;
use crate::language::{Message, Phrase};
use crate::measure::{Code, Measurement};
use crate::qualify::{OWN_ATTEMPTS, Procedure, Run, Step, Task};
use crate::stage::Stage;
use crate::station::CameraError;
use crate::station::evidence::Footage;
use crate::station::recording::Saved;
use crate::station::watcher::CameraCommand;
use crate::text;
use crate::tui::message::{AppCommand, Query, StoreJob};
use crate::tui::shared::{Shared, Signal};

impl RunScreen {
    /// Tells the procedure what has happened, and starts on what it wants next.
    pub(super) fn advance(&mut self, shared: &mut Shared, action: impl FnOnce(&mut Procedure)) {
        if let Some(procedure) = &mut self.procedure {
            action(procedure);
            self.start_task(shared);
        }
    }

    /// Like `advance`, but the next step waits for the tester even when hands-free.
    pub(super) fn pause(&mut self, shared: &mut Shared, action: impl FnOnce(&mut Procedure)) {
        let Some(procedure) = &mut self.procedure else {
            return;
        };
        action(procedure);
        if let Task::SetEi(stage) = procedure.task() {
            self.ask(stage, None, !shared.station.hands_free, shared);
        }
    }

    pub(super) fn start_task(&mut self, shared: &mut Shared) {
        let number = self.next_command_number();
        let Some(procedure) = &self.procedure else {
            return;
        };
        let run = procedure.run();
        match procedure.task() {
            Task::SetEi(stage) => self.start_setting(stage, shared),
            Task::Measure(stage) => {
                let request = shared.station.request_for(run, stage).into();
                shared.tell_the_camera(CameraCommand::Measure { number, request });
                self.phase = Phase::Capture {
                    stage,
                    taken: 0,
                    wanted: None,
                };
            }
            Task::Save => {
                shared.start_job(StoreJob::Save(run.clone().into()));
                self.phase = Phase::Saving;
            }
            Task::Done => {
                if shared.station.config.wants_a_brief_of(run) {
                    shared.ask(Query::BriefOfAPass(run.id.clone()));
                }
                if !run.plan.is_pilot && !shared.station.config.is_reference(&run.unit.serial) {
                    self.tally[run.verdict() as usize] += 1;
                }
                if !run.plan.modes.is_empty() {
                    // The preview goes back to the first step's source.
                    let first = shared.station.setting_for(run, run.plan.steps[0].stage);
                    shared.tell_the_camera(CameraCommand::LeaveToTester(first));
                }
                // The rest of a slow scan that began too early must not become a serial.
                self.typed.clear();
                self.hides_verdict = false;
                self.phase = Phase::Scan;
            }
        }
    }

    /// Starts to set the camera for a step. The station does it if it can, and otherwise the
    /// tester.
    fn start_setting(&mut self, stage: Stage, shared: &mut Shared) {
        let Some(procedure) = &self.procedure else {
            return;
        };
        let run = procedure.run();
        let odd = procedure.odd_step().filter(|odd| odd.stage == stage);
        let doubt = run.step_of(stage).and_then(|step| step.doubt());
        let doubt = doubt.map(|(_, reason)| {
            let detail = format!("No result {}: {reason}.", stage.at());
            Phrase::StepHasNoResult
                .with("step", stage)
                .with("detail", detail)
        });
        let by_hand = !shared.station.hands_free;
        let needs_a_switch = !shared.station.tasks_before(run, stage, by_hand).is_empty();
        if let Some(odd) = odd {
            let why = Phrase::CheckTheEi
                .with("ei", stage.ei)
                .with("detail", text::sentence(&odd.to_string()));
            self.ask(stage, Some(why), true, shared);
        } else if needs_only_a_cap(run, stage) {
            self.advance(shared, Procedure::ei_is_set);
        } else if by_hand || needs_a_switch || run.attempts(stage) >= OWN_ATTEMPTS {
            self.ask(stage, doubt, by_hand, shared);
        } else {
            self.set_camera(stage, shared);
        }
    }

    fn ask(&mut self, stage: Stage, why: Option<Message>, by_hand: bool, shared: &mut Shared) {
        if by_hand && let Some(run) = self.run() {
            let setting = shared.station.setting_for(run, stage);
            shared.tell_the_camera(CameraCommand::LeaveToTester(setting));
        }
        self.phase = Phase::Ask(TesterPrompt {
            stage,
            why,
            by_hand,
        });
    }

    pub(super) fn go_ahead(&mut self, request: &TesterPrompt, shared: &mut Shared) {
        if request.by_hand || !shared.station.hands_free {
            self.advance(shared, Procedure::ei_is_set);
        } else {
            self.set_camera(request.stage, shared);
        }
    }

    fn set_camera(&mut self, stage: Stage, shared: &mut Shared) {
        let number = self.next_command_number();
        self.phase = match self.run() {
            // The signal that is lost may be that of the mode before.
            Some(run)
                if matches!(shared.signal, Signal::Live(_)) || changes_the_source(run, stage) =>
            {
                let setting = shared.station.setting_for(run, stage);
                shared.tell_the_camera(CameraCommand::Set { number, setting });
                Phase::Setting(stage)
            }
            _ => Phase::AwaitSignal(stage),
        };
    }

    pub fn camera_set(
        &mut self,
        number: u64,
        outcome: Result<(), CameraError>,
        shared: &mut Shared,
    ) {
        let Phase::Setting(stage) = self.phase else {
            return;
        };
        let why = |phrase: Phrase, cause: &str| Some(phrase.with("detail", text::sentence(cause)));
        match outcome {
            _ if number != self.last_command => {}
            Ok(()) => self.advance(shared, Procedure::ei_is_set),
            Err(CameraError::NotSet(cause)) => {
                self.ask(stage, why(Phrase::CameraWasNotSet, &cause), true, shared)
            }
            Err(CameraError::Misadjusted(cause)) => self.ask(
                stage,
                why(Phrase::CameraIsMisadjusted, &cause),
                false,
                shared,
            ),
        }
    }

    pub fn progress(&mut self, number: u64, taken: usize, wanted: Option<usize>) {
        if let Phase::Capture { stage, .. } = self.phase
            && number == self.last_command
        {
            self.phase = Phase::Capture {
                stage,
                taken,
                wanted,
            };
        }
    }

    fn is_capturing(&self, number: u64) -> bool {
        matches!(self.phase, Phase::Capture { .. }) && number == self.last_command
    }

    pub fn measured(
        &mut self,
        number: u64,
        measurement: Box<Measurement>,
        overlay: Vec<u8>,
        footage: Footage,
        shared: &mut Shared,
    ) {
        if self.is_capturing(number)
            && let Some(run) = self.run()
        {
            shared.start_job(StoreJob::Check {
                job: number,
                serial: run.unit.serial.clone(),
                measurement,
                overlay,
            });
            self.footage = Some((run.steps.len() + 1, footage));
            // Whatever the signal did before, this is the camera that was measured.
            self.swap = SwapWatch::default();
        }
    }

    pub fn checked(
        &mut self,
        number: u64,
        measurement: Measurement,
        overlay: Vec<u8>,
        shared: &mut Shared,
    ) {
        if !self.is_capturing(number) {
            return;
        }
        let stage = measurement.stage();
        self.advance(shared, |procedure| procedure.measured(measurement, overlay));

        let Some(run) = self.procedure.as_ref().map(Procedure::run) else {
            return;
        };
        self.panel.step = run
            .all_results()
            .position(|step| step.measurement.stage() == stage);
        if run.outcome.is_some() || run.steps.last().is_some_and(Step::is_blemished) {
            self.panel.show_fault(run);
        }
    }

    pub fn saved(&mut self, outcome: Result<Box<Saved>>, shared: &mut Shared) {
        match outcome {
            Ok(saved) => {
                let saved = *saved;
                if let Some(run) = self.run() {
                    let run = Run {
                        rulings: saved.rulings.clone(),
                        ..run.clone()
                    };
                    shared
                        .commands
                        .push(AppCommand::KeepFrames(run.into(), self.footage.take()));
                }
                if let Some(notice) = saved.notice {
                    shared.warn_the_tester(
                        Phrase::CertificateWithdrawn.with("detail", text::sentence(&notice)),
                    );
                }
                let config = &shared.station.config;
                let is_a_reference =
                    |run: &Run| run.outcome.is_some() && config.is_reference(&run.unit.serial);
                if self.run().is_some_and(is_a_reference) {
                    shared.stop = saved.stop.map(|cause| Code::ReferenceDue.error(cause));
                }
                self.advance(shared, |procedure| {
                    procedure.set_rulings(saved.rulings);
                    procedure.go_on();
                });
            }
            Err(error) => self.phase = Phase::Unsaved(error.to_string()),
        }
    }
}

fn changes_the_source(run: &Run, stage: Stage) -> bool {
    let source = |mode| &run.plan.mode(mode).source;
    let last = run.steps.last();
    last.is_some_and(|last| source(last.measurement.mode) != source(stage.mode))
}

/// The camera is at that EI already, so the station just waits until it sees the cap.
fn needs_only_a_cap(run: &Run, stage: Stage) -> bool {
    let is_at_its_ei = run
        .steps
        .last()
        .is_some_and(|last| last.measurement.stage().of_the_chart() == stage.of_the_chart());
    !stage.is_chart() && is_at_its_ei && run.attempts(stage) == 0
}
