//! `sensito plan`

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::filter::{self, RunChoice};
use super::options::{Destination, Global};
use super::{Status, emit, remark, say};
use crate::error::{Error, Result};
use crate::qualify::trial::{Tally, Trial};
use crate::qualify::{Plan, Standing, Verdict, folded, learn};
use crate::report::export;

use crate::text::{self, Table};

/// The newest so many units say all that there is to know of a model.
const MOST_UNITS: usize = 500;

#[derive(clap::Subcommand)]
pub enum PlanCommand {
    Learn(Learn),
    Try(Try),
}

impl PlanCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        match self {
            Self::Learn(command) => command.run(global)?,
            Self::Try(command) => command.run(global)?,
        }
        Ok(Status::Done)
    }
}

/// Write a plan from the stored runs of a model's good units
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito plan learn --model 'Example 35' --since 2026-03 -o final.toml"
)]
pub struct Learn {
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    runs: RunChoice,
}

/// Say what another plan would have made of stored runs. Nothing is stored
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito plan try tighter.toml --since 2026-03")]
pub struct Try {
    /// The plan
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    runs: RunChoice,
}

impl Learn {
    fn run(self, global: &Global) -> Result<()> {
        let mut store = global.existing_store()?;
        let mut listed = self.runs.decided(&mut store)?;
        let config = global.config()?;
        listed.retain(|run| !config.is_reference(&run.serial));
        // One run of each unit: a pass that stands, of a unit that has not failed.
        let mut units = HashSet::new();
        listed.retain(|run| {
            let is_good = run.verdict == Verdict::Pass
                && run.standing.holds()
                && matches!(run.unit_standing, Standing::Passed | Standing::Untested);
            is_good && units.insert((run.model.clone(), folded(&run.serial)))
        });
        filter::one_model(&listed)?;

        let newest = listed.iter().take(MOST_UNITS);
        let runs = newest
            .map(|run| store.load(&run.id))
            .collect::<Result<Vec<_>>>()?;
        let learned = learn::learn(&runs).map_err(Error::Usage)?;
        for outlier in &learned.outliers {
            remark(format!("set aside as an outlier: {outlier}"));
        }
        for sentence in &learned.remarks {
            remark(sentence);
        }
        let simulated = if listed[0].simulated {
            "simulated "
        } else {
            ""
        };
        remark(format!(
            "learned from {} {simulated}units of {}",
            learned.units, listed[0].model
        ));
        self.destination.write(&learned.text, &[&config.database])
    }
}

impl Try {
    fn run(self, global: &Global) -> Result<()> {
        let plan = Arc::new(Plan::load(Some(&self.file))?);
        let mut store = global.existing_store()?;
        let mut listed = self.runs.decided(&mut store)?;
        if listed.iter().any(|run| run.model == plan.model) {
            listed.retain(|run| run.model == plan.model);
        }
        let newest = listed
            .first()
            .ok_or_else(|| Error::usage("no run that passed or failed matches"))?;

        let mut trial = Trial::new(&plan, newest.simulated);
        for run in &listed {
            trial.add(&store.load(&run.id)?, &plan);
        }
        if self.json {
            emit(export::json(&trial))
        } else {
            say(describe(&trial))
        }
    }
}

fn describe(trial: &Trial) -> String {
    let noun = if trial.simulated {
        "simulated run"
    } else {
        "run"
    };
    let [before, after] = [&trial.before, &trial.after].map(|tally| 100.0 * tally.pass_share);
    let mut parts = vec![format!(
        "{} on {}: yield {before:.1}% → {after:.1}% ({} points)",
        trial.plan,
        text::count(trial.runs, noun),
        text::signed(after - before, 1)
    )];

    let row = |name: &str, tally: &Tally| {
        let counts = [tally.pass, tally.fail, tally.invalid, tally.missing];
        std::iter::once(name.to_owned())
            .chain(counts.map(|count| count.to_string()))
            .collect()
    };
    let rows = [
        row("As stored", &trial.before),
        row("This plan", &trial.after),
    ];
    parts.push(Table::new(&["", ">Pass", ">Fail", ">Invalid", ">Missing"], rows).to_string());

    if !trial.missing.is_empty() {
        let rows = trial
            .missing
            .iter()
            .map(|(what, runs)| vec![what.clone(), runs.to_string()]);
        parts.push(Table::new(&["Missing, and so not met", ">Runs"], rows).to_string());
    }
    if trial.changes.is_empty() {
        parts.push("No verdict would change.".into());
    } else {
        let rows = trial.changes.iter().map(|change| {
            vec![
                change.serial.clone(),
                change.id.short(),
                change.before.to_string(),
                change.after.to_string(),
                change.reason.clone(),
            ]
        });
        parts.push(Table::new(&["Serial", "Run", "Was", "Would be", "Why"], rows).to_string());
    }
    parts.join("\n\n")
}
