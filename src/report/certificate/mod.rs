//! Everything that a certificate says, drawn from the stored run alone and ready for any page.

mod limits;
mod marks;
pub(super) mod wording;

use serde::Serialize;

use super::Laboratory;
use super::bars::Bars;
use super::drawing::{Drawing, MUTED, RED, Rgb};
use super::plots::{self, Plot};
use crate::clock;
use crate::measure::{Measurement, Quantity};
use crate::qualify::{Rule, Run, Standing, Tag, Verdict};
use crate::text::{self, Table, printable};
use wording::{WORDING, stated};

/// An EI keeps the full dynamic range if it is within `FULL_RANGE_WITHIN` stops of the unit's best.
const FULL_RANGE_WITHIN: f64 = 0.25;
/// The only green on any certificate: a pass with no mark against it.
const CLEAN_PASS: Rgb = [24, 122, 66];
const MARKED_PASS: Rgb = [166, 98, 0];
/// Last cells that make a table's row stand out.
pub const ALARMS: [&str; 2] = ["FAIL", "INVALID"];

/// The characters of a serial that the foot of a page has room for.
const SERIAL_IN_THE_FOOT: usize = 32;

pub type Facts = Vec<(String, String)>;

#[derive(Serialize)]
pub struct Certificate {
    pub title: &'static str,
    pub is_brief: bool,
    pub number: String,
    pub qr_code: Drawing,
    pub approved_by: String,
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
    /// Rows of two pictures: the map, the chart and the caps.
    pub pictures: Vec<Drawing>,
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
        let marks = marks::list(run);
        let mut stamps: Vec<&str> = marks.iter().map(|(stamp, _)| *stamp).collect();
        stamps.dedup();
        let (verdict, tone) = verdict(run, stamps.first().copied());
        let telling = run.most_telling_step();
        let map = telling.and_then(|step| step.measurement.sensor.as_ref());
        let with_fields = measurements
            .iter()
            .filter(|measurement| !measurement.fields.is_empty());
        let number = text::file_name(&run.id.0);
        let foot = format!(
            "Serial {} · Certificate {number}",
            text::shortened(&printable(&run.unit.serial), SERIAL_IN_THE_FOOT)
        );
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
            qr_code: super::qr_code::draw(&number),
            approved_by: stated(
                run.unit
                    .tags
                    .get(Tag::APPROVED_BY)
                    .map_or("", String::as_str),
                "",
            ),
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
            facts: facts(run, is_brief),
            ratings: super::ratings(run),
            bars: Bars::new(&measurements),
            full_range: full_range(
                measurements
                    .chunk_by(|a, b| a.mode == b.mode)
                    .next()
                    .unwrap_or_default(),
            ),
            plots: Plot::BOTH.map(|plot| plot.draw(&traces, plot_size)),
            rule: decision_rule(run),
            pictures: super::sensor::pictures(run),
            sensor_summary: map
                .map(|map| text::sentence(&map.summary()))
                .unwrap_or_default(),
            blemishes: super::sensor::blemishes(run),
            limits: limits::table(run),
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

/// Returns a heading, and the table of the fields.
pub(super) fn field_table(measurement: &Measurement) -> (String, Table) {
    let table = Table {
        head: wording::FIELD_HEADINGS.map(String::from).into(),
        ..measurement.field_table()
    };
    (format!("Fields at {}", measurement.stage()), table)
}

fn labelled(facts: impl IntoIterator<Item = (&'static str, String)>) -> Facts {
    facts
        .into_iter()
        .map(|(label, value)| (label.into(), value))
        .collect()
}

/// The brief goes into the box, so it has none of the factory's tags.
fn facts(run: &Run, is_brief: bool) -> Facts {
    let or_unstated = |text: &str| stated(text, "not stated");
    let mut facts = labelled([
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
    ]);
    for (name, value) in run
        .unit
        .tags
        .iter()
        .filter(|(name, _)| !is_brief && *name != Tag::APPROVED_BY)
    {
        facts.push((text::capitalised(&printable(name)), printable(value)));
    }
    facts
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
    let ei = |measurement: &Measurement| format!("EI {}", measurement.ei);
    let intro = "Figures are in stops, ± their 95% uncertainty.";
    match span.filter(|_| best.is_finite()) {
        Some([only]) => format!(
            "{intro} The full dynamic range of {best:.1} stops is reached at {}.",
            ei(only)
        ),
        Some([first, .., last]) => format!(
            "{intro} The full dynamic range of {best:.1} stops is kept, to within \
             {FULL_RANGE_WITHIN} stop, from {} to {}.",
            ei(first),
            ei(last)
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
        // The first step's value holds for every mode that is not named.
        let usual = measurements.iter().find_map(|own| of(own));
        let others = measurements.iter().filter(|own| of(own) != usual);
        let others = others.filter_map(|own| Some(of(own)? + &own.mode.within()));
        let mut values = Vec::from_iter(usual.clone().into_iter().chain(others));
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
    labelled([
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
    ])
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
