//! `sensito` itself, `demo`, `setup`, `config` and `doctor`

use std::path::Path;

use super::options::{Global, RunFlags};
use super::{Status, print_bytes, print_lines, print_remark};
use crate::error::{Error, InFile, Result};
use crate::measure::Severity;
use crate::report::export;
use crate::station::config_file::{self, KeyChange};
use crate::station::doctor::{self, Diagnosis};
use crate::station::readiness::Readiness;
use crate::station::{self, Config, Station, guide};
use crate::text::{self, Table};
use crate::tui;

#[derive(clap::Args)]
pub struct AppFlags {
    /// The station's source: decklink:0, gst:PIPELINE, sim: or a recording
    #[arg(long)]
    source: Option<String>,
    #[command(flatten)]
    flags: RunFlags,
}

impl AppFlags {
    pub fn is_set(&self) -> bool {
        let RunFlags {
            chart,
            plan,
            operator,
            station,
            firmware,
            tag,
        } = &self.flags;
        chart.chart.is_some()
            || !tag.is_empty()
            || plan.is_some()
            || [&self.source, operator, station, firmware]
                .iter()
                .any(|flag| flag.is_some())
    }

    fn over(&self, config: Config) -> Config {
        self.flags.over(Config {
            source: self.source.clone().unwrap_or(config.source),
            ..config
        })
    }

    pub fn run(self, global: &Global) -> Result<Status> {
        // A first start leads through the set-up, unless the flags say where the pictures come
        // from.
        let path = global.config_path();
        let is_first_start = !path.exists() && self.source.is_none();
        if is_first_start {
            let config = Config::default().with_database(global.db.as_deref());
            return set_up(self.over(config), &path);
        }
        let config = self.over(global.config()?);
        if guide::GuideProgress::is_kept_for(&path) && config.plan.is_none() && !self.is_set() {
            return set_up(config, &path);
        }
        tui::run(self.flags.station(config)?)?;
        Ok(Status::Done)
    }
}

pub fn demo(by_hand: bool) -> Result<Status> {
    tui::need_terminal()?;
    print_remark("Simulating a line and its history…");
    let scratch = tempfile::Builder::new().prefix("sensito-demo-").tempdir()?;
    tui::run(Station {
        hands_free: !by_hand,
        ..station::demo::station(scratch.path())?
    })?;
    Ok(Status::Done)
}

pub fn setup(global: &Global) -> Result<Status> {
    let path = global.config_path();
    let config = if path.exists() {
        global.config()?
    } else {
        Config::default().with_database(global.db.as_deref())
    };
    set_up(config, &path)
}

fn set_up(config: Config, path: &Path) -> Result<Status> {
    tui::set_up(config, path)?;
    if !path.exists() {
        print_remark("nothing was saved; `sensito demo` needs no configuration");
    } else if guide::GuideProgress::is_kept_for(path) {
        print_remark("the set-up is not finished: `sensito setup` goes on where you stopped");
    }
    Ok(Status::Done)
}

/// Change keys of the station's configuration, or print it
#[derive(clap::Args)]
#[command(after_help = "Example:
  sensito config station='Line 1' chart=drtc-0042.toml laboratory.name='Example Cameras'

A list has commas between its items. With no value, as in `operator=`, a key is removed.")]
pub struct Configure {
    #[arg(value_name = "KEY=VALUE")]
    changes: Vec<String>,
}

impl Configure {
    pub fn run(self, global: &Global) -> Result<Status> {
        let path = global.config_path();
        if self.changes.is_empty() {
            let mut config = global.config()?;
            // As it is shown, a server has no password.
            config.central = config
                .central
                .and_then(|server| server.to_string().try_into().ok());
            config.source = text::without_secrets(&config.source);
            let shown = toml::to_string(&config).in_file(&path)?;
            print_lines(text::without_secrets(shown.trim_end()))?;
        } else {
            let changes = self.changes.iter().map(|change| change.parse());
            let changes: Vec<KeyChange> =
                changes.collect::<Result<_, _>>().map_err(Error::Usage)?;
            config_file::change(&path, &changes)?;
            print_remark(format!("wrote {}", path.display()));
        }
        Ok(Status::Done)
    }
}

/// Check whether this machine can measure and can certify, and say what to do next
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito doctor --source decklink:1")]
pub struct Doctor {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    app: AppFlags,
}

impl Doctor {
    pub fn run(self, global: &Global) -> Result<Status> {
        let path = global.config_path();
        let config = global.config();
        let mut found = vec![Diagnosis::new(
            "configuration",
            config.as_ref().map(|_| path.display().to_string()),
        )];
        if config.is_ok() && !path.exists() {
            found[0].severity = Some(Severity::Warning);
            found[0].detail = format!("there is no {}: run `sensito setup`", path.display());
        }
        let config = self.app.over(config.unwrap_or_default());
        found.extend(doctor::examine(&config));
        let summary = Readiness::new(&found, &config);
        if self.json {
            print_bytes(export::json(&serde_json::json!({
                "ready": summary.can_measure,
                "can_measure": summary.can_measure,
                "can_certify": summary.can_certify,
                "lacks": summary.lacks,
                "next": summary.next,
                "checks": found,
            })))?;
        } else {
            print_lines(format!("{}\n\n{summary}", table(&found)))?;
        }
        Ok(if summary.can_measure {
            Status::Done
        } else {
            Status::BadInput
        })
    }
}

fn table(found: &[Diagnosis]) -> Table {
    let row = |diagnosis: &Diagnosis| {
        let state = diagnosis
            .severity
            .map_or("ok".into(), |severity| severity.to_string().to_uppercase());
        vec![state, diagnosis.subject.into(), diagnosis.detail.clone()]
    };
    Table::new(&["State", "Check", "Detail"], found.iter().map(row))
}
