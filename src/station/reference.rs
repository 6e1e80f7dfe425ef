//! Where a station stands with its reference cameras.

use std::collections::{BTreeMap, HashSet};

use serde::Serialize;

use super::{Config, clocks};
use crate::error::Result;
use crate::measure::{Code, Finding};
use crate::qualify::reference::{self, ReferenceRules};
use crate::qualify::{Run, normalised};
use crate::store::{Filter, Listing, ReferenceRun, Store};
use crate::{clock, text};

/// The units that a message names. `sensito reference` lists them all.
const MOST_NAMED: usize = 12;

#[derive(Serialize)]
pub struct ReferenceState {
    /// The latest run of a reference camera that passed or failed, and the latest that passed.
    pub latest: Option<Listing>,
    pub last_good: Option<Listing>,
    /// The serials of the units that were judged since that one, oldest first.
    pub units_since: Vec<String>,
    pub finding: Option<Finding>,
}

pub fn state(store: &mut Store, config: &Config, simulated: bool) -> Result<ReferenceState> {
    let references = config.references_here(simulated);
    let runs = store.reference_runs(references)?;
    let last_good = runs.iter().find(|run| run.passed);
    let mut units_since = store.serials_after(references, last_good)?;
    let mut seen = HashSet::new();
    units_since.retain(|serial| seen.insert(normalised(serial)));
    Ok(ReferenceState {
        latest: listing(store, runs.first())?,
        last_good: listing(store, last_good)?,
        units_since,
        finding: finding(config, runs.first()),
    })
}

fn listing(store: &mut Store, run: Option<&ReferenceRun>) -> Result<Option<Listing>> {
    let Some(run) = run else {
        return Ok(None);
    };
    let filter = Filter {
        id: Some(run.id.clone()),
        ..Filter::default()
    };
    Ok(store.history(&filter, None, 1)?.pop())
}

/// What the latest reference run means for the units that follow.
fn finding(config: &Config, latest: Option<&ReferenceRun>) -> Option<Finding> {
    if let Some(bad) = latest.filter(|run| !run.passed) {
        return Some(Code::ReferenceDue.error(format!(
            "the reference camera failed here at {} UTC: fix the rig, and test {} again",
            clock::to_minute(bad.started_at),
            bad.serial
        )));
    }
    let hours = config.reference_every_hours?;
    let age = latest.map(|run| clock::now().duration_since(run.started_at).as_secs_f64() / 3600.0);
    // A clock that was set back must not make an old run young.
    age.is_none_or(|age| age.abs() > hours).then(|| {
        Code::ReferenceDue.warning(format!(
            "no reference camera has passed here in the last {hours} h: test {} first",
            config.references.join(" or ")
        ))
    })
}

/// What the station's clock and its references mean for a run that is about to start.
pub fn brief(
    store: &mut Store,
    config: &Config,
    run: &Run,
    simulated: bool,
) -> Result<ReferenceRules> {
    let mut rules = ReferenceRules {
        notice: clocks::against_the_last_run(store, config)?,
        ..ReferenceRules::default()
    };
    if config.references.is_empty() {
        return Ok(rules);
    }
    let references = config.references_here(simulated);
    let runs = store.reference_runs(references)?;
    // The failed run may have come from an older version, or from a merge.
    if runs.first().is_some_and(|latest| !latest.passed) {
        store.raise_doubts(references)?;
    }
    if config.is_reference(&run.unit.serial) {
        rules.plan = reference::plan(run, &record_of(store, run, &runs)?);
        rules.if_it_fails = Some(in_doubt(state(store, config, simulated)?.units_since));
    } else {
        rules.finding = finding(config, runs.first());
    }
    Ok(rules)
}

/// Its first good runs at each EI of its plan, oldest first. `runs` are the latest first.
fn record_of(store: &mut Store, run: &Run, runs: &[ReferenceRun]) -> Result<Vec<Run>> {
    let is_its_own = |other: &&ReferenceRun| {
        other.passed
            && other.model == run.plan.model
            && normalised(&other.serial) == normalised(&run.unit.serial)
    };
    let mut wanted = BTreeMap::from_iter(run.plan.eis().map(|ei| (ei, reference::RECORD_RUNS)));
    let mut record = Vec::new();
    for good in runs.iter().rev().filter(is_its_own) {
        let mut is_wanted = false;
        for (ei, count) in &mut wanted {
            if *count > 0 && good.eis.contains(ei) {
                *count -= 1;
                is_wanted = true;
            }
        }
        if is_wanted {
            record.push(store.load(&good.id)?);
        }
    }
    Ok(record)
}

fn in_doubt(mut units: Vec<String>) -> String {
    const ADVICE: &str = "Check the lamp, the iris and the room for stray light";
    if units.is_empty() {
        return format!("{ADVICE}. No unit was tested since the last good reference");
    }
    if units.len() > MOST_NAMED {
        let more = units.split_off(MOST_NAMED).len();
        units.push(format!("{more} more, which `sensito reference` lists"));
    }
    format!(
        "{ADVICE}. Tested since the last good reference, and so in doubt: {}",
        text::list(&units)
    )
}
