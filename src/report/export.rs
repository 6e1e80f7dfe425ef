//! Runs as JSON, CSV and plain tables.

use jiff::Timestamp;
use serde::Serialize;

use crate::clock;
use crate::error::Result;
use crate::measure::{Measurement, Quantity};
use crate::qualify::{Check, Rule, Run, RunId, Step, Unit, Verdict, Void};
use crate::store::Listing;
use crate::text::{Table, csv_cell};

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results hold nothing that JSON cannot") + "\n"
}

#[derive(Serialize)]
pub struct RunJson<'a> {
    id: &'a RunId,
    #[serde(flatten)]
    unit: &'a Unit,
    model: &'a str,
    verdict: Verdict,
    reason: &'a str,
    marginal: bool,
    simulated: bool,
    nominal_chart: bool,
    void: &'a Option<Void>,
    superseded_by: &'a Option<RunId>,
    started_at: Timestamp,
    finished_at: Option<Timestamp>,
    software: &'a str,
    plan: &'a str,
    decision_rule: Rule,
    chart: &'a str,
    chart_serial: &'a Option<String>,
    /// The attempt that counts at each EI.
    measurements: Vec<StepJson<'a>>,
    earlier_attempts: Vec<StepJson<'a>>,
}

#[derive(Serialize)]
struct StepJson<'a> {
    verdict: Verdict,
    taken_at: Timestamp,
    limits: &'a [Check],
    #[serde(flatten)]
    measurement: MeasurementJson<'a>,
}

/// A measurement, with its rating spelled out.
#[derive(Serialize)]
pub struct MeasurementJson<'a> {
    rating: Option<String>,
    #[serde(flatten)]
    measurement: &'a Measurement,
}

impl<'a> MeasurementJson<'a> {
    pub fn of(measurement: &'a Measurement) -> Self {
        Self {
            rating: measurement.rating(),
            measurement,
        }
    }
}

impl<'a> RunJson<'a> {
    pub fn of(run: &'a Run) -> Self {
        let step = |step: &'a Step| StepJson {
            verdict: step.verdict(),
            taken_at: step.taken_at,
            limits: &step.checks,
            measurement: MeasurementJson::of(&step.measurement),
        };
        Self {
            id: &run.id,
            unit: &run.unit,
            model: &run.plan.model,
            verdict: run.verdict(),
            reason: run.reason(),
            marginal: run.is_marginal(),
            simulated: run.is_simulated(),
            nominal_chart: !run.chart.calibrated,
            void: &run.void,
            superseded_by: &run.superseded_by,
            started_at: run.started_at,
            finished_at: run.outcome.as_ref().map(|outcome| outcome.finished_at),
            software: &run.software,
            plan: &run.plan.name,
            decision_rule: run.plan.rule,
            chart: &run.chart.name,
            chart_serial: &run.chart.serial,
            measurements: run.results().map(step).collect(),
            earlier_attempts: run
                .steps
                .iter()
                .filter(|old| !run.results().any(|new| std::ptr::eq(*old, new)))
                .map(step)
                .collect(),
        }
    }
}

fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).map_err(std::io::Error::from)?;
    }
    Ok(writer.into_inner().map_err(|error| error.into_error())?)
}

fn names(names: &str) -> Vec<String> {
    names.split(' ').map(String::from).collect()
}

/// A row for each field of each step. A step without fields, or a run without steps, still has one.
pub fn fields_csv(runs: &[Run]) -> Result<Vec<u8>> {
    let mut head = names(
        "id serial model verdict simulated voided superseded nominal_chart station operator \
         started_at ei step_verdict findings",
    );
    head.extend(
        Quantity::tracked()
            .flat_map(|quantity| [quantity.to_string(), format!("{quantity}_uncertainty")]),
    );
    head.extend(names("field exposure_stops signal noise snr_db clipped"));
    let number = |value: Option<f64>| value.map(|value| format!("{value:.6}")).unwrap_or_default();
    let mut rows = Vec::new();
    for run in runs {
        let mut of_run: Vec<String> = [
            &run.id.0,
            &run.unit.serial,
            &run.plan.model,
            &run.verdict().to_string(),
        ]
        .map(|text| csv_cell(text))
        .into();
        of_run.extend(
            [
                run.is_simulated(),
                run.void.is_some(),
                run.superseded_by.is_some(),
                !run.chart.calibrated,
            ]
            .map(|flag| flag.to_string()),
        );
        of_run.extend([
            csv_cell(&run.unit.station),
            csv_cell(&run.unit.operator),
            run.started_at.to_string(),
        ]);
        rows.extend(run.steps.is_empty().then(|| of_run.clone()));
        for (step, measurement) in run.results().map(|step| (step, &step.measurement)) {
            let codes: Vec<String> = measurement
                .findings
                .iter()
                .map(|finding| finding.code.to_string())
                .collect();
            let mut of_step = [
                &of_run[..],
                &[
                    measurement.ei.to_string(),
                    step.verdict().to_string(),
                    codes.join(" "),
                ],
            ]
            .concat();
            of_step.extend(Quantity::tracked().flat_map(|quantity| {
                [
                    measurement.figures[quantity],
                    measurement.uncertainty[quantity],
                ]
                .map(number)
            }));
            rows.extend(measurement.fields.is_empty().then(|| of_step.clone()));
            for field in &measurement.fields {
                let values = [
                    Some(field.exposure_stops),
                    Some(field.signal),
                    Some(field.noise),
                    field.snr_db,
                ]
                .map(number);
                rows.push(
                    [
                        &of_step[..],
                        &[field.id.to_string()],
                        &values,
                        &[field.clipped.to_string()],
                    ]
                    .concat(),
                );
            }
        }
    }
    for row in &mut rows {
        row.resize(head.len(), String::new());
    }
    csv(std::iter::once(head).chain(rows))
}

pub fn history_csv(runs: &[Listing], with_head: bool) -> Result<Vec<u8>> {
    let head = with_head.then(|| {
        names(
            "id serial verdict model station operator started_at reason finished simulated voided",
        )
    });
    let row = |run: &Listing| {
        let texts = [
            &run.id.0,
            &run.serial,
            &run.verdict.to_string(),
            &run.model,
            &run.station,
            &run.operator,
            &run.started_at.to_string(),
            &run.reason,
        ];
        texts
            .map(|text| csv_cell(text))
            .into_iter()
            .chain([run.finished, run.simulated, run.voided].map(|flag| flag.to_string()))
            .collect()
    };
    csv(head.into_iter().chain(runs.iter().map(row)))
}

pub fn history_table(runs: &[Listing]) -> Table {
    let row = |run: &Listing| {
        let marks = [
            (run.voided, "VOID"),
            (run.simulated, "simulated"),
            (!run.finished, "unfinished"),
        ];
        let marks: Vec<&str> = marks
            .into_iter()
            .filter_map(|(is_set, mark)| is_set.then_some(mark))
            .collect();
        let serial = run.serial.clone();
        let verdict = run.verdict.word();
        vec![
            clock::to_minute(run.started_at),
            serial,
            verdict,
            marks.join(", "),
            run.model.clone(),
            run.station.clone(),
            run.operator.clone(),
            run.id.short(),
        ]
    };
    Table::new(
        &[
            "Started (UTC)",
            "Serial",
            "Verdict",
            "Marks",
            "Model",
            "Station",
            "Operator",
            "Run",
        ],
        runs.iter().map(row),
    )
}
