//! `sensito gauge`

use std::collections::HashMap;
use std::path::PathBuf;

use super::filter::RunChoice;
use super::options::Global;
use super::values::one_of;
use super::{Status, print_bytes, print_lines, print_remark};
use crate::error::{Error, InFile, Result};
use crate::measure::{Quantity, QuantityGroup};
use crate::qualify::{Limit, Plan, Run, normalised};
use crate::report::export;
use crate::report::gauge::{self, By, Study};
use crate::station::learning;
use crate::text;

/// Two units, each tested twice.
const LEAST_RUNS: usize = 4;
/// Far more than any study has. It keeps a forgotten filter from reading a factory's history.
const MOST_RUNS: usize = 5000;

/// Study the station's repeatability and reproducibility, by ANOVA
#[derive(clap::Args)]
#[command(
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
                vec![Study::new(&gauge::from_file(path)?, self.limit()?).in_file(path)?],
                By::Operator,
            ),
            None => self.of_runs(global)?,
        };
        let first = &studies[0];
        if first.left_out > 0 {
            print_remark(format!(
                "{} left out, to keep the study balanced",
                text::count(first.left_out, "reading")
            ));
        }
        if first.appraisers == 1 {
            print_remark(format!(
                "there is only one {by}, so reproducibility is not studied"
            ));
        }
        if self.json {
            print_bytes(export::json(&studies))?;
        } else {
            let design = [
                (first.parts, "part"),
                (first.appraisers, &by.to_string()),
                (first.trials, "trial"),
            ]
            .map(|(count, noun)| text::count(count, noun));
            let mark = if first.simulated { " (simulated)" } else { "" };
            print_lines(format!(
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
        if self.min.is_none() && self.max.is_none() {
            return Ok(None);
        }
        limit.validate().map_err(Error::usage)?;
        Ok(Some(limit))
    }

    /// The runs of the units that were tested more than once, oldest first.
    fn repeated_runs(&self, global: &Global) -> Result<Vec<Run>> {
        let mut store = global.existing_store()?;
        let mut listed = self.runs.passed_or_failed(&mut store)?;
        let mut counts = HashMap::new();
        for run in &listed {
            *counts.entry(normalised(&run.serial)).or_insert(0) += 1;
        }
        listed.retain(|run| counts[&normalised(&run.serial)] > 1);
        learning::require_one_model(&listed)?;
        if !(LEAST_RUNS..=MOST_RUNS).contains(&listed.len()) {
            return Err(Error::Usage(format!(
                "a study takes from {LEAST_RUNS} to {MOST_RUNS} runs of units that were tested \
                 repeatedly, \
                 and {} match",
                listed.len()
            )));
        }
        listed.iter().rev().map(|run| store.load(&run.id)).collect()
    }

    fn of_runs(&self, global: &Global) -> Result<(Vec<Study>, By)> {
        let runs = self.repeated_runs(global)?;
        let latest = &runs[runs.len() - 1];
        let is_same_in_all = |name: fn(&Run) -> &str| {
            runs.iter()
                .all(|run| normalised(name(run)) == normalised(name(latest)))
        };
        let default_by = if is_same_in_all(|run| &run.unit.operator)
            && !is_same_in_all(|run| &run.unit.station)
        {
            By::Station
        } else {
            By::Operator
        };
        let by = self.by.unwrap_or(default_by);
        let plan = match &self.plan {
            Some(path) => Plan::load(Some(path))?.into(),
            None => latest.plan.clone(),
        };

        // A figure that too few runs have is left out. That is an error only if none remains.
        let mut studies = Vec::new();
        let mut last_error = String::new();
        for stage in latest.plan.charts() {
            for quantity in Quantity::in_group(QuantityGroup::Rating) {
                match Study::new(
                    &gauge::from_runs(&runs, by, stage, quantity),
                    plan.limit(stage, quantity),
                ) {
                    Ok(study) => studies.push(Study {
                        ei: Some(stage.ei),
                        mode: stage.mode,
                        quantity: Some(quantity),
                        simulated: latest.is_simulated(),
                        ..study
                    }),
                    Err(cause) => last_error = cause,
                }
            }
        }
        if studies.is_empty() {
            return Err(Error::Usage(last_error));
        }
        Ok((studies, by))
    }
}
