//! Everything that a certificate says, drawn from the stored run alone and ready for any page.

mod marks;
pub(super) mod wording;

use serde::Serialize;

use super::Laboratory;
use super::bars::Bars;
use super::drawing::{Drawing, MUTED, RED, Rgb};
use super::plots::{self, Plot};
use crate::clock;
use crate::measure::{Measurement, Quantity};
use crate::qualify::{Check, Rule, Run, Standing, Verdict};
use crate::text::{self, Table, printable};
use wording::{WORDING, stated};

/// An EI keeps the full dynamic range if it is within this many stops of the unit's best.
const FULL_RANGE_WITHIN: f64 = 0.25;
/// The only green on any certificate: a pass with no mark against it.
const CLEAN_PASS: Rgb = [24, 122, 66];
const MARKED_PASS: Rgb = [166, 98, 0];
/// Last cells that make a table's row stand out.
pub const ALARMS: [&str; 2] = ["FAIL", "INVALID"];

/// The characters of a serial that the foot of a page has room for.
const SERIAL_IN_THE_FOOT: usize = 32;
/// The steps that one table of health has room for, and the same where their headings name modes.
const HEALTH_COLUMNS: usize = 8;
const COLUMNS_OF_MODES: usize = 4;

pub type Facts = Vec<(&'static str, String)>;

#[derive(Serialize)]
pub struct Certificate {
    pub title: &'static str,
    pub is_brief: bool,
    pub number: String,
    /// For the foot of every page; and the same as the text of a string in a style sheet.
    pub foot: String,
    pub css_foot: String,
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
    pub health: Vec<Table>,
    pub sensor: Option<Drawing>,
    pub sensor_summary: String,
    /// Rows of magnified pictures.
    pub blemishes: Vec<Drawing>,
    pub rule: String,
    pub limits: Table,
    pub findings: Vec<String>,
    pub method: &'static str,
    pub conditions: Facts,
    pub statement: &'static str,
    pub fields: Vec<(String, Table)>,
}

impl Certificate {
    pub fn new(run: &Run, laboratory: &Laboratory, is_brief: bool) -> Self {
        let mut measurements: Vec<&Measurement> =
            run.results().map(|step| &step.measurement).collect();
        // The modes keep the plan's order.
        let place = |mode| run.plan.charts().position(|stage| stage.mode == mode);
        measurements.sort_by_key(|measurement| (place(measurement.mode), measurement.ei));
        let traces = Vec::from_iter(measurements.iter().map(|&own| (own.stage().heading(), own)));
        let marks = marks::of(run);
        let mut stamps: Vec<&str> = marks.iter().map(|(stamp, _)| *stamp).collect();
        stamps.dedup();
        let (verdict, tone) = verdict(run, stamps.first().copied());
        let telling = run.most_telling_step();
        let map = telling.and_then(|step| step.measurement.sensor.as_ref());
        let with_fields = measurements
            .iter()
            .filter(|measurement| !measurement.fields.is_empty());
        let number = text::file_name(&run.id.0);
        let foot = format!("Serial {} · Certificate {number}", short_serial(run));
        let (health, limits) = health_and_limits(run);
        let (plot_size, statement) = if is_brief {
            (plots::SMALL, &WORDING.brief_statement)
        } else {
            (plots::LARGE, &WORDING.statement)
        };
        Self {
            title: if run.plan.is_pilot {
                &WORDING.pilot_title
            } else {
                &WORDING.title
            },
            is_brief,
            number,
            css_foot: css_text(&foot),
            foot,
            laboratory: stated(&laboratory.name, "Laboratory not stated"),
            address: laboratory.address.lines().map(printable).collect(),
            serial: printable(&run.unit.serial),
            model: printable(&run.plan.model),
            verdict,
            tone,
            reasons: wording::reasons(run),
            stamp: stamps.join(" · "),
            marks: marks
                .iter()
                .map(|(stamp, why)| printable(&format!("{stamp}: {why}")))
                .collect(),
            facts: facts(run),
            ratings: super::ratings(run),
            bars: Bars::of(&measurements),
            full_range: full_range(
                measurements
                    .chunk_by(|a, b| a.mode == b.mode)
                    .next()
                    .unwrap_or_default(),
            ),
            plots: Plot::BOTH.map(|plot| plot.draw(&traces, plot_size)),
            rule: decision_rule(run),
            health,
            sensor: telling.and_then(super::sensor::draw),
            sensor_summary: map
                .map(|map| text::sentence(&map.summary()))
                .unwrap_or_default(),
            blemishes: super::sensor::blemishes(run),
            limits,
            findings: findings(run),
            method: &WORDING.method,
            conditions: conditions(run, &measurements),
            statement,
            fields: with_fields.copied().map(field_table).collect(),
        }
    }
}

/// Every character is escaped, so that none can end the string in a style sheet.
fn css_text(text: &str) -> String {
    let escaped = |character: char| format!("\\{:06x}", u32::from(character));
    text.chars().map(escaped).collect()
}

/// The verdict's words and their colour. `stamp` is the gravest mark against the run.
fn verdict(run: &Run, stamp: Option<&str>) -> (String, Rgb) {
    match (run.verdict(), stamp) {
        _ if run.void.is_some() => ("VOID".into(), MUTED),
        _ if run.is_a_pilots_pass() => ("NOT JUDGED".into(), MUTED),
        _ if run.standing() == Some(Standing::Held) => ("HELD".into(), RED),
        (Verdict::Pass, None) if run.is_marginal() => ("PASS, MARGINAL".into(), CLEAN_PASS),
        (Verdict::Pass, None) => ("PASS".into(), CLEAN_PASS),
        (Verdict::Pass, Some(stamp)) => (format!("PASS, {stamp}"), MARKED_PASS),
        (Verdict::Fail, _) => ("FAIL".into(), RED),
        (verdict, _) => (verdict.word(), MUTED),
    }
}

fn decision_rule(run: &Run) -> String {
    let rule = match run.plan.rule {
        Rule::Plain => &WORDING.plain_rule,
        Rule::GuardBand => &WORDING.guard_band_rule,
    };
    let band = run.plan.marginal_stops;
    if band > 0.0 {
        format!("{rule} A pass by less than {band} stop is called marginal.")
    } else {
        rule.clone()
    }
}

fn short_serial(run: &Run) -> String {
    let serial = printable(&run.unit.serial);
    if serial.chars().count() <= SERIAL_IN_THE_FOOT {
        return serial;
    }
    serial
        .chars()
        .take(SERIAL_IN_THE_FOOT)
        .chain(['…'])
        .collect()
}

/// Returns a heading, and the table of the fields.
pub(super) fn field_table(measurement: &Measurement) -> (String, Table) {
    let table = Table {
        head: wording::FIELD_HEADINGS.map(String::from).into(),
        ..measurement.field_table()
    };
    (format!("Fields at {}", measurement.stage()), table)
}

/// A limit on health that is the same at every EI stands beside its figures, and is not listed
/// again.
fn health_and_limits(run: &Run) -> (Vec<Table>, Table) {
    let mut health = super::health(run);
    let mut told = Vec::new();
    let place = health.head.len() - 1;
    health.head.insert(place, "Limit".into());
    health.numeric.insert(place, false);
    for quantity in super::tables::health_quantities() {
        let Some(row) = health
            .rows
            .iter_mut()
            .find(|row| row[0] == quantity.heading())
        else {
            continue;
        };
        let mut limits: Vec<_> = run
            .plan
            .all_steps()
            .filter(|step| quantity.is_of(step.stage.scene))
            .map(|step| step.limits.get(&quantity).copied())
            .collect();
        limits.dedup();
        let limit = match limits[..] {
            [None] => "–".into(),
            [Some(limit)] => {
                told.push(quantity);
                limit.show(quantity)
            }
            _ => "see Limits".into(),
        };
        row.insert(place, limit);
    }
    // The shares of the sensor have no limit.
    for row in &mut health.rows {
        row.resize(health.head.len(), String::new());
    }
    (
        in_parts(
            &health,
            if run.plan.modes.is_empty() {
                HEALTH_COLUMNS
            } else {
                COLUMNS_OF_MODES
            },
        ),
        Check::table(
            run.checks()
                .filter(|(_, check)| !told.contains(&check.quantity))
                .filter(|(_, check)| !check.quantity.is_of_the_format() || check.is_notable()),
        ),
    )
}

/// Each part has the first column, up to `most` of the steps, and the limit and the result.
fn in_parts(health: &Table, most: usize) -> Vec<Table> {
    let count = health.head.len();
    let steps = Vec::from_iter(1..count - 2);
    let part =
        |steps: &[usize]| health.with_columns(&[&[0], steps, &[count - 2, count - 1]].concat());
    let parts = steps.chunks(most).filter(|_| !health.rows.is_empty());
    parts.map(part).collect()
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
        (
            "Test plan",
            format!(
                "{}, revision {}",
                or_unstated(&run.plan.name),
                run.plan.revision()
            ),
        ),
        ("Chart", printable(&run.chart.label())),
    ]
}

