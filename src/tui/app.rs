//! The app's state, and which screen each event goes to.

use crossterm::event::{KeyCode, KeyEvent};

use super::convert::Converter;
use super::fleet::FleetScreen;
use super::history::History;
use super::keys::{is_control, pressed};
use super::message::{Answer, Event, Question};
use super::run::Bench;
use super::setup::Setup;
use super::shared::{Purpose, Shared, Signal};
use super::widgets::form::edit;
use crate::qualify::Run;
use crate::station::Station;
use crate::station::watcher::News;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tab {
    Setup,
    Run,
    History,
    Fleet,
    Convert,
}

impl Tab {
    /// In the order of their keys, from F2.
    pub const ALL: [(Self, &str); 5] = [
        (Self::Setup, "Set-up"),
        (Self::Run, "Run"),
        (Self::History, "History"),
        (Self::Fleet, "Fleet"),
        (Self::Convert, "Convert"),
    ];
}

pub struct App {
    pub shared: Shared,
    pub tab: Tab,
    pub shows_help: bool,
    pub setup: Setup,
    pub bench: Bench,
    pub history: History,
    pub fleet: FleetScreen,
    pub converter: Converter,
}

impl App {
    pub fn new(station: Station) -> Self {
        Self {
            tab: Tab::Run,
            shows_help: false,
            setup: Setup::default(),
            bench: Bench::default(),
            history: History::default(),
            fleet: FleetScreen::new(station.is_simulated()),
            converter: Converter::default(),
            shared: Shared {
                station,
                signal: Signal::Awaited,
                fleet: None,
                effects: Vec::new(),
                notice: None,
                prompt: None,
                is_leaving: false,
            },
        }
    }

    pub fn handle(&mut self, event: Event) {
        let shared = &mut self.shared;
        match event {
            Event::Input(input) => {
                if let Some(key) = pressed(&input) {
                    self.key(key);
                }
            }
            Event::Camera(News::Preview(preview)) => shared.signal = Signal::Live(preview),
            Event::Camera(News::Lost(cause)) => shared.signal = Signal::Lost(cause),
            Event::Camera(News::Progress(number, taken, wanted)) => {
                self.bench.progress(number, taken, wanted);
            }
            Event::Camera(News::Measured(number, measurement, overlay)) => {
                self.bench.measured(number, *measurement, overlay, shared);
            }
            Event::Saved(outcome) => {
                self.bench.saved(outcome, shared);
                // A result that is not safe must not go unseen behind another screen.
                if self.bench.save_failure().is_some() {
                    self.tab = Tab::Run;
                }
            }
            Event::Answer(Ok(Answer::Page(filter, continues, page))) => {
                self.history.page(&filter, continues, page);
            }
            Event::Answer(Ok(Answer::Opened(run))) => self.history.open(run, shared),
            Event::Answer(Ok(Answer::Voided(run))) => self.history.voided(run, shared),
            Event::Answer(Ok(Answer::Exported(path, None))) => {
                shared.inform(format!("Wrote {}", path.display()));
            }
            Event::Answer(Ok(Answer::Exported(path, Some(warning)))) => {
                shared.warn(format!("wrote {}, but {warning}", path.display()));
            }
            Event::Answer(Ok(Answer::Fleet(fleet))) => shared.fleet = Some(fleet),
            Event::Answer(Err(error)) => shared.warn(error),
            Event::Converted(report) => self.converter.ended(report),
        }
    }

    /// Ends whatever is under way. Returns the run that the database may not have in full.
    pub fn close(&mut self) -> Option<Run> {
        self.converter.stop_and_wait();
        self.bench.close()
    }

    /// Whether `?` and Tab belong to text that is being typed or scanned.
    fn is_typing(&self) -> bool {
        self.tab == Tab::Run && self.bench.is_typing()
    }

    fn key(&mut self, key: KeyEvent) {
        self.shared.notice = None;
        let turn = |by: usize| Tab::ALL[(self.tab as usize + by) % Tab::ALL.len()].0;
        match key.code {
            _ if is_control(key, 'c') || is_control(key, 'q') => self.shared.is_leaving = true,
            _ if self.shows_help => self.shows_help = false,
            _ if self.shared.prompt.is_some() => self.answer_prompt(key),
            KeyCode::F(1) => self.shows_help = true,
            KeyCode::Char('?') if !self.is_typing() => self.shows_help = true,
            KeyCode::F(number @ 2..=6) => self.show(Tab::ALL[usize::from(number) - 2].0),
            KeyCode::Tab if !self.is_typing() => self.show(turn(1)),
            KeyCode::BackTab => self.show(turn(Tab::ALL.len() - 1)),
            KeyCode::Char('q')
                if matches!(self.tab, Tab::Setup | Tab::Fleet) && !self.bench.is_busy() =>
            {
                self.shared.is_leaving = true;
            }
            KeyCode::Enter if self.tab == Tab::Setup => self.show(Tab::Run),
            _ => match self.tab {
                Tab::Setup => self.setup.key(key, &mut self.shared),
                Tab::Run => self.bench.key(key, &mut self.shared),
                Tab::History => self.history.key(key, &mut self.shared),
                Tab::Fleet => self.fleet.key(key, &mut self.shared),
                Tab::Convert => self.converter.key(key, &mut self.shared),
            },
        }
    }

    fn show(&mut self, tab: Tab) {
        self.tab = tab;
        match tab {
            Tab::History => self.history.search(&mut self.shared),
            Tab::Fleet => self.fleet.refresh(&mut self.shared),
            _ => {}
        }
    }

    fn answer_prompt(&mut self, key: KeyEvent) {
        let Some(mut prompt) = self.shared.prompt.take() else {
            return;
        };
        let text = prompt.text.trim().to_owned();
        let station = &mut self.shared.station;
        match (key.code, &prompt.purpose) {
            (KeyCode::Esc, _) => {}
            (KeyCode::Enter, Purpose::Operator) => station.config.operator = text,
            (KeyCode::Enter, Purpose::Firmware) => station.firmware = text,
            (KeyCode::Enter, Purpose::Void(id)) if !text.is_empty() => {
                let question = Question::Void(id.clone(), text, station.config.operator.clone());
                self.shared.ask(question);
            }
            _ => {
                edit(&mut prompt.text, key);
                self.shared.prompt = Some(prompt);
            }
        }
    }
}
