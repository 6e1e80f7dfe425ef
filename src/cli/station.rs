//! `sensito` itself, `demo`, `setup` and `doctor`

use super::options::{Global, RunFlags};
use super::{Status, emit, remark, say};
use crate::error::Result;
use crate::measure::Severity;
use crate::report::export;
use crate::station::doctor::{self, Diagnosis};
use crate::station::{self, Config, Station};
use crate::text::Table;
use crate::tui;

#[derive(clap::Args)]
pub struct App {
    /// The station's source: decklink:0, gst:PIPELINE, sim: or a recording
    #[arg(long)]
    source: Option<String>,
    #[command(flatten)]
    flags: RunFlags,
}

impl App {
    pub fn is_set(&self) -> bool {
        let RunFlags {
            chart,
            plan,
            operator,
            station,
            firmware,
        } = &self.flags;
        chart.chart.is_some()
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
        // A first start asks for the configuration, unless the flags already say where the pictures
        // come from.
        let path = global.config_path();
        if !path.exists() && self.source.is_none() {
            let start = Config::default().with_database(global.db.as_deref());
            // A server's URL may hold a password, which is never stored.
            if !tui::configure(
                self.over(Config {
                    central: None,
                    ..start
                }),
                &path,
            )? {
                remark("nothing was saved; `sensito demo` needs no configuration");
                return Ok(Status::Done);
            }
        }
        let station = Station::new(self.over(global.config()?))?;
        tui::run(Station {
            firmware: self.flags.firmware.unwrap_or_default(),
            ..station
        })?;
        Ok(Status::Done)
    }
}

pub fn demo(by_hand: bool) -> Result<Status> {
    tui::need_terminal()?;
    remark("Simulating a line and its history…");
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
        let central = Config::load(&path)?.central;
        Config {
            central,
            ..global.config()?
        }
    } else {
        Config::default()
    };
    remark(if tui::configure(config, &path)? {
        format!("wrote {}", path.display())
    } else {
        "nothing was saved".into()
    });
    Ok(Status::Done)
}

/// Check that this machine is ready: plug-ins, capture card, signal, camera, database and chart
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito doctor --source decklink:1")]
pub struct Doctor {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    app: App,
}

impl Doctor {
    pub fn run(self, global: &Global) -> Result<Status> {
        let path = global.config_path();
        let config = global.config();
        let mut found = vec![Diagnosis::of(
            "configuration",
            config.as_ref().map(|_| path.display().to_string()),
        )];
        if config.is_ok() && !path.exists() {
            found[0].severity = Some(Severity::Warning);
            found[0].detail = format!("there is no {}: run `sensito setup`", path.display());
        }
        found.extend(doctor::examine(&self.app.over(config.unwrap_or_default())));
        let is_ready = found
            .iter()
            .all(|diagnosis| diagnosis.severity != Some(Severity::Error));
        if self.json {
            emit(export::json(
                &serde_json::json!({ "ready": is_ready, "checks": found }),
            ))?;
        } else {
            let state = |diagnosis: &Diagnosis| {
                diagnosis
                    .severity
                    .map_or("ok".into(), |severity| severity.to_string().to_uppercase())
            };
            let rows = found.iter().map(|diagnosis| {
                vec![
                    state(diagnosis),
                    diagnosis.subject.into(),
                    diagnosis.detail.clone(),
                ]
            });
            say(format!(
                "{}\n\nThis machine is {}ready.",
                Table::new(&["State", "Check", "Detail"], rows),
                if is_ready { "" } else { "not " }
            ))?;
        }
        Ok(if is_ready {
            Status::Done
        } else {
            Status::BadInput
        })
    }
}
