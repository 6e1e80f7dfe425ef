//! The findings that come from the picture: what is wrong, and what the tester should change.

use super::curve::{FallOff, Oecf, Shadows, Threshold};
use super::{Code, Finding, Measurement, Quantity};
use crate::chart::Chart;
use crate::{numeric, text};

/// Every sensor has a few defects. Above this many to the megapixel, its correction is not working.
const USUAL_DEFECTS: f64 = 25.0;
/// The fall-off counts as unknown if it leaves the span of the chart this uncertain.
const KNOWN_FALL_OFF_STOPS: f64 = 0.2;
/// A standard deviation of the light between frames that no DC lamp has.
const FLICKER_WARNING_STOPS: f64 = 0.008;
/// With this much, the frames no longer share one curve.
const FLICKER_ERROR_STOPS: f64 = 0.3;

const SHIELD: &str = "darken the room, and shade the plate and the lens";

pub fn hidden_fields(oecf: &Oecf) -> Option<Finding> {
    let hidden = oecf.hidden();
    if hidden.is_empty() {
        return None;
    }
    let fields = text::fields(&hidden);
    Some(Code::ChartNotFound.error(format!(
        "{fields} are hidden: uncover the chart, or check the chart file"
    )))
}

/// Of stray light that was corrected for.
pub fn stray_light(shadows: &Shadows) -> Option<Finding> {
    if matches!(shadows.threshold, Threshold::Stray) {
        return None;
    }
    let percent = 100.0 * shadows.stray?;
    Some(Code::StrayLight.warning(format!(
        "the plate is unevenly lit, by up to {percent:.0}% of the signal at S, which was \
         corrected for: {SHIELD}"
    )))
}

pub fn no_sensitivity(shadows: &Shadows) -> Option<Finding> {
    match shadows.threshold {
        // Dark fields in disorder are told of with the outliers.
        Threshold::Found(_) | Threshold::Disordered => None,
        Threshold::Crushed => Some(Code::BlackCrushed.error(
            "the dark fields are cut off at black or rounded flat, so their noise is understated: \
             use a log output, more bits, or a raised black level",
        )),
        Threshold::Stray => Some(Code::StrayLight.error(format!(
            "the plate is lit too unevenly around the dark fields to correct for: {SHIELD}"
        ))),
        Threshold::Below(stops) => Some(Code::ThresholdNotReached.error(format!(
            "no field falls to 0 dB, so S is only known to be above {} stops: lower the luminance \
             or close the iris, and state the new conditions",
            text::figure(Some(-stops), 1)
        ))),
    }
}

pub fn no_clip(oecf: &Oecf, has_clip: bool) -> Option<Finding> {
    if has_clip {
        return None;
    }
    let what = if oecf.levels.iter().any(|level| level.partly_clipped) {
        "no field clips wholly"
    } else {
        "no field clips"
    };
    Some(Code::ClipNotReached.error(format!(
        "{what}, so C is only known to be above {} stops: raise the luminance or open the \
         iris, and state the new conditions",
        text::signed(oecf.levels[0].stops, 1)
    )))
}

pub fn defects(measurement: &Measurement) -> Option<Finding> {
    let map = measurement.sensor.as_ref()?;
    let mut found = Vec::new();
    if measurement.figures[Quantity::Defects].is_some_and(|density| density > USUAL_DEFECTS) {
        found.push(text::count(map.defect_count, "defect"));
    }
    if !map.lines.is_empty() {
        found.push(text::count(map.lines.len(), "defect line"));
    }
    if found.is_empty() {
        return None;
    }
    Some(Code::DefectPixels.warning(format!(
        "{} in the picture, left out of the noise: run the camera's pixel correction",
        found.join(" and ")
    )))
}

pub fn fall_off(oecf: &Oecf, fall_off: &FallOff) -> Option<Finding> {
    let usable = oecf.usable();
    let ends = [usable.first()?.stops, usable.last()?.stops];
    let margin = numeric::greatest(ends.map(|stops| fall_off.margin_at(oecf, stops)));
    if margin < KNOWN_FALL_OFF_STOPS {
        return None;
    }
    let cause = if fall_off.fields == 0 {
        "too few fields are well lit"
    } else {
        "the fields are too small or too uneven"
    };
    Some(Code::FallOffUnknown.warning(format!(
        "{cause} to measure the lens's fall-off, which widens the intervals by up to {margin:.2} \
         stop: fill the frame with a clean chart, and take more frames"
    )))
}

/// Holes in rows match as well a row or two out, where the darkest would lie on bare plate. Control
/// points rule that out, and so does a clip.
pub fn wrong_place(chart: &Chart, oecf: &Oecf, has_clip: bool) -> Option<Finding> {
    let is_anchored = has_clip || chart.control_points.len() > 1;
    if is_anchored || oecf.blank_fields() <= oecf.most_outliers() {
        return None;
    }
    Some(Code::ChartNotFound.error(
        "no field clips and the darkest are blank, so it is not certain which field is which: \
         uncover the chart, or raise the luminance",
    ))
}

pub fn outliers(oecf: &Oecf, shadows: &Shadows) -> Option<Finding> {
    const REMEDY: &str = "clean and uncover the chart, and check the densities in its file";
    let ids: Vec<u32> = oecf.outliers().map(|level| level.id).collect();
    let fields = text::fields(&ids);
    if ids.len() > oecf.most_outliers() {
        Some(Code::FieldOutlier.error(format!(
            "{fields} are off the curve, too many to trust the rest: {REMEDY}"
        )))
    } else if matches!(shadows.threshold, Threshold::Disordered) {
        Some(Code::FieldOutlier.error(format!(
            "the dark fields do not follow their densities: {REMEDY}"
        )))
    } else if !ids.is_empty() {
        Some(Code::FieldOutlier.warning(format!("off the curve and left out, {fields}: {REMEDY}")))
    } else {
        None
    }
}

pub fn flicker(oecf: &Oecf, frames: usize) -> Option<Finding> {
    if frames < 2 {
        return None;
    }
    let in_stops = oecf
        .lit()
        .filter_map(|level| Some(level.stats.flicker / oecf.slope(level.stops)?));
    let stops = numeric::median(in_stops);
    let message = format!(
        "the light varies by {stops:.2} stop between frames: use a DC lamp, and leave the \
         camera's settings alone"
    );
    if stops > FLICKER_ERROR_STOPS {
        Some(Code::Flicker.error(message))
    } else if stops > FLICKER_WARNING_STOPS {
        Some(Code::Flicker.warning(message))
    } else {
        None
    }
}
