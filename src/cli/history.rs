//! `sensito history`, `fleet` and `void`

use super::filter::FilterFlags;
use super::options::Global;
use super::{Status, emit, remark, say};
use crate::error::Result;
use crate::report::export;
use crate::report::fleet::{Fleet, Model};
use crate::store::{Filter, Listing, Store};
use crate::text::{self, Table};

/// Runs in a table, unless more are asked for.
const TABLE_ROWS: usize = 50;
/// Runs read at a time, so that an export's memory does not grow with the history.
const PAGE: usize = 2000;

/// List runs, newest first
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito history --serial K1234
  sensito history --verdict fail --since 2026-03 --csv > failures.csv")]
pub struct History {
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV
    #[arg(long)]
    csv: bool,
    /// At most this many runs [default: 50 in a table, all in JSON and CSV]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    filter: FilterFlags,
}

/// Calls `each` with every page of matching runs, up to `limit` runs in all.
pub fn pages(
    store: &mut Store,
    filter: &Filter,
    mut limit: usize,
    mut each: impl FnMut(&[Listing]) -> Result<()>,
) -> Result<()> {
    let mut last = None;
    loop {
        let page = store.history(filter, last.as_ref(), limit.min(PAGE))?;
        each(&page)?;
        limit -= page.len();
        if page.len() < PAGE {
            return Ok(());
        }
        last = page.into_iter().last();
    }
}

impl History {
    pub fn run(self, global: &Global) -> Result<Status> {
        let database = global.config()?.database;
        let mut rows = Vec::new();
        let mut count = 0;
        let is_table = !self.json && !self.csv;
        if self.csv {
            emit(export::history_csv(&[], true)?)?;
        }
        if database.exists() {
            let limit = self
                .limit
                .unwrap_or(if is_table { TABLE_ROWS } else { usize::MAX });
            pages(
                &mut Store::open_existing(&database)?,
                &self.filter.filter(),
                limit,
                |page| {
                    let before = std::mem::replace(&mut count, page.len());
                    count += before;
                    let item = |(index, run)| {
                        format!(
                            "{}\n{}",
                            if index == 0 { "[" } else { "," },
                            export::json(run).trim_end()
                        )
                    };
                    if self.json {
                        emit((before..).zip(page).map(item).collect::<String>())?;
                    } else if self.csv {
                        emit(export::history_csv(page, false)?)?;
                    } else {
                        rows.extend_from_slice(page);
                    }
                    Ok(())
                },
            )?;
        } else {
            remark(format!(
                "there is no database at {} yet",
                database.display()
            ));
        }
        match count {
            _ if self.json => emit(if count == 0 { "[]\n" } else { "\n]\n" })?,
            _ if self.csv => {}
            0 => remark("no runs match"),
            _ => say(export::history_table(&rows))?,
        }
        if is_table && self.limit.is_none() && count == TABLE_ROWS {
            remark(format!(
                "these are the newest {TABLE_ROWS}; --limit shows more"
            ));
        }
        Ok(Status::Done)
    }
}

/// Show yield, capability and drift for each model and EI
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito fleet --model 'ALEXA class' --since 2026-01 --reference REF-1"
)]
pub struct FleetView {
    /// Print JSON
    #[arg(long)]
    json: bool,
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
        let fleet = Fleet::survey(
            &mut global.existing_store()?,
            &self.filter.filter(),
            self.simulated,
            &references,
        )?;
        if self.json {
            emit(export::json(&fleet))?;
            return Ok(Status::Done);
        }
        let mut parts: Vec<String> = fleet
            .models
            .iter()
            .map(|model| describe(model, fleet.simulated))
            .collect();
        if !fleet.repeatability.is_empty() {
            parts.push(format!(
                "Repeatability{}\n{}",
                if fleet.simulated { " (simulated)" } else { "" },
                fleet.repeatability_table()
            ));
        }
        if parts.is_empty() {
            remark(
                "no runs count: void, invalid and aborted ones never do, and simulated ones only \
                 with --simulated",
            );
            return Ok(Status::Done);
        }
        say(parts.join("\n\n"))?;
        Ok(Status::Done)
    }
}

fn describe(model: &Model, simulated: bool) -> String {
    let charts = model.series.iter().map(|series| {
        let [from, to] =
            [series.histogram.from, series.histogram.to].map(|end| text::figure(Some(end), 2));
        vec![
            series.ei.to_string(),
            series.quantity.short_heading(),
            from,
            series.histogram_line(),
            to,
            series.control_line(36),
        ]
    });
    let charts = Table::new(
        &[
            ">EI",
            "Quantity",
            ">From",
            "Histogram, | at limits",
            ">To",
            "Latest units, ! if flagged",
        ],
        charts,
    );
    let failures = if model.failures.is_empty() {
        "No failures.".into()
    } else {
        model.failure_table().to_string()
    };
    let name = text::printable(&model.model);
    let mark = if simulated { " (simulated)" } else { "" };
    format!(
        "{name}{mark}\n{}\n\n{failures}\n\n{}\n\n{charts}",
        model.headline(),
        model.series_table()
    )
}

/// Withdraw a run. It stays in the database, marked as void
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito void 3f2a9c1e --reason 'wrong lens fitted'")]
pub struct Void {
    /// The run's id, or its first 8 characters; or a serial, for its latest run
    run: String,
    /// Why the run does not count
    #[arg(long)]
    reason: String,
    /// Who is voiding it
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
}

impl Void {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut store = global.existing_store()?;
        let id = store.find(&self.run)?;
        store.void(
            &id,
            &self.reason,
            &self.operator.unwrap_or(global.config()?.operator),
        )?;
        remark(format!("run {} is void", id.0));
        Ok(Status::Done)
    }
}
