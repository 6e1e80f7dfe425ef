//! What each step of the set-up does. No file is replaced: a name that is taken gets a number.

use std::path::{Path, PathBuf};

use jiff::civil::Date;

use super::{GuideProgress, Topic};
use crate::chart::teach::Exposures;
use crate::chart::{Chart, import};
use crate::error::{Error, Result};
use crate::qualify::learn::{Heading, MIN_UNITS};
use crate::qualify::{Plan, SerialPattern};
use crate::report::trial;
use crate::station::config_file::{self, KeyChange};
use crate::station::{Config, Station, learning, readiness, teaching};
use crate::store::{Filter, Listing, Store};
use crate::{files, text};

#[derive(Debug)]
pub enum Action {
    /// Only finds what the step has to show.
    Look,
    /// Leaves a step that has nothing to save.
    GoOn,
    Configure(Vec<KeyChange>),
    Teach {
        exposures: Box<Exposures>,
        name: String,
        fields: Option<usize>,
    },
    Import {
        certificate: PathBuf,
        column: Option<String>,
        serial: Option<String>,
        recalibrate_by: Option<Date>,
    },
    WritePilotPlan(Box<Plan>),
    /// A plan that has its limits already, so that no pilot is needed.
    UsePlan(PathBuf),
    Learn {
        name: String,
        serial_pattern: String,
    },
    UseLearnedPlan,
    Finish,
}

/// An action, with all that it may change.
#[derive(Debug)]
pub struct GuideJob {
    pub action: Action,
    /// The path of the configuration file.
    pub path: PathBuf,
    pub config: Config,
    pub progress: GuideProgress,
}

#[derive(Debug)]
pub struct GuideOutcome {
    path: PathBuf,
    pub config: Config,
    pub progress: GuideProgress,
    /// What was done.
    pub news: Vec<String>,
    /// While there are any, the step is not left.
    pub warnings: Vec<String>,
    /// What the step that is now reached has to show.
    pub report: Vec<String>,
    pub is_finished: bool,
}

impl GuideJob {
    pub fn run(self, store: &mut Store) -> Result<GuideOutcome> {
        let mut outcome = GuideOutcome {
            path: self.path,
            config: self.config,
            progress: self.progress,
            news: Vec::new(),
            warnings: Vec::new(),
            report: Vec::new(),
            is_finished: false,
        };
        let only_looks = matches!(self.action, Action::Look);
        outcome.carry_out(self.action, store)?;
        if outcome.is_finished {
            return Ok(outcome);
        }
        outcome.report = outcome
            .look(store)
            .unwrap_or_else(|error| vec![text::sentence(&error.to_string())]);
        if !only_looks || GuideProgress::is_kept_for(&outcome.path) {
            outcome.progress.keep(&outcome.path)?;
        }
        Ok(outcome)
    }
}

impl GuideOutcome {
    fn carry_out(&mut self, action: Action, store: &mut Store) -> Result<()> {
        let mut next = self.progress.step.next();
        match action {
            Action::Look => return Ok(()),
            Action::GoOn => {}
            Action::Configure(changes) => self.configure(&changes)?,
            Action::Teach {
                exposures,
                name,
                fields,
            } => self.teach(*exposures, &name, fields)?,
            Action::Import {
                certificate,
                column,
                serial,
                recalibrate_by,
            } => {
                let old = Chart::load(self.config.chart.as_deref())?;
                let chart = import::import(&certificate, &old, column.as_deref())?;
                self.use_chart(
                    &Chart {
                        serial,
                        recalibrate_by,
                        ..chart
                    },
                    "chart",
                )?;
                self.news
                    .insert(0, format!("Read {} densities.", old.fields.len()));
            }
            Action::WritePilotPlan(plan) => {
                self.progress.pilot_plan = Some(self.write("pilot", &plan.text)?);
            }
            Action::UsePlan(file) => {
                self.use_plan(&file)?;
                next = Topic::Reference;
            }
            Action::Learn {
                name,
                serial_pattern,
            } => {
                let heading = Heading {
                    name: Some(&name),
                    serial_pattern: Some(&serial_pattern),
                };
                self.learn(heading, store)?;
            }
            Action::UseLearnedPlan => self.use_plan(&self.learned_plan()?)?,
            Action::Finish => return self.finish(),
        }
        if self.warnings.is_empty() {
            self.progress.mark_as_done(self.progress.step);
            self.progress.step = next;
        }
        Ok(())
    }

    fn configure(&mut self, changes: &[KeyChange]) -> Result<()> {
        let config = config_file::changed(&self.config, &self.path, changes)?;
        if config.database != self.config.database {
            Store::open(&config.database)?;
        }
        config_file::change(&self.path, changes)?;
        self.config = config;
        Ok(())
    }

