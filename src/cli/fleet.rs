//! `sensito fleet`

use std::path::PathBuf;

use super::filter::FilterFlags;
use super::options::Global;
use super::{Status, print_bytes, print_lines, print_remark};
use crate::error::{Error, Result};
use crate::files;
use crate::qualify::normalised;
use crate::report::fleet::{Fleet, ModelStats, document};
use crate::report::{self, export};
use crate::store::{GroupKey, Population};
use crate::text::{self, Table};

/// The latest units that a line of the control charts shows.
const CONTROL_LENGTH: usize = 36;

/// Show each model's yield, its trend, and what its failures go with
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito fleet --since 2026-01
  sensito fleet --by firmware
  sensito fleet --since 2026-03-02 -o week.pdf")]
pub struct FleetView {
    /// Also show every figure's capability and drift, and compare the stations
    #[arg(long)]
    detail: bool,
    /// Give the first-pass yield of each firmware, station, operator, plan, model, day, week or tag
    #[arg(long, value_name = "KEY")]
    by: Option<GroupKey>,
    /// Write a report, as .pdf or .html
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["json", "csv"])]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV: a row for each quantity at each EI, or for each group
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
        let config = global.config()?;
        let references = [config.references.as_slice(), &self.reference].concat();
        let population = Population {
            filter: &self.filter.filter(),
            simulated: self.simulated,
            references: &references,
        };
        let mut store = global.existing_store()?;
        let mut fleet = Fleet::new(store.fleet(&population)?);
        if let Some(GroupKey::Tag(name)) = &self.by {
            let tags = store.tag_names(&Default::default())?;
            if !tags.contains(&normalised(name)) {
                return Err(Error::Usage(format!(
                    "no run has a tag {name}{}. Or group by firmware, station, operator, plan, model, \
                     day or week",
                    text::nearest(name, &tags)
                )));
            }
        }
        if let Some(key) = &self.by {
            fleet.set_groups(store.yields(&population, key)?);
        }
        if fleet.models.is_empty() && !self.json {
            print_remark(
                "no runs count: void, invalid, aborted and pilot ones never do, and simulated \
                 ones only with --simulated",
            );
        }

        if let Some(path) = &self.output {
            files::refuse_to_overwrite([path], &[&config.database])?;
            let document = document::build(&fleet, self.by.as_ref(), &config.laboratory);
            super::report::print_written(
                path,
                &report::write_document(&document, config.laboratory.paper, path)?,
            );
        } else if self.json {
            print_bytes(export::json(&fleet))?;
        } else if self.csv && self.by.is_some() {
            print_bytes(fleet.group_csv()?)?;
        } else if self.csv {
            print_bytes(fleet.csv()?)?;
        } else {
            self.print(&fleet)?;
        }
        Ok(Status::Done)
    }

    fn print(&self, fleet: &Fleet) -> Result<()> {
        let mark = if fleet.simulated { " (simulated)" } else { "" };
        let mut parts = Vec::new();
        for model in &fleet.models {
            parts.extend(overview(model, mark));
            if self.detail {
                parts.extend(details(model));
            }
        }
        if self.detail && !fleet.repeatability.is_empty() {
            parts.push(format!(
                "Repeatability{mark}\n{}",
                fleet.repeatability_table()
            ));
        }
        if parts.is_empty() {
            return Ok(());
        }
        parts.extend(
            self.by
                .as_ref()
                .map(|key| fleet.group_table(key).to_string()),
        );
        if !self.detail && self.by.is_none() {
            parts.push(
                "More: --detail for every figure, --by firmware for groups, -o FILE.pdf \
                for a report."
                    .into(),
            );
        }
        print_lines(parts.join("\n\n"))
    }
}

fn overview(model: &ModelStats, mark: &str) -> Vec<String> {
    let mut heading = vec![
        format!("{}{mark}", text::printable(&model.model)),
        model.headline(),
    ];
    heading.extend(model.trend_line());
    heading.extend(model.latest_yield());
    let mut parts = vec![heading.join("\n"), model.explanations().join("\n")];
    parts.push(if model.main_causes.is_empty() {
        "No failures.".into()
    } else {
        model.commonest_causes().to_string()
    });
    parts.push(model.early_warnings().join("\n"));
    parts.retain(|part| !part.is_empty());
    parts
}

fn details(model: &ModelStats) -> Vec<String> {
    let mut parts = Vec::new();
    if model.stations.len() > 1 {
        parts.push(format!(
            "Stations, in stops from the median one\n{}",
            model.station_table()
        ));
    }
    for table in [
        model.failure_table(),
        model.series_table(),
        charts(model),
        model.flagged_table(),
    ] {
        if !table.rows.is_empty() {
            parts.push(table.to_string());
        }
    }
    parts
}

fn charts(model: &ModelStats) -> Table {
    let rows = model.notable_series().map(|series| {
        let [from, to] =
            [series.histogram.from, series.histogram.to].map(|end| text::figure(Some(end), 2));
        vec![
            series.stage.key(),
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
