//! The findings that come from the input's format and the chart's file. They leave the figures
//! standing.

use super::{Code, Finding, Measurement, Quantity, Request};
use crate::chart::Chart;
use crate::frame::{CameraTags, Format, Metadata, Range};
use crate::{clock, numeric, text};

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
    if metadata.scaled {
        findings.push(Finding {
            scaled: true,
            ..Code::ConvertedInput.warning(
                "an element of the pipeline scales or deinterlaces the picture, which hides noise: \
                 take it out",
            )
        });
    } else if metadata.converted {
        findings.push(Code::ConvertedInput.warning(
            "an element of the pipeline converts the picture, which can alter the noise: take it \
             out",
        ));
    }
    findings
}

/// A camera rounds its exposure time, as 1/50 s for 172.8° at 24 fps. This is 0.03 stop.
const SAME_EXPOSURE: f64 = 0.02;

/// Warns if a recording says that it was made otherwise, or with another camera. A cap's scene that
/// is measured alone has no settings to be held against.
pub fn of_tags(tags: &CameraTags, request: &Request) -> Option<Finding> {
    if request.serial.is_none() && !request.stage().is_chart() {
        return None;
    }
    let conditions = request.conditions;
    let seconds = conditions.shutter / 360.0 / conditions.fps;
    let differs = |stated: f64, wanted: f64| (stated / wanted - 1.0).abs() > SAME_EXPOSURE;
    let mut causes = Vec::new();
    if let Some(iso) = tags.iso.filter(|&iso| iso != request.ei.0) {
        causes.push(format!("ISO {iso}, and not EI {}", request.ei));
    }
    if let Some(stated) = tags.exposure_seconds.filter(|&own| differs(own, seconds)) {
        causes.push(format!(
            "1/{:.1} s, and not 1/{:.1} s",
            1.0 / stated,
            1.0 / seconds
        ));
    }
    if let Some(stated) = tags
        .shutter_degrees
        .filter(|&own| differs(own, conditions.shutter))
    {
        causes.push(format!(
            "a shutter of {stated:.1}°, and not {}°",
            conditions.shutter
        ));
    }
    if let (Some(stated), Some(scanned)) = (tags.serial, &request.serial)
        && !is_the_same_serial(&stated, scanned)
    {
        causes.push(format!(
            "the serial {}, and not {scanned}",
            text::printable(&stated)
        ));
    }
    (!causes.is_empty()).then(|| {
        let causes = causes.join(". It states ");
        Code::WrongRecording.warning(format!("the recording states {causes}: give the right one"))
    })
}

/// A label may have a prefix that the camera leaves out, or the other way round, as K1234 and 001234.
fn is_the_same_serial(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(|serial| {
        let plain = serial
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "");
        plain.trim_start_matches('0').to_owned()
    });
    let has_only_a_prefix_more = |long: &str, short: &str| {
        let prefix = long
            .strip_suffix(short)
            .map(|prefix| prefix.trim_end_matches('0'));
        prefix.is_some_and(|prefix| !prefix.ends_with(|c: char| c.is_ascii_digit()))
    };
    has_only_a_prefix_more(&a, &b) || has_only_a_prefix_more(&b, &a)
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

/// Warns of a recording that ended early.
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

/// Warns if the source's rate is neither the stated one, nor that of a link that would carry it.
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

/// Warns if a 16-bit file seems to hold fewer bits in its low end. `brightest` is a signal.
pub fn of_depth(format: &Format, brightest: f64, is_clipped: bool) -> Option<Finding> {
    let (black, span) = format.black_and_span();
    let top_code = black + span * brightest;
    // Cameras record an even number of bits. With no clip, two unused bits may be a dim picture.
    let bits = ((top_code.max(2.0) as u32).ilog2() + 1)
        .next_multiple_of(2)
        .max(8);
    let unused = u32::from(format.depth).saturating_sub(bits);
    (format.depth == 16 && unused >= if is_clipped { 2 } else { 4 }).then(|| {
        Code::RangeDoubtful.warning(format!(
            "the picture stays below code {top_code:.0} of 65535, as if there were {bits} bits in \
             the low end: if so, add --depth {bits}"
        ))
    })
}

/// Warns of codes that no camera would give in the range and depth that they were read in.
pub fn of_range(measurement: &Measurement, format: &Format, is_raw: bool) -> Option<Finding> {
    /// Legal range keeps its last codes for timing, and no camera's black is this far below
    /// nominal.
    const ABOVE_LEGAL: f64 = 1.092;
    const BELOW_LEGAL: f64 = -0.03;
    /// Where legal black and white lie in full range, and how near a camera's must be.
    const LEGAL_BLACK: f64 = 64.0 / 1023.0;
    const LEGAL_WHITES: [f64; 2] = [940.0 / 1023.0, 1019.0 / 1023.0];
    const NEAR: f64 = 0.004;

    let (darkest, highest) = numeric::extent(measurement.fields.iter().map(|field| field.signal));
    // Where only a raster's peaks clip, a field's level can lie above the plateau.
    let plateau = measurement.fields.iter().find(|field| field.clipped);
    let brightest = plateau.map_or(highest, |field| field.signal);
    let cause = if measurement.fields.is_empty() {
        return None;
    } else if let Some(finding) = of_depth(format, brightest, plateau.is_some()) {
        return Some(finding);
    } else if is_raw {
        return None;
    } else if format.range == Range::Legal && (darkest < BELOW_LEGAL || brightest > ABOVE_LEGAL) {
        format!(
            "the fields run from {:.0}% to {:.0}% of legal range, as if they were in full range: \
             if so, add --range full",
            100.0 * darkest,
            100.0 * brightest
        )
    } else if format.range == Range::Full
        && (darkest - LEGAL_BLACK).abs() < NEAR
        && LEGAL_WHITES
            .iter()
            .any(|white| (brightest - white).abs() < NEAR)
    {
        "black and white are at the codes of legal range: if that is the range, add --range legal"
            .into()
    } else {
        return None;
    };
    Some(Code::RangeDoubtful.warning(cause))
}
