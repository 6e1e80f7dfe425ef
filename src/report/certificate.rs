//! Everything that a certificate says, drawn from the stored run alone and ready for any page.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::Laboratory;
use super::bars::Bars;
use super::drawing::{Drawing, MUTED, RED, Rgb};
use super::plots::Plot;
use crate::clock;
use crate::measure::{Measurement, Quantity};
use crate::qualify::{Check, Rule, Run, Verdict};
use crate::text::{self, Table, printable};

/// An EI keeps the full dynamic range if it is within this many stops of the unit's best.
const FULL_RANGE_WITHIN: f64 = 0.25;
/// The only green on any certificate: a pass with no mark against it.
const CLEAN_PASS: Rgb = [24, 122, 66];
const MARKED_PASS: Rgb = [166, 98, 0];
/// Last cells that make a table's row stand out.
pub const ALARMS: [&str; 2] = ["FAIL", "INVALID"];

#[derive(Deserialize)]
struct Wording {
    title: String,
    method: String,
    statement: String,
    plain_rule: String,
    guard_band_rule: String,
}

static WORDING: LazyLock<Wording> = LazyLock::new(|| {
    toml::from_str(include_str!("../../reports/wording.toml")).expect("the wording is valid")
});

pub type Facts = Vec<(&'static str, String)>;

#[derive(Serialize)]
pub struct Certificate {
    pub title: &'static str,
    pub number: String,
    pub laboratory: String,
    pub address: Vec<String>,
    pub serial: String,
    pub model: String,
    pub verdict: String,
    pub tone: Rgb,
    pub reasons: Vec<String>,
    /// Why this is no clean pass, in full; and in brief, for the head of every page.
    pub marks: Vec<String>,
    pub stamp: String,
    pub facts: Facts,
    pub ratings: Table,
    pub bars: Bars,
    pub full_range: String,
    pub plots: [Drawing; 2],
    pub health: Table,
    pub sensor: Option<Drawing>,
    pub sensor_summary: String,
    pub rule: String,
    pub limits: Table,
    pub findings: Vec<String>,
    pub method: &'static str,
    pub conditions: Facts,
    pub statement: &'static str,
    pub fields: Vec<(String, Table)>,
}

impl Certificate {
    pub fn new(run: &Run, laboratory: &Laboratory) -> Self {
        let mut measurements: Vec<&Measurement> =
            run.results().map(|step| &step.measurement).collect();
        measurements.sort_by_key(|measurement| measurement.ei);
        let marks = marks(run);
        let stamps: Vec<&str> = marks.iter().map(|(stamp, _)| *stamp).collect();
        let (verdict, tone) = match (run.verdict(), stamps.first()) {
            _ if run.void.is_some() => ("VOID".into(), MUTED),
            (Verdict::Pass, None) if run.is_marginal() => ("PASS, MARGINAL".into(), CLEAN_PASS),
            (Verdict::Pass, None) => ("PASS".into(), CLEAN_PASS),
            (Verdict::Pass, Some(stamp)) => (format!("PASS, {stamp}"), MARKED_PASS),
            (Verdict::Fail, _) => ("FAIL".into(), RED),
            (verdict, _) => (verdict.word(), MUTED),
        };
        let rule = if run.plan.rule == Rule::Plain {
            &WORDING.plain_rule
        } else {
            &WORDING.guard_band_rule
        };
        let band = format!(
            " A pass by less than {} stop is called marginal.",
            run.plan.marginal_stops
        );
        let telling = run.most_telling_step();
        let map = telling.and_then(|step| step.measurement.sensor.as_ref());
        let with_fields = measurements
            .iter()
            .filter(|measurement| !measurement.fields.is_empty());
        Self {
            title: &WORDING.title,
            // Where it goes into a style sheet, escaping would not help.
            number: text::file_name(&run.id.0),
            laboratory: stated(&laboratory.name, "Laboratory not stated"),
            address: laboratory.address.lines().map(printable).collect(),
            serial: printable(&run.unit.serial),
            model: printable(&run.plan.model),
            verdict,
            tone,
            reasons: run
                .reasons()
                .iter()
                .map(|reason| printable(&text::sentence(reason)))
                .collect(),
            stamp: stamps.join(" · "),
            marks: marks
                .iter()
                .map(|(stamp, why)| printable(&format!("{stamp}: {why}")))
                .collect(),
            facts: facts(run),
            ratings: super::ratings(run),
            bars: Bars(
                measurements
                    .iter()
                    .map(|measurement| (measurement.ei, measurement.figures))
                    .collect(),
            ),
            full_range: full_range(&measurements),
            plots: Plot::BOTH.map(|plot| plot.draw(&measurements)),
            rule: format!(
                "{rule}{}",
                if run.plan.marginal_stops > 0.0 {
                    &band
                } else {
                    ""
                }
            ),
            health: super::health(run),
            sensor: telling.and_then(super::sensor::draw),
            sensor_summary: map
                .map(|map| text::sentence(&map.summary()))
                .unwrap_or_default(),
            limits: Check::table(run.checks()),
            findings: findings(run, &measurements),
            method: &WORDING.method,
            conditions: conditions(run, &measurements),
            statement: &WORDING.statement,
            fields: with_fields
                .map(|measurement| {
                    (
                        format!("Fields at EI {}", measurement.ei),
                        measurement.field_table(),
                    )
                })
                .collect(),
        }
    }
}

fn stated(text: &str, otherwise: &str) -> String {
    printable(if text.trim().is_empty() {
        otherwise
    } else {
        text
    })
}

fn marks(run: &Run) -> Vec<(&'static str, String)> {
    let void = run.void.as_ref().map(|void| {
        let by = stated(&void.operator, "an unnamed operator");
        (
            "VOID",
            format!(
                "withdrawn on {} UTC by {by}: {}",
                clock::to_minute(void.voided_at),
                void.reason
            ),
        )
    });
    let verdict = match run.verdict() {
        Verdict::Pass => None,
        Verdict::Fail => Some(("FAILED", "the unit is outside its limits")),
        Verdict::Invalid => Some((
            "INVALID",
            "a measurement could not be trusted, so the unit was not judged",
        )),
        Verdict::Aborted => Some((
            "ABORTED",
            "the test was not completed, so the unit was not judged",
        )),
    };
    let warnings: Vec<String> = run
        .other_warnings()
        .iter()
        .map(ToString::to_string)
        .collect();
    let marks = [
        void,
        verdict.map(|(stamp, why)| (stamp, why.into())),
        run.is_simulated().then(|| {
            (
                "SIMULATED",
                "these figures come from a simulator, not from a camera".into(),
            )
        }),
        run.superseded_by.as_ref().map(|later| {
            (
                "SUPERSEDED",
                format!("the unit was tested again, in run {}", later.0),
            )
        }),
        (!run.chart.calibrated).then(|| {
            (
                "NOMINAL CHART",
                "the chart's densities are not certified".into(),
            )
        }),
        run.has_altered_signal().then(|| {
            (
                "ALTERED SIGNAL",
                "it was compressed or converted, which can flatter the noise".into(),
            )
        }),
        run.plan.has_no_limits().then(|| {
            (
                "NO LIMITS",
                "the plan sets none, so no figure was judged".into(),
            )
        }),
        (!warnings.is_empty()).then(|| {
            (
                "WARNINGS",
                format!("the measurement drew {}", text::list(&warnings)),
            )
        }),
    ];
    marks.into_iter().flatten().collect()
}

fn facts(run: &Run) -> Facts {
    let or_unstated = |text: &str| stated(text, "not stated");
    vec![
        ("Certificate", text::file_name(&run.id.0)),
        ("Firmware", or_unstated(&run.unit.firmware)),
        ("Date of test", clock::to_minute(run.started_at) + " UTC"),
        ("Date of issue", clock::today().to_string()),
        ("Operator", or_unstated(&run.unit.operator)),
        ("Station", or_unstated(&run.unit.station)),
        ("Test plan", or_unstated(&run.plan.name)),
        ("Chart", printable(&run.chart.label())),
        (
            "Warnings",
            stated(
                &run.warnings()
                    .iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .join(", "),
                "none",
            ),
        ),
    ]
}

/// The longest unbroken span of EIs that keep the best dynamic range. `measurements` are in the
/// order of their EIs.
fn full_range(measurements: &[&Measurement]) -> String {
    let range = |measurement: &Measurement| {
        measurement.figures[Quantity::DynamicRange].unwrap_or(f64::NEG_INFINITY)
    };
    let best = crate::numeric::extent(measurements.iter().map(|measurement| range(measurement))).1;
    let span = measurements
        .split(|measurement| range(measurement) < best - FULL_RANGE_WITHIN)
        .max_by_key(|span| span.len());
    let rating = |measurement: &Measurement| measurement.rating().unwrap_or_default();
    let intro = "Figures are in stops, ± their 95% uncertainty.";
    match span.filter(|_| best.is_finite()) {
        Some([only]) => format!(
            "{intro} The full dynamic range of {best:.1} stops is reached at {}.",
            rating(only)
        ),
        Some([first, .., last]) => format!(
            "{intro} The full dynamic range of {best:.1} stops is kept, to within \
             {FULL_RANGE_WITHIN} stop, from {} to {}.",
            rating(first),
            rating(last)
        ),
        _ => "No dynamic range could be determined.".into(),
    }
}

/// Each finding once, with the EIs that it concerns.
fn findings(run: &Run, measurements: &[&Measurement]) -> Vec<String> {
    let mut grouped: Vec<(String, Vec<String>)> = Vec::new();
    for (ei, finding) in measurements.iter().flat_map(|m| {
        m.findings
            .iter()
            .map(|finding| (m.ei.to_string(), finding.to_string()))
    }) {
        match grouped.iter_mut().find(|(known, _)| *known == finding) {
            Some((_, eis)) => eis.push(ei),
            None => grouped.push((finding, vec![ei])),
        }
    }
    let mut lines: Vec<String> = grouped
        .into_iter()
        .map(|(finding, eis)| format!("EI {}: {finding}.", eis.join(", ")))
        .collect();
    let retaken = run.steps.len() - measurements.len();
    lines.extend((retaken > 0).then(|| {
        format!(
            "{} replaced by a later one, and stored with the run.",
            text::count(retaken, "earlier attempt")
        )
    }));
    if lines.is_empty() {
        vec!["None.".into()]
    } else {
        lines
    }
}

fn conditions(run: &Run, measurements: &[&Measurement]) -> Facts {
    let each = |of: &dyn Fn(&Measurement) -> Option<String>| {
        let mut values: Vec<String> = measurements
            .iter()
            .filter_map(|measurement| of(measurement))
            .collect();
        values.dedup();
        stated(&values.join("; "), "–")
    };
    let tolerances = |m: &Measurement| {
        format!(
            "density ± {}, {}",
            run.chart.tolerance().0,
            m.conditions.tolerances()
        )
    };
    vec![
        ("Conditions", each(&|m| Some(m.conditions.to_string()))),
        ("Tolerances", each(&|m| Some(tolerances(m)))),
        ("Lens fall-off", fall_off(measurements)),
        ("Signal", each(&|m| m.signal())),
        ("Frames a step", each(&|m| Some(m.frames.to_string()))),
        (
            "Chart serial",
            stated(
                run.chart.serial.as_deref().unwrap_or_default(),
                "not stated",
            ),
        ),
        (
            "Chart due",
            run.chart
                .recalibrate_by
                .map_or("not stated".into(), |date| date.to_string()),
        ),
        ("Source", stated(&run.unit.source, "–")),
        ("Software", printable(&run.software)),
    ]
}

/// The lens is the same at every EI, so the best measurement of it is given.
fn fall_off(measurements: &[&Measurement]) -> String {
    let margin = |measurement: &Measurement| {
        measurement.uncertainty[Quantity::FallOff].unwrap_or(f64::INFINITY)
    };
    let best = measurements
        .iter()
        .min_by(|a, b| margin(a).total_cmp(&margin(b)));
    match best.filter(|best| best.figures[Quantity::FallOff].is_some()) {
        Some(best) => format!(
            "{} stop at the corners",
            best.with_uncertainty(Quantity::FallOff)
        ),
        None => "not measured".into(),
    }
}
