//! Adding results.

use std::collections::BTreeSet;

use super::parcel::{Added, Parcel, Rows};
use super::sql::{Sql, Value};
use super::{Store, Summary};
use crate::clock;
use crate::error::{Error, Result};
use crate::exposure::Ei;
use crate::qualify::{Outcome, Run, RunId, Step, Verdict, Void, folded};

impl Store {
    /// Commits whatever of the run is not stored yet, so after a failure it is enough to call this
    /// again.
    pub fn save(&mut self, run: &Run) -> Result<()> {
        let parcel = parcel_of(run);
        self.writing(|store| store.accept(parcel, &mut Added::default()))
    }

    pub fn void(&mut self, id: &RunId, reason: &str, operator: &str) -> Result<()> {
        if reason.trim().is_empty() {
            return Err(Error::usage("a run is voided with a reason"));
        }
        let void = Void {
            reason: reason.trim().into(),
            operator: operator.into(),
            voided_at: clock::now(),
        };
        match self.add_void(id, &void)? {
            0 => Err(Error::Usage(format!("run {} is void already", id.short()))),
            _ => Ok(()),
        }
    }

    pub(super) fn add_void(&mut self, id: &RunId, void: &Void) -> Result<u64> {
        let insert = Sql::new(
            "INSERT INTO voids SELECT key, ?, ?, ? FROM runs WHERE id = ? ON CONFLICT DO NOTHING",
        );
        self.change(
            insert
                .bind(void.reason.as_str())
                .bind(void.operator.as_str())
                .bind(clock::sortable(void.voided_at))
                .bind(id.0.as_str()),
        )
    }
}

fn json(value: &impl serde::Serialize) -> Value {
    serde_json::to_string(value)
        .expect("results hold nothing that JSON cannot")
        .into()
}

fn parcel_of(run: &Run) -> Parcel {
    let unit = &run.unit;
    let texts = [
        &run.id.0,
        &unit.serial,
        &folded(&unit.serial),
        &run.plan.model,
        &unit.firmware,
        &unit.operator,
        &unit.station,
        &clock::sortable(run.started_at),
        &run.software,
        &unit.source,
    ];
    let mut values = Vec::from(texts.map(|text| Value::from(text.as_str())));
    values.push(run.is_simulated().into());
    // The check of passes counts by EI, which a dark or a flat scene may share with the chart.
    let eis: BTreeSet<Ei> = run.plan.stages().map(|stage| stage.ei).collect();
    values.push((eis.len() as i64).into());

    let steps = (1..)
        .zip(&run.steps)
        .map(|(number, step)| step_row(number, step))
        .collect();
    let digests = run
        .steps
        .iter()
        .flat_map(|step| &step.measurement.frame_digests);
    let captures = digests.map(|digest| vec![digest.as_str().into()]).collect();
    let mut findings = Rows::new();
    let mut outcomes = Rows::new();
    if let Some(outcome) = &run.outcome {
        for finding in run
            .all_results()
            .flat_map(|step| &step.measurement.findings)
        {
            findings.push(vec![
                finding.code.to_string().into(),
                finding.severity.to_string().into(),
            ]);
        }
        outcomes.push(outcome_row(run, outcome));
    }
    Parcel {
        run: values,
        chart: run.chart.to_toml(),
        plan: run.plan.text.clone(),
        parts: [
            steps,
            captures,
            findings,
            outcomes,
            Rows::new(),
            Rows::new(),
        ],
    }
}

fn step_row(number: i64, step: &Step) -> Vec<Value> {
    vec![
        number.into(),
        i64::from(step.measurement.ei.0).into(),
        clock::sortable(step.taken_at).into(),
        step.verdict().to_string().into(),
        step.measurement.simulated.into(),
        json(&step.checks),
        json(&step.measurement),
        Value::Bytes(step.overlay.clone()),
    ]
}

fn outcome_row(run: &Run, outcome: &Outcome) -> Vec<Value> {
    let mut figures = Vec::new();
    let mut causes = Vec::new();
    for step in run
        .all_results()
        .filter(|step| step.verdict() != Verdict::Invalid)
    {
        let ei = step.measurement.ei;
        if step.measurement.stage().is_chart() {
            figures.push((ei, Summary::of(step)));
        }
        causes.extend(step.failures().map(|cause| (ei, cause)));
    }
    vec![
        outcome.verdict.to_string().into(),
        run.is_simulated().into(),
        clock::sortable(outcome.finished_at).into(),
        outcome.reason.as_str().into(),
        json(&figures),
        json(&causes),
    ]
}
