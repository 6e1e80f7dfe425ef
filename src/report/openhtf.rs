//! A run as an OpenHTF test record, with the keys that version 1.6 writes. Each step is a phase.

use serde_json::{Map, Value, json};

use crate::measure::{Finding, MeasuringUnit, Quantity};
use crate::qualify::{Compliance, Limit, Ruling, Run, Standing, Step, Verdict};

/// The levels of Python's logging.
const WARNING: u8 = 30;
const ERROR: u8 = 40;

pub fn record(run: &Run) -> Value {
    let start = run.started_at.as_millisecond();
    let mut phases = Vec::new();
    let mut logs = Vec::new();
    let mut end = start;
    for (index, step) in run.steps.iter().enumerate() {
        let taken = step.taken_at.as_millisecond().max(end);
        let counts = run.all_results().any(|result| std::ptr::eq(result, step));
        phases.push(phase(step, index, [end, taken], counts));
        logs.extend(
            step.measurement
                .findings
                .iter()
                .map(|finding| log(step, finding)),
        );
        end = taken;
    }

    if let Some(outcome) = &run.outcome {
        end = outcome.finished_at.as_millisecond();
    }

    json!({
        "dut_id": run.unit.serial,
        "station_id": run.unit.station,
        "start_time_millis": start,
        "end_time_millis": end,
        "outcome": outcome_of(run),
        "outcome_details": details(run),
        "marginal": run.is_marginal(),
        "code_info": code_info(&run.software),
        "metadata": metadata(run),
        "phases": phases,
        "log_records": logs,
        "subtests": [],
        "branches": [],
        "diagnosers": [],
        "diagnoses": [],
    })
}

fn metadata(run: &Run) -> Value {
    json!({
        "test_name": run.plan.name,
        "config": { "station_id": run.unit.station },
        "run_id": run.id,
        "model": run.plan.model,
        "firmware": run.unit.firmware,
        "operator_name": run.unit.operator,
        "tags": run.unit.tags,
        "chart": run.chart.name,
        "chart_serial": run.chart.serial,
        "simulated": run.is_simulated(),
        "superseded_by": run.superseded_by(),
        "standing": run.standing(),
        "pilot": run.plan.is_pilot,
    })
}

/// A dashboard knows nothing of voids, pilot runs, doubts or open failures, and must not count one as a pass.
fn outcome_of(run: &Run) -> String {
    match run.verdict() {
        _ if run.void.is_some() || run.is_a_pilots_pass() => "ABORTED".into(),
        _ if run.standing() == Some(Standing::InDoubt) => "ERROR".into(),
        _ if run.leaves_a_failure_open() => "FAIL".into(),
        Verdict::Invalid => "ERROR".into(),
        verdict => verdict.word(),
    }
}

fn details(run: &Run) -> Vec<Value> {
    let detail =
        |code: &str, description: &str| json!({ "code": code, "description": description });
    let mut details: Vec<Value> = run
        .reasons()
        .iter()
        .map(|reason| detail(&run.verdict().word(), reason))
        .collect();
    details.extend(run.void.iter().map(|void| detail("VOID", &void.reason)));
    let ruling = run.rulings.as_ref().map(|rulings| &rulings.run);
    let is_overturned = |ruling: &&Ruling| !ruling.standing.holds() && run.void.is_none();
    details.extend(
        ruling
            .filter(is_overturned)
            .map(|ruling| detail(&ruling.standing.word(), &ruling.reason)),
    );
    if run.is_simulated() {
        details.push(detail("SIMULATED", "The figures come from a simulator"));
    }
    details
}

fn code_info(name: &str) -> Value {
    json!({ "name": name, "docstring": null, "sourcecode": "" })
}

/// An attempt that no longer `counts` is a phase that was repeated.
fn phase(step: &Step, index: usize, [start, end]: [i64; 2], counts: bool) -> Value {
    let name = step.measurement.stage().to_string();
    let (outcome, result) = match step.verdict() {
        _ if !counts => ("SKIP", "REPEAT"),
        Verdict::Pass => ("PASS", "CONTINUE"),
        Verdict::Fail => ("FAIL", "CONTINUE"),
        Verdict::Invalid | Verdict::Aborted => ("ERROR", "STOP"),
    };
    let measurements: Map<String, Value> = Quantity::all()
        .filter_map(|quantity| measurement(step, quantity))
        .collect();
    json!({
        "descriptor_id": index,
        "name": name,
        "codeinfo": code_info(&name),
        "start_time_millis": start,
        "end_time_millis": end,
        "outcome": outcome,
        "result": { "phase_result": result },
        "marginal": step.checks.iter().any(|check| check.outcome == Compliance::Marginal),
        "measurements": measurements,
        "options": null,
        "subtest_name": null,
        "attachments": {},
        "diagnosers": [],
        "diagnosis_results": [],
        "failure_diagnosis_results": [],
    })
}

/// Names are unique in the whole record, since some importers flatten the phases.
fn measurement(step: &Step, quantity: Quantity) -> Option<(String, Value)> {
    let value = step.measurement.figures[quantity];
    let check = step.checks.iter().find(|check| check.quantity == quantity);
    let outcome = match check.map(|check| check.outcome) {
        None if value.is_none() => return None,
        Some(Compliance::Invalid) => "UNSET",
        Some(Compliance::Fail) => "FAIL",
        // In OpenHTF, a value with no validator passes.
        None | Some(Compliance::Pass | Compliance::Marginal) => "PASS",
    };
    let name = format!("{}_{quantity}", step.measurement.stage().identifier());
    let mut entry = json!({ "name": name, "outcome": outcome, "docstring": quantity.heading() });
    if let Some(value) = value {
        entry["measured_value"] = value.into();
    }
    if let Some(check) = check {
        entry["validators"] = json!([validator(check.limit)]);
    }
    // The units are those of UN/ECE Recommendation 20, which has no stop.
    if quantity.unit() == MeasuringUnit::Percent {
        entry["units"] = json!({ "name": "percent", "code": "P1", "suffix": "pct" });
    }
    Some((name, entry))
}

/// `1 <= x <= 2`
fn validator(limit: Limit) -> String {
    let parts = [
        limit.min.map(|min| min.to_string()),
        Some("x".into()),
        limit.max.map(|max| max.to_string()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" <= ")
}

fn log(step: &Step, finding: &Finding) -> Value {
    json!({
        "level": if finding.is_error() { ERROR } else { WARNING },
        "logger_name": "sensito",
        "source": finding.code,
        "lineno": 0,
        "timestamp_millis": step.taken_at.as_millisecond(),
        "message": format!("{}: {}", step.measurement.stage().of_the_chart(), finding.message),
    })
}
