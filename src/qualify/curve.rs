//! A model's curve, as a plan holds it, and how far a unit's OECF departs from it.

use serde::Deserialize;

use crate::measure::{FieldResult, Measurement, Quantity};
use crate::numeric;

/// A field counts from this SNR on, and from this share of nominal range above black. Darker fields
/// would tell more of a unit's black than of its curve.
const MIN_SNR_DB: f64 = 20.0;
const MIN_ABOVE_BLACK: f64 = 0.05;
/// The signal at which curves are laid over each other, in percent.
const MAPPING_POINT: f64 = 40.0;
/// The departure is a running median of this length, so that one wrong density is none.
const FIELDS_IN_A_ROW: usize = 3;
/// The distance between the points of a learned curve.
const STEP_STOPS: f64 = 0.5;
const MAX_POINTS: usize = 500;

/// Points of exposure in stops and signal in percent. Both rise, and between points it is straight.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Vec<[f64; 2]>")]
pub struct ExpectedCurve(Vec<[f64; 2]>);

impl TryFrom<Vec<[f64; 2]>> for ExpectedCurve {
    type Error = String;

    fn try_from(points: Vec<[f64; 2]>) -> Result<Self, String> {
        if points.len() > MAX_POINTS {
            return Err(format!("a curve has at most {MAX_POINTS} points"));
        }
        let rises = |pair: &[[f64; 2]]| pair[0][0] < pair[1][0] && pair[0][1] < pair[1][1];
        let is_finite = points
            .as_flattened()
            .iter()
            .all(|number| number.is_finite());
        if !is_finite || !points.windows(2).all(rises) {
            return Err("each point of a curve is [stops, percent], and both must rise".into());
        }
        let curve = Self(points);
        if curve.stops_at(MAPPING_POINT).is_none() {
            return Err(format!("a curve must cross {MAPPING_POINT}%"));
        }
        Ok(curve)
    }
}

impl ExpectedCurve {
    /// The median curve of some units, each with its own rating offset taken out.
    pub fn typical_of(measurements: &[&Measurement]) -> Option<Self> {
        let curves: Vec<Self> = measurements
            .iter()
            .filter_map(|measurement| Self::measured(measurement))
            .collect();
        let from = numeric::greatest(curves.iter().filter_map(|curve| Some(curve.0.first()?[0])));
        let to = numeric::least(curves.iter().filter_map(|curve| Some(curve.0.last()?[0])));
        if curves.is_empty() || from >= to {
            return None;
        }
        let mut points = Vec::new();
        for step in (from / STEP_STOPS).ceil() as i32..=(to / STEP_STOPS).floor() as i32 {
            let stops = f64::from(step) * STEP_STOPS;
            let percent = numeric::median(curves.iter().filter_map(|curve| curve.read(0, stops)));
            points.push([stops, numeric::rounded(percent, 2)]);
        }
        points.try_into().ok()
    }

    pub fn points(&self) -> &[[f64; 2]] {
        &self.0
    }

    /// The OECF's greatest departure in stops, after the rating offset.
    pub fn departure(&self, measurement: &Measurement) -> Option<f64> {
        let own_offset = self.stops_at(MAPPING_POINT)?;
        let miss =
            |&[stops, percent]: &[f64; 2]| Some(self.stops_at(percent)? - own_offset - stops);
        let misses: Vec<f64> = Self::measured(measurement)?
            .0
            .iter()
            .filter_map(miss)
            .collect();
        let rows = misses.windows(FIELDS_IN_A_ROW);
        let greatest =
            numeric::greatest(rows.map(|row| numeric::median(row.iter().copied()).abs()));
        greatest.is_finite().then_some(greatest)
    }

    /// A measurement's well-lit fields, with 40% at exposure 0.
    fn measured(measurement: &Measurement) -> Option<Self> {
        let offset = measurement.figures[Quantity::RatingOffset]?;
        let least_signal = measurement.black.unwrap_or(0.0) + MIN_ABOVE_BLACK;
        let is_on_the_curve = |field: &&FieldResult| {
            !field.outlier
                && !field.partly_clipped
                && field.own_signal() > least_signal
                && field.snr_db.is_some_and(|snr| snr > MIN_SNR_DB)
        };
        let fields = measurement.fields.iter().filter(is_on_the_curve);
        let mut points: Vec<_> = fields
            .map(|field| [field.exposure_stops - offset, 100.0 * field.own_signal()])
            .collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Some(Self(points))
    }

    fn stops_at(&self, percent: f64) -> Option<f64> {
        self.read(1, percent)
    }

    /// The other coordinate, where coordinate `given` has this value.
    fn read(&self, given: usize, value: f64) -> Option<f64> {
        let pair = self
            .0
            .windows(2)
            .find(|pair| (pair[0][given]..=pair[1][given]).contains(&value))?;
        let share = (value - pair[0][given]) / (pair[1][given] - pair[0][given]);
        let other = 1 - given;
        Some(pair[0][other] + share * (pair[1][other] - pair[0][other]))
    }
}
