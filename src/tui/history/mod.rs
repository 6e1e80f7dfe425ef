//! History: search as you type, then look into a run.

mod draw;

use std::cell::Cell;

use crossterm::event::{KeyCode, KeyEvent};
use strum::VariantArray;

use super::keys::is_control;
use super::message::Query;
use super::shared::{PromptKind, Shared};
use super::widgets::panel::Panel;
use super::widgets::{form, moved};
use super::workers::PAGE;
use crate::measure::Code;
use crate::qualify::{Run, RunId, Verdict};
use crate::report::{ReportForm, ReportKind};
use crate::store::{Filter, Listing};
pub use draw::{ABOUT, draw};

const FILTERS: [&str; 12] = [
    "Serial", "Model", "Verdict", "Station", "Operator", "Since", "Until", "Firmware", "Chart",
    "Plan", "Finding", "Tag",
];
/// The next page is fetched when this number of rows is left.
const LOOK_AHEAD: usize = 30;

#[derive(Default)]
pub struct HistoryScreen {
    typed: [String; FILTERS.len()],
    focus: usize,
    /// The pages that have been scrolled to, and no more.
    rows: Vec<Listing>,
    has_more: bool,
    selected: usize,
    /// The run to select when the list comes anew.
    stays_on: Option<RunId>,
    opened: Option<(Box<Run>, Panel)>,
    /// Overlaid on every other run that is opened.
    marked: Option<Box<Run>>,
    /// Shown in place of the list or the run.
    story: Option<StoryView>,
}

struct StoryView {
    serial: String,
    lines: Vec<String>,
    /// The lines above the top of the screen. Only drawing knows how many there can be.
    scroll: Cell<usize>,
}

impl HistoryScreen {
    /// What does not make sense yet, such as half a date, filters nothing.
    fn filter(&self) -> Filter {
        let [
            search,
            model,
            verdict,
            station,
            operator,
            since,
            until,
            firmware,
            chart_serial,
            plan_name,
            finding,
            tag,
        ] = self
            .typed
            .each_ref()
            .map(|text| Some(text.trim().to_owned()).filter(|text| !text.is_empty()));
        let is_doubt = |typed: &String| {
            typed
                .to_lowercase()
                .trim_start_matches("in ")
                .starts_with('d')
        };
        let in_doubt = verdict.as_ref().is_some_and(is_doubt);
        let verdict = verdict.and_then(|start| starting_with(&start, &Verdict::ALL));
        let [since, until] = [since, until].map(|date| Filter::date(&date?).ok());
        let finding = finding.and_then(|start| starting_with(&start, Code::VARIANTS));
        Filter {
            search,
            model,
            verdict,
            station,
            operator,
            firmware,
            chart_serial,
            plan_name,
            finding,
            tags: Vec::from_iter(tag.and_then(|tag| tag.parse().ok())),
            in_doubt,
            since,
            until,
            loose: true,
            ..Filter::default()
        }
    }

    pub fn is_on_another_filter(&self) -> bool {
        self.opened.is_none() && self.focus != 0
    }

    /// Searches for one serial, in place of whatever was searched for or opened.
    pub fn search_for(&mut self, serial: &str, shared: &mut Shared) {
        *self = Self {
            marked: self.marked.take(),
            ..Self::default()
        };
        self.typed[0] = serial.into();
        self.search(shared);
    }

    pub fn search(&mut self, shared: &mut Shared) {
        shared.ask(Query::Page {
            filter: self.filter().into(),
            after: None,
        });
    }

    pub fn page(&mut self, filter: &Filter, continues: bool, page: Vec<Listing>) {
        if *filter != self.filter() {
            return;
        }
        if !continues {
            self.rows = Vec::new();
            self.selected = 0;
        }
        self.has_more = page.len() == PAGE;
        self.rows.extend(page);
        if let Some(id) = self.stays_on.take() {
            self.selected = self.rows.iter().position(|row| row.id == id).unwrap_or(0);
        }
    }

    pub fn open(&mut self, run: Box<Run>, shared: &mut Shared) {
        shared.ask(Query::Fleet {
            simulated: run.is_simulated(),
        });
        let mut panel = Panel::default();
        panel.show_fault(&run);
        self.opened = Some((run, panel));
    }

    pub fn voided(&mut self, run: Box<Run>, shared: &mut Shared) {
        shared.inform(format!(
            "Run {} of {} is void.",
            run.id.short(),
            run.unit.serial
        ));
        // The standings of the unit's other runs may have changed too.
        self.stays_on = Some(run.id.clone());
        self.search(shared);
        if let Some((opened, _)) = &mut self.opened {
            opened.clone_from(&run);
        }
    }

