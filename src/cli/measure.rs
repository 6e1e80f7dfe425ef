//! `sensito measure`

use std::path::PathBuf;

use super::options::{ChartFlag, ConditionFlags, Global};
use super::values::one_of;
use super::{Status, print_bytes, print_lines, print_remark};

use crate::capture::Source;
use crate::chart::Point;
use crate::error::{Error, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::{Measurement, Quantity, Request};
use crate::qualify::Plan;
use crate::report::curves::{self, QUOTED, Subject};
use crate::report::export;
use crate::stage::{Mode, SceneKind};
use crate::{files, station, text, tui};

/// Measure one capture, and store nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito measure sim: --ei 800
  sensito measure shot.%04d.dpx --ei 800 --chart drtc-0042.toml --overlay check.png
  sensito measure clip.mov --ei 800 -o report.pdf
  sensito measure decklink:0 --ei 400 --frames 24 --json
  sensito measure capped.mov --scene dark")]
pub struct Measure {
    /// A picture, a folder or pattern of frames, a video file, decklink:0, gst:PIPELINE or sim:
    source: PathBuf,
    /// The EI that the camera is set to
    #[arg(long, required_unless_present = "scene")]
    ei: Option<Ei>,
    /// What the camera sees [default: chart]
    #[arg(long, value_parser = one_of::<SceneKind>(), ignore_case = true)]
    scene: Option<SceneKind>,
    #[command(flatten)]
    chart: ChartFlag,
    /// Take the conditions, the curve and the rig's own features from this plan
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// The mode of that plan
    #[arg(long, requires = "plan", value_name = "NAME")]
    mode: Option<Mode>,
    /// Print every figure, the conditions and the fields
    #[arg(long)]
    detail: bool,
    /// Write the figures and the curves: a .pdf, .html, .svg or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Draw what was sampled, with the shadows lifted
    #[arg(long, value_name = "FILE.png")]
    overlay: Option<PathBuf>,
    /// In place of the search: the pixels at the corners of the box around all fields, from the
    /// chart's top left, clockwise
    #[arg(long, value_name = "X,Y,X,Y,X,Y,X,Y", value_parser = corners, allow_hyphen_values = true)]
    corners: Option<[Point; 4]>,
    #[command(flatten)]
    conditions: ConditionFlags,
}

fn corners(text: &str) -> Result<[Point; 4], &'static str> {
    let numbers = text
        .split([',', ' ', ';'])
        .filter(|part| !part.is_empty())
        .map(|part| part.parse().ok().filter(|n: &f64| n.is_finite()));
    let numbers: [f64; 8] = numbers
        .collect::<Option<Vec<_>>>()
        .and_then(|all| all.try_into().ok())
        .ok_or("give eight numbers")?;
    Ok([0, 2, 4, 6].map(|i| Point::new(numbers[i], numbers[i + 1])))
}

impl Measure {
    pub fn run(self, global: &Global) -> Result<Status> {
        let chart = self.chart.load(global)?.into();
        let plan = self
            .plan
            .as_deref()
            .map(|path| Plan::load(Some(path)))
            .transpose()?;
        let mode = self.mode.unwrap_or_default();
        if mode.is_named()
            && plan
                .as_ref()
                .is_some_and(|plan| !plan.modes.contains_key(&mode))
        {
            return Err(Error::Usage(format!(
                "the plan has no mode {}",
                mode.name()
            )));
        }
        let usual = plan
            .as_ref()
            .map_or(Conditions::default(), |plan| plan.mode(mode).conditions);
        let conditions = self.conditions.over(usual)?;
        let source = self.source.display().to_string();
        let scene = self.scene.unwrap_or_default();
        let ei = match self.ei {
            None if scene == SceneKind::Chart => return Err(Error::usage("the chart needs --ei")),
            ei => ei.unwrap_or(Ei::USUAL),
        };
        let request = Request {
            mode,
            scene,
            corners: self.corners,
            source,
            ..Request::new(chart, conditions, ei)
        };
        let spec = station::spec_of(&self.source, &request)?;
        files::refuse_to_overwrite(self.overlay.iter().chain(&self.output), &spec.files())?;
        self.output.as_deref().map(curves::check_name).transpose()?;
        let mut analysis = station::measure(Source::open(&spec)?, request, self.overlay.is_some())?;
        if let Some(plan) = &plan {
            plan.apply_what_it_knows(&mut analysis.measurement);
        }
        let measurement = &analysis.measurement;
        if let Some((path, view)) = self.overlay.zip(analysis.view.as_ref()) {
            view.overlay(measurement).save(&path)?;
        }
        if self.json {
            print_bytes(export::json(&export::MeasurementJson::new(measurement)))?;
        } else {
            print_lines(describe(measurement, self.detail))?;
        }
        if let Some(path) = &self.output {
            let subject = Subject {
                name: super::compare::short_name(&measurement.source),
                about: String::new(),
                measurements: vec![measurement.clone()],
            };
            super::report::print_written(
                path,
                &curves::write(&[subject], &global.config()?.laboratory, path)?,
            );
        }
        if let Some(note) = measurement.skipped() {
            print_remark(note);
        }
        for finding in &measurement.findings {
            print_remark(finding);
        }
        Ok(if measurement.valid {
            Status::Done
        } else {
            Status::Invalid
        })
    }
}

