//! Catching a camera that was left at an earlier step's EI.

use crate::exposure::Ei;
use crate::measure::{Code, FieldResult, Finding, Measurement, Quantity};
use crate::numeric;

/// Two captures at one setting agree to within this many stops, even if the lamp wanders.
const SAME_STOPS: f64 = 0.12;
/// Between EIs that are close, they must agree to within this share of the step.
const SAME_SHARE: f64 = 1.0 / 3.0;
/// Fields with a lower SNR say little about the gain.
const MIN_SNR_DB: f64 = 12.0;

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
