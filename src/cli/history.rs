//! `sensito history` and `void`

use super::filter::FilterFlags;
use super::options::Global;
use super::{Status, database, emit, remark, say};
use crate::error::Result;
use crate::report::{export, lists};
use crate::store::{Filter, Place, Store};

/// Runs in a table, unless more are asked for.
const TABLE_ROWS: usize = 50;

/// List runs, newest first
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito history --serial K1234
  sensito history --chart-serial 0042 --since 2026-03-01T14:00 --csv > recall.csv")]
pub struct History {
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV: a row for each run, with its figures
    #[arg(long)]
    csv: bool,
    /// At most this many runs [default: 50 in a table, all in JSON and CSV]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    filter: FilterFlags,
}

impl History {
    pub fn run(self, global: &Global) -> Result<Status> {
        let place = global.config()?.results();
        if matches!(&place, Place::File(path) if !path.exists()) {
            remark(format!("there is no database at {place} yet"));
            if self.json {
                emit("[]\n")?;
            } else if self.csv {
                emit(lists::csv_head(&Default::default())?)?;
            }
            return Ok(Status::Done);
        }

        let mut store = Store::read(&place)?;
        let filter = self.filter.filter();
        let limit = self.limit.unwrap_or(usize::MAX);
        if self.json {
            print_json(&mut store, &filter, limit)?;
        } else if self.csv {
            let eis = store.eis(&filter)?;
            emit(lists::csv_head(&eis)?)?;
            store.pages(&filter, limit, |page| emit(lists::csv_rows(page, &eis)?))?;
        } else {
            self.print_table(&mut store, &filter)?;
        }
        Ok(Status::Done)
    }

    fn print_table(&self, store: &mut Store, filter: &Filter) -> Result<()> {
        let rows = store.history(filter, None, self.limit.unwrap_or(TABLE_ROWS))?;
        if rows.is_empty() {
            remark("no runs match");
            return Ok(());
        }
        say(lists::table(&rows))?;
        if self.limit.is_none() && rows.len() == TABLE_ROWS {
            remark(format!(
                "these are the newest {TABLE_ROWS}; --limit shows more"
            ));
        }
        Ok(())
    }
}

/// One array, a page at a time.
fn print_json(store: &mut Store, filter: &Filter, limit: usize) -> Result<()> {
    let mut is_empty = true;
    store.pages(filter, limit, |page| {
        let mut text = String::new();
        for run in page {
            text += if is_empty { "[\n" } else { ",\n" };
            text += export::json(run).trim_end();
            is_empty = false;
        }
        emit(text)
    })?;
    emit(if is_empty { "[]\n" } else { "\n]\n" })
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
        let config = global.config()?;
        let id = global.existing_store()?.find(&self.run)?;
        let operator = self.operator.as_ref().unwrap_or(&config.operator);
        Store::amend(&config.results())?.void(&id, &self.reason, operator)?;
        remark(format!("run {} is void", id.0));
        if !config.reads_central {
            database::send_in_the_background(&config);
        }
        Ok(Status::Done)
    }
}