    pub fn show_story(&mut self, serial: String, lines: Vec<String>) {
        // After a note, its end is what the user wants to see.
        let scroll = if self.story.is_some() {
            u16::MAX.into()
        } else {
            0
        };
        self.story = Some(StoryView {
            serial,
            lines,
            scroll: Cell::new(scroll),
        });
    }

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        if let Some(story) = &self.story {
            match key.code {
                KeyCode::Esc | KeyCode::Backspace => self.story = None,
                KeyCode::Char('n') => ask_for_a_note(&story.serial, shared),
                code => story
                    .scroll
                    .set(moved(story.scroll.get(), code, u16::MAX.into())),
            }
            return;
        }
        let Some((run, panel)) = &mut self.opened else {
            return self.list_key(key, shared);
        };
        match key.code {
            KeyCode::Esc | KeyCode::Backspace => self.opened = None,
            KeyCode::Char('e') => shared.ask(Query::Export(
                run.id.clone(),
                ReportForm::full(ReportKind::Pdf),
            )),
            KeyCode::Char('h') => shared.ask(Query::Export(
                run.id.clone(),
                ReportForm::full(ReportKind::Html),
            )),
            KeyCode::Char('b') => shared.ask(Query::Export(run.id.clone(), ReportForm::BRIEF)),
            KeyCode::Char('s') => shared.ask(Query::Story(run.unit.serial.clone())),
            KeyCode::Char('n') => ask_for_a_note(&run.unit.serial, shared),
            KeyCode::Char('v') => ask_to_void(&run.id, &run.unit.serial, shared),
            KeyCode::Char('c') => match &self.marked {
                Some(marked) => shared.ask(Query::Compare([marked.id.clone(), run.id.clone()])),
                None => shared.warn("mark a run with m first, and then open another"),
            },
            KeyCode::Char('m') if self.marked.is_some() => self.marked = None,
            KeyCode::Char('m') => {
                self.marked = self.opened.take().map(|(run, _)| run);
                shared.inform("Marked. Open another run to see the two overlaid.");
            }
            code => panel.key(code, run, true),
        }
    }

    fn list_key(&mut self, key: KeyEvent, shared: &mut Shared) {
        match (key.code, self.rows.get(self.selected)) {
            (KeyCode::Enter, Some(row)) => shared.ask(Query::Open(row.id.clone())),
            (_, Some(row)) if is_control(key, 'e') => {
                shared.ask(Query::Export(
                    row.id.clone(),
                    ReportForm::full(ReportKind::Pdf),
                ));
            }
            (_, Some(row)) if is_control(key, 'd') => ask_to_void(&row.id, &row.serial, shared),
            (_, Some(row)) if is_control(key, 's') => shared.ask(Query::Story(row.serial.clone())),
            (_, Some(row)) if is_control(key, 'n') => ask_for_a_note(&row.serial, shared),
            (KeyCode::Left, _) => self.focus = (self.focus + FILTERS.len() - 1) % FILTERS.len(),
            (KeyCode::Right, _) => self.focus = (self.focus + 1) % FILTERS.len(),
            (KeyCode::Esc, _) => {
                (self.typed, self.focus) = Default::default();
                self.search(shared);
            }
            _ if form::edit(&mut self.typed[self.focus], key) => {
                // Until the answer comes, Enter must not open a run that the search has left
                // behind.
                self.rows.retain(|row| {
                    row.serial
                        .to_lowercase()
                        .contains(&self.typed[0].trim().to_lowercase())
                });
                self.selected = 0;
                self.has_more = false;
                self.search(shared);
            }
            (code, _) => {
                self.selected = moved(self.selected, code, self.rows.len());
                if self.selected + LOOK_AHEAD > self.rows.len()
                    && std::mem::take(&mut self.has_more)
                {
                    shared.ask(Query::Page {
                        filter: self.filter().into(),
                        after: self.rows.last().cloned().map(Box::new),
                    });
                }
            }
        }
    }
}

/// The first choice whose name starts with what was typed.
fn starting_with<T: Copy + ToString>(typed: &str, choices: &[T]) -> Option<T> {
    let start = typed.to_lowercase();
    let mut choices = choices.iter().copied();
    choices.find(|choice| choice.to_string().starts_with(&start))
}

fn ask_to_void(id: &RunId, serial: &str, shared: &mut Shared) {
    shared.request(
        PromptKind::Void(id.clone()),
        format!(
            "Why is run {} of {serial} void? This cannot be undone.",
            id.short()
        ),
        "",
    );
}

fn ask_for_a_note(serial: &str, shared: &mut Shared) {
    shared.request(
        PromptKind::Note(serial.into()),
        format!("A note for {serial}, such as a repair:"),
        "",
    );
}
