//! Catching a camera that was left at an earlier step's EI.

use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// Two captures at one setting agree to within this many stops, even if the lamp wanders.
const SAME_STOPS: f64 = 0.12;
/// Fields with a lower SNR say little about the gain.
const MIN_SNR_DB: f64 = 12.0;

/// Whether two measurements at different EIs show the same picture, so that the gain cannot have changed.
pub fn same_picture(earlier: &Measurement, later: &Measurement) -> bool {
    let pairs: Vec<_> = earlier.fields.iter().zip(&later.fields).collect();
    let shifts = pairs.windows(2).filter_map(|window| {
        let [(old, new), (next, _)] = [window[0], window[1]];
        let sound =
            [old, new, next].iter().all(|field| field.snr_db.is_some_and(|snr| snr > MIN_SNR_DB) && !field.outlier);
        let slope = (old.signal - next.signal) / (old.exposure_stops - next.exposure_stops);
        (sound && slope > 0.0).then(|| ((new.signal - old.signal) / slope).abs())
    });
    numeric::median(shifts) < SAME_STOPS.min(later.ei.stops_above(earlier.ei).abs() / 3.0)
}

/// Of two such measurements, whether the earlier was the one at the wrong EI: its rating is the further out.
pub fn earlier_is_wrong(earlier: &Measurement, later: &Measurement) -> bool {
    let [earlier, later] =
        [earlier, later].map(|measurement| measurement.figures[Quantity::RatingOffset].map(f64::abs));
    earlier.zip(later).is_some_and(|(earlier, later)| earlier > later + 2.0 * SAME_STOPS)
}