/// The longest unbroken span of EIs that keep the best dynamic range. `measurements` are those of
/// the first mode, in the order of their EIs.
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

fn findings(run: &Run) -> Vec<String> {
    let mut lines = wording::findings(run, |_| true);
    let retaken = run.steps.len() - run.all_results().count();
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
            .filter_map(|measurement| {
                let value = of(measurement)?;
                let is_shared = measurements
                    .iter()
                    .all(|other| of(other).as_ref() == Some(&value));
                Some(if is_shared {
                    value
                } else {
                    value + &measurement.mode.within()
                })
            })
            .collect();
        let mut seen = std::collections::BTreeSet::new();
        values.retain(|value| seen.insert(value.clone()));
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
        (
            "Lens fall-off",
            of_the_lens(measurements, Quantity::FallOff, " stop at the corners"),
        ),
        (
            "Lens glare",
            of_the_lens(measurements, Quantity::Glare, "%, corrected for"),
        ),
        ("Signal", each(&|m| m.format_description())),
        ("Frames", each(&|m| Some(m.frames.to_string()))),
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
        ("Source", wording::kind_of_source(&run.unit.source).into()),
        ("Software", printable(&run.software)),
    ]
}

/// The lens is the same at every EI, so the best measurement of it is given.
fn of_the_lens(measurements: &[&Measurement], quantity: Quantity, unit: &str) -> String {
    let margin =
        |measurement: &Measurement| measurement.uncertainty[quantity].unwrap_or(f64::INFINITY);
    let best = measurements
        .iter()
        .min_by(|a, b| margin(a).total_cmp(&margin(b)));
    match best.filter(|best| best.figures[quantity].is_some()) {
        Some(best) => best.with_uncertainty(quantity) + unit,
        None => "not measured".into(),
    }
}
