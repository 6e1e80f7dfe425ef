//! Whole runs as JSON and CSV.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use super::tables::health_quantities;
use crate::error::Result;
use crate::measure::{Code, FieldResult, Measurement, Quantity, QuantityGroup};
use crate::qualify::{
    Check, Release, Rule, Run, RunId, Standing, Step, Uncleared, Unit, Verdict, Void,
};
use crate::stage::SceneKind;
use crate::text::csv_cell;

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
    pilot: bool,
    simulated: bool,
    nominal_chart: bool,
    warnings: Vec<Code>,
    void: &'a Option<Void>,
    superseded_by: Option<&'a RunId>,
    standing: Option<Standing>,
    standing_reason: Option<&'a str>,
    unit_standing: Option<Standing>,
    /// The unit's failures that are open, and those that an engineer has accepted.
    open_failures: Vec<FailureJson<'a>>,
    released_failures: Vec<FailureJson<'a>>,
    /// The central database could not be asked.
    standing_is_local: bool,
    started_at: Timestamp,
    finished_at: Option<Timestamp>,
    software: &'a str,
    plan: &'a str,
    plan_revision: String,
    decision_rule: Rule,
    chart: &'a str,
    chart_serial: &'a Option<String>,
    /// The attempt that counts at each EI.
    measurements: Vec<StepJson<'a>>,
    dark: Option<StepJson<'a>>,
    flat: Option<StepJson<'a>>,
    earlier_attempts: Vec<StepJson<'a>>,
}

#[derive(Serialize)]
struct FailureJson<'a> {
    run: &'a RunId,
    failed_for: String,
    plan_revision: String,
    release: &'a Option<Release>,
}

impl<'a> FailureJson<'a> {
    fn new(failure: &'a Uncleared) -> Self {
        Self {
            run: &failure.run.id,
            failed_for: failure.causes(),
            plan_revision: failure.run.plan.revision(),
            release: &failure.run.release,
        }
    }
}

#[derive(Serialize)]
struct StepJson<'a> {
    verdict: Verdict,
    taken_at: Timestamp,
    limits: &'a [Check],
    /// Null if its frames were not kept.
    frames_sha256: Option<&'a String>,
    #[serde(flatten)]
    measurement: MeasurementJson<'a>,
}

/// A measurement, with its rating spelled out.
#[derive(Serialize)]
pub struct MeasurementJson<'a> {
    rating: Option<String>,
    /// The keys of the figures that a codec or a noise filter flatters.
    upper_bounds: Vec<Quantity>,
    #[serde(flatten)]
    measurement: &'a Measurement,
}

impl<'a> MeasurementJson<'a> {
    pub fn new(measurement: &'a Measurement) -> Self {
        Self {
            rating: measurement.rating(),
            upper_bounds: Quantity::all()
                .filter(|&quantity| measurement.is_upper_bound(quantity))
                .collect(),
            measurement,
        }
    }
}

impl<'a> RunJson<'a> {
    pub fn new(run: &'a Run) -> Self {
        let step = |step: &'a Step| StepJson {
            verdict: step.verdict(),
            taken_at: step.taken_at,
            limits: &step.checks,
            frames_sha256: (run.steps.iter().position(|own| std::ptr::eq(own, step)))
                .and_then(|index| run.kept_frames.get(&(index + 1))),
            measurement: MeasurementJson::new(&step.measurement),
        };
        let rulings = run.rulings.as_ref();
        Self {
            id: &run.id,
            unit: &run.unit,
            model: &run.plan.model,
            verdict: run.verdict(),
            reason: run.reason(),
            marginal: run.is_marginal(),
            pilot: run.plan.is_pilot,
            simulated: run.is_simulated(),
            nominal_chart: !run.chart.calibrated,
            warnings: run.warnings(),
            void: &run.void,
            superseded_by: run.superseded_by(),
            standing: run.standing(),
            standing_reason: rulings.map(|rulings| rulings.run.reason.as_str()),
            unit_standing: rulings.map(|rulings| rulings.unit.standing),
            open_failures: run.open_failures().iter().map(FailureJson::new).collect(),
            released_failures: run
                .accepted_failures()
                .iter()
                .map(FailureJson::new)
                .collect(),
            standing_is_local: rulings.is_some_and(|rulings| rulings.are_local),
            started_at: run.started_at,
            finished_at: run.outcome.as_ref().map(|outcome| outcome.finished_at),
            software: &run.software,
            plan: &run.plan.name,
            plan_revision: run.plan.revision(),
            decision_rule: run.plan.rule,
            chart: &run.chart.name,
            chart_serial: &run.chart.serial,
            measurements: run.results().map(step).collect(),
            dark: run.scene(SceneKind::Dark).map(step),
            flat: run.scene(SceneKind::Flat).map(step),
            earlier_attempts: run
                .steps
                .iter()
                .filter(|old| !run.all_results().any(|new| std::ptr::eq(*old, new)))
                .map(step)
                .collect(),
        }
    }
}

