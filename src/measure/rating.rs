//! Reading the rating off the fitted curve: S (§3.3.7), the mapping point M (§3.3.5), and the
//! exposures at other SNRs. They are those of the camera alone, with no stray light.

use super::clip::Exposure;
use super::fit::{Dual, Model};
use crate::numeric;

/// The signal that the nominal exposure should give (§3.3.4).
const MAPPING_POINT: f64 = 0.4;
/// The step in which the curve is searched.
const SEARCH_STOPS: f64 = 0.5;
/// The span over which its slope is taken.
const SMALL_STOPS: f64 = 0.01;

/// Positive if the camera needs more light than its EI says. None if it never gives 40%.
pub fn mapping_point(model: &Model, lowest: f64, highest: f64) -> Option<Exposure> {
    let is_crossed = (lowest..=highest).contains(&MAPPING_POINT);
    let light = model.curve.light(MAPPING_POINT).filter(|_| is_crossed)?;
    Some(Exposure::from_light(light))
}

/// The least exposure between two others at which the SNR rises to `snr_db`.
pub fn snr_crossing(model: &Model, snr_db: f64, from: f64, to: f64) -> Option<Exposure> {
    let above_mark = |stops: f64| snr_db_at(model, stops) - snr_db;
    let mut low = from;
    while above_mark(low + SEARCH_STOPS).value < 0.0 && low + SEARCH_STOPS < to {
        low += SEARCH_STOPS;
    }
    let stops = numeric::root(
        |stops| above_mark(stops).value,
        low,
        (low + SEARCH_STOPS).min(to),
    )?;
    // A change of the parameters moves the crossing by what it adds to the SNR, over its slope.
    let rise = above_mark(stops + SMALL_STOPS).value - above_mark(stops - SMALL_STOPS).value;
    Some(Exposure {
        stops: Dual::constant(stops) - above_mark(stops) * (2.0 * SMALL_STOPS / rise),
        doubt: 0.0,
    })
}

/// 20 · log₁₀((signal − black) / noise) (§3.3.6)
pub fn snr_db_at(model: &Model, stops: f64) -> Dual {
    let light = Dual::constant(stops.exp2());
    let above_black = model.curve.signal(light) - model.curve.black();
    (above_black / model.noise_of(light, Dual::constant(1.0))).ln()
        * (20.0 / std::f64::consts::LN_10)
}
