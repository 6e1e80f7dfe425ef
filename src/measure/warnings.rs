//! The findings that come from the input's format and the chart's file. They leave the figures
//! standing.

use super::{Code, Finding};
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
