//! The bench: scan a serial, take each EI, show the verdict.
//!
//! No letter is a command here, because a scanner may type any of them at any moment.

mod draw;

use crossterm::event::{KeyCode, KeyEvent};

use super::app::{Shared, Signal, is_control};
use super::message::{Effect, Question};
use super::widgets::form::edit;
use super::widgets::panel::Panel;
use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::Measurement;
use crate::qualify::{Run, Verdict};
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
    run: Option<Run>,
    typed: String,
    /// Counts captures, so that news of a cancelled one is ignored.
    captures: u64,
    /// The runs of this shift, by verdict.
    tally: [usize; 4],
    panel: Panel,
}

impl Bench {
    pub fn is_typing(&self) -> bool {
        self.phase == Phase::Scan && !self.typed.is_empty()
    }

    pub fn is_busy(&self) -> bool {
        self.phase != Phase::Scan
    }

    pub fn save_failure(&self) -> Option<&str> {
        if let Phase::Unsaved(cause) = &self.phase { Some(cause) } else { None }
    }

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        match (self.phase.clone(), key.code) {
            (Phase::Scan, KeyCode::Enter | KeyCode::Tab) => self.scan(shared),
            (Phase::Scan, KeyCode::Esc) => self.typed.clear(),
            (Phase::Scan, _) if is_control(key, 'e') => {
                self.run.iter().for_each(|run| shared.ask(Question::Export(run.id.clone(), Kind::Pdf)))
            }
            (_, KeyCode::Enter) if !self.typed.is_empty() => {
                self.typed.clear();
                shared.warn("a unit is under test, so that scan was ignored: finish it, or press Esc to abort");
            }
            (Phase::Ready(ei), KeyCode::Enter) => self.capture(ei, shared),
            (Phase::Ready(ei), KeyCode::Esc) => self.phase = Phase::ConfirmEnd(ei),
            (Phase::Ready(ei), _) if is_control(key, 'r') => self.step_back(ei, shared),
            (Phase::Capture(ei, ..), KeyCode::Esc) => {
                shared.effects.push(Effect::Camera(Order::Cancel));
                self.phase = Phase::Ready(ei);
            }
            (Phase::ConfirmEnd(_), KeyCode::Char('y' | 'Y')) => self.end(shared),
            (Phase::ConfirmEnd(ei), _) => self.phase = Phase::Ready(ei),
            (Phase::Unsaved(_), KeyCode::Enter) => self.save(shared),
            _ if edit(&mut self.typed, key) => {}
            _ => self.run.iter().for_each(|run| self.panel.key(key.code, run, false)),
        }
    }

    fn scan(&mut self, shared: &mut Shared) {
        if self.typed.is_empty() {
            match shared.station.is_demo {
                true => self.typed = demo::next_serial(self.tally.iter().sum()),
                false => shared.warn("scan or type the unit's serial first"),
            }
            return;
        }
        match shared.station.start_run(&std::mem::take(&mut self.typed)) {
            Ok(run) => {
                (self.run, self.panel) = (Some(run), Panel::default());
                self.save(shared);
            }
            Err(cause) => shared.warn(cause),
        }
    }

    fn ready(&mut self, ei: Ei, shared: &mut Shared) {
        let unit =
            self.run.as_ref().filter(|_| shared.station.is_demo).map(|run| Box::new(demo::unit(&run.unit.serial)));
        shared.effects.push(Effect::Camera(Order::Simulate(ei, unit)));
        self.phase = Phase::Ready(ei);
    }

    /// Asks for the step before this one again. From the first it comes round to the one that is due.
    fn step_back(&mut self, from: Ei, shared: &mut Shared) {
        let Some(run) = &self.run else { return };
        let earlier = run.plan.steps.iter().map(|step| step.ei).take_while(|&ei| ei != from).last();
        self.ready(earlier.or(run.next_ei()).unwrap_or(from), shared);
    }

    fn capture(&mut self, ei: Ei, shared: &mut Shared) {
        if matches!(shared.signal, Signal::Lost(_)) {
            return shared.warn("nothing can be measured until the signal is back");
        }
        self.captures += 1;
        shared.effects.push(Effect::Camera(Order::Measure(self.captures, shared.station.request(ei).into())));
        self.phase = Phase::Capture(ei, 0, None);
    }

    pub fn progress(&mut self, number: u64, taken: usize, wanted: Option<usize>) {
        if let Phase::Capture(ei, ..) = self.phase
            && number == self.captures
        {
            self.phase = Phase::Capture(ei, taken, wanted);
        }
    }

    pub fn measured(&mut self, number: u64, measurement: Measurement, overlay: Vec<u8>, shared: &mut Shared) {
        let (Phase::Capture(ei, ..), Some(run), true) = (&self.phase, &mut self.run, number == self.captures) else {
            return;
        };
        run.record(measurement, overlay);
        if run.next_ei().is_none() {
            run.finish();
        }
        // At the end a failed step is the one to look at.
        let failed = run.results().position(|step| run.outcome.is_some() && step.verdict() == Verdict::Fail);
        self.panel.step = failed.or(run.results().position(|step| step.measurement.ei == *ei));
        self.save(shared);
    }

    /// A run given up at a step that cannot be trusted is invalid; any other is aborted.
    fn end(&mut self, shared: &mut Shared) {
        let Some(run) = &mut self.run else { return };
        if run.results().any(|step| step.verdict() == Verdict::Invalid) {
            run.finish()
        } else {
            run.abort("stopped by the operator")
        }
        self.save(shared);
    }

    fn save(&mut self, shared: &mut Shared) {
        shared.effects.extend(self.run.clone().map(|run| Effect::Save(run.into())));
        self.phase = Phase::Saving;
    }

    pub fn saved(&mut self, outcome: Result<()>, shared: &mut Shared) {
        let Some(run) = &self.run else { return };
        match (outcome, run.next_ei().filter(|_| run.outcome.is_none())) {
            (Err(error), _) => self.phase = Phase::Unsaved(error.to_string()),
            (Ok(()), Some(ei)) => self.ready(ei, shared),
            (Ok(()), None) => {
                self.tally[run.verdict() as usize] += 1;
                self.phase = Phase::Scan;
                // The rest of a scan that began too early must not become a serial.
                self.typed.clear();
            }
        }
    }

    pub fn close(&mut self) -> Option<Run> {
        let mut run = self.run.take().filter(|_| self.is_busy())?;
        run.abort("the station was closed");
        Some(run)
    }
}
