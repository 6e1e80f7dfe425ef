//! Where a station stands with its reference cameras.

use std::collections::HashSet;

use serde::Serialize;

use super::Config;
use crate::error::{Error, Result};
use crate::measure::{Code, Finding};
use crate::qualify::guard::Guard;
use crate::qualify::{Briefing, Release, Run, RunFacts, is_the_same_name, normalised, reference};
use crate::store::{Filter, Here, Listing, Records, Store};
use crate::{clock, text};

/// The units that a message names. `sensito reference` lists them all.
const MOST_NAMED: usize = 12;

#[derive(Serialize)]
pub struct ReferenceState {
    /// The latest run of a reference camera that was not aborted, and the latest good one.
    pub latest: Option<Listing>,
    pub last_good: Option<Listing>,
    /// The serials of the units that were judged since that one, oldest first.
    pub units_since: Vec<String>,
    pub finding: Option<Finding>,
}

pub fn state(
    store: &mut Store,
    config: &Config,
    here: &Here,
    simulated: bool,
) -> Result<ReferenceState> {
    let guard = store.guard(here, simulated)?;
    Ok(ReferenceState {
        latest: listing(store, guard.latest.as_ref())?,
        last_good: listing(store, guard.last_good.as_ref())?,
        units_since: units_since(store, here, simulated, &guard)?,
        finding: finding(config, &guard),
    })
}

/// What the references mean for the units that come next, without a change to the database.
pub fn due(store: &mut Store, config: &Config) -> Result<Option<Finding>> {
    let guard = store.guard(&config.here(), config.is_simulated())?;
    Ok(finding(config, &guard))
}

fn units_since(
    store: &mut Store,
    here: &Here,
    simulated: bool,
    guard: &Guard,
) -> Result<Vec<String>> {
    let mut serials = store.tested_since(here, simulated, guard)?;
    let mut seen = HashSet::new();
    serials.retain(|serial| seen.insert(normalised(serial)));
    Ok(serials)
}

fn listing(store: &mut Store, run: Option<&RunFacts>) -> Result<Option<Listing>> {
    let Some(run) = run else {
        return Ok(None);
    };
    let filter = Filter {
        id: Some(run.id.clone()),
        ..Filter::default()
    };
    Ok(store.history(&filter, None, 1)?.pop())
}

/// Why the line is stopped, if it is.
pub fn stop(guard: &Guard) -> Option<String> {
    let run = guard
        .failure()
        .or(guard.stops.first().map(|stop| &stop.run))?;
    let what = if run.has_failed() {
        "failed"
    } else {
        "gave no result"
    };
    Some(format!(
        "the reference camera {what} here at {} UTC: fix the rig, and test {} again under the same \
         plan. If that camera has changed, an engineer runs `sensito reference --new-record`",
        clock::to_minute(run.started_at),
        run.serial
    ))
}

fn finding(config: &Config, guard: &Guard) -> Option<Finding> {
    if let Some(cause) = stop(guard) {
        return Some(Code::ReferenceDue.error(cause));
    }
    let hours = config.reference_every_hours?;
    let age = |run: &RunFacts| clock::now().duration_since(run.started_at).as_secs_f64() / 3600.0;
    // A clock that was set back must not make an old run young.
    let is_due = guard
        .last_good
        .as_ref()
        .is_none_or(|run| age(run).abs() > hours);
    is_due.then(|| {
        Code::ReferenceDue.warning(format!(
            "no reference camera has passed here in the last {hours} h: test {} first",
            config.references.join(" or ")
        ))
    })
}

/// Adds what the references mean for a run that is about to start.
pub(super) fn brief(
    store: &mut Store,
    config: &Config,
    run: &Run,
    simulated: bool,
    briefing: &mut Briefing,
) -> Result<()> {
    let here = config.here();
    // The failed run may have come from an older version, or may never have been finished.
    let guard = store.raise_doubts(&here, simulated)?;
    let (serial, model) = (&run.unit.serial, &run.plan.model);
    if !config.is_reference(serial) {
        briefing.finding = finding(config, &guard);
        return Ok(());
    }
    let record = guard
        .record(serial, model)
        .map(|good| store.load_alone(&good.id));
    let record = record.collect::<Result<Vec<Run>>>()?;
    let missed = guard.stops.iter().find(|stop| {
        stop.had_a_record
            && stop.run.release.is_none()
            && is_the_same_name(&stop.run.serial, serial)
            && is_the_same_name(&stop.run.model, model)
    });
    let missed = missed.map(|stop| &*stop.run.plan);
    briefing.plan = reference::plan(run, &record, missed).map(Into::into);
    briefing.if_it_fails = Some(in_doubt(units_since(store, &here, simulated, &guard)?));
    let stops = guard.stops.iter().map(|stop| stop.run.id.clone());
    briefing.lineage.knew.extend(stops);
    briefing.must_restart_the_line = !guard.stops.is_empty();
    Ok(())
}

/// Ends a camera's record at this station. Its next good run starts another, and restarts the line.
pub fn end_the_record(
    store: &mut Store,
    here: &Here,
    serial: &str,
    simulated: bool,
    release: &Release,
) -> Result<()> {
    let only_this = Here {
        references: vec![serial.into()],
        ..here.clone()
    };
    let guard = store.guard(&only_this, simulated)?;
    let latest = guard
        .latest
        .ok_or_else(|| Error::Usage(format!("{serial} has no record at this station")))?;
    let stops = guard.stops.into_iter().map(|stop| stop.run.id);
    Records::new(store, None).release_runs(&Vec::from_iter(stops.chain([latest.id])), release)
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
