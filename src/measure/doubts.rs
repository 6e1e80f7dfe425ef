//! The findings that come from the picture: what is wrong, and what the tester should change.

use super::curve::{Estimate, Oecf, Shadows, Threshold};
use super::sampling::FieldStats;
use super::{Code, Finding};
use crate::{numeric, text};

/// Filtering that correlates neighbours by this much, across and down together, has already gained
/// 0.1 stop of S.
const MAX_CORRELATION: f64 = 0.07;
/// Of two frames' noise, more than this in common is not a sensor's fixed pattern.
const MAX_FIXED_SHARE: f64 = 0.6;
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

pub fn no_clip(oecf: &Oecf, clip: Option<Estimate>) -> Option<Finding> {
    if clip.is_some() {
        return None;
    }
    Some(Code::ClipNotReached.error(format!(
        "no field clips, so C is only known to be above {} stops: raise the luminance or open the \
         iris, and state the new conditions",
        text::signed(oecf.levels[0].stops, 1)
    )))
}

pub fn filtering(oecf: &Oecf, raster_detectable: Option<bool>) -> Option<Finding> {
    if oecf.is_crushed() {
        return None;
    }
    let typical = |of: fn(&FieldStats) -> Option<f64>| {
        numeric::median(oecf.dark().filter_map(|level| of(level.stats)))
    };
    let neighbours = typical(|field| Some(field.correlation.across + field.correlation.down));
    let frames = typical(|field| field.correlation.between_frames);
    let fixed_share = typical(|field| match field.correlation.between_frames {
        None => Some((field.fixed_noise? / field.noise).powi(2)),
        Some(_) => None,
    });

    let cause = if neighbours > MAX_CORRELATION {
        format!(
            "neighbouring pixels are correlated ({:.2})",
            neighbours / 2.0
        )
    } else if frames > MAX_CORRELATION {
        format!("successive frames are correlated ({:.2})", frames.min(1.0))
    } else if fixed_share > MAX_FIXED_SHARE {
        format!("successive frames are correlated ({fixed_share:.2})")
    } else if raster_detectable == Some(false) {
        "the raster is gone before S".into()
    } else {
        return None;
    };
    Some(Code::NoiseFiltered.warning(format!(
        "{cause}, so S flatters the camera: turn off noise reduction and scaling, and check the \
         focus"
    )))
}

pub fn defects(oecf: &Oecf) -> Option<Finding> {
    let count = oecf.levels.iter().map(|level| level.stats.defects).sum();
    if count == 0 {
        return None;
    }
    Some(Code::DefectPixels.warning(format!(
        "{} in the fields, left out of the noise: run the camera's pixel correction",
        text::count(count, "defect pixel")
    )))
}

pub fn outliers(oecf: &Oecf, shadows: &Shadows) -> Option<Finding> {
    const REMEDY: &str = "clean and uncover the chart, and check the densities in its file";
    let outliers = oecf.levels.iter().filter(|level| level.outlier);
    let ids: Vec<u32> = outliers.map(|level| level.id).collect();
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
