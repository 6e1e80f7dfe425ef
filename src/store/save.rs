//! Adding results.

use std::collections::BTreeSet;

use super::run_copy::{Added, RunCopy};
use super::sql::{Sql, Value, marks};
use super::{StepSummary, Store};
use crate::clock;
use crate::error::{Error, Result};
use crate::exposure::Ei;
use crate::qualify::{Doubt, Note, Outcome, Release, Run, RunId, Step, Verdict, Void, normalised};

impl Store {
    /// Commits whatever of the run is not stored yet, so after a failure it is enough to call this
    /// again.
    pub fn save(&mut self, run: &Run) -> Result<()> {
        self.writing(|store| store.accept(copy_of(run), &mut Added::default()))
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
            0 => Err(void_already(id)),
            _ => Ok(()),
        }
    }

    pub(super) fn add_void(&mut self, id: &RunId, void: &Void) -> Result<u64> {
        let time = clock::sortable(void.voided_at);
        self.add_to_run(id, "voids", &[&void.reason, &void.operator, &time])
    }

    pub(super) fn add_doubt(&mut self, id: &RunId, doubt: &Doubt) -> Result<u64> {
        let time = clock::sortable(doubt.raised_at);
        self.add_to_run(id, "doubts", &[&doubt.reference.0, &time])
    }

    pub(super) fn add_release(&mut self, id: &RunId, release: &Release) -> Result<u64> {
        let time = clock::sortable(release.released_at);
        self.add_to_run(id, "releases", &[&release.reason, &release.operator, &time])
    }

    pub(super) fn add_note(&mut self, id: &RunId, note: &Note) -> Result<u64> {
        let time = clock::sortable(note.noted_at);
        self.add_to_run(id, "notes", &[&note.text, &note.operator, &time])
    }

    /// Returns 0 if the run has such a row already, or is not here.
    fn add_to_run(&mut self, id: &RunId, table: &str, texts: &[&str]) -> Result<u64> {
        let insert = Sql {
            text: format!("INSERT INTO {table} SELECT key, {}", marks(texts.len())),
            values: texts.iter().map(|&text| text.into()).collect(),
        };
        let of_the_run = Sql::new("FROM runs WHERE id = ? ON CONFLICT DO NOTHING");
        self.change(insert.then(of_the_run.bind(id.0.as_str())))
    }
}

pub(super) fn void_already(id: &RunId) -> Error {
    Error::Usage(format!(
        "run {} is void already, so nothing was changed",
        id.short()
    ))
}

pub(super) fn json(value: &impl serde::Serialize) -> Value {
    serde_json::to_string(value)
        .expect("results hold nothing that JSON cannot")
        .into()
}

fn copy_of(run: &Run) -> RunCopy {
    let unit = &run.unit;
    let texts = [
        &run.id.0,
        &unit.serial,
        &normalised(&unit.serial),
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
    // A dark or a flat scene may share its EI with the chart.
    let eis: BTreeSet<Ei> = run.plan.stages().map(|stage| stage.ei).collect();
    values.push((eis.len() as i64).into());

    let mut copy = RunCopy {
        run: values,
        chart: run.chart.to_toml(),
        plan: run.plan.text.clone(),
        parts: Default::default(),
    };
    if let Some(origin) = &run.lineage.origin {
        let knew = Vec::from_iter(run.lineage.knew.iter().map(|id| id.0.as_str()));
        copy.add(
            "lineages",
            vec![origin.as_str().into(), knew.join(" ").into()],
        );
    }
    for (name, value) in &unit.tags {
        copy.add("tags", vec![name.as_str().into(), value.as_str().into()]);
    }
    for (number, step) in (1..).zip(&run.steps) {
        copy.add("steps", step_row(number, step));
        for digest in &step.measurement.frame_digests {
            copy.add("captures", vec![digest.as_str().into()]);
        }
    }
    if let Some(outcome) = &run.outcome {
        let findings = run
            .all_results()
            .flat_map(|step| &step.measurement.findings);
        for finding in findings {
            let row = [finding.code.to_string(), finding.severity.to_string()];
            copy.add("findings", row.map(Value::from).into());
        }
        copy.add("outcomes", outcome_row(run, outcome));
    }
    copy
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
        let stage = step.measurement.stage();
        figures.push((stage.stored(), StepSummary::new(step)));
        causes.extend(
            step.failures()
                .map(|kind| (stage.of_the_chart().stored(), kind)),
        );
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
