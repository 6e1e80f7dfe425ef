//! The app's state, and which screen each event goes to.

use crossterm::event::{KeyCode, KeyEvent};

use super::convert::Converter;
use super::fleet::FleetScreen;
use super::guide::Guide;
use super::history::HistoryScreen;
use super::keys::is_control;
use super::message::{Event, Query, QueryResult, StoreJob};
use super::rig::RigScreen;
use super::run::RunScreen;
use super::scanner::{KeyOrScan, Scan};
use super::shared::{PromptKind, Shared, Signal};
use super::widgets::form::edit;
use crate::error::Result;
use crate::language::{Message, Phrase};
use crate::measure::Finding;
use crate::qualify::Run;
use crate::station::sender::Backlog;
use crate::station::shift::Resumed;
use crate::station::watcher::CameraEvent;
use crate::station::{Station, certificates};
use crate::{clock, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tab {
    Rig,
    Run,
    History,
    Fleet,
    Convert,
}

impl Tab {
    /// In the order of their keys, from F2.
    pub const ALL: [Self; 5] = [
        Self::Rig,
        Self::Run,
        Self::History,
        Self::Fleet,
        Self::Convert,
    ];

    pub fn name(self) -> Message {
        match self {
            Self::Rig => Phrase::Rig.into(),
            Self::Run => Phrase::Run.into(),
            _ => format!("{self:?}").into(),
        }
    }
}

pub struct App {
    pub shared: Shared,
    pub tab: Tab,
    /// History came up by itself, for a certificate. So the next serial starts a unit.
    has_left_the_run: bool,
    pub shows_help: bool,
    pub needs_redraw: bool,
    /// While there is one, it takes the place of the tabs.
    pub guide: Option<Guide>,
    /// The guide has changed the configuration.
    pub needs_restart: bool,
    pub rig: RigScreen,
    pub run_screen: RunScreen,
    pub history: HistoryScreen,
    pub fleet: FleetScreen,
    pub converter: Converter,
}

impl App {
    pub fn new(mut station: Station, resumed: Resumed, guide: Option<Guide>) -> Self {
        station.config.operator.clone_from(&resumed.shift.operator);
        let mut app = Self {
            tab: Tab::Run,
            has_left_the_run: false,
            shows_help: false,
            needs_redraw: false,
            guide,
            needs_restart: false,
            rig: RigScreen::default(),
            run_screen: RunScreen::default(),
            history: HistoryScreen::default(),
            fleet: FleetScreen::new(station.is_simulated()),
            converter: Converter::default(),
            shared: Shared {
                shift: resumed.shift,
                backlog: station.config.central.as_ref().map(|_| Backlog::default()),
                station,
                signal: Signal::Awaited,
                stop: None,
                fleet: None,
                commands: Vec::new(),
                notice: None,
                prompt: None,
                is_leaving: false,
            },
        };
        app.run_screen.tally = resumed.tally;
        let plans = &app.shared.station.plans;
        let stops_all = |finding: &Finding| plans.iter().all(|plan| plan.is_stopped_by(finding));
        app.shared.stop = resumed.reference.filter(stops_all);
        if let Some(guide) = &mut app.guide {
            guide.open(&mut app.shared);
        }
        if let Some(serial) = resumed.interrupted {
            app.shared
                .warn_the_tester(Phrase::Interrupted.with("serial", serial));
        }
        app
    }

    pub fn handle(&mut self, event: Event) {
        let shared = &mut self.shared;
        match event {
            Event::Input(KeyOrScan::Key(key)) => self.key(key),
            Event::Input(KeyOrScan::Scan(scan)) => self.scan(&scan),
            Event::Resized => {}
            Event::Camera(event) => self.handle_camera(event),
            Event::Briefed { job: number, rules } => self.run_screen.briefed(number, rules, shared),
            Event::Checked {
                job: number,
                measurement,
                overlay,
            } => self
                .run_screen
                .checked(number, *measurement, overlay, shared),
            Event::Waiting(waiting) => shared.backlog.get_or_insert_default().waiting = waiting,
            Event::Sent(backlog) => shared.backlog = Some(backlog),
            Event::Saved(outcome) => {
                self.run_screen.saved(outcome, shared);
                if let Some(guide) = self.guide.as_mut().filter(|_| !self.run_screen.is_busy()) {
                    guide.unit_measured(shared);
                }
                // A result that is not safe must not go unseen behind another screen.
                if self.run_screen.save_failure().is_some() {
                    self.tab = Tab::Run;
                }
            }
            Event::Answer(Ok(result)) => self.show_result(result),
            Event::Answer(Err(error)) => shared.warn(error),
            Event::Converted(report) => self.converter.ended(report),
            Event::Guided(outcome) => {
                if let Some(guide) = &mut self.guide {
                    self.needs_restart = guide.done(outcome);
                }
            }
        }
    }

    fn show_result(&mut self, result: QueryResult) {
        let shared = &mut self.shared;
        match result {
            QueryResult::Page {
                filter,
                is_more,
                rows,
            } => self.history.page(&filter, is_more, rows),
            QueryResult::Opened(run) => self.history.open(run, shared),
            QueryResult::Voided(run) => self.history.voided(run, shared),
            QueryResult::Exported { path, warnings } if warnings.is_empty() => {
                let path = std::path::absolute(&path).unwrap_or(path);
                shared.inform(Phrase::Wrote.with("file", path.display().to_string()))
            }
            QueryResult::Exported { path, warnings } => {
                let warnings = text::list(&warnings);
                shared.warn(format!("wrote {}, but {warnings}", path.display()))
            }
            QueryResult::Story { serial, lines } => self.history.show_story(serial, lines),
            QueryResult::Fleet(fleet) => shared.fleet = Some(fleet),
            QueryResult::Noted => shared.inform(Phrase::NoteIsStored),
            QueryResult::Notice(notice) => {
                shared.warn_the_tester(Phrase::Notice.with("detail", text::sentence(&notice)))
            }
            QueryResult::Certificate(run) => self.show_a_certificate(run),
        }
    }

    /// What a scanned QR code leads to.
    fn show_a_certificate(&mut self, run: Result<Box<Run>>) {
        let shared = &mut self.shared;
        let run = match run {
            Ok(run) => run,
            Err(cause) => {
                return shared.warn_the_tester(
                    Phrase::CertificateIsUnknown.with("detail", cause.to_string()),
                );
            }
        };
        let serial = &run.unit.serial;
        match certificates::why_not_to_ship(&run) {
            None => shared.inform(Phrase::CertificateStands.with("serial", serial)),
            Some(why) => shared.warn_the_tester(
                Phrase::CertificateDoesNotStand
                    .with("serial", serial)
                    .with("detail", why),
            ),
        }
        if !self.run_screen.is_busy() {
            self.has_left_the_run |= self.tab != Tab::History;
            self.tab = Tab::History;
            self.history.search_for(serial, shared);
            self.history.open(run, shared);
        }
    }

    fn handle_camera(&mut self, event: CameraEvent) {
        let shared = &mut self.shared;
        match event {
            CameraEvent::Exposed(exposures) => {
                if let Some(guide) = &mut self.guide {
                    guide.exposed(exposures, shared);
                }
            }
            CameraEvent::Preview(preview) => {
                if let Some(guide) = &mut self.guide {
                    guide.see(&preview);
                }
                shared.signal = Signal::Live(preview);
                self.run_screen.see_signal(shared);
            }
            CameraEvent::Lost(cause) => {
                shared.signal = Signal::Lost(cause);
                self.run_screen.see_signal(shared);
            }
            CameraEvent::Firmware { number, firmware } => {
                self.run_screen.identified(number, firmware, shared)
            }
            CameraEvent::Set { number, outcome } => {
                self.run_screen.camera_set(number, outcome, shared)
            }
            CameraEvent::Progress {
                number,
                taken,
                wanted,
            } => self.run_screen.progress(number, taken, wanted),
            CameraEvent::Measured {
                number,
                measurement,
                overlay,
                footage,
            } => self
                .run_screen
                .measured(number, measurement, overlay, footage, shared),
        }
    }

    pub fn expects_scans(&self) -> bool {
        self.guide.as_ref().is_none_or(Guide::shows_the_run_screen)
    }

    /// A scan searches, starts its unit or is refused. It is never a command, nor an answer.
    fn scan(&mut self, scan: &Scan) {
        if !self.expects_scans() || self.takes_as_pasted(scan) {
            for c in scan.text.chars().filter(|c| !c.is_control()) {
                self.key(KeyCode::Char(c).into());
            }
            return;
        }
        self.shared.notice = None;
        self.shows_help = false;
        if self.shared.prompt.is_some() {
            self.shared
                .warn_the_tester(Phrase::ScanIsNoAnswer.with("serial", &scan.text));
        } else if self.tab == Tab::History
            && let Some(id) = self.shared.station.certificate_in(&scan.text)
        {
            self.shared.ask(Query::Certificate(id));
        } else if self.tab == Tab::History && !self.has_left_the_run {
            self.history.search_for(&scan.text, &mut self.shared);
        } else {
            self.tab = Tab::Run;
            self.run_screen.scan(&scan.text, &mut self.shared);
        }
    }

    /// Whether a burst is text for the line that is being filled in.
    fn takes_as_pasted(&self, scan: &Scan) -> bool {
        // A line of words that was pasted with its Enter has a frame too. No serial looks like it.
        if self.shared.prompt.is_some() && scan.text.contains(' ') {
            return true;
        }
        if scan.is_framed || self.shows_help {
            return false;
        }
        match self.tab {
            _ if self.shared.prompt.is_some() => scan.is_prose(),
            Tab::Convert => scan.is_prose(),
            Tab::History => self.history.is_on_another_filter(),
            _ => self.is_typing(),
        }
    }

    /// Ends whatever is under way. Returns the run that the database may not have in full.
    pub fn close(&mut self) -> Option<Run> {
        self.converter.stop_and_wait();
        self.run_screen.close()
    }

    /// Whether `?` and Tab belong to text that is being typed.
    fn is_typing(&self) -> bool {
        self.tab == Tab::Run && self.run_screen.is_typing()
    }

    fn key(&mut self, key: KeyEvent) {
        self.shared.notice = None;
        let turn = |by: usize| Tab::ALL[(self.tab as usize + by) % Tab::ALL.len()];
        match key.code {
            _ if is_control(key, 'c') || is_control(key, 'q') => self.shared.is_leaving = true,
            _ if is_control(key, 'l') => self.needs_redraw = true,
            _ if self.guide.is_some() => self.guide_key(key),
            _ if self.shows_help => self.shows_help = false,
            _ if self.shared.prompt.is_some() => self.answer_prompt(key),
            KeyCode::F(1) => self.shows_help = true,
            KeyCode::Char('?') if !self.is_typing() => self.shows_help = true,
            KeyCode::F(number @ 2..=6) => self.show(Tab::ALL[usize::from(number) - 2]),
            KeyCode::Tab if !self.is_typing() => self.show(turn(1)),
            KeyCode::BackTab => self.show(turn(Tab::ALL.len() - 1)),
            KeyCode::Char('q')
                if matches!(self.tab, Tab::Rig | Tab::Fleet) && !self.run_screen.is_busy() =>
            {
                self.shared.is_leaving = true;
            }
            KeyCode::Enter if self.tab == Tab::Rig => self.show(Tab::Run),
            _ => match self.tab {
                Tab::Rig => self.rig.key(key, &mut self.shared),
                Tab::Run => self.run_screen.key(key, &mut self.shared),
                Tab::History => self.history.key(key, &mut self.shared),
                Tab::Fleet => self.fleet.key(key, &mut self.shared),
                Tab::Convert => self.converter.key(key, &mut self.shared),
            },
        }
    }

    fn guide_key(&mut self, key: KeyEvent) {
        let Some(guide) = &mut self.guide else {
            return;
        };
        let leaves_the_run_screen = Guide::turns_the_page(key) && !self.run_screen.is_busy();
        if guide.shows_the_run_screen() && !leaves_the_run_screen {
            self.run_screen.key(key, &mut self.shared);
        } else {
            guide.key(key, &mut self.shared);
        }
    }

    fn show(&mut self, tab: Tab) {
        self.tab = tab;
        self.has_left_the_run = false;
        match tab {
            Tab::History => self.history.search(&mut self.shared),
            Tab::Fleet => self.fleet.refresh(&mut self.shared),
            _ => {}
        }
    }

    /// Another operator is another shift.
    fn change_operator(&mut self, name: String) {
        let shared = &mut self.shared;
        if name == shared.shift.operator {
            return;
        }
        if !shared.shift.operator.is_empty() {
            shared.shift.started_at = clock::now();
            self.run_screen.tally = Default::default();
        }
        shared.station.config.operator.clone_from(&name);
        shared.shift.operator = name;
        shared.start_job(StoreJob::KeepShift(shared.shift.clone()));
    }

    fn answer_prompt(&mut self, key: KeyEvent) {
        let Some(mut prompt) = self.shared.prompt.take() else {
            return;
        };
        let text = prompt.text.trim().to_owned();
        let station = &mut self.shared.station;
        match (key.code, &prompt.purpose) {
            (KeyCode::Esc, _) => {}
            (KeyCode::Enter, PromptKind::Operator) => self.change_operator(text),
            (KeyCode::Enter, PromptKind::Firmware) => station.firmware = text,
            (KeyCode::Enter, PromptKind::Void(id)) if !text.is_empty() => {
                let query = Query::Void {
                    id: id.clone(),
                    reason: text,
                    operator: station.config.operator.clone(),
                };
                self.shared.ask(query);
            }
            (KeyCode::Enter, PromptKind::Note(serial)) if !text.is_empty() => {
                let (serial, operator) = (serial.clone(), station.config.operator.clone());
                self.shared.ask(Query::Note {
                    serial,
                    text,
                    operator,
                });
            }
            (KeyCode::Enter, PromptKind::Repair(serial)) if !text.is_empty() => {
                let (serial, operator) = (serial.clone(), station.config.operator.clone());
                self.shared.ask(Query::NoteOnARepair {
                    serial,
                    text,
                    operator,
                });
            }
            _ => {
                edit(&mut prompt.text, key);
                self.shared.prompt = Some(prompt);
            }
        }
    }
}
