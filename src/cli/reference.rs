//! `sensito reference`

use super::options::Global;
use super::remarks::Author;
use super::{Status, print_bytes, print_lines, print_remark, sending};
use crate::error::{Error, Result};
use crate::qualify::is_the_same_name;
use crate::report::export;
use crate::station::reference;
use crate::store::Listing;
use crate::{clock, text};

/// Say whether this station's reference camera is in order, and list the units tested since it was
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito reference --station 'Line 1'
  sensito reference --new-record REF-1 --reason 'sensor board replaced'

Exit status 1 means that it is overdue, or has stopped the line.")]
pub struct Reference {
    /// The station [default: this one]
    #[arg(long, value_name = "NAME")]
    station: Option<String>,
    /// Go by the simulated runs, in place of the real ones
    #[arg(long)]
    simulated: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// For a reference camera that has really changed: end its record here. Its next good run starts
    /// another, and restarts the line
    #[arg(long, value_name = "SERIAL", requires = "reason")]
    new_record: Option<String>,
    /// Why it has changed
    #[arg(long, requires = "new_record")]
    reason: Option<String>,
    #[command(flatten)]
    author: Author,
}

impl Reference {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        let mut here = config.here();
        if let Some(name) = self
            .station
            .filter(|name| !is_the_same_name(name, &here.name))
        {
            (here.name, here.origin) = (name, None);
        }
        if config.references.is_empty() {
            return Err(Error::usage("the configuration has no `references`"));
        }
        let simulated = self.simulated || config.is_simulated();
        let mut store = global.existing_store()?;
        if let (Some(serial), Some(reason)) = (&self.new_record, &self.reason) {
            if !config.is_reference(serial) {
                return Err(Error::Usage(format!(
                    "{serial} is not among the `references`"
                )));
            }
            let release = self.author.release(&config, reason);
            reference::end_the_record(&mut store, &here, serial, simulated, &release)?;
            print_remark(format!(
                "the next good run of {serial} starts its new record"
            ));
            sending::send(&config);
            return Ok(Status::Done);
        }
        let state = reference::state(&mut store, &config, &here, simulated)?;
        if self.json {
            print_bytes(export::json(&state))?;
        } else {
            let told = |run: &Option<Listing>| match run {
                Some(run) => format!(
                    "{} at {} UTC, {}",
                    run.serial,
                    clock::to_minute(run.started_at),
                    run.verdict
                ),
                None => "none".into(),
            };
            let summary = state
                .finding
                .as_ref()
                .map_or("The reference is in order.".into(), |finding| {
                    text::sentence(&finding.message)
                });
            let mark = if simulated { " (simulated)" } else { "" };
            print_lines(format!(
                "{summary}{mark}\nLatest: {}\nLast good: {}",
                told(&state.latest),
                told(&state.last_good)
            ))?;
            print_lines(format!(
                "Tested since: {}",
                text::count(state.units_since.len(), "unit")
            ))?;
            for serial in &state.units_since {
                print_lines(format!("  {serial}"))?;
            }
        }
        Ok(if state.finding.is_some() {
            Status::Failed
        } else {
            Status::Done
        })
    }
}
