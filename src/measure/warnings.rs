//! The findings that come from the input's format and the chart's file. They leave the figures
//! standing.

use super::{Code, Finding, Measurement, Quantity};
use crate::chart::Chart;
use crate::clock;
use crate::frame::{Format, Metadata};

/// The depth that the method asks for (§3.3.3).
const FULL_DEPTH: u8 = 10;

pub fn of_input(format: &Format, metadata: &Metadata) -> Vec<Finding> {
    let mut findings = Vec::new();
    if format.depth < FULL_DEPTH {
        findings.push(Code::LowBitDepth.warning(format!(
            "the input is {}-bit, and its rounding alters the noise: capture 10 bits or more",
            format.depth
        )));
    }
    if let Some(codec) = metadata.lossy_codec {
        findings.push(Code::LossyInput.warning(format!(
            "the input went through {codec}, whose lossy compression alters the noise: capture \
             uncompressed"
        )));
    }
    if metadata.converted {
        findings.push(Code::ConvertedInput.warning(
            "an element of the pipeline converts the picture, which can alter the noise: take it \
             out",
        ));
    }
    findings
}

pub fn of_chart(chart: &Chart) -> Vec<Finding> {
    let mut findings = Vec::new();
    if !chart.calibrated {
        findings.push(Code::NominalChart.warning(
            "the chart's densities are nominal, not certified: import its certificate with \
             `sensito chart import`",
        ));
    }
    if let Some(date) = chart.overdue(clock::today()) {
        findings.push(Code::CalibrationDue.warning(format!(
            "the chart was due for recalibration on {date}: have its densities measured again"
        )));
    }
    findings
}

/// Of a recording that ended early.
pub fn of_length(wanted: usize, taken: usize) -> Option<Finding> {
    if taken >= wanted {
        return None;
    }
    Some(Code::FewFrames.warning(format!(
        "{wanted} frames were asked for, and the source gave {taken} that differ: record a longer \
         take"
    )))
}

/// Rates this close are the same, as 23.976 and 24 are.
const SAME_RATE: f64 = 0.002;
/// A link carries a slower camera by sending each picture a whole number of times, or twice and
/// three times in turn.
const PULL_DOWN: f64 = 2.5;

/// Of a source whose rate is not the stated one, nor that of a link that would carry it.
pub fn of_rate(measurement: &Measurement) -> Option<Finding> {
    let seen = measurement.frames_per_second?;
    let stated = measurement.conditions.fps;
    let ratio = seen / stated;
    let is_near = |multiple: f64| (ratio / multiple - 1.0).abs() < SAME_RATE;
    if is_near(1.0) {
        return None;
    }
    // A camera that really runs at the link's rate repeats nothing, and gets so much less light.
    let lost_stops = ratio.log2();
    let offset = measurement.figures[Quantity::RatingOffset];
    let runs_at_it = measurement.repeated_frames == 0
        && offset.is_some_and(|offset| (offset - lost_stops).abs() < lost_stops / 2.0);
    if (is_near(ratio.round()) || is_near(PULL_DOWN)) && !runs_at_it {
        return None;
    }
    Some(Code::FrameRate.warning(format!(
        "the source runs at {seen} fps and the conditions say {stated}, which would move every \
         exposure by {:.2} stop: set the camera to {stated} fps, or state the true rate",
        lost_stops.abs()
    )))
}