/// With its decimal point under those of the figures above it.
fn aligned(figure: &str) -> String {
    let (whole, rest) = figure.split_at(figure.find(['.', ' ']).unwrap_or(figure.len()));
    format!("{whole:>3}{rest}")
}

fn describe(measurement: &Measurement, has_detail: bool) -> String {
    let labelled = |facts: Vec<(&str, String)>| {
        let lines = facts
            .iter()
            .map(|(label, value)| format!("{label:<18}{value}"));
        Vec::from_iter(lines).join("\n")
    };
    let (quoted, others): (Vec<Quantity>, Vec<Quantity>) = Quantity::all()
        .filter(|&quantity| measurement.figures[quantity].is_some() && !quantity.is_of_the_format())
        .partition(|quantity| QUOTED.contains(quantity) || !measurement.stage().is_chart());
    let has_fields = !measurement.fields.is_empty();
    let mut parts = vec![
        headline(measurement),
        labelled(figures(measurement, &quoted)),
    ];
    parts.extend(has_fields.then(|| tui::curves_as_text(measurement)));
    if has_detail {
        let facts = [
            figures(measurement, &others),
            of_the_sensor(measurement),
            circumstances(measurement),
            doubts(measurement),
        ];
        parts.push(labelled(facts.concat()));
        parts.extend(has_fields.then(|| measurement.field_table().to_string()));
    } else {
        let conditions = ("Conditions", measurement.conditions.to_string());
        let more = (
            "More",
            "--detail has every figure, and -o writes a report".into(),
        );
        parts.push(labelled(
            [vec![conditions], doubts(measurement), vec![more]].concat(),
        ));
    }
    parts.retain(|part| !part.is_empty());
    parts.join("\n\n")
}

fn headline(measurement: &Measurement) -> String {
    let stage = measurement.stage();
    let headline = match measurement.rating().filter(|_| measurement.valid) {
        Some(rating) if measurement.is_upper_bound(Quantity::Sensitivity) => {
            format!("{rating}: S is only an upper bound, since the noise was smoothed")
        }
        Some(rating) => rating,
        None if stage.is_chart() => "INVALID: no rating can be given".into(),
        None if measurement.valid => text::capitalised(&stage.to_string()),
        None => format!("INVALID: no {stage} could be measured"),
    };
    let mark = if measurement.simulated {
        "  (simulated)"
    } else {
        ""
    };
    headline + mark
}

/// Each with its label.
fn figures(measurement: &Measurement, quantities: &[Quantity]) -> Vec<(&'static str, String)> {
    let figure = |&quantity: &Quantity| {
        let value = aligned(&measurement.with_uncertainty(quantity));
        (quantity.label(), value + quantity.unit().suffix())
    };
    quantities.iter().map(figure).collect()
}

fn of_the_sensor(measurement: &Measurement) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    if let Some(map) = &measurement.sensor {
        facts.push(("Sensor", map.summary()));
        for blemish in &map.blemishes {
            facts.push(("Blemish", blemish.to_string()));
        }
    }
    match measurement.raster_detectable {
        Some(true) => facts.push(("Raster at S", "detectable".into())),
        Some(false) => facts.push(("Raster at S", "not detectable".into())),
        None => {}
    }
    facts
}

/// What was measured and how, each with its label.
fn circumstances(measurement: &Measurement) -> Vec<(&'static str, String)> {
    let mut facts = vec![("Source", measurement.source.clone())];
    if let Some(format) = measurement.format_description() {
        let mut signal = format!("{format}; {}", text::count(measurement.frames, "frame"));
        for (count, how) in [
            (measurement.repeated_frames as u64, "repeated"),
            (measurement.dropped_frames, "dropped"),
            (measurement.skipped_frames as u64, "skipped"),
        ] {
            if count > 0 {
                signal += &format!(", {count} {how}");
            }
        }
        facts.push(("Signal", signal));
    }
    if measurement.stage().is_chart() {
        facts.extend([
            (
                "Conditions",
                format!("EI {}, {}", measurement.ei, measurement.conditions),
            ),
            ("Tolerances", measurement.conditions.tolerances()),
            ("Chart", measurement.chart.clone()),
        ]);
    }
    facts
}

fn doubts(measurement: &Measurement) -> Vec<(&'static str, String)> {
    let mut codes: Vec<_> = measurement
        .findings
        .iter()
        .map(|finding| finding.code.to_string())
        .collect();
    if codes.is_empty() {
        codes.push("none".into());
    }
    let mut facts = vec![("Findings", codes.join(", "))];
    if let Some(unchecked) = measurement
        .checks_needing_more_frames()
        .filter(|_| measurement.valid)
    {
        facts.push(("Not checked", unchecked.into()));
    }
    facts
}
