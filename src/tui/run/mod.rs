//! The Run screen: scan a serial, take each EI, show the verdict.
//!
//! `start` leads from a scan to a run, and `steps` from there to the verdict. No letter is a
//! command here but the answer to a question, since a slow scanner could type any of them.

mod draw;
mod start;
mod steps;
mod swap;
mod verdict;

use std::sync::Arc;

use crossterm::event::{KeyCode, KeyEvent};

use super::keys::is_control;
use super::message::Query;
use super::shared::{PromptKind, Shared, Signal};
use super::widgets::form::edit;
use super::widgets::panel::Panel;
use crate::language::{Message, Phrase};
use crate::qualify::Briefing;
use crate::qualify::{Plan, Procedure, Run, Uncleared, Verdict};
use crate::report::{ReportForm, ReportKind};
use crate::stage::Stage;
use crate::station::evidence::Footage;
use crate::station::watcher::CameraCommand;
use crate::station::{demo, shift};
pub use draw::draw;

#[derive(Debug, Clone, Default)]
enum Phase {
    /// Waiting for a serial, with the last verdict showing if there is one.
    #[default]
    Scan,
    /// Several plans take this serial.
    ChoosePlan(PlanChoice),
    /// The plan asks for a tag that the run lacks.
    AskTag(Box<Run>),
    /// The picture is still that of the last unit.
    ConfirmSwap(Box<Run>),
    /// The database is asked about the references, and then the camera about its firmware.
    Starting(Box<Run>, Box<Briefing>),
    /// Waiting for the tester.
    Ask(TesterPrompt),
    /// Hands-free, with no signal yet.
    AwaitSignal(Stage),
    Setting(Stage),
    /// Frames are being taken. None is taken until any cap is on.
    Capture {
        stage: Stage,
        taken: usize,
        wanted: Option<usize>,
    },
    /// Esc was pressed once.
    ConfirmEnd(TesterPrompt),
    /// Nothing goes on until the run is on disk.
    Saving,
    Unsaved(String),
}

#[derive(Debug, Clone)]
struct PlanChoice {
    serial: String,
    plans: Vec<Arc<Plan>>,
    /// At first none is, so that a habit of Enter chooses nothing.
    marked: Option<usize>,
}

/// What the tester is asked to do, before Enter takes a step.
#[derive(Debug, Clone)]
struct TesterPrompt {
    stage: Stage,
    why: Option<Message>,
    /// If not, the station sets the EI once more.
    by_hand: bool,
}

#[derive(Default)]
pub struct RunScreen {
    phase: Phase,
    /// The run under way, or else the last one.
    procedure: Option<Procedure>,
    typed: String,
    /// Counts what the workers are asked for, so that a cancelled job's answer is ignored.
    last_command: u64,
    swap: swap::SwapWatch,
    /// The frames of the step that is about to be saved, with its number.
    footage: Option<(usize, Footage)>,
    /// Another serial has been scanned since.
    hides_verdict: bool,
    /// The runs of this shift, by verdict.
    pub tally: [usize; Verdict::ALL.len()],
    panel: Panel,
}

impl RunScreen {
    fn run(&self) -> Option<&Run> {
        self.procedure.as_ref().map(Procedure::run)
    }

    fn next_command_number(&mut self) -> u64 {
        self.last_command += 1;
        self.last_command
    }

    pub fn is_typing(&self) -> bool {
        matches!(self.phase, Phase::Scan | Phase::AskTag(_)) && !self.typed.is_empty()
    }

    pub fn is_waiting_for_a_scan(&self) -> bool {
        matches!(self.phase, Phase::Scan)
    }

    /// Whether a unit is under test.
    pub fn is_busy(&self) -> bool {
        !matches!(
            self.phase,
            Phase::Scan | Phase::ChoosePlan(_) | Phase::AskTag(_) | Phase::ConfirmSwap(_)
        )
    }

