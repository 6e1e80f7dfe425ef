//! Judging a reference camera by its own record. It guards what no capture can show: the lamp, the
//! iris and even flare.

use std::collections::BTreeMap;

use statrs::statistics::Statistics;
use toml::{Table, Value};

use super::guard::RECORD_RUNS;
use super::{Limit, Plan, Run};
use crate::measure::Quantity;
use crate::numeric;
use crate::stage::Stage;

/// What is compared, and the least room that it gets. The lamp and the iris move the first three,
/// and 0.1 stop is twice what they can be set to. Flare lifts the black level.
const GUARDED: [(Quantity, f64); 4] = [
    (Quantity::RatingOffset, 0.1),
    (Quantity::Clip, 0.12),
    (Quantity::Sensitivity, 0.15),
    (Quantity::Black, 0.12),
];
/// A record that scatters gets this many of its standard deviations instead.
const SIGMAS: f64 = 4.0;
/// The keys of the usual plan that have no part in this judgement.
const REPLACED: [&str; 8] = [
    "pilot",
    "instructions",
    "limits",
    "dark",
    "flat",
    "decision_rule",
    "marginal_stops",
    "serial_pattern",
];

/// The keys of a usual step that are kept.
const KEPT: [&str; 3] = ["mode", "ei", "rig_features"];

/// The run's plan with its limits drawn around the record. An EI that has no record yet keeps its
/// usual limits. None if no EI has one. `record` is oldest first. While the line is stopped,
/// `missed` is the plan of the run that stopped it, and its limits stay.
pub fn plan(run: &Run, record: &[Run], missed: Option<&Plan>) -> Option<Plan> {
    let mut file: Table = run.plan.text.parse().ok()?;
    let mut steps = Vec::new();
    let mut has_a_record = false;
    for (planned, written) in run.plan.steps.iter().zip(file.get("step")?.as_array()?) {
        let mut limits = limits_around(record, planned.stage, missed);
        has_a_record |= !limits.is_empty();
        let mut step = written.as_table()?.clone();
        if limits.is_empty() {
            limits.clone_from(&planned.limits);
        } else {
            step.retain(|key, _| KEPT.contains(&key));
        }
        step.extend(Table::try_from(limits).expect("they are numbers"));
        steps.push(Value::from(step));
    }
    if !has_a_record {
        return None;
    }

    let modes = file.get_mut("mode").and_then(Value::as_table_mut);
    for (_, mode) in modes.into_iter().flatten() {
        mode.as_table_mut()?.remove("limits");
    }
    for key in REPLACED {
        file.remove(key);
    }
    let name = format!("Record of {}", run.unit.serial);
    file.insert("name".into(), name.into());
    file.insert("same_rig".into(), true.into());
    file.insert("step".into(), steps.into());
    Plan::parse(&file.to_string()).ok()
}

/// Empty if the record lacks that step.
fn limits_around(record: &[Run], stage: Stage, missed: Option<&Plan>) -> BTreeMap<Quantity, Limit> {
    let mut limits = BTreeMap::new();
    for (quantity, least_room) in GUARDED {
        let values: Vec<f64> = record
            .iter()
            .filter_map(|run| run.step_of(stage)?.measurement.figures[quantity])
            .take(RECORD_RUNS)
            .collect();
        if values.is_empty() {
            continue;
        }
        let centre = numeric::median(values.iter().copied());
        let room = least_room.max(SIGMAS * values.std_dev());
        let [min, max] = [centre - room, centre + room].map(|end| Some(numeric::rounded(end, 2)));
        let missed = missed.and_then(|plan| plan.limit(stage, quantity));
        limits.insert(quantity, missed.unwrap_or(Limit { min, max }));
    }
    limits
}
