//! What to change on the rig, from a trial measurement of one frame.

use crate::chart::{Point, bounds, box_corners};
use crate::measure::{Analysis, Code, Severity};
use crate::{numeric, text};

/// A chart smaller than this share of the frame gives needlessly few pixels.
const GOOD_FILL: f64 = 0.55;
/// How far from the middle it may be, as a share of the frame.
const GOOD_CENTRING: f64 = 0.12;

#[derive(Debug, Clone, PartialEq)]
pub struct Advice {
    /// None if all is well.
    pub severity: Option<Severity>,
    pub text: String,
}

pub fn advise(analysis: &Analysis) -> Vec<Advice> {
    let measurement = &analysis.measurement;
    let mut advice: Vec<Advice> = framing(analysis).into_iter().collect();
    for finding in &measurement.findings {
        let text = match finding.code {
            Code::ClipNotReached => {
                "Too little light: no field clips. Turn the lamp up, or open the iris.".into()
            }
            Code::ThresholdNotReached => {
                "Too much light: no field is dark enough. Turn the lamp down, or close the iris."
                    .into()
            }
            _ => text::sentence(&finding.message),
        };
        advice.push(Advice {
            severity: Some(finding.severity),
            text,
        });
    }
    if measurement.valid {
        let clipped = measurement
            .fields
            .iter()
            .filter(|field| field.clipped)
            .count();
        let drowned = measurement
            .fields
            .iter()
            .filter(|field| !field.clipped && field.snr_db.is_none_or(|snr| snr < 0.0))
            .count();
        advice.push(Advice {
            severity: None,
            text: format!(
                "Light is good: {} clipped, {drowned} in the noise.",
                text::count(clipped, "field")
            ),
        });
    }
    advice.sort_by_key(|advice| (advice.severity.is_none(), advice.severity));
    advice
}

fn framing(analysis: &Analysis) -> Option<Advice> {
    let view = analysis.view.as_ref()?;
    let pose = view.pose?;

    let size = Point::new(view.picture.width as f64, view.picture.height as f64)
        * view.picture.factor as f64;
    let corners = pose.polygon(&box_corners(bounds(&view.chart.holes())));
    let [(left, right), (top, bottom)] =
        [0, 1].map(|axis| numeric::extent(corners.iter().map(|corner| corner[axis] / size[axis])));
    let fill = (right - left).max(bottom - top);
    let across = (left + right) / 2.0 - 0.5;
    let down = (top + bottom) / 2.0 - 0.5;
    let share = format!("the chart fills {:.0}% of the frame", 100.0 * fill);
    let (severity, text) = if across.abs() > GOOD_CENTRING {
        (
            Some(Severity::Warning),
            format!(
                "Turn the camera to the {}.",
                if across > 0.0 { "right" } else { "left" }
            ),
        )
    } else if down.abs() > GOOD_CENTRING {
        (
            Some(Severity::Warning),
            format!(
                "Point the camera more {}.",
                if down > 0.0 { "down" } else { "up" }
            ),
        )
    } else if fill < GOOD_FILL {
        (Some(Severity::Warning), format!("Move closer: {share}."))
    } else {
        (None, format!("Framing is good: {share}."))
    };
    Some(Advice { severity, text })
}
