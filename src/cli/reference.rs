//! `sensito reference`

use super::options::Global;
use super::{Status, print_bytes, print_lines};
use crate::error::{Error, Result};
use crate::report::export;
use crate::station::reference;
use crate::store::Listing;
use crate::{clock, text};

/// Say whether this station's reference camera is in order, and list the units tested since it was
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito reference --station 'Line 1'\n\nExit status 1 means that it \
        is \
         overdue, or has failed."
)]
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
}

impl Reference {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut config = global.config()?;
        config.station = self.station.unwrap_or(config.station);
        if config.references.is_empty() {
            return Err(Error::usage("the configuration has no `references`"));
        }
        let simulated = self.simulated || config.is_simulated();
        let state = reference::state(&mut global.existing_store()?, &config, simulated)?;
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
