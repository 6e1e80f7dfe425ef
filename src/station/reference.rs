//! Where a station stands with its reference cameras.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::Serialize;

use super::Config;
use crate::error::Result;
use crate::measure::{Code, Finding};
use crate::qualify::reference::{self, Briefing};
use crate::qualify::{Run, Verdict, folded};
use crate::store::{Filter, Listing, Store};
use crate::{clock, text};

/// The units that a message names. `sensito reference` lists them all.
const MOST_NAMED: usize = 12;

#[derive(Serialize)]
pub struct Standing {
    /// The latest run of a reference camera that passed or failed, and the latest that passed.
    pub latest: Option<Listing>,
    pub last_good: Option<Listing>,
    /// The serials of the units that were judged since that one, oldest first.
    pub units_since: Vec<String>,
    pub finding: Option<Finding>,
}

/// The runs of some reference cameras at this station that passed or failed, newest first.
fn runs_of(
    store: &mut Store,
    config: &Config,
    serials: &[String],
    simulated: bool,
) -> Result<Vec<Listing>> {
    let filter = Filter {
        units: Some(serials.to_vec()),
        station: Some(config.station.clone()),
        ..Filter::default()
    };
    store.listed(&filter, |run| run.counts() && run.simulated == simulated)
}

/// The units that were judged at this station from a time on, oldest first.
fn units_since(
    store: &mut Store,
    config: &Config,
    time: Option<Timestamp>,
    simulated: bool,
) -> Result<Vec<String>> {
    let filter = Filter {
        since: time.map(clock::sortable),
        station: Some(config.station.clone()),
        ..Filter::default()
    };
    let runs = store.listed(&filter, |run| {
        run.counts() && run.simulated == simulated && !config.is_reference(&run.serial)
    })?;
    let mut seen = HashSet::new();
    let serials = runs.into_iter().rev().map(|run| run.serial);
    Ok(serials
        .filter(|serial| seen.insert(folded(serial)))
        .collect())
}

pub fn standing(store: &mut Store, config: &Config, simulated: bool) -> Result<Standing> {
    let runs = runs_of(store, config, &config.references, simulated)?;
    let last_good = runs
        .iter()
        .find(|run| run.verdict == Verdict::Pass)
        .cloned();
    Ok(Standing {
        finding: finding(config, runs.first()),
        units_since: units_since(
            store,
            config,
            last_good.as_ref().map(|run| run.started_at),
            simulated,
        )?,
        latest: runs.into_iter().next(),
        last_good,
    })
}

/// What the latest reference run means for the units that follow.
fn finding(config: &Config, latest: Option<&Listing>) -> Option<Finding> {
    if let Some(bad) = latest.filter(|run| run.verdict == Verdict::Fail) {
        return Some(Code::ReferenceDue.error(format!(
            "the reference camera failed here at {} UTC: mend the rig, and test {} again",
            clock::to_minute(bad.started_at),
            bad.serial
        )));
    }
    let hours = config.reference_every_hours?;
    let age = latest.map(|run| clock::now().duration_since(run.started_at).as_secs_f64() / 3600.0);
    age.is_none_or(|age| age > hours).then(|| {
        Code::ReferenceDue.warning(format!(
            "no reference camera has been good here in the last {hours} h: test {} first",
            config.references.join(" or ")
        ))
    })
}

/// What the references mean for a run that is about to start.
pub fn brief(store: &mut Store, config: &Config, run: &Run, simulated: bool) -> Result<Briefing> {
    if config.references.is_empty() {
        return Ok(Briefing::default());
    }
    if !config.is_reference(&run.unit.serial) {
        let runs = runs_of(store, config, &config.references, simulated)?;
        return Ok(Briefing {
            finding: finding(config, runs.first()),
            ..Briefing::default()
        });
    }

    let own = runs_of(
        store,
        config,
        std::slice::from_ref(&run.unit.serial),
        simulated,
    )?;
    let good = own
        .iter()
        .rev()
        .filter(|own| own.verdict == Verdict::Pass && own.model == run.plan.model);
    let record: Vec<Run> = good
        .take(reference::RECORD_RUNS)
        .map(|own| store.load(&own.id))
        .collect::<Result<_>>()?;
    Ok(Briefing {
        plan: reference::plan(run, &record),
        finding: None,
        if_it_fails: Some(in_doubt(standing(store, config, simulated)?.units_since)),
    })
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