    /// Writes a new file beside the configuration.
    fn write(&mut self, name: &str, text: &str) -> Result<PathBuf> {
        let wanted = self
            .path
            .with_file_name(format!("{}.toml", text::file_name(name)));
        let file = files::free_name(&std::path::absolute(wanted)?);
        files::write(&file, text.as_bytes())?;
        self.news.push(format!("Wrote {}", file.display()));
        Ok(file)
    }

    fn use_chart(&mut self, chart: &Chart, name: &str) -> Result<PathBuf> {
        chart.validate().map_err(Error::Usage)?;
        let file = self.write(name, &chart.to_toml())?;
        let change = KeyChange::new("chart", &file.to_string_lossy()).map_err(Error::Usage)?;
        self.configure(&[change])?;
        Ok(file)
    }

    fn teach(&mut self, exposures: Exposures, name: &str, fields: Option<usize>) -> Result<()> {
        let (taught, picture) = teaching::teach(exposures, name, fields)?;
        self.news.push(format!("Found {}.", taught.chart.summary()));
        let file = self.use_chart(&taught.chart, "taught")?;
        picture.save(&files::free_name(&file.with_extension("png")))?;
        self.warnings = taught.notes;
        Ok(())
    }

    /// It takes the place of any plan for the same model. Those for other models stay.
    fn use_plan(&mut self, file: &Path) -> Result<()> {
        let plan = Plan::load(Some(file))?;
        let is_for_another =
            |other: &&PathBuf| Plan::load(Some(other)).is_ok_and(|other| other.model != plan.model);
        let others = self.config.plan.iter().chain(&self.config.plans);
        let others: Vec<_> = others.filter(is_for_another).collect();
        let changes = [
            KeyChange::new("plan", &file.to_string_lossy()).map_err(Error::Usage)?,
            KeyChange::from_paths("plans", &others),
        ];
        self.configure(&changes)?;
        self.news.push(format!(
            "The station now tests {} under {}.",
            plan.model, plan.name
        ));
        Ok(())
    }

    /// The runs of the pilot's model. Without a pilot, those of the station's own plan.
    fn runs(&self, store: &mut Store) -> Result<Vec<Listing>> {
        let plan = self
            .progress
            .pilot_plan
            .as_ref()
            .or(self.config.plan.as_ref());
        let plan =
            plan.ok_or_else(|| Error::usage("there is no model yet: go back to the step Model"))?;
        let filter = Filter {
            model: Some(Plan::load(Some(plan))?.model),
            ..Filter::default()
        };
        learning::decided(store, &filter, self.config.is_simulated())
    }

    fn learn(&mut self, heading: Heading, store: &mut Store) -> Result<()> {
        let units = learning::good_units(self.runs(store)?, &self.config);
        let (plan, remarks) = learning::learn(store, &units, heading)?;
        self.news
            .extend(remarks.iter().rev().map(|remark| text::sentence(remark)));
        self.progress.mark_as_done(Topic::Pilot);
        self.progress.learned_plan = Some(self.write(&units[0].model, &plan)?);
        Ok(())
    }

    fn learned_plan(&self) -> Result<PathBuf> {
        let plan = self.progress.learned_plan.clone();
        plan.ok_or_else(|| Error::usage("no limits are learned yet: go back to the step Learn"))
    }

    fn finish(&mut self) -> Result<()> {
        Station::new(self.config.clone())?.connect()?;
        // Even an empty file tells the next start that this is not the first.
        self.configure(&[])?;
        self.is_finished = true;
        GuideProgress::forget(&self.path)
    }

    fn look(&mut self, store: &mut Store) -> Result<Vec<String>> {
        Ok(match self.progress.step {
            Topic::Pilot | Topic::Learn => {
                let units = learning::good_units(self.runs(store)?, &self.config);
                let serials = Vec::from_iter(units.iter().map(|unit| unit.serial.as_str()));
                self.progress.serial_pattern = SerialPattern::proposed_for(&serials);
                let units = units.len();
                let need = match MIN_UNITS.saturating_sub(units) {
                    0 => "That is enough; more give closer limits.".into(),
                    more => format!("Measure at least {more} more."),
                };
                vec![format!(
                    "Measured: {}. {need}",
                    text::count(units, "good unit")
                )]
            }
            Topic::Try => {
                let plan = Plan::load(Some(&self.learned_plan()?))?.into();
                let runs = self.runs(store)?;
                let words = trial::describe(&learning::try_plan(store, runs, &plan)?);
                let mut lines: Vec<_> = words.lines().map(String::from).collect();
                lines.push(String::new());
                lines.push("The main limits are these. The plan's file has all of them.".into());
                lines.extend(trial::main_limits(&plan).lines());
                lines
            }
            Topic::Finish => {
                let lacks = readiness::lacks(&Station::new(self.config.clone())?);
                let mut lines = vec![match lacks.len() {
                    0 => "This station can certify.".into(),
                    _ => "This station's certificates will not count yet, because:".into(),
                }];
                lines.extend(lacks.iter().map(|lack| format!("  - {}", lack.what)));
                lines
            }
            _ => Vec::new(),
        })
    }
}
