//! A run and the station's database: what it is told before it starts, and how it is kept.

use super::connection::SIMULATED;
use super::{Config, certificates, clocks, reference};
use crate::error::{Error, Result};
use crate::language::{Message, Phrase};
use crate::measure::{Code, Measurement};
use crate::qualify::{Briefing, Lineage, Rulings, Run, Story, Verdict, is_the_same_name};
use crate::store::{Records, Store, rescue};
use crate::text;

/// What follows from a save.
#[derive(Debug, Default)]
pub struct Saved {
    /// None until the run has its verdict.
    pub rulings: Option<Rulings>,
    /// After a reference camera's run: why the line is stopped.
    pub stop: Option<String>,
    /// What the tester should be told of certificates that were moved.
    pub notice: Option<String>,
}

/// Never waits for the network.
pub fn brief(store: &mut Store, config: &Config, run: &Run, simulated: bool) -> Result<Briefing> {
    let notice = merge_rescued(config);
    let story = Records::new(store, None).story(&run.unit.serial)?;
    let clock = clocks::against_the_last_run(store, config)?;
    let mut briefing = Briefing {
        lineage: Lineage {
            origin: Some(rescue::origin(&config.database)),
            knew: story.runs_to_name(),
        },
        open_failures: story.open_failures(&run.plan.model, simulated),
        notice: of_another_model(&story, run)
            .or(clock.map(|words| Phrase::WrongClock.with("detail", text::sentence(&words))))
            .or(notice.map(|words| Phrase::Notice.with("detail", text::sentence(&words)))),
        ..Briefing::default()
    };
    if !config.references.is_empty() {
        reference::brief(store, config, run, simulated, &mut briefing)?;
    }
    if config.is_reference(&run.unit.serial) {
        briefing.open_failures.clear();
    }
    if !briefing.open_failures.is_empty() || briefing.must_restart_the_line {
        let digests = story.runs().iter().flat_map(|run| &run.digests);
        briefing.old_frames = digests.cloned().collect();
    }
    Ok(briefing)
}

/// Two models may share a serial, but more often the plan is the wrong one.
fn of_another_model(story: &Story, run: &Run) -> Option<Message> {
    let mut open = story.all_open_failures().into_iter();
    let other = open.find(|open| !is_the_same_name(&open.run.model, &run.plan.model))?;
    Some(
        Phrase::FailedAsAnotherModel
            .with("serial", &run.unit.serial)
            .with("model", other.run.model),
    )
}

/// Notes it if these very frames were stored under another serial.
pub fn check_for_repeats(store: &mut Store, serial: &str, measurement: &mut Measurement) {
    // The simulator gives the same frames whenever it is started afresh.
    if measurement.source.starts_with(SIMULATED) {
        measurement.frame_digests.clear();
    }
    // A database that cannot be read cannot be saved to either, and that is reported.
    if let Ok(Some(other)) = store.other_unit_with(measurement, serial) {
        measurement.add_finding(Code::RepeatedCapture.warning(format!(
            "the same frames were stored for another unit: capture this one, and not {other}"
        )));
    }
}

/// Saves a run, with any doubts that it raises. The certificates that it overturns are moved aside.
pub fn save(store: &mut Store, config: &Config, run: &Run) -> Result<Saved> {
    let serial = &run.unit.serial;
    let is_finished = run.outcome.is_some();
    let mut saved = Saved::default();
    if is_finished && config.is_reference(serial) {
        saved.stop = reference::stop(&store.save_reference(run, &config.here())?);
    } else {
        store.save(run)?;
    }
    let has_failed = run.steps.iter().any(|step| step.verdict() == Verdict::Fail);
    if saved.stop.is_some() {
        saved.notice = certificates::notice(certificates::sort_out_all(store, config));
    } else if is_finished || has_failed {
        let moved = certificates::sort_out(store, config, std::slice::from_ref(serial));
        saved.notice = certificates::notice(moved);
    }
    if is_finished {
        saved.rulings = rulings(store, config, run)?;
    }
    Ok(saved)
}

/// How a stored run stands, by all that the station has heard. A reference camera is not shipped, so
/// what follows from its failures is the guard's to say.
pub fn rulings(store: &mut Store, config: &Config, run: &Run) -> Result<Option<Rulings>> {
    let story = Records::new(store, None).story(&run.unit.serial)?;
    let mut rulings = story.run(&run.id).map(|facts| story.rulings(facts));
    if let Some(rulings) = rulings
        .as_mut()
        .filter(|_| config.is_reference(&run.unit.serial))
    {
        rulings.open.clear();
    }
    Ok(rulings)
}

/// Keeps a run that the database would not take, and adds to `cause` what became of it.
pub fn rescue(run: &Run, config: &Config, cause: &Error) -> Error {
    let serial = &run.unit.serial;
    Error::Usage(match rescue::keep(run, &config.database) {
        Some(path) => format!(
            "{cause}. The run of {serial} will be merged at the next chance, and is kept in {}",
            path.display()
        ),
        None => {
            format!("{cause}. The run of {serial} could not be kept anywhere: test the unit again")
        }
    })
}

/// Merges the runs that were rescued. Returns what the user should be told.
pub fn merge_rescued(config: &Config) -> Option<String> {
    let merged = rescue::merge_into(&config.database).and_then(|were_any| {
        let store = were_any
            .then(|| Store::open(&config.database))
            .transpose()?;
        store.map_or(Ok(None), |mut store| follow_up_a_merge(&mut store, config))
    });
    merged.unwrap_or_else(|cause| Some(format!("a rescued run could not be merged yet: {cause}")))
}

/// Runs that came from elsewhere may raise doubts, and may overturn certificates. Returns what the
/// user should be told.
pub fn follow_up_a_merge(store: &mut Store, config: &Config) -> Result<Option<String>> {
    if !config.reads_central {
        for simulated in [false, true] {
            store.raise_doubts(&config.here(), simulated)?;
        }
    }
    Ok(certificates::notice(certificates::sort_out_all(
        store, config,
    )))
}
