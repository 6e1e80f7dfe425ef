//! The words for defects and blemishes.

use super::SensorMap;
use crate::blemish::BlemishShape;
use crate::measure::{Code, Finding, Measurement, Quantity};
use crate::stage::SceneKind;
use crate::text;

/// Defects per megapixel. Every sensor has a few; with more, its correction is not working.
const USUAL_DEFECTS: f64 = 25.0;

/// Adds the findings on defects and on blemishes, in place of any earlier ones.
pub fn note_findings(measurement: &mut Measurement) {
    let is_ours = |finding: &Finding| matches!(finding.code, Code::DefectPixels | Code::Blemish);
    let is_a_refusal = |finding: &Finding| finding.is_error() && finding.effect.is_none();
    measurement
        .findings
        .retain(|finding| !is_ours(finding) || is_a_refusal(finding));
    let Some(map) = measurement
        .sensor
        .as_ref()
        .filter(|_| !measurement.findings.iter().any(is_ours))
    else {
        return;
    };
    for finding in [defects(measurement, map), blemishes(measurement, map)]
        .into_iter()
        .flatten()
    {
        measurement.add_finding(finding);
    }
}

fn defects(measurement: &Measurement, map: &SensorMap) -> Option<Finding> {
    let mut found = Vec::new();
    if measurement.figures[Quantity::Defects].is_some_and(|density| density > USUAL_DEFECTS) {
        found.push(text::count(map.defect_count, "defect"));
    }
    let lines = measurement.figures[Quantity::DefectLines].unwrap_or(0.0) as usize;
    if lines > 0 && !map.shows_a_status_display() {
        found.push(text::count(lines, "defect line"));
    }
    if found.is_empty() {
        return None;
    }
    Some(Code::DefectPixels.warning(format!(
        "{} in the {:.0}% of the picture that was examined, left out of the noise: run the \
         camera's pixel correction",
        found.join(" and "),
        100.0 * map.examined_share.unwrap_or(1.0)
    )))
}

/// It names one: any writing, or the strongest that is surely the camera's, or the strongest.
fn blemishes(measurement: &Measurement, map: &SensorMap) -> Option<Finding> {
    let all = &map.blemishes;
    let text = all.iter().find(|one| one.shape == BlemishShape::Text);
    let of_the_camera = all.iter().find(|blemish| blemish.in_camera);
    let named = text.or(of_the_camera).or(all.first())?;
    let count = measurement.figures[Quantity::Blemishes].map_or(all.len(), |count| count as usize);
    let more = match count.saturating_sub(1) {
        0 => String::new(),
        more => format!(", and {more} more"),
    };
    let advice = if text.is_some() {
        "it looks like a status display, so use a clean output of the camera"
    } else if measurement.scene != SceneKind::Chart {
        "clean the sensor, or send the camera for repair"
    } else if named.in_camera {
        "no rig makes that, so check the camera and its cable"
    } else {
        "it may be the rig, so clean the chart and the lens, and shut out the room's light. If it \
         stays, test the reference camera: if that shows it too, it is the rig"
    };
    let what = &named.description;
    Some(Code::Blemish.warning(format!("a blemish in the picture ({what}){more}: {advice}")))
}
