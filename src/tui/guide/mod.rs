//! The guided set-up. It takes the whole screen until it is finished.

mod draw;
mod pages;

use std::path::{Path, PathBuf};

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::style::Style;

use super::keys::is_control;
use super::message::StoreJob;
use super::shared::Shared;
use super::theme;
use super::widgets::form::Form;
use crate::chart::teach::Exposures;
use crate::error::Result;
use crate::station::guide::aim::{self, Aim};
use crate::station::guide::{Action, GuideJob, GuideOutcome, GuideProgress, Topic};
use crate::station::preview::Preview;
use crate::station::watcher::CameraCommand;
use crate::station::{Config, Station};
use crate::text;
pub use draw::{draw, title};
use pages::GuideCommand;

pub struct Guide {
    /// The path of the configuration file.
    path: PathBuf,
    config: Config,
    progress: GuideProgress,
    form: Form,
    /// What the chart has been taught from so far.
    exposures: Exposures,
    is_open: bool,
    is_working: bool,
    /// What the last action did, or why it failed.
    news: Vec<(String, Style)>,
    report: Vec<String>,
    aim: Option<Aim>,
    best_sharpness: f64,
    pub is_finished: bool,
}

impl Guide {
    pub fn new(config: Config, path: &Path) -> Self {
        let progress = GuideProgress::load(path);
        Self {
            form: pages::form(&progress, &config),
            path: path.into(),
            config,
            progress,
            exposures: Exposures::default(),
            is_open: false,
            is_working: false,
            news: Vec::new(),
            report: Vec::new(),
            aim: None,
            best_sharpness: 0.0,
            is_finished: false,
        }
    }

    /// The configuration that the station runs with during this step.
    fn config_for_now(&self) -> Config {
        let mut config = self.config.clone();
        if self.shows_the_run_screen() {
            config.plan.clone_from(&self.progress.pilot_plan);
            config.plans.clear();
        }
        config
    }

    /// A configuration that cannot be used must still be open to change. The defaults stand in.
    pub fn station(&mut self) -> Result<Station> {
        let config = self.config_for_now();
        let usable =
            Station::new(config.clone()).and_then(|station| station.connect().map(|_| station));
        usable.or_else(|error| {
            self.fail(error);
            Station::new(Config {
                database: config.database,
                ..Config::default()
            })
        })
    }

    pub fn shows_the_run_screen(&self) -> bool {
        self.progress.step == Topic::Pilot && self.progress.pilot_plan.is_some()
    }

    /// For the first screen. After a restart, the step has what it is to show already.
    pub fn open(&mut self, shared: &mut Shared) {
        if !std::mem::replace(&mut self.is_open, true) {
            self.start(Action::Look, self.progress.step, shared);
        }
    }

    pub fn unit_measured(&mut self, shared: &mut Shared) {
        self.go_to(self.progress.step, shared);
    }

    pub fn see(&mut self, preview: &Preview) {
        // From the next step on, the chart is known and gives better advice.
        let needs_aim = matches!(
            self.progress.step,
            Topic::Source | Topic::Aim | Topic::Chart
        );
        self.aim = needs_aim.then(|| aim::assess(&preview.view.picture));
        let sharpness = self.aim.as_ref().and_then(|aim| aim.sharpness);
        self.best_sharpness = self.best_sharpness.max(sharpness.unwrap_or(0.0));
    }

    pub fn turns_the_page(key: KeyEvent) -> bool {
        matches!(key.code, KeyCode::PageUp | KeyCode::PageDown)
    }

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        let step = self.progress.step;
        match key.code {
            _ if self.is_working => {}
            KeyCode::PageDown => self.go_to(step.next(), shared),
            KeyCode::PageUp => self.go_to(step.previous(), shared),
            KeyCode::Esc => self.go_to(Topic::Finish, shared),
            KeyCode::Enter if self.form.is_on_last() => self.submit(shared),
            _ if is_control(key, 's') => self.submit(shared),
            KeyCode::Enter | KeyCode::Tab => self.form.key(KeyCode::Down.into()),
            KeyCode::BackTab => self.form.key(KeyCode::Up.into()),
            _ => self.form.key(key),
        }
    }

    fn go_to(&mut self, step: Topic, shared: &mut Shared) {
        self.news.clear();
        self.start(Action::Look, step, shared);
    }

    fn submit(&mut self, shared: &mut Shared) {
        self.news.clear();
        match pages::request(self.progress.step, &self.form) {
            Ok(GuideCommand::Do(action)) => self.start(action, self.progress.step, shared),
            Ok(GuideCommand::Teach { .. }) => {
                self.is_working = true;
                shared.tell_the_camera(CameraCommand::Expose(
                    std::mem::take(&mut self.exposures).into(),
                ));
            }
            Err(cause) => self.fail(cause),
        }
    }

    pub fn exposed(&mut self, exposures: Result<Box<Exposures>>, shared: &mut Shared) {
        match (exposures, pages::request(self.progress.step, &self.form)) {
            (Ok(exposures), Ok(GuideCommand::Teach { name, fields })) => {
                self.exposures = (*exposures).clone();
                let action = Action::Teach {
                    exposures,
                    name,
                    fields,
                };
                self.start(action, self.progress.step, shared);
            }
            (Ok(_), _) => self.is_working = false,
            (Err(error), _) => self.fail(error),
        }
    }

    fn start(&mut self, action: Action, step: Topic, shared: &mut Shared) {
        self.is_working = true;
        shared.start_job(StoreJob::Guide(Box::new(GuideJob {
            action,
            path: self.path.clone(),
            config: self.config.clone(),
            progress: GuideProgress {
                step,
                ..self.progress.clone()
            },
        })));
    }

    /// Returns whether the station must start again, with another configuration.
    pub fn done(&mut self, outcome: Result<Box<GuideOutcome>>) -> bool {
        self.is_working = false;
        let outcome = match outcome {
            Ok(outcome) => *outcome,
            Err(error) => {
                self.fail(error);
                return false;
            }
        };
        let before = self.config_for_now();
        if outcome.progress.step != self.progress.step {
            self.form = pages::form(&outcome.progress, &outcome.config);
            self.exposures = Exposures::default();
            self.best_sharpness = 0.0;
        }
        self.news
            .extend(outcome.news.into_iter().map(|line| (line, theme::GOOD)));
        for warning in &outcome.warnings {
            self.news.push((text::sentence(warning), theme::WARNING));
        }
        if !outcome.warnings.is_empty() {
            self.news
                .push((pages::AFTER_WARNINGS.into(), theme::STRONG));
        }
        self.config = outcome.config;
        self.progress = outcome.progress;
        self.report = outcome.report;
        self.is_finished = outcome.is_finished;
        self.is_finished || self.config_for_now() != before
    }

    fn fail(&mut self, cause: impl ToString) {
        self.is_working = false;
        // Exposures that gave no chart would spoil the next ones.
        self.exposures = Exposures::default();
        self.news = vec![(text::sentence(&cause.to_string()), theme::BAD)];
    }
}
