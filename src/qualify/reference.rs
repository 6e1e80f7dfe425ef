//! Judging a reference camera by its own record. It guards what no capture can show: the lamp, the
//! iris and even flare.

use std::collections::BTreeMap;

use statrs::statistics::Statistics;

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
/// A record that scatters gets `SIGMAS` · its standard deviation instead.
const SIGMAS: f64 = 4.0;

/// The run's plan with its limits drawn around the record. An EI that has no record yet keeps its
/// usual limits. None if no EI has one. `record` is oldest first. While the line is stopped,
/// `missed` is the plan of the run that stopped it, and its limits stay.
pub fn plan(run: &Run, record: &[Run], missed: Option<&Plan>) -> Option<Plan> {
    let mut steps = run.plan.steps.clone();
    let mut has_a_record = false;
    for step in &mut steps {
        let limits = limits_around(record, step.stage, missed);
        if !limits.is_empty() {
            has_a_record = true;
            step.limits = limits;
            step.curve = None;
        }
    }
    let plan = Plan {
        name: format!("Record of {}", run.unit.serial),
        model: run.plan.model.clone(),
        version: run.plan.version,
        same_rig: true,
        usual: run.plan.usual.clone(),
        modes: run.plan.modes.clone(),
        frame_size: run.plan.frame_size,
        steps,
        ..Plan::default()
    };
    has_a_record.then(|| plan.written_anew())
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
