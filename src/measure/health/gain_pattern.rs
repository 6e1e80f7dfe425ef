//! Fixed-pattern noise in the bright fields, as a share of their light.

use super::{median_with_margin, root_with_margin};
use crate::measure::oecf::{Level, Oecf};
use crate::measure::sampling::Rounding;
use crate::numeric::{self, DataPoint, Polynomial};

/// The brightest fields below the clip, where shot noise hides it least: some three stops.
const FIELDS: usize = 7;
/// With only one frame, it takes more fields to tell the pattern from shot noise.
const FIELDS_OF_ONE_FRAME: usize = 10;
/// The error of a field's slope, as a share of it, from its neighbours' densities.
const SLOPE_ERROR: f64 = 0.015;

/// Returns the pattern as a share of the light, and its 95% margin.
pub fn measure(oecf: &Oecf, rounding: Rounding) -> Option<(f64, f64)> {
    let fixed = |level: &Level| Some((level.stats.fixed_noise? / level.linear_signal).powi(2));
    let variances: Vec<f64> = oecf.lit().take(FIELDS).filter_map(fixed).collect();
    if !variances.is_empty() {
        let (variance, margin) = median_with_margin(&variances);
        return Some(root_with_margin(variance, margin));
    }

    // Shot noise falls with the light and the pattern does not, so it is what endless light would
    // leave.
    let brightest = oecf.lit().next()?.stops;
    let point = |level: &Level| {
        let scale = level.linear_signal.powi(-2);
        let variance = (level.stats.noise.powi(2) - rounding.variance).max(0.0);
        let error = level
            .stats
            .variance_error
            .hypot(2.0 * SLOPE_ERROR * variance)
            .hypot(rounding.variance / 10.0);
        DataPoint {
            x: (brightest - level.stops).exp2(),
            y: scale * variance,
            error: scale * error,
        }
    };
    let points: Vec<DataPoint> = oecf.lit().take(FIELDS_OF_ONE_FRAME).map(point).collect();
    let line = Polynomial::fit(&points, 1)?;
    Some(root_with_margin(
        line.at(0.0),
        numeric::z95() * line.error_at(0.0),
    ))
}
