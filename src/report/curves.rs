//! The curves and figures of one capture, or of several captures and runs side by side.

use std::collections::BTreeSet;
use std::path::Path;

use serde::Serialize;

use super::bars::Bars;
use super::certificate::{self, wording};
use super::document::{Block, Document};
use super::drawing::{Drawing, RED, Style};
use super::plots::{Plot, WIDTH};
use super::{Laboratory, export};
use crate::error::{Error, Result};
use crate::measure::{Measurement, Quantity, QuantityGroup};
use crate::qualify::Run;
use crate::stage::Stage;
use crate::text::{self, Table, printable};
use crate::{clock, files};

/// What a reviewer quotes.
pub const QUOTED: [Quantity; 5] = [
    Quantity::Clip,
    Quantity::Sensitivity,
    Quantity::DynamicRange,
    Quantity::Range20,
    Quantity::RatingOffset,
];
/// A page has no colours or columns for more.
pub const MOST_SUBJECTS: usize = 8;
/// In points. Two plots and their table fit on a page.
const PLOT: (f64, f64) = (WIDTH, 185.0);
const MARK: &str = "*";

/// A run or a capture.
pub struct Subject {
    pub name: String,
    /// Whatever else tells it from the others.
    pub about: String,
    pub measurements: Vec<Measurement>,
}

/// Measurements that are drawn together, each with its name. The first is what the others are held
/// against.
pub struct Group<'a> {
    pub title: String,
    pub traces: Vec<(String, &'a Measurement)>,
}

#[derive(Serialize)]
struct Difference<'a> {
    step: &'a str,
    name: &'a str,
    quantity: Quantity,
    first: Option<f64>,
    value: Option<f64>,
    difference: Option<f64>,
    /// It is larger than the two 95% intervals allow.
    significant: bool,
}

impl Subject {
    pub fn of_run(run: &Run) -> Self {
        let unit = &run.unit;
        let mut about = vec![run.word(), run.plan.model.clone()];
        about.extend(run.marks().into_iter().map(|mark| mark.to_string()));
        about.extend((!unit.firmware.is_empty()).then(|| format!("firmware {}", unit.firmware)));
        about.push(format!("{} UTC", clock::to_minute(run.started_at)));
        Self {
            name: format!("{} {}", text::shortened(&unit.serial, 20), run.id.short()),
            about: about.join(", "),
            measurements: run
                .all_results()
                .map(|step| step.measurement.clone())
                .collect(),
        }
    }
}

/// A group for each step that two or more subjects have. If they share none, all their curves are one.
pub fn groups(subjects: &[Subject]) -> Vec<Group<'_>> {
    let all = || {
        subjects
            .iter()
            .flat_map(|own| own.measurements.iter().map(move |each| (own, each)))
    };
    let mut seen = BTreeSet::new();
    let stages = all()
        .map(|(_, each)| each.stage())
        .filter(|&stage| seen.insert(stage));
    let group = |stage: Stage| {
        let at_it = all().filter(|(_, each)| each.stage() == stage);
        Group {
            title: stage.heading(),
            traces: at_it
                .map(|(own, each)| (printable(&own.name), each))
                .collect(),
        }
    };
    let mut groups = Vec::from_iter(stages.map(group));
    groups.retain(|group| group.traces.len() > 1 || subjects.len() == 1);
    if groups.is_empty() {
        let charts = all()
            .filter(|(_, each)| each.stage().is_chart())
            .take(MOST_SUBJECTS);
        let name = |own: &Subject, each: &Measurement| {
            printable(&format!("{}, {}", own.name, each.stage().heading()))
        };
        groups.push(Group {
            title: "No step is common to them".into(),
            traces: charts.map(|(own, each)| (name(own, each), each)).collect(),
        });
    }
    groups.retain(|group| !group.traces.is_empty());
    groups
}

