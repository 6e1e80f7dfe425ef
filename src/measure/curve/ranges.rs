//! Where the SNR crosses the higher marks of §3.3.7, such as 10 dB for "usable".

use super::{Estimate, Level, Oecf};
use crate::numeric::{self, Observation, Polynomial};

/// 10 / ln 10: the decibels in a small relative change of variance.
const DB_PER_SHARE: f64 = 4.35;
/// What a parabola may miss of the SNR curve, in dB.
const FORM_ERROR_DB: f64 = 0.02;
/// The fields on each side of the crossing that the parabola is fitted to.
const FIELDS_EACH_SIDE: usize = 3;
/// The parabola may cross this far outside the two fields that do.
const SLACK_STOPS: f64 = 0.5;
/// The step over which its slope is taken.
const SMALL_STEP_STOPS: f64 = 0.01;

impl Oecf<'_> {
    /// The exposure from which the SNR stays above `snr_db`.
    pub fn snr_crossing(&self, black: f64, snr_db: f64) -> Option<Estimate> {
        let above_mark = |level: &Level| {
            let error = DB_PER_SHARE * level.stats.variance_error / level.stats.noise.powi(2);
            Some(Observation {
                x: level.stops,
                y: level.snr_db(level.signal - black)? - snr_db,
                error: error.hypot(FORM_ERROR_DB),
            })
        };
        let points: Vec<_> = self.usable().iter().filter_map(above_mark).collect();
        let last_above = points.iter().rposition(|point| point.y >= 0.0)?;
        let first_below = last_above + 1;
        let origin = points.get(first_below)?.x;

        let from = first_below.saturating_sub(FIELDS_EACH_SIDE);
        let to = (first_below + FIELDS_EACH_SIDE).min(points.len());
        let mut near = points[from..to].to_vec();
        for point in &mut near {
            point.x -= origin;
        }
        let parabola = Polynomial::fit(&near, 2)?;

        let highest = points[last_above].x - origin + SLACK_STOPS;
        let stops = numeric::root(|x| parabola.at(x), -SLACK_STOPS, highest)?;
        let rise = parabola.at(stops + SMALL_STEP_STOPS) - parabola.at(stops - SMALL_STEP_STOPS);
        let slope = rise / (2.0 * SMALL_STEP_STOPS);
        Some(Estimate {
            stops: origin + stops,
            margin: numeric::z95() * parabola.error_at(stops) / slope.abs(),
        })
    }
}
