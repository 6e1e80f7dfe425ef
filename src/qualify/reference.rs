//! Judging a reference camera by its own record. It guards what no capture can show: the lamp, the
//! iris and even flare.

use std::sync::Arc;

use statrs::statistics::Statistics;
use toml::{Table, Value};

use super::{Plan, Run};
use crate::exposure::Ei;
use crate::measure::{Finding, Quantity};
use crate::numeric;

/// The record is the first so many good runs, so that a slow drift cannot carry it along.
pub const RECORD_RUNS: usize = 10;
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
const REPLACED: [&str; 6] = [
    "limits",
    "dark",
    "flat",
    "decision_rule",
    "marginal_stops",
    "serial_pattern",
];

/// What a station's references mean for one run.
#[derive(Debug, Clone, Default)]
pub struct Briefing {
    /// To judge by, in place of the usual one.
    pub plan: Option<Arc<Plan>>,
    /// To be noted in every step.
    pub finding: Option<Finding>,
    /// To be added to the reasons.
    pub if_it_fails: Option<String>,
}

/// The run's plan with its limits drawn around the record. None if that lacks one of its EIs.
pub fn plan(run: &Run, record: &[Run]) -> Option<Arc<Plan>> {
    let mut file: Table = run.plan.text.parse().ok()?;
    for key in REPLACED {
        file.remove(key);
    }
    let steps: Vec<Value> = run
        .plan
        .eis()
        .zip(file.get("step")?.as_array()?)
        .map(|(ei, usual)| step(ei, record, usual.get("rig_features")))
        .collect::<Option<_>>()?;
    file.insert(
        "name".into(),
        format!("Record of {}", run.unit.serial).into(),
    );
    file.insert("same_rig".into(), true.into());
    file.insert("step".into(), steps.into());
    Plan::parse(&file.to_string()).ok().map(Arc::new)
}

/// `rig_features` are those of the usual plan's step.
fn step(ei: Ei, record: &[Run], rig_features: Option<&Value>) -> Option<Value> {
    let mut step = Table::from_iter([("ei".into(), ei.0.into())]);
    for (quantity, least_room) in GUARDED {
        let values: Vec<f64> = record
            .iter()
            .filter_map(|run| run.step(ei)?.measurement.figures[quantity])
            .collect();
        if values.is_empty() {
            continue;
        }
        let centre = numeric::median(values.iter().copied());
        let room = least_room.max(SIGMAS * values.std_dev());
        let ends = [("min", centre - room), ("max", centre + room)];
        let limit = ends.map(|(key, end)| (key.into(), numeric::rounded(end, 2).into()));
        step.insert(quantity.to_string(), Table::from_iter(limit).into());
    }
    if step.len() == 1 {
        return None;
    }
    step.extend(rig_features.map(|features| ("rig_features".into(), features.clone())));
    Some(step.into())
}
