//! Taking up the shift where the station left it.

use jiff::SignedDuration;

use super::Config;
use crate::clock;
use crate::error::Result;
use crate::measure::Finding;
use crate::qualify::Verdict;
use crate::store::{Filter, Shift, Store};

/// After so long without a unit, a start begins a new tally.
const IDLE: SignedDuration = SignedDuration::from_hours(6);
pub const CLOSED: &str = "the station was closed";

pub struct Resumed {
    pub shift: Shift,
    /// The shift's runs, by verdict. Pilot units and reference cameras are no part of it.
    pub tally: [usize; Verdict::ALL.len()],
    /// The serial of the last unit, if the station stopped under it.
    pub interrupted: Option<String>,
    /// If the reference camera has failed, or is due.
    pub reference: Option<Finding>,
}

pub fn resume(store: &mut Store, config: &Config) -> Result<Resumed> {
    let here = Filter {
        station: Some(config.here().name),
        ..Filter::default()
    };
    let last = store.history(&here, None, 1)?.pop();
    let mut shift = Shift {
        station: config.station.clone(),
        operator: config.operator.clone(),
        configured: config.operator.clone(),
        started_at: clock::now(),
    };

    // A name that is new in the configuration, or on the command line, is a new shift.
    let goes_on = |kept: &Shift| {
        config.operator.is_empty() || [&kept.configured, &kept.operator].contains(&&config.operator)
    };
    if let Some(kept) = store.shift(&config.station)?.filter(goes_on) {
        let active_at = last
            .as_ref()
            .map_or(kept.started_at, |run| run.started_at.max(kept.started_at));
        if active_at + IDLE > shift.started_at {
            shift.started_at = kept.started_at;
        }
        shift.operator = kept.operator;
    }
    store.keep_shift(&shift)?;

    let mut tally = [0; Verdict::ALL.len()];
    let since = Filter {
        since: Some(clock::sortable(shift.started_at)),
        ..here
    };
    for run in store.listed(&since, |run| {
        !run.pilot && !config.is_reference(&run.serial)
    })? {
        tally[run.verdict as usize] += 1;
    }
    let interrupted = last.filter(|run| !run.voided && (!run.finished || run.reason == CLOSED));
    Ok(Resumed {
        reference: super::reference::due(store, config)?,
        shift,
        tally,
        interrupted: interrupted.map(|run| run.serial),
    })
}