impl Group<'_> {
    fn differences(&self, quantity: Quantity) -> impl Iterator<Item = Difference<'_>> {
        let base = self.traces[0].1;
        self.traces[1..].iter().map(move |(name, other)| {
            let [first, value] = [base, other].map(|own| own.figures[quantity]);
            let [a, b] = [base, other].map(|own| own.uncertainty[quantity]);
            // A figure that has no interval differs by what could matter.
            let allowed = a.zip(b).map(|(a, b)| a.hypot(b)).filter(|&both| both > 0.0);
            let allowed = allowed.unwrap_or(quantity.least_change());
            let difference = value.zip(first).map(|(value, first)| value - first);
            let is_bound = base.is_upper_bound(quantity) || other.is_upper_bound(quantity);
            Difference {
                step: &self.title,
                name,
                quantity,
                first,
                value,
                difference,
                significant: !is_bound && difference.is_some_and(|own| own.abs() > allowed),
            }
        })
    }

    fn quantities(&self) -> impl Iterator<Item = Quantity> {
        let is_alone = self.traces.len() == 1;
        Quantity::all().filter(move |&quantity| {
            let is_of_the_rating = matches!(
                quantity.group(),
                QuantityGroup::Rating | QuantityGroup::Detail
            );
            let is_of_a_cap = !self.traces[0].1.stage().is_chart() && !quantity.is_of_the_format();
            (quantity.is_tracked()
                || QUOTED.contains(&quantity)
                || is_of_a_cap
                || (is_alone && is_of_the_rating))
                && self
                    .traces
                    .iter()
                    .any(|(_, own)| own.figures[quantity].is_some())
        })
    }

    /// The first one's figures, and each other's with its difference. Among many, only that is given.
    pub fn table(&self) -> Table {
        let has_room = self.traces.len() <= 3;
        let name = |index: usize| {
            format!(
                ">{}",
                text::shortened(&self.traces[index].0, if has_room { 30 } else { 12 })
            )
        };
        let mut head = vec![self.title.clone(), name(0)];
        for index in 1..self.traces.len() {
            head.push(name(index));
            head.extend(has_room.then(|| ">Difference".into()));
        }
        let row = |quantity: Quantity| {
            let mut row = vec![
                quantity.heading(),
                self.traces[0].1.with_uncertainty(quantity),
            ];
            for ((_, other), own) in self.traces[1..].iter().zip(self.differences(quantity)) {
                row.extend(has_room.then(|| other.with_uncertainty(quantity)));
                let mark = if own.significant {
                    format!("{MARK} ")
                } else {
                    String::new()
                };
                let shown =
                    |difference| format!("{mark}{}", text::signed(difference, quantity.places()));
                row.push(own.difference.map_or("–".into(), shown));
            }
            row
        };
        Table::new(
            &Vec::from_iter(head.iter().map(String::as_str)),
            self.quantities().map(row),
        )
    }

    fn plots(&self) -> Vec<Drawing> {
        let has_fields = self.traces.iter().any(|(_, own)| !own.fields.is_empty());
        let plots = Plot::BOTH.into_iter().filter(|_| has_fields);
        plots.map(|plot| plot.draw(&self.traces, PLOT)).collect()
    }
}

pub fn key_to_the_marks() -> String {
    format!(
        "Differences are from the first. {MARK} marks one that is beyond the two 95% intervals."
    )
}

pub fn json(subjects: &[Subject]) -> String {
    let groups = groups(subjects);
    let differences = groups
        .iter()
        .flat_map(|group| group.quantities().flat_map(|own| group.differences(own)));
    let subject = |subject: &Subject| {
        let measurements = Vec::from_iter(
            subject
                .measurements
                .iter()
                .map(export::MeasurementJson::new),
        );
        serde_json::json!({ "name": subject.name, "about": subject.about, "measurements": measurements })
    };
    export::json(&serde_json::json!({
        "simulated": is_simulated(subjects),
        "subjects": Vec::from_iter(subjects.iter().map(subject)),
        "differences": Vec::from_iter(differences),
    }))
}

fn all_measurements(subjects: &[Subject]) -> impl Iterator<Item = &Measurement> {
    subjects.iter().flat_map(|subject| &subject.measurements)
}

fn is_simulated(subjects: &[Subject]) -> bool {
    all_measurements(subjects).any(|own| own.simulated)
}

/// What must be said on every page.
pub fn stamp(subjects: &[Subject]) -> String {
    let is_invalid = all_measurements(subjects).any(|own| !own.valid);
    let stamps = [
        (is_simulated(subjects), "SIMULATED"),
        (is_invalid, "INVALID MEASUREMENT"),
    ];
    Vec::from_iter(
        stamps
            .into_iter()
            .filter_map(|(is_set, word)| is_set.then_some(word)),
    )
    .join(" · ")
}

/// Each kind of finding of a subject, in the words of a certificate.
fn findings(subject: &Subject) -> Vec<String> {
    let findings = subject.measurements.iter().flat_map(|own| &own.findings);
    let codes = BTreeSet::from_iter(findings.map(|finding| finding.code));
    codes
        .into_iter()
        .map(|code| wording::meaning(code).to_owned())
        .collect()
}