pub(super) fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).map_err(std::io::Error::from)?;
    }
    Ok(writer.into_inner().map_err(|error| error.into_error())?)
}

pub(super) fn names(names: &str) -> Vec<String> {
    names.split(' ').map(String::from).collect()
}

/// A row for each field of each step. A step without fields, or a run without steps, still has one.
pub fn fields_csv(runs: &[Run]) -> Result<Vec<u8>> {
    let mut head = names(
        "id serial model verdict standing simulated voided superseded nominal_chart station operator \
         started_at",
    );
    let tags = BTreeSet::from_iter(runs.iter().flat_map(|run| run.unit.tags.keys()));
    head.extend(tags.iter().map(|name| format!("tag_{name}")));
    head.push("step_verdict".into());
    head.extend(measurement_names());
    let mut rows = Vec::new();
    for run in runs {
        let tag = |name: &&String| csv_cell(run.unit.tags.get(*name).map_or("", String::as_str));
        let cells = [run_cells(run), tags.iter().map(tag).collect()].concat();
        if run.steps.is_empty() {
            rows.push(cells.clone());
        }
        for step in run.all_results() {
            let cells = [&cells[..], &[step.verdict().to_string()]].concat();
            rows.extend(measurement_rows(cells, &step.measurement));
        }
    }
    filled(head, rows)
}

/// A row for each field of each measurement, or one for a measurement that has none.
pub(super) fn curves_csv<'a>(
    subjects: impl Iterator<Item = (&'a str, &'a [Measurement])>,
) -> Result<Vec<u8>> {
    let mut rows = Vec::new();
    for (name, measurements) in subjects {
        for own in measurements {
            rows.extend(measurement_rows(
                vec![csv_cell(name), own.simulated.to_string()],
                own,
            ));
        }
    }
    filled(
        [names("name simulated"), measurement_names()].concat(),
        rows,
    )
}

/// Short rows get empty cells.
fn filled(head: Vec<String>, mut rows: Vec<Vec<String>>) -> Result<Vec<u8>> {
    for row in &mut rows {
        row.resize(head.len(), String::new());
    }
    csv(std::iter::once(head).chain(rows))
}

pub(super) fn number(value: Option<f64>) -> String {
    value.map(|value| format!("{value:.6}")).unwrap_or_default()
}

fn figures() -> impl Iterator<Item = Quantity> {
    let groups = [QuantityGroup::Rating, QuantityGroup::Detail];
    groups
        .into_iter()
        .flat_map(Quantity::in_group)
        .chain(health_quantities())
}

fn measurement_names() -> Vec<String> {
    let mut all = names("mode scene ei valid findings examined_share lit_share");
    all.extend(figures().flat_map(|own| [own.to_string(), format!("{own}_uncertainty")]));
    all.extend(names("field exposure_stops signal noise snr_db clipped"));
    all
}

/// Each row begins with `cells`.
fn measurement_rows(mut cells: Vec<String>, own: &Measurement) -> Vec<Vec<String>> {
    let codes = Vec::from_iter(own.findings.iter().map(|finding| finding.code.to_string()));
    let map = own.sensor.as_ref();
    cells.extend([
        csv_cell(own.mode.name()),
        own.scene.to_string(),
        own.ei.to_string(),
        own.valid.to_string(),
        codes.join(" "),
        number(map.and_then(|map| map.examined_share)),
        number(map.map(|map| map.lit_share)),
    ]);
    for quantity in figures() {
        cells.extend([own.figures[quantity], own.uncertainty[quantity]].map(number));
    }
    if own.fields.is_empty() {
        return vec![cells];
    }
    own.fields
        .iter()
        .map(|field| [cells.clone(), field_cells(field)].concat())
        .collect()
}

fn run_cells(run: &Run) -> Vec<String> {
    vec![
        csv_cell(&run.id.0),
        csv_cell(&run.unit.serial),
        csv_cell(&run.plan.model),
        run.verdict().to_string(),
        run.standing().map(Standing::key).unwrap_or_default(),
        run.is_simulated().to_string(),
        run.void.is_some().to_string(),
        run.superseded_by().is_some().to_string(),
        (!run.chart.calibrated).to_string(),
        csv_cell(&run.unit.station),
        csv_cell(&run.unit.operator),
        run.started_at.to_string(),
    ]
}

fn field_cells(field: &FieldResult) -> Vec<String> {
    vec![
        field.id.to_string(),
        number(Some(field.exposure_stops)),
        number(Some(field.signal)),
        number(Some(field.noise)),
        number(field.snr_db),
        field.clipped.to_string(),
    ]
}
