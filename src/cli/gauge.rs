//! `sensito gauge`

use std::collections::HashMap;
use std::path::PathBuf;

use super::filter::RunChoice;
use super::options::Global;
use super::values::one_of;
use super::{Status, emit, remark, say};
use crate::error::{Error, InFile, Result};
use crate::measure::{Quantity, QuantityGroup};
use crate::qualify::{Limit, Plan, Run, folded};
use crate::report::export;
use crate::report::gauge::{self, By, Study};
use crate::station::learning;
use crate::text;

/// Far more than any study has. It keeps a forgotten filter from reading a factory's history.
const MOST_RUNS: usize = 5000;

/// Study the station's repeatability and reproducibility, by ANOVA
#[derive(clap::Args)]
#[command(
    mut_arg("since", |flag| flag.alias(None)),
    allow_negative_numbers = true,
    after_help = "Examples:\n  sensito gauge --since 2026-03-02 --by station\n  sensito gauge \
        --from \
         readings.csv"
)]
pub struct Gauge {
    /// Take the readings from a table with the columns operator, part and value
    #[arg(long = "from", value_name = "FILE", conflicts_with_all = ["by", "plan"])]
    file: Option<PathBuf>,
    /// The lower limit of those readings
    #[arg(long, requires = "file", value_name = "VALUE")]
    min: Option<f64>,
    /// The upper limit
    #[arg(long, requires = "file", value_name = "VALUE")]
    max: Option<f64>,
    /// What to compare [default: operators, or stations if there is one operator]
    #[arg(long, value_parser = one_of::<By>(), ignore_case = true)]
    by: Option<By>,
    /// Take the limits from this plan [default: that of the latest run]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    runs: RunChoice,
}

impl Gauge {
    pub fn run(self, global: &Global) -> Result<Status> {
        let (studies, by) = match &self.file {
            Some(path) => (
                vec![Study::of(&gauge::from_file(path)?, self.limit()?).in_file(path)?],
                By::Operator,
            ),
            None => self.of_runs(global)?,
        };
        let first = &studies[0];
        if first.left_out > 0 {
            remark(format!(
                "{} left out, to keep the study balanced",
                text::count(first.left_out, "reading")
            ));
        }
        if first.appraisers == 1 {
            remark(format!(
                "there is only one {by}, so reproducibility is not studied"
            ));
        }
        if self.json {
            emit(export::json(&studies))?;
        } else {
            let design = [
                (first.parts, "part"),
                (first.appraisers, &by.to_string()),
                (first.trials, "trial"),
            ]
            .map(|(count, noun)| text::count(count, noun));
            let mark = if first.simulated { " (simulated)" } else { "" };
            say(format!(
                "{}{mark}\n\n{}\n\nUp to 10% is acceptable, and up to 30% marginal.",
                design.join(" × "),
                gauge::table(&studies)
            ))?;
        }
        Ok(Status::Done)
    }

    fn limit(&self) -> Result<Option<Limit>> {
        let limit = Limit {
            min: self.min,
            max: self.max,
        };
        if limit.ends().next().is_none() {
            return Ok(None);
        }
        limit.validate().map_err(Error::usage)?;
        Ok(Some(limit))
    }

    /// The runs of the units that were tested more than once, oldest first.
    fn repeated_runs(&self, global: &Global) -> Result<Vec<Run>> {
        let mut store = global.existing_store()?;
        let mut listed = self.runs.decided(&mut store)?;
        let mut counts = HashMap::new();
        for run in &listed {
            *counts.entry(folded(&run.serial)).or_insert(0) += 1;
        }
        listed.retain(|run| counts[&folded(&run.serial)] > 1);
        learning::one_model(&listed)?;
        if !(1..=MOST_RUNS).contains(&listed.len()) {
            return Err(Error::Usage(format!(
                "a study takes from 4 to {MOST_RUNS} runs of units that were tested repeatedly, \
                 and {} match",
                listed.len()
            )));
        }
        listed.iter().rev().map(|run| store.load(&run.id)).collect()
    }

    fn of_runs(&self, global: &Global) -> Result<(Vec<Study>, By)> {
        let runs = self.repeated_runs(global)?;
        let latest = &runs[runs.len() - 1];
        let is_one = |name: fn(&Run) -> &str| {
            runs.iter()
                .all(|run| folded(name(run)) == folded(name(latest)))
        };
        let usual = if is_one(|run| &run.unit.operator) && !is_one(|run| &run.unit.station) {
            By::Station
        } else {
            By::Operator
        };
        let by = self.by.unwrap_or(usual);
        let plan = match &self.plan {
            Some(path) => Plan::load(Some(path))?.into(),
            None => latest.plan.clone(),
        };

        let mut studies = Vec::new();
        let mut failure = String::new();
        for ei in latest.plan.eis() {
            for quantity in Quantity::in_group(QuantityGroup::Rating) {
                match Study::of(
                    &gauge::from_runs(&runs, by, ei, quantity),
                    plan.limit(ei, quantity),
                ) {
                    Ok(study) => studies.push(Study {
                        ei: Some(ei),
                        quantity: Some(quantity),
                        simulated: latest.is_simulated(),
                        ..study
                    }),
                    Err(cause) => failure = cause,
                }
            }
        }
        if studies.is_empty() {
            return Err(Error::Usage(failure));
        }
        Ok((studies, by))
    }
}
