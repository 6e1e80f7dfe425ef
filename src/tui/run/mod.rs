//! The bench: scan a serial, take each EI, show the verdict.
//!
//! No letter is a command here, because a scanner may type any of them at any moment.

mod draw;

use crossterm::event::{KeyCode, KeyEvent};

use super::keys::is_control;
use super::message::{Effect, Question};
use super::shared::{Shared, Signal};
use super::widgets::form::edit;
use super::widgets::panel::Panel;
use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::Measurement;
use crate::qualify::{Attendance, Procedure, Run, Task};
use crate::report::Kind;
use crate::station::demo;
use crate::station::watcher::Order;
pub use draw::{ABOUT, draw};

#[derive(Debug, Clone, Default, PartialEq)]
enum Phase {
    /// Waiting for a serial, with the last verdict showing if there is one.
    #[default]
    Scan,
    /// Waiting for the tester to set an EI.
    Ready(Ei),
    /// The EI, the frames taken and those wanted.
    Capture(Ei, usize, Option<usize>),
    /// Esc was pressed once.
    ConfirmEnd(Ei),
    /// Nothing goes on until the run is on disk.
    Saving,
    Unsaved(String),
}

#[derive(Default)]
pub struct Bench {
    phase: Phase,
    /// The run under way, or else the last one.
    procedure: Option<Procedure>,
    typed: String,
    /// Counts captures, so that news of a cancelled one is ignored.
    captures: u64,
    /// The runs of this shift, by verdict.
    tally: [usize; 4],
    panel: Panel,
}

impl Bench {
    fn run(&self) -> Option<&Run> {
        self.procedure.as_ref().map(Procedure::run)
    }

    pub fn is_typing(&self) -> bool {
        self.phase == Phase::Scan && !self.typed.is_empty()
    }

    pub fn is_busy(&self) -> bool {
        self.phase != Phase::Scan
    }

    pub fn save_failure(&self) -> Option<&str> {
        if let Phase::Unsaved(cause) = &self.phase {
            Some(cause)
        } else {
            None
        }
    }

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        match (self.phase.clone(), key.code) {
            (Phase::Scan, KeyCode::Enter | KeyCode::Tab) => self.scan(shared),
            (Phase::Scan, KeyCode::Esc) => self.typed.clear(),
            (Phase::Scan, _) if is_control(key, 'e') => {
                if let Some(run) = self.run() {
                    shared.ask(Question::Export(run.id.clone(), Kind::Pdf));
                }
            }
            (_, KeyCode::Enter) if !self.typed.is_empty() => {
                self.typed.clear();
                shared.warn(
                    "a unit is under test, so that scan was ignored: finish it, or press Esc to \
                     abort",
                );
            }
            (Phase::Ready(_), KeyCode::Enter) if matches!(shared.signal, Signal::Lost(_)) => {
                shared.warn("nothing can be measured until the signal is back");
            }
            (Phase::Ready(_), KeyCode::Enter) => self.advance(shared, Procedure::ei_is_set),
            (Phase::Ready(ei), KeyCode::Esc) => self.phase = Phase::ConfirmEnd(ei),
            (Phase::Ready(_), _) if is_control(key, 'r') => {
                self.advance(shared, Procedure::step_back);
            }
            (Phase::Capture(..), KeyCode::Esc) => {
                shared.effects.push(Effect::Camera(Order::Cancel));
                self.advance(shared, Procedure::cancel_measuring);
            }
            (Phase::ConfirmEnd(_), KeyCode::Char('y' | 'Y')) => {
                self.advance(shared, Procedure::give_up);
            }
            (Phase::ConfirmEnd(ei), _) => self.phase = Phase::Ready(ei),
            (Phase::Unsaved(_), KeyCode::Enter) => self.start_task(shared),
            _ if edit(&mut self.typed, key) => {}
            _ => {
                if let Some(procedure) = &self.procedure {
                    self.panel.key(key.code, procedure.run(), false);
                }
            }
        }
    }

    fn scan(&mut self, shared: &mut Shared) {
        if self.typed.is_empty() {
            if shared.station.is_demo {
                self.typed = demo::next_serial(self.tally.iter().sum());
            } else {
                shared.warn("scan or type the unit's serial first");
            }
            return;
        }
        match shared.station.start_run(&std::mem::take(&mut self.typed)) {
            Ok(run) => {
                self.procedure = Some(Procedure::new(run, Attendance::Tester));
                self.panel = Panel::default();
                self.start_task(shared);
            }
            Err(cause) => shared.warn(cause),
        }
    }

    /// Tells the procedure what has happened, and starts on what it wants next.
    fn advance(&mut self, shared: &mut Shared, tell: impl FnOnce(&mut Procedure)) {
        if let Some(procedure) = &mut self.procedure {
            tell(procedure);
            self.start_task(shared);
        }
    }

    fn start_task(&mut self, shared: &mut Shared) {
        let Some(procedure) = &self.procedure else {
            return;
        };
        let run = procedure.run();
        self.phase = match procedure.task() {
            Task::SetEi(ei) => {
                let serial = run.unit.serial.clone();
                shared
                    .effects
                    .push(Effect::Camera(Order::SetEi { serial, ei }));
                Phase::Ready(ei)
            }
            Task::Measure(ei) => {
                self.captures += 1;
                let request = Box::new(shared.station.request(ei));
                shared
                    .effects
                    .push(Effect::Camera(Order::Measure(self.captures, request)));
                Phase::Capture(ei, 0, None)
            }
            Task::Save => {
                shared.effects.push(Effect::Save(Box::new(run.clone())));
                Phase::Saving
            }
            Task::Done => {
                self.tally[run.verdict() as usize] += 1;
                // The rest of a scan that began too early must not become a serial.
                self.typed.clear();
                Phase::Scan
            }
        };
    }

    pub fn progress(&mut self, number: u64, taken: usize, wanted: Option<usize>) {
        if let Phase::Capture(ei, ..) = self.phase
            && number == self.captures
        {
            self.phase = Phase::Capture(ei, taken, wanted);
        }
    }

    pub fn measured(
        &mut self,
        number: u64,
        measurement: Measurement,
        overlay: Vec<u8>,
        shared: &mut Shared,
    ) {
        if !matches!(self.phase, Phase::Capture(..)) || number != self.captures {
            return;
        }
        let ei = measurement.ei;
        self.advance(shared, |procedure| procedure.measured(measurement, overlay));

        let Some(run) = self.procedure.as_ref().map(Procedure::run) else {
            return;
        };
        self.panel.step = run.results().position(|step| step.measurement.ei == ei);
        if run.outcome.is_some() {
            self.panel.show_fault(run);
        }
    }

    pub fn saved(&mut self, outcome: Result<()>, shared: &mut Shared) {
        match outcome {
            Ok(()) => self.advance(shared, Procedure::go_on),
            Err(error) => self.phase = Phase::Unsaved(error.to_string()),
        }
    }

    pub fn close(&mut self) -> Option<Run> {
        let mut procedure = self.procedure.take().filter(|_| self.is_busy())?;
        procedure.abort("the station was closed");
        Some(procedure.run().clone())
    }
}
