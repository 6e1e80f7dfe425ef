//! From a scan to a run: its plan, whether the camera is another, and the station's references.

use std::sync::Arc;

use crossterm::event::KeyCode;

use super::{Phase, PlanChoice, RunScreen};
use crate::error::Result;
use crate::language::{Message, Phrase};
use crate::qualify::Briefing;
use crate::qualify::{Attendance, Plan, Procedure, Run, Tag, is_the_same_name, normalised};
use crate::station::watcher::CameraCommand;
use crate::tui::message::{Query, StoreJob};
use crate::tui::shared::{Shared, Signal};
use crate::tui::widgets::moved;
use crate::tui::widgets::panel::Panel;

impl RunScreen {
    pub fn scan(&mut self, serial: &str, shared: &mut Shared) {
        self.typed.clear();
        if self.is_busy() {
            return shared.warn_the_tester(Phrase::ScanIgnored);
        }
        if let Phase::AskTag(run) = std::mem::take(&mut self.phase) {
            return self.take_a_tag(*run, serial, shared);
        }
        if let Some(id) = shared.station.certificate_in(serial) {
            return shared.ask(Query::Certificate(id));
        }
        match shared.station.plans_for(serial) {
            Ok(plans) if plans.len() == 1 => self.start_under(serial, plans[0].clone(), shared),
            Ok(plans) => {
                self.phase = Phase::ChoosePlan(PlanChoice {
                    serial: serial.trim().into(),
                    plans,
                    marked: None,
                })
            }
            Err(cause) => self.refuse(cause, shared),
        }
    }

    /// The last verdict goes, so that it cannot be taken for this unit's.
    fn refuse(&mut self, cause: Message, shared: &mut Shared) {
        self.phase = Phase::Scan;
        self.hides_verdict = true;
        shared.warn_the_tester(Phrase::NotStarted.with("cause", cause));
    }

    pub(super) fn choose_a_plan(
        &mut self,
        mut choice: PlanChoice,
        key: KeyCode,
        shared: &mut Shared,
    ) {
        choice.marked = match (key, choice.marked) {
            (KeyCode::Enter, Some(marked)) => {
                return self.start_under(&choice.serial, choice.plans[marked].clone(), shared);
            }
            (_, Some(marked)) => Some(moved(marked, key, choice.plans.len())),
            (KeyCode::Down, None) => Some(0),
            (KeyCode::Up, None) => Some(choice.plans.len() - 1),
            (_, None) => None,
        };
        self.phase = Phase::ChoosePlan(choice);
    }

    fn start_under(&mut self, serial: &str, plan: Arc<Plan>, shared: &mut Shared) {
        self.hides_verdict = true;
        match shared.station.start_run(serial, plan) {
            Ok(run) => self.ask_what_is_open(run, shared),
            Err(cause) => self.refuse(cause, shared),
        }
    }

    /// The tags come first, since the tester scans them without looking up.
    fn ask_what_is_open(&mut self, run: Run, shared: &mut Shared) {
        let config = &shared.station.config;
        if run.missing_tag().is_some() && !config.is_reference(&run.unit.serial) {
            self.phase = Phase::AskTag(run.into());
        } else if config.swap_check && self.may_be_the_last_unit(&run) {
            self.phase = Phase::ConfirmSwap(run.into());
        } else {
            self.ask_for_rules(run.into(), shared);
        }
    }

    /// A serial is no tag. If it were taken for one, its camera would be tested as the one before.
    fn take_a_tag(&mut self, mut run: Run, code: &str, shared: &mut Shared) {
        let name = run.missing_tag().unwrap_or_default();
        let is_a_serial =
            is_the_same_name(code, &run.unit.serial) || shared.station.claims_as_a_serial(code);
        match Tag::new(name, code) {
            Ok(tag) if !is_a_serial => drop(run.unit.tags.insert(tag.name, tag.value)),
            _ => shared.warn_the_tester(Phrase::NotATag.with("tag", name)),
        }
        self.ask_what_is_open(run, shared);
    }

    fn may_be_the_last_unit(&self, run: &Run) -> bool {
        let is_another = |last: &Run| {
            !last.steps.is_empty() && normalised(&last.unit.serial) != normalised(&run.unit.serial)
        };
        !self.swap.may_be_swapped() && self.run().is_some_and(is_another)
    }

    /// Takes note of a preview, or of a loss of the signal.
    pub fn see_signal(&mut self, shared: &mut Shared) {
        match (&shared.signal, &self.procedure) {
            // Until a measurement is recorded, there is nothing to compare a preview with.
            (Signal::Live(_), _) if matches!(self.phase, Phase::Capture { .. }) => {}
            (Signal::Live(preview), Some(last)) => {
                self.swap.see_preview(last.run(), &preview.measurement)
            }
            _ => self.swap.see_loss(),
        }
        if matches!(
            (&self.phase, &shared.signal),
            (Phase::AwaitSignal(_), Signal::Live(_))
        ) {
            self.start_task(shared);
        }
    }

    pub(super) fn ask_for_rules(&mut self, run: Box<Run>, shared: &mut Shared) {
        shared.start_job(StoreJob::Brief {
            job: self.next_command_number(),
            run: run.clone(),
            simulated: shared.shows_a_simulation(),
        });
        self.phase = Phase::Starting(run, Box::default());
    }

    pub fn briefed(&mut self, number: u64, rules: Result<Box<Briefing>>, shared: &mut Shared) {
        let Phase::Starting(run, kept) = &mut self.phase else {
            return;
        };
        if number != self.last_command {
            return;
        }
        *kept = match rules {
            Ok(rules) => rules,
            Err(error) => return self.refuse(error.to_string().into(), shared),
        };
        if let Some(notice) = &kept.notice {
            shared.warn_the_tester(notice.clone());
        }
        if !shared.station.config.is_reference(&run.unit.serial) {
            // Every step would be invalid, so none is taken.
            let stop = kept
                .finding
                .clone()
                .filter(|finding| run.plan.is_stopped_by(finding));
            shared.stop = stop;
            if shared.stop.is_some() {
                return self.refuse(Phrase::ReferenceFirst.into(), shared);
            }
        }
        if shared.station.hands_free {
            shared.tell_the_camera(CameraCommand::AskFirmware { number });
        } else {
            self.identified(number, None, shared);
        }
    }

    pub fn identified(&mut self, number: u64, firmware: Option<String>, shared: &mut Shared) {
        let Phase::Starting(mut run, rules) = self.phase.clone() else {
            return;
        };
        if number != self.last_command {
            return;
        }
        run.unit.firmware = firmware.unwrap_or(run.unit.firmware);
        self.procedure = Some(Procedure::new(*run, Attendance::Tester, *rules));
        self.panel = Panel::default();
        self.start_task(shared);
    }
}
