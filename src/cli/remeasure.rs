//! `sensito remeasure`

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use super::filter::FilterFlags;
use super::options::Global;
use super::{Status, compare, print_bytes, print_lines, warn_of};
use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::qualify::{Plan, Run, RunId, Verdict};
use crate::report::curves::Subject;
use crate::report::export;
use crate::station::evidence;
use crate::store::{Filter, Records};
use crate::text::{self, Table};

/// Measure the kept frames of runs again, beside the stored figures. Nothing is stored
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito remeasure K1234
  sensito remeasure --chart-serial 0042 --chart corrected.toml      Which units would change")]
pub struct Remeasure {
    /// A run's id, or a serial for its latest run. With none, the filters choose
    #[arg(value_name = "RUN-OR-SERIAL")]
    run: Option<String>,
    /// Another chart [default: the run's own]
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Another plan [default: the run's own]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filter: FilterFlags,
}

#[derive(Serialize)]
struct Outcome {
    id: RunId,
    serial: String,
    simulated: bool,
    frames_kept: bool,
    stored_verdict: Verdict,
    /// Null without frames.
    verdict: Option<Verdict>,
    changed: bool,
    reason: String,
}

impl Remeasure {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        let filter = self.filter.filter();
        if self.run.is_some() && filter != Filter::default() {
            return Err(Error::usage("name a run, or else choose some with filters"));
        }
        let chart = self
            .chart
            .as_deref()
            .map(|path| Chart::load(Some(path)).map(Arc::new))
            .transpose()?;
        let plan = self
            .plan
            .as_deref()
            .map(|path| Plan::load(Some(path)).map(Arc::new))
            .transpose()?;
        let again = |run: &Run| {
            let chart = chart.as_ref().unwrap_or(&run.chart).clone();
            let plan = plan.as_ref().unwrap_or(&run.plan).clone();
            evidence::remeasure(run, &config.database, chart, plan)
        };
        let mut store = global.existing_store()?;
        let Some(name) = &self.run else {
            let mut outcomes = Vec::new();
            for listing in store.listed(&filter, |run| !run.voided)? {
                let stored = store.load_alone(&listing.id)?;
                outcomes.push(Outcome::new(&stored, again(&stored)));
            }
            return self.print_all(&outcomes).map(|()| Status::Done);
        };

        let mut records = Records::new(&mut store, config.central.as_ref());
        let id = records.find(name)?;
        let stored = records.load(&id)?;
        let new = again(&stored)?.ok_or_else(|| {
            Error::Usage(format!(
                "run {} has no frames here. A pass keeps them only with `keep_frames = \"all\"`, \
                 they stay at the run's own station, and the oldest go beyond `keep_gigabytes`",
                id.short()
            ))
        })?;
        self.print_one(&stored, &new)?;
        Ok(match new.verdict() {
            Verdict::Pass => Status::Done,
            Verdict::Fail => Status::Failed,
            Verdict::Invalid | Verdict::Aborted => Status::Invalid,
        })
    }

    fn print_one(&self, stored: &Run, new: &Run) -> Result<()> {
        if stored.software != Run::SOFTWARE {
            warn_of([format!(
                "the run was measured by {}, so its figures may differ",
                stored.software
            )]);
        }
        if self.json {
            let mut json = serde_json::json!(export::RunJson::new(new));
            json["stored"] = serde_json::json!(export::RunJson::new(stored));
            return print_bytes(export::json(&json));
        }
        let subjects = [("Stored", stored), ("Now", new)].map(|(name, run)| Subject {
            name: name.into(),
            ..Subject::of_run(run)
        });
        let figures =
            |subject: &Subject| Vec::from_iter(subject.measurements.iter().map(|own| own.figures));
        let is_the_same = figures(&subjects[0]) == figures(&subjects[1]);
        let mut lines = vec![format!(
            "{}, run {}: stored as {}, and now {}. {}",
            stored.unit.serial,
            stored.id.short(),
            stored.word(),
            new.word(),
            if is_the_same {
                "Every figure is exactly as stored."
            } else {
                "The figures differ."
            }
        )];
        lines.extend(new.reasons());
        print_lines(format!(
            "{}\n\n{}",
            lines.join("\n"),
            compare::describe(&subjects)
        ))
    }

    fn print_all(&self, outcomes: &[Outcome]) -> Result<()> {
        if self.json {
            return print_bytes(export::json(&outcomes));
        }
        let count = |holds: fn(&&Outcome) -> bool| outcomes.iter().filter(holds).count();
        print_lines(format!(
            "Of {}, {} would change, {} would not, and {} could not be measured again.",
            text::count(outcomes.len(), "run"),
            count(|own| own.changed),
            count(|own| own.verdict.is_some() && !own.changed),
            count(|own| own.verdict.is_none()),
        ))?;
        let row = |own: &Outcome| {
            let mark = if own.simulated { " (simulated)" } else { "" };
            let now = own
                .verdict
                .map_or("–".into(), |verdict| verdict.to_string());
            vec![
                own.serial.clone() + mark,
                own.id.short(),
                own.stored_verdict.to_string(),
                now,
                own.reason.clone(),
            ]
        };
        let changed = outcomes.iter().filter(|own| own.changed);
        let rows = changed.chain(outcomes.iter().filter(|own| own.verdict.is_none()));
        let table = Table::new(&["Serial", "Run", "Stored", "Now", "Why"], rows.map(row));
        if table.rows.is_empty() {
            return Ok(());
        }
        print_lines(format!("\n{table}"))
    }
}

impl Outcome {
    /// One run's damaged frames must not hide the others.
    fn new(stored: &Run, again: Result<Option<Run>>) -> Self {
        let (verdict, reason) = match again {
            Ok(Some(run)) => (Some(run.verdict()), run.reason().into()),
            Ok(None) => (None, "no frames".into()),
            Err(cause) => (None, cause.to_string()),
        };
        Self {
            id: stored.id.clone(),
            serial: stored.unit.serial.clone(),
            simulated: stored.is_simulated(),
            frames_kept: verdict.is_some(),
            stored_verdict: stored.verdict(),
            verdict,
            changed: verdict.is_some_and(|verdict| verdict != stored.verdict()),
            reason,
        }
    }
}
