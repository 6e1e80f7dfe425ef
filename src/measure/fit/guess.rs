//! A first guess at the curve, from medians, which a few wrong fields cannot move.

use super::curve::{Axis, KNOTS};
use super::knee::KneeGuess;
use crate::measure::readings::{Reading, Readings};
use crate::numeric;

/// The toe of the axis lies at about this SNR, so that S is between the second and third knots.
const TOE_SNR: f64 = 1.5;
/// A knot's slope is fitted to the fields within this distance, in knots.
const NEAR_KNOTS: f64 = 2.0;
/// Further fields are taken until there are this number.
const LEAST_FIELDS: usize = 4;
/// The share of the plate that gives a guess at black.
const DARKEST_PLATES: f64 = 0.05;

pub struct Guess {
    pub axis: Axis,
    pub black: f64,
    pub knee: Option<KneeGuess>,
    /// dY/dL at each knot, before the knee.
    pub slopes: [f64; KNOTS],
}

impl Guess {
    /// `below_top` come brightest first. None if their signals do not rise with the light.
    pub fn from_readings(readings: &Readings, below_top: &[Reading]) -> Option<Self> {
        let quantum = readings.rounding.coarse_quantum;
        // The light at which each of the dimmest lit fields would have that SNR.
        let toe_of = |reading: &Reading| {
            let snr = (reading.stats.signal - readings.floor) / reading.stats.noise.max(quantum);
            reading.stops.exp2() * TOE_SNR / snr.max(TOE_SNR)
        };
        let dimmest_lit = readings.all.iter().rev().filter(|reading| reading.is_lit);
        let toe = numeric::median(dimmest_lit.take(3).map(toe_of));
        let axis = Axis::new(toe, below_top.first()?.stops.exp2());

        let lit = below_top.partition_point(|reading| reading.is_lit);
        let knee = KneeGuess::find(&below_top[..lit], quantum);
        let point = |reading: &Reading| {
            let signal = reading.stats.signal;
            let before_knee = knee.map_or(signal, |knee| knee.undo(signal));
            (axis.place(reading.stops.exp2()), before_knee)
        };
        let points: Vec<(f64, f64)> = below_top.iter().map(point).collect();
        let mut slopes: [f64; KNOTS] =
            std::array::from_fn(|knot| slope_at(knot, axis, points.clone()));
        // Where the signal does not rise, the slope of the next knot up serves.
        let mut known = *slopes.iter().rfind(|&&slope| slope > 0.0)?;
        for slope in slopes.iter_mut().rev() {
            if *slope > 0.0 {
                known = *slope;
            }
            *slope = known;
        }
        // Stray light only adds, so black is no higher than the darkest parts of the plate.
        let plates = readings
            .all
            .iter()
            .filter_map(|reading| reading.stats.plate.as_ref());
        let darkest_plate = numeric::quantile(plates.map(|plate| plate.level), DARKEST_PLATES);
        let below_fields = readings.floor - slopes[0] * below_top.last()?.stops.exp2();
        Some(Self {
            axis,
            black: below_fields.min(darkest_plate),
            knee,
            slopes,
        })
    }
}

/// The median of the slopes between all pairs of fields near a knot. `points` are their places
/// and signals.
fn slope_at(knot: usize, axis: Axis, mut points: Vec<(f64, f64)>) -> f64 {
    let distance = |point: &(f64, f64)| (point.0 - knot as f64).abs();
    points.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let near = points.partition_point(|point| distance(point) < NEAR_KNOTS);
    points.truncate(near.max(LEAST_FIELDS));

    let mut rises = Vec::new();
    for (index, a) in points.iter().enumerate() {
        let others = points[..index].iter().filter(|b| b.0 != a.0);
        rises.extend(others.map(|b| (a.1 - b.1) / (a.0 - b.0)));
    }
    numeric::median(rises) / axis.light_a_knot(knot as f64)
}
