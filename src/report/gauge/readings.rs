//! A study's readings: taken from runs, and cut down to a balanced design.

use std::collections::{BTreeMap, BTreeSet};

use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::anova::Design;
use crate::measure::Quantity;
use crate::qualify::{Run, normalised};
use crate::stage::Stage;

pub struct GaugeReading {
    pub appraiser: String,
    pub part: String,
    pub value: f64,
}

/// What reproducibility is across.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum By {
    Operator,
    Station,
}

pub fn from_runs(runs: &[Run], by: By, stage: Stage, quantity: Quantity) -> Vec<GaugeReading> {
    let reading = |run: &Run| {
        let appraiser = if by == By::Operator {
            &run.unit.operator
        } else {
            &run.unit.station
        };
        Some(GaugeReading {
            appraiser: normalised(appraiser),
            part: normalised(&run.unit.serial),
            value: run.step_of(stage)?.measurement.figures[quantity]?,
        })
    };
    runs.iter().filter_map(reading).collect()
}

/// The parts that every appraiser has measured, with the same number of trials from each: whichever
/// number keeps the most readings. Where there are more, the first are taken.
pub(super) fn balanced(readings: &[GaugeReading]) -> Result<Design, String> {
    let appraisers: BTreeSet<&str> = readings
        .iter()
        .map(|reading| reading.appraiser.as_str())
        .collect();
    let mut parts = BTreeMap::<&str, BTreeMap<&str, Vec<f64>>>::new();
    for reading in readings {
        parts
            .entry(&reading.part)
            .or_default()
            .entry(&reading.appraiser)
            .or_default()
            .push(reading.value);
    }
    parts.retain(|_, cells| cells.len() == appraisers.len());

    let trials_of =
        |cells: &BTreeMap<&str, Vec<f64>>| cells.values().map(Vec::len).min().unwrap_or(0);
    let counts: Vec<usize> = parts.values().map(trials_of).collect();
    let parts_with = |trials: usize| counts.iter().filter(|&&count| count >= trials).count();
    let choices: BTreeSet<usize> = counts.iter().copied().collect();
    let possible = choices
        .into_iter()
        .filter(|&trials| trials > 1 && parts_with(trials) > 1);
    let trials = possible
        .max_by_key(|&trials| trials * parts_with(trials))
        .ok_or_else(|| {
            const MOST_NAMED: usize = 8;
            let named = appraisers.iter().take(MOST_NAMED);
            let mut who = Vec::from_iter(named.map(|name| format!("`{name}`")));
            if appraisers.len() > MOST_NAMED {
                who.push(format!("and {} more", appraisers.len() - MOST_NAMED));
            }
            format!(
                "a study needs two or more parts that were each measured at least twice by each of \
             those who took part: {}",
                who.join(", ")
            )
        })?;

    parts.retain(|_, cells| trials_of(cells) >= trials);
    let cut = |cells: &BTreeMap<&str, Vec<f64>>| {
        cells
            .values()
            .map(|values| values[..trials].to_vec())
            .collect()
    };
    Ok(parts.values().map(cut).collect())
}