fn of_one_capture(subject: &Subject, group: &Group) -> Vec<Block> {
    let measurement = group.traces[0].1;
    let rating = measurement.rating().filter(|_| measurement.valid);
    let mut blocks = vec![Block::Heading(rating.unwrap_or(group.title.clone()))];
    blocks.extend(
        findings(subject)
            .iter()
            .map(|finding| Block::Alert(text::sentence(finding))),
    );
    blocks.extend(group.plots().into_iter().map(Block::Drawing));
    if measurement.stage().is_chart() {
        blocks.push(Block::Drawing(Bars::new(&[measurement]).draw(150.0)));
    }
    let mut table = group.table();
    table.head[1] = "Value ± 95%".into();
    blocks.extend([Block::Heading("Figures".into()), Block::Table(table)]);

    let facts = [
        (
            "Conditions",
            format!("EI {}, {}", measurement.ei, measurement.conditions),
        ),
        ("Tolerances", measurement.conditions.tolerances()),
        (
            "Signal",
            measurement.format_description().unwrap_or_default(),
        ),
        ("Frames", measurement.frames.to_string()),
        ("Chart", printable(&measurement.chart)),
        (
            "Not checked",
            measurement
                .checks_needing_more_frames()
                .unwrap_or_default()
                .into(),
        ),
    ];
    let facts = facts.into_iter().filter(|(_, value)| !value.is_empty());
    blocks.extend([
        Block::Heading("Method".into()),
        Block::Paragraph(wording::WORDING.method.clone()),
    ]);
    blocks.extend(facts.map(|(label, value)| Block::Paragraph(format!("{label}: {value}"))));
    if !measurement.fields.is_empty() {
        let (heading, fields) = certificate::field_table(measurement);
        blocks.extend([Block::Chapter(heading), Block::Table(fields)]);
    }
    blocks
}

fn side_by_side(subjects: &[Subject], groups: &[Group]) -> Vec<Block> {
    let mut blocks = Vec::new();
    for subject in subjects {
        let facts = [vec![subject.about.clone()], findings(subject)]
            .concat()
            .join("; ");
        blocks.push(Block::Paragraph(printable(&format!(
            "{}: {facts}.",
            subject.name
        ))));
    }
    for (index, group) in groups.iter().enumerate() {
        let plots = group.plots();
        let heading = if index > 0 && !plots.is_empty() {
            Block::Chapter
        } else {
            Block::Heading
        };
        blocks.push(heading(group.title.clone()));
        blocks.extend(plots.into_iter().map(Block::Drawing));
        blocks.extend([
            Block::Table(group.table()),
            Block::Paragraph(key_to_the_marks()),
        ]);
    }
    blocks
}

fn document(subjects: &[Subject], laboratory: &Laboratory) -> Document {
    let groups = groups(subjects);
    let (title, body) = match (subjects, groups.as_slice()) {
        ([only], [group]) => (
            format!("Sensitometry of {}", printable(&only.name)),
            of_one_capture(only, group),
        ),
        _ => (
            "Sensitometry compared".into(),
            side_by_side(subjects, &groups),
        ),
    };
    let made = format!("sensito {} · {}", env!("CARGO_PKG_VERSION"), clock::today());
    Document {
        blocks: body,
        title,
        stamp: stamp(subjects),
        foot: match laboratory.name.trim() {
            "" => made,
            name => format!("{} · {made}", printable(name)),
        },
    }
}

/// The plots alone, one under another.
fn svg(subjects: &[Subject]) -> String {
    const HEADING: f64 = 20.0;
    const BORDER: f64 = 12.0;
    let mut page = Drawing::new(WIDTH + 2.0 * BORDER, BORDER, "OECF and SNR");
    let right = Style::new(10.0, RED)
        .bold()
        .anchored(super::drawing::Anchor::End);
    page.text((BORDER + WIDTH, BORDER + 10.0), stamp(subjects), right);
    for group in groups(subjects) {
        let alone = group.traces[0]
            .1
            .rating()
            .filter(|_| group.traces.len() == 1);
        for (index, plot) in group.plots().iter().enumerate() {
            if index == 0 {
                let title = alone.clone().unwrap_or(group.title.clone());
                page.text(
                    (BORDER, page.height + 10.0),
                    title,
                    Style::new(11.0, super::drawing::INK).bold(),
                );
                page.height += HEADING;
            }
            page.place(plot, (BORDER, page.height));
            page.height += plot.height + BORDER;
        }
    }
    let own_file = r#"<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" style="background:white""#;
    page.to_svg().replacen("<svg", own_file, 1)
}

pub fn check_name(path: &Path) -> Result<()> {
    if !matches!(
        files::extension(path).as_str(),
        "pdf" | "html" | "htm" | "svg" | "csv"
    ) {
        return Err(Error::file(path, "name a .pdf, .html, .svg or .csv file"));
    }
    files::refuse_to_replace_data(path)
}

/// Writes the kind of file that its name says. Returns what the user should be warned of.
pub fn write(subjects: &[Subject], laboratory: &Laboratory, path: &Path) -> Result<Vec<String>> {
    check_name(path)?;
    let bytes = match files::extension(path).as_str() {
        "svg" => svg(subjects).into_bytes(),
        "csv" => export::curves_csv(subjects.iter().map(|own| (&*own.name, &*own.measurements)))?,
        _ => return super::write_document(&document(subjects, laboratory), laboratory.paper, path),
    };
    files::write(path, &bytes).map(|()| Vec::new())
}
