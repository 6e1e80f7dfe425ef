//! What to change on the rig, from a trial measurement of one frame.

use crate::chart::{Point, bounds, box_corners};
use crate::language::{Message, Phrase};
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
    pub text: Message,
}

pub fn advise(analysis: &Analysis) -> Vec<Advice> {
    let measurement = &analysis.measurement;
    let mut advice: Vec<Advice> = framing(analysis).into_iter().collect();
    for finding in &measurement.findings {
        let text = match finding.code {
            Code::ClipNotReached => Phrase::TooLittleLight.into(),
            Code::ThresholdNotReached => Phrase::TooMuchLight.into(),
            code => Phrase::RigFinding
                .with("detail", text::sentence(&finding.message))
                .with("advice", code.what_to_do()),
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
            text: Phrase::LightIsGood
                .with("clipped", clipped)
                .with("dark", drowned),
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
    let phrase = match (across.abs() > GOOD_CENTRING, down.abs() > GOOD_CENTRING) {
        (true, _) if across > 0.0 => Phrase::TurnRight,
        (true, _) => Phrase::TurnLeft,
        (_, true) if down > 0.0 => Phrase::PointDown,
        (_, true) => Phrase::PointUp,
        _ if fill < GOOD_FILL => Phrase::MoveCloser,
        _ => Phrase::FramingIsGood,
    };
    Some(Advice {
        severity: (phrase != Phrase::FramingIsGood).then_some(Severity::Warning),
        text: phrase.with("percent", (100.0 * fill).round()),
    })
}
