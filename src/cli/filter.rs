//! The flags that choose runs.

use super::values::one_of;
use crate::qualify::Verdict;
use crate::store::Filter;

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
    /// From this UTC day, month or year on: 2026-03-01, 2026-03 or 2026
    #[arg(long, alias = "from", value_name = "DATE", value_parser = Filter::date)]
    since: Option<String>,
    /// Up to and including this UTC day, month or year
    #[arg(long, alias = "to", value_name = "DATE", value_parser = Filter::date)]
    until: Option<String>,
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
            loose: false,
        }
    }
}
