//! `sensito measure`

use std::path::PathBuf;

use super::options::{ChartFlag, ConditionFlags, Global};
use super::values::one_of;
use super::{Status, emit, remark, say};

use crate::capture::Source;
use crate::chart::Point;
use crate::error::{Error, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::{Group, Measurement, Quantity, Request};
use crate::qualify::Plan;
use crate::report::export;
use crate::stage::SceneKind;
use crate::{files, station, text};

/// Measure one capture, and store nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito measure sim: --ei 800
  sensito measure shot.%04d.dpx --ei 800 --chart drtc-0042.toml --overlay check.png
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
        let usual = plan
            .as_ref()
            .map_or(Conditions::default(), |plan| plan.conditions);
        let conditions = self.conditions.over(usual)?;
        let source = self.source.display().to_string();
        let scene = self.scene.unwrap_or_default();
        let ei = match self.ei {
            None if scene == SceneKind::Chart => return Err(Error::usage("the chart needs --ei")),
            ei => ei.unwrap_or(Ei::USUAL),
        };
        let request = Request {
            scene,
            corners: self.corners,
            source,
            ..Request::new(chart, conditions, ei)
        };
        let spec = station::spec_of(&self.source, &request)?;
        files::spare_inputs(&self.overlay, &spec.files())?;
        let mut analysis = station::measure(Source::open(&spec)?, request, self.overlay.is_some())?;
        if let Some(plan) = &plan {
            plan.apply_what_it_knows(&mut analysis.measurement);
        }
        let measurement = &analysis.measurement;
        if let Some((path, view)) = self.overlay.zip(analysis.view.as_ref()) {
            view.overlay(measurement).save(&path)?;
        }
        if self.json {
            emit(export::json(&export::MeasurementJson::of(measurement)))?;
        } else {
            say(describe(measurement))?;
        }
        if let Some(note) = measurement.skipped() {
            remark(note);
        }
        for finding in &measurement.findings {
            remark(finding);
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

fn describe(measurement: &Measurement) -> String {
    let is_chart = measurement.stage().is_chart();
    let headline = match measurement.rating().filter(|_| measurement.valid) {
        Some(rating) => rating,
        None if is_chart => "INVALID: no rating can be given".into(),
        None if measurement.valid => text::capitalised(&measurement.stage().to_string()),
        None => format!("INVALID: no {} could be measured", measurement.stage()),
    };
    let mut lines = vec![
        format!(
            "{headline}{}",
            if measurement.simulated {
                "  (simulated)"
            } else {
                ""
            }
        ),
        String::new(),
    ];
    let mut fact = |label: &str, value: String| lines.push(format!("{label:<18}{value}"));
    let is_shown = |&quantity: &Quantity| {
        measurement.figures[quantity].is_some() && quantity.group() != Group::Format
    };
    for quantity in Quantity::all().filter(is_shown) {
        fact(
            quantity.label(),
            aligned(&measurement.with_uncertainty(quantity)) + quantity.unit().suffix(),
        );
    }
    if let Some(map) = &measurement.sensor {
        fact("Sensor", map.summary());
        for blemish in &map.blemishes {
            fact("Blemish", blemish.to_string());
        }
    }
    if let Some(detectable) = measurement.raster_detectable {
        fact(
            "Raster at S",
            if detectable {
                "detectable"
            } else {
                "not detectable"
            }
            .into(),
        );
    }
    let skipped = [
        (measurement.repeated_frames as u64, "repeated"),
        (measurement.dropped_frames, "dropped"),
        (measurement.skipped_frames as u64, "skipped"),
    ];
    let skipped: String = skipped
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, how)| format!(", {count} {how}"))
        .collect();
    fact("Source", measurement.source.clone());
    if let Some(format) = measurement.signal() {
        fact(
            "Signal",
            format!(
                "{format}; {}{skipped}",
                text::count(measurement.frames, "frame")
            ),
        );
    }
    if is_chart {
        fact(
            "Conditions",
            format!("EI {}, {}", measurement.ei, measurement.conditions),
        );
        fact("Tolerances", measurement.conditions.tolerances());
        fact("Chart", measurement.chart.clone());
    }
    let codes: Vec<String> = measurement
        .findings
        .iter()
        .map(|finding| finding.code.to_string())
        .collect();
    fact(
        "Findings",
        if codes.is_empty() {
            "none".into()
        } else {
            codes.join(", ")
        },
    );
    if let Some(unchecked) = measurement.unchecked().filter(|_| measurement.valid) {
        fact("Not checked", unchecked.into());
    }
    if !measurement.fields.is_empty() {
        lines.push(format!("\n{}", measurement.field_table()));
    }
    lines.join("\n")
}
