//! Learning a plan from stored runs, and trying one on them.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::Config;
use crate::error::{Error, Result};
use crate::qualify::learn::{self, Heading, Learned};
use crate::qualify::trial::Trial;
use crate::qualify::{Plan, Standing, Verdict, is_the_same_name, normalised};
use crate::store::{Filter, Listing, Store};
use crate::text;

/// The newest units that are learned from. More would not change the limits.
const MOST_UNITS: usize = 500;

/// The runs that passed or failed and are not void, newest first. They are all real or all
/// simulated: the simulated ones if they are asked for, or if there are no others.
pub fn decided(store: &mut Store, filter: &Filter, simulated: bool) -> Result<Vec<Listing>> {
    let mut runs = store.listed(filter, Listing::counts)?;
    let simulated = simulated || runs.iter().all(|run| run.simulated);
    runs.retain(|run| run.simulated == simulated);
    Ok(runs)
}

pub fn require_one_model(runs: &[Listing]) -> Result<()> {
    let models = BTreeMap::from_iter(
        runs.iter()
            .map(|run| (normalised(&run.model), run.model.clone())),
    );
    if models.len() > 1 {
        let models = text::list(&Vec::from_iter(models.into_values()));
        return Err(Error::Usage(format!(
            "the runs are of {models}: choose one with --model"
        )));
    }
    Ok(())
}

/// One run of each unit: a pass that stands, of a unit that has not failed and is no reference.
pub fn good_units(mut runs: Vec<Listing>, config: &Config) -> Vec<Listing> {
    let mut units = HashSet::new();
    runs.retain(|run| {
        let is_good = run.verdict == Verdict::Pass
            && run.standing.holds()
            && matches!(run.unit_standing, Standing::Passed | Standing::Untested)
            && !config.is_reference(&run.serial);
        is_good && units.insert((normalised(&run.model), normalised(&run.serial)))
    });
    runs
}

/// The plan's text, and what the engineer should be told of it.
pub fn learn(
    store: &mut Store,
    units: &[Listing],
    heading: Heading,
) -> Result<(String, Vec<String>)> {
    require_one_model(units)?;
    let newest = units.iter().take(MOST_UNITS);
    let runs = newest
        .map(|run| store.load_alone(&run.id))
        .collect::<Result<Vec<_>>>()?;
    let Learned {
        text,
        units: count,
        outliers,
        remarks,
    } = learn::learn(&runs, heading).map_err(Error::Usage)?;

    let simulated = if units[0].simulated { "simulated " } else { "" };
    let mut told = Vec::new();
    for outlier in outliers {
        told.push(format!("set aside as an outlier: {outlier}"));
    }
    told.extend(remarks);
    told.push(format!(
        "learned from {count} {simulated}units of {}",
        units[0].model
    ));
    Ok((text, told))
}

/// Tries a plan on the runs of its model, or on all if none is of it.
pub fn try_plan(store: &mut Store, mut runs: Vec<Listing>, plan: &Arc<Plan>) -> Result<Trial> {
    if runs
        .iter()
        .any(|run| is_the_same_name(&run.model, &plan.model))
    {
        runs.retain(|run| is_the_same_name(&run.model, &plan.model));
    }
    // Pilot runs had no verdict, so they are tried only where there are no others.
    if runs.iter().any(|run| !run.pilot) {
        runs.retain(|run| !run.pilot);
    }
    let newest = runs
        .first()
        .ok_or_else(|| Error::usage("no run that passed or failed matches"))?;
    let mut trial = Trial::new(plan, newest.simulated);
    for run in &runs {
        trial.add(&store.load_alone(&run.id)?, plan);
    }
    Ok(trial)
}
