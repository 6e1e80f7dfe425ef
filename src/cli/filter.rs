//! The flags that choose runs.

use strum::VariantArray;

use super::values::one_of;
use crate::error::Result;
use crate::measure::Code;
use crate::qualify::{Tag, Verdict};
use crate::station::learning;
use crate::store::{Filter, Hours, Listing, Store};

#[derive(clap::Args)]
#[command(next_help_heading = "Filters")]
pub struct FilterFlags {
    /// Exactly this serial
    #[arg(long, allow_hyphen_values = true)]
    serial: Option<String>,
    /// Serials that contain this, in any letter case
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    #[arg(long)]
    model: Option<String>,
    #[arg(long, value_parser = one_of::<Verdict>(), ignore_case = true)]
    verdict: Option<Verdict>,
    #[arg(long)]
    station: Option<String>,
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    #[arg(long, value_name = "VERSION")]
    firmware: Option<String>,
    #[arg(long, value_name = "SERIAL")]
    chart_serial: Option<String>,
    #[arg(long, value_name = "NAME")]
    plan_name: Option<String>,
    /// Runs with this tag, such as lot=A17
    #[arg(long, value_name = "NAME=VALUE")]
    tag: Vec<Tag>,
    /// Runs with this finding, such as stray-light
    #[arg(long, value_name = "CODE", value_parser = code)]
    finding: Option<Code>,
    /// Passes that a failed reference camera has put in doubt
    #[arg(long)]
    in_doubt: bool,
    /// From this UTC time on: 2026-03-01T14:30, 2026-03-01, 2026-03, 2026, or 7d for the last seven days
    #[arg(long, value_name = "DATE", value_parser = Filter::date)]
    since: Option<String>,
    /// Up to and including this UTC minute, day, month or year
    #[arg(long, value_name = "DATE", value_parser = Filter::date)]
    until: Option<String>,
    /// This part of every UTC day, such as 22:00-06:00
    #[arg(long, value_name = "FROM-TO")]
    hours: Option<Hours>,
}

fn code(name: &str) -> Result<Code, String> {
    let hint = || crate::text::nearest(name, Code::VARIANTS.iter().map(ToString::to_string));
    let code = name.replace('_', "-").parse();
    code.map_err(|_| format!("there is no such finding{}", hint()))
}

impl FilterFlags {
    pub fn filter(&self) -> Filter {
        Filter {
            serial: self.serial.clone(),
            search: self.search.clone(),
            model: self.model.clone(),
            verdict: self.verdict,
            station: self.station.clone(),
            operator: self.operator.clone(),
            since: self.since.clone(),
            until: self.until.clone(),
            firmware: self.firmware.clone(),
            chart_serial: self.chart_serial.clone(),
            plan_name: self.plan_name.clone(),
            finding: self.finding,
            tags: self.tag.clone(),
            in_doubt: self.in_doubt,
            hours: self.hours,
            ..Filter::default()
        }
    }
}

/// Filters, for commands that work on real runs or on simulated ones, and never on a mixture.
#[derive(clap::Args)]
pub struct RunChoice {
    /// Take the simulated runs, even if there are real ones
    #[arg(long)]
    simulated: bool,
    #[command(flatten)]
    filter: FilterFlags,
}

impl RunChoice {
    /// The runs that passed or failed and are not void, newest first.
    pub fn passed_or_failed(&self, store: &mut Store) -> Result<Vec<Listing>> {
        learning::decided(store, &self.filter.filter(), self.simulated)
    }
}
