//! `sensito fleet`

use super::filter::FilterFlags;
use super::options::Global;
use super::{Status, emit, remark, say};
use crate::error::Result;
use crate::report::export;
use crate::report::fleet::{Fleet, Model};
use crate::store::Population;
use crate::text::{self, Table};

/// The latest units that a line of the control charts shows.
const CONTROL_LENGTH: usize = 36;

/// Show yield, capability and drift for each model and EI, and compare the stations
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito fleet --model 'ALEXA class' --since 2026-01 --reference REF-1"
)]
pub struct FleetView {
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV: a row for each quantity at each EI
    #[arg(long)]
    csv: bool,
    /// Count the simulated runs, in place of the real ones
    #[arg(long)]
    simulated: bool,
    /// The serial of a reference camera, besides those in the configuration
    #[arg(long, value_name = "SERIAL")]
    reference: Vec<String>,
    #[command(flatten)]
    filter: FilterFlags,
}

impl FleetView {
    pub fn run(self, global: &Global) -> Result<Status> {
        let references = [global.config()?.references, self.reference].concat();
        let population = Population {
            filter: &self.filter.filter(),
            simulated: self.simulated,
            references: &references,
        };
        let fleet = Fleet::survey(&mut global.existing_store()?, &population)?;
        if self.json {
            emit(export::json(&fleet))?;
        } else if self.csv {
            emit(fleet.csv()?)?;
        } else {
            print(&fleet)?;
        }
        Ok(Status::Done)
    }
}

fn print(fleet: &Fleet) -> Result<()> {
    let mark = if fleet.simulated { " (simulated)" } else { "" };
    let mut parts: Vec<String> = fleet
        .models
        .iter()
        .flat_map(|model| describe(model, mark))
        .collect();
    if !fleet.repeatability.is_empty() {
        parts.push(format!(
            "Repeatability{mark}\n{}",
            fleet.repeatability_table()
        ));
    }
    if parts.is_empty() {
        remark(
            "no runs count: void, invalid and aborted ones never do, and simulated ones only \
             with --simulated",
        );
        return Ok(());
    }
    say(parts.join("\n\n"))
}

fn describe(model: &Model, mark: &str) -> Vec<String> {
    let mut parts = vec![format!(
        "{}{mark}\n{}",
        text::printable(&model.model),
        model.headline()
    )];
    parts.push(if model.failures.is_empty() {
        "No failures.".into()
    } else {
        model.failure_table().to_string()
    });
    if model.stations.len() > 1 {
        parts.push(format!(
            "Stations, in stops from the median one\n{}",
            model.station_table()
        ));
    }
    for table in [model.series_table(), charts(model), model.flagged_table()] {
        if !table.rows.is_empty() {
            parts.push(table.to_string());
        }
    }
    parts
}

fn charts(model: &Model) -> Table {
    let rows = model.series.iter().map(|series| {
        let [from, to] =
            [series.histogram.from, series.histogram.to].map(|end| text::figure(Some(end), 2));
        vec![
            series.ei.to_string(),
            series.quantity.short_heading(),
            from,
            series.histogram_line(),
            to,
            series.control_line(CONTROL_LENGTH),
        ]
    });
    Table::new(
        &[
            ">EI",
            "Quantity",
            ">From",
            "Histogram, | at limits",
            ">To",
            "Latest units, ! if flagged",
        ],
        rows,
    )
}
