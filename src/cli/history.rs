//! `sensito history`

use super::filter::FilterFlags;
use super::options::Global;
use super::{Status, print_bytes, print_lines, print_remark, warn_of};
use crate::error::Result;
use crate::report::lists::CsvColumns;
use crate::report::{export, lists, story};
use crate::store::{Filter, Listing, Place, Records};

/// Runs in a table, unless more are asked for.
const TABLE_ROWS: usize = 50;

/// List runs, newest first. With --serial, also tell that unit's story
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito history --serial K1234
  sensito history --chart-serial 0042 --since 2026-03-01T14:00 --csv > recall.csv")]
pub struct HistoryCommand {
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV: a row for each run, with its figures
    #[arg(long)]
    csv: bool,
    /// The most runs to list [default: 50 in a table, all in JSON and CSV]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    filter: FilterFlags,
}

impl HistoryCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        let place = config.results();
        let has_a_server = config.central.is_some() && global.db.is_none();
        if !has_a_server && matches!(&place, Place::File(path) if !path.exists()) {
            print_remark(format!("there is no database at {place} yet"));
            if self.json {
                print_bytes("[]\n")?;
            } else if self.csv {
                print_bytes(CsvColumns::default().head()?)?;
            }
            return Ok(Status::Done);
        }

        let mut store = global.existing_store()?;
        let filter = Filter {
            with_caps: self.csv,
            ..self.filter.filter()
        };
        // Other lists go by what the station has last heard, and so never wait for the network.
        let asks_about_units = filter.serial.is_some() || filter.in_doubt;
        let columns = if self.csv {
            CsvColumns {
                figures: store.figures(&filter)?,
                tags: store.tag_names(&filter)?,
            }
        } else {
            Default::default()
        };
        let mut records = Records::new(
            &mut store,
            config.central.as_ref().filter(|_| asks_about_units),
        );
        warn_of(records.caveat());
        let limit = self.limit.unwrap_or(usize::MAX);
        if self.json {
            print_json(&mut records, &filter, limit)?;
        } else if self.csv {
            print_bytes(columns.head()?)?;
            records.pages(&filter, limit, |page| print_bytes(columns.rows(page)?))?;
        } else {
            self.print_table(&mut records, &filter)?;
        }
        Ok(Status::Done)
    }

    fn print_table(&self, records: &mut Records, filter: &Filter) -> Result<()> {
        let mut rows: Vec<Listing> = Vec::new();
        records.pages(filter, self.limit.unwrap_or(TABLE_ROWS), |page| {
            rows.extend_from_slice(page);
            Ok(())
        })?;
        if rows.is_empty() {
            print_remark("no runs match");
        } else {
            print_lines(lists::table(&rows, usize::MAX))?;
        }
        if let Some(serial) = &filter.serial {
            let story = story::lines(&records.unit_history(serial)?, serial);
            if !story.is_empty() {
                print_lines(format!("\n{}", story.join("\n")))?;
            }
        }
        if self.limit.is_none() && rows.len() == TABLE_ROWS {
            print_remark(format!(
                "these are the newest {TABLE_ROWS}; --limit shows more"
            ));
        }
        Ok(())
    }
}

/// One array, a page at a time.
fn print_json(records: &mut Records, filter: &Filter, limit: usize) -> Result<()> {
    let mut is_empty = true;
    records.pages(filter, limit, |page| {
        let mut text = String::new();
        for run in page {
            text += if is_empty { "[\n" } else { ",\n" };
            text += export::json(run).trim_end();
            is_empty = false;
        }
        print_bytes(text)
    })?;
    print_bytes(if is_empty { "[]\n" } else { "\n]\n" })
}