    pub fn save_failure(&self) -> Option<&str> {
        match &self.phase {
            Phase::Unsaved(cause) => Some(cause),
            _ => None,
        }
    }

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        match (self.phase.clone(), key.code) {
            _ if is_control(key, 't') => toggle_hands_free(shared),
            _ if is_control(key, 'n') => self.ask_for_a_note(shared),
            (Phase::Scan, KeyCode::Enter | KeyCode::Tab) => self.enter_serial(shared),
            (Phase::Scan, KeyCode::Esc) => self.typed.clear(),
            (Phase::Scan, _) if is_control(key, 'e') => self.export_certificate(shared),
            (
                Phase::ChoosePlan(_)
                | Phase::AskTag(_)
                | Phase::ConfirmSwap(_)
                | Phase::Starting(..),
                KeyCode::Esc,
            ) => {
                self.typed.clear();
                self.phase = Phase::Scan;
            }
            (Phase::ChoosePlan(choice), code) => self.choose_a_plan(choice, code, shared),
            (Phase::ConfirmSwap(run), KeyCode::Char('y' | 'Y')) => self.ask_for_rules(run, shared),
            (Phase::ConfirmSwap(_), KeyCode::Char('n' | 'N')) => self.phase = Phase::Scan,
            (Phase::ConfirmSwap(_), _) => shared.warn_the_tester(Phrase::PressYesOrNo),
            (_, KeyCode::Enter) if !self.typed.is_empty() => self.enter_serial(shared),
            (Phase::Ask(_), KeyCode::Enter) if matches!(shared.signal, Signal::Lost(_)) => {
                shared.warn_the_tester(Phrase::CheckTheCable)
            }
            (Phase::Ask(request), KeyCode::Enter) => self.go_ahead(&request, shared),
            (Phase::Ask(request), KeyCode::Esc) => self.phase = Phase::ConfirmEnd(request),
            (Phase::Ask(_), _) if is_control(key, 'r') => self.pause(shared, Procedure::step_back),
            (Phase::AwaitSignal(_) | Phase::Setting(_) | Phase::Capture { .. }, KeyCode::Esc) => {
                shared.tell_the_camera(CameraCommand::Cancel);
                self.pause(shared, Procedure::cancel_measuring);
            }
            (Phase::ConfirmEnd(_), KeyCode::Char('y' | 'Y')) => {
                self.advance(shared, Procedure::give_up)
            }
            (Phase::ConfirmEnd(_), KeyCode::Esc) => {}
            (Phase::ConfirmEnd(request), _) => self.phase = Phase::Ask(request),
            (Phase::Unsaved(_), KeyCode::Enter) => self.start_task(shared),
            _ if edit(&mut self.typed, key) => {}
            _ => {
                if let Some(procedure) = &self.procedure {
                    self.panel.key(key.code, procedure.run(), false);
                }
            }
        }
    }

    /// What the unit on the screen had failed for, before this run.
    fn earlier_failure(&self) -> Option<&Uncleared> {
        let is_shown =
            !self.hides_verdict || (self.is_busy() && !matches!(self.phase, Phase::Starting(..)));
        self.procedure
            .as_ref()?
            .open_failures()
            .first()
            .filter(|_| is_shown)
    }

    /// The test goes on meanwhile.
    fn ask_for_a_note(&self, shared: &mut Shared) {
        if let (Some(_), Some(run)) = (self.earlier_failure(), self.run()) {
            let serial = &run.unit.serial;
            let question = Phrase::WhatWasRepaired.with("serial", serial);
            shared.request(PromptKind::Repair(serial.clone()), question, "");
        }
    }

    fn export_certificate(&self, shared: &mut Shared) {
        if let Some(run) = self.run() {
            let form = ReportForm::full(ReportKind::Pdf);
            shared.ask(Query::Export(run.id.clone(), form));
        }
    }

    fn enter_serial(&mut self, shared: &mut Shared) {
        match std::mem::take(&mut self.typed).as_str() {
            "" if shared.station.is_demo => {
                self.scan(&demo::next_serial(self.tally.iter().sum()), shared)
            }
            "" => shared.warn_the_tester(Phrase::ScanFirst),
            serial => self.scan(serial, shared),
        }
    }

    pub fn close(&mut self) -> Option<Run> {
        let is_under_way = self.is_busy() && !matches!(self.phase, Phase::Starting(..));
        let mut procedure = self.procedure.take().filter(|_| is_under_way)?;
        procedure.abort(shift::CLOSED);
        Some(procedure.run().clone())
    }
}

/// It holds from the next step on.
fn toggle_hands_free(shared: &mut Shared) {
    if !shared.station.can_set_the_camera() {
        return shared.warn_the_tester(Phrase::CannotSetTheEi);
    }
    shared.station.hands_free = !shared.station.hands_free;
    shared.inform(if shared.station.hands_free {
        Phrase::StationSetsTheEi
    } else {
        Phrase::YouSetTheEi
    });
}
