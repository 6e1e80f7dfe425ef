//! Catching a hurried hand: a camera at the wrong EI, or one that was not swapped.

use super::Run;

use crate::exposure::Ei;
use crate::measure::{Code, FieldResult, Finding, Measurement, Quantity};
use crate::numeric;

/// Two captures at one setting agree to within this many stops, even if the lamp wanders.
const SAME_STOPS: f64 = 0.12;
/// Between EIs that are close, they must agree to within this share of the step.
const SAME_SHARE: f64 = 1.0 / 3.0;
/// Fields with a lower SNR say little about the gain.
const MIN_SNR_DB: f64 = 12.0;

/// The nearest wrong EI is a third of a stop away, and a camera's own offsets agree far better.
const APART_STOPS: f64 = 0.2;
/// No camera is put back on the rig to within this many pixels.
const SAME_PLACE_PIXELS: f64 = 1.0;

/// A step whose rating offset stands apart from the others'.
#[derive(Debug, Clone, Copy)]
pub struct OddStep {
    pub ei: Ei,
    stops: f64,
}

impl std::fmt::Display for OddStep {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { ei, stops } = self;
        write!(
            f,
            "the offset at EI {ei} is {:.2} stop from the others: check that the camera was at \
             EI {ei}",
            stops.abs()
        )
    }
}

pub fn odd_step(run: &Run) -> Option<OddStep> {
    // From the middle of each step's own limits, since a model may differ from EI to EI.
    let offset = |measurement: &Measurement| {
        let limit = run.plan.limit(measurement.ei, Quantity::RatingOffset);
        let usual = limit.and_then(|limit| Some(limit.min?.midpoint(limit.max?)));
        Some((
            measurement.ei,
            measurement.figures[Quantity::RatingOffset]? - usual.unwrap_or(0.0),
        ))
    };
    let offsets: Vec<(Ei, f64)> = run
        .results()
        .filter_map(|step| offset(&step.measurement))
        .collect();
    let apart = |&(ei, own): &(Ei, f64)| {
        let others = offsets.iter().filter(|(other, _)| *other != ei);
        let stops = own - numeric::median(others.map(|(_, offset)| *offset));
        (stops.abs() > APART_STOPS).then_some((own, OddStep { ei, stops }))
    };
    // Two steps are equally far from each other. The one that is further from its rating is odd.
    let oddness = |(own, odd): &(f64, OddStep)| odd.stops.abs() + own.abs();
    let oddest = offsets
        .iter()
        .filter_map(apart)
        .max_by(|a, b| oddness(a).total_cmp(&oddness(b)));
    oddest.map(|(_, odd)| odd).filter(|_| run.plan.ei_check)
}

/// Whether the chart has moved in the frame, or its fields have changed their levels.
pub fn has_changed(earlier: &Measurement, later: &Measurement) -> bool {
    let pairs = earlier.fields.iter().zip(&later.fields);
    let moved = numeric::mean(pairs.map(|(old, new)| (new.x - old.x).hypot(new.y - old.y)));
    let is_the_same = moved < SAME_PLACE_PIXELS && shift_stops(earlier, later) < SAME_STOPS;
    !is_the_same
}

/// Whether two measurements at different EIs show the same picture, so that the gain cannot have
/// changed.
pub fn same_picture(earlier: &Measurement, later: &Measurement) -> bool {
    let step = later.ei.stops_above(earlier.ei).abs();
    shift_stops(earlier, later) < SAME_STOPS.min(SAME_SHARE * step)
}

/// How far the fields' signals have typically moved along the curve.
fn shift_stops(earlier: &Measurement, later: &Measurement) -> f64 {
    let is_sound =
        |field: &FieldResult| !field.outlier && field.snr_db.is_some_and(|snr| snr > MIN_SNR_DB);
    let mut shifts = Vec::new();
    for (pair, new) in earlier.fields.windows(2).zip(&later.fields) {
        let old = &pair[0];
        let next = &pair[1];
        let slope = (old.signal - next.signal) / (old.exposure_stops - next.exposure_stops);
        if slope > 0.0 && [old, next, new].into_iter().all(is_sound) {
            shifts.push(((new.signal - old.signal) / slope).abs());
        }
    }
    numeric::median(shifts)
}

/// Of two such measurements, whether the earlier was the one at the wrong EI: its rating is the
/// further out.
pub fn earlier_is_wrong(earlier: &Measurement, later: &Measurement) -> bool {
    let offset = |measurement: &Measurement| measurement.figures[Quantity::RatingOffset];
    match (offset(earlier), offset(later)) {
        (Some(earlier), Some(later)) => earlier.abs() > later.abs() + 2.0 * SAME_STOPS,
        _ => false,
    }
}

pub fn finding(wanted: Ei, actual: Ei) -> Finding {
    Code::EiUnchanged.error(format!(
        "the picture is the same as at EI {actual}, so the camera was left there: set EI {wanted} \
         and take this step again"
    ))
}
