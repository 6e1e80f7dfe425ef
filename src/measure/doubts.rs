//! The findings that come from the picture: what is wrong, and what the tester should change.

use super::fit::{Fit, FittedField};
use super::oecf::{Oecf, State};
use super::readings::Readings;
use super::top::Top;
use super::uncertainty::Intervals;
use super::{Code, Finding, hidden};
use crate::chart::Chart;
use crate::{numeric, text};

/// The fall-off counts as unknown if it leaves a field's exposure this uncertain.
const KNOWN_FALL_OFF_STOPS: f64 = 0.2;
/// A standard deviation of the light between frames that no DC lamp has.
const FLICKER_WARNING_STOPS: f64 = 0.008;
/// With this much, the frames no longer share one curve.
const FLICKER_ERROR_STOPS: f64 = 0.3;

pub const CLEAN: &str = "clean and uncover the chart, and check the densities in its file";

pub fn hidden_fields(readings: &Readings, top: &Top) -> Option<Finding> {
    let hidden = hidden::hidden_fields(readings, top);
    if hidden.is_empty() {
        return None;
    }
    let fields = text::fields(&hidden);
    Some(Code::ChartNotFound.error(format!(
        "{fields} are hidden: uncover the chart, or check the chart file"
    )))
}

pub fn all_blemished() -> Finding {
    Code::Blemish
        .error("blemishes lie on most of the fields: check the camera, and uncover the chart")
}

pub fn no_curve() -> Finding {
    Code::FieldOutlier.error(format!("the fields do not follow their densities: {CLEAN}"))
}

pub fn no_clip(oecf: &Oecf, has_clip: bool) -> Option<Finding> {
    if has_clip {
        return None;
    }
    let what = if oecf
        .levels
        .iter()
        .any(|level| level.state == State::PartlyClipped)
    {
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

pub fn fall_off(fit: &Fit, intervals: &Intervals) -> Option<Finding> {
    let margin_at =
        |field: &FittedField| intervals.half_width(&fit.model.lens.stops(&field.site.mean.lens));
    let margin = numeric::greatest([fit.fields.first()?, fit.fields.last()?].map(margin_at));
    if margin < KNOWN_FALL_OFF_STOPS {
        return None;
    }
    Some(Code::FallOffUnknown.warning(format!(
        "the lit fields are too few, too small or too uneven to measure the lens's fall-off, \
         which widens the intervals by up to {margin:.2} stop: fill the frame with a clean chart, \
         and take more frames"
    )))
}

/// Holes in rows match as well a row or two out, where the darkest would lie on bare plate. Control
/// points rule that out, and so does a clip.
pub fn wrong_place(chart: &Chart, readings: &Readings, has_clip: bool) -> Option<Finding> {
    let is_anchored = has_clip || chart.control_points.len() > 1;
    let blank = readings.all.iter().filter(|field| readings.is_blank(field));
    if is_anchored || blank.count() <= readings.most_outliers() {
        return None;
    }
    Some(Code::ChartNotFound.error(
        "no field clips and the darkest are blank, so it is not certain which field is which: \
         uncover the chart, or raise the luminance",
    ))
}

pub fn outliers(readings: &Readings, oecf: &Oecf) -> Option<Finding> {
    let mut ids = oecf.ids(State::Outlier);
    let are_too_many = ids.len() > readings.most_outliers();
    if !are_too_many {
        // A blemish has a finding of its own.
        ids = oecf.unblemished_ids(State::Outlier);
    }
    let fields = text::fields(&ids);
    if are_too_many {
        Some(Code::FieldOutlier.error(format!(
            "{fields} are off the curve, too many to trust the rest: {CLEAN}"
        )))
    } else if !ids.is_empty() {
        Some(Code::FieldOutlier.warning(format!("off the curve and left out, {fields}: {CLEAN}")))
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
        .map(|level| level.stats.flicker / level.signal_a_stop());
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
