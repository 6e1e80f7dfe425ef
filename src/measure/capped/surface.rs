//! The smooth shape that a lens and a cap give to a flat, and the steps that they cannot.

use nalgebra::SVector;

use crate::blemish::{Cells, step_sizes};
use crate::numeric::{self, LeastSquares};

/// A polynomial of the fourth degree follows any lens's fall-off.
const DEGREE: i32 = 4;
const TERMS: usize = 15;
/// It is fitted to about so many cells, so many times. Each time, those that miss count for less.
const FITTED_CELLS: usize = 1500;
const ROUNDS: usize = 4;

/// Each cell's value on the surface through some levels.
pub fn through(levels: &[f64], cells: Cells) -> Vec<f64> {
    let terms_of = |index: usize| {
        let [column, row] = cells.place(index);
        let x = 2.0 * column as f64 / cells.columns as f64 - 1.0;
        let y = 2.0 * row as f64 / cells.rows as f64 - 1.0;
        let powers = (0..=DEGREE)
            .flat_map(|of_x| (0..=DEGREE - of_x).map(move |of_y| x.powi(of_x) * y.powi(of_y)));
        SVector::<f64, TERMS>::from_iterator(powers)
    };
    // A stride that is prime to most widths reaches every column.
    let stride = (levels.len() / FITTED_CELLS) / 30 * 30 + 7;
    let some = (0..levels.len())
        .step_by(stride)
        .filter(|&index| !cells.is_at_the_border(index));
    let points: Vec<(SVector<f64, TERMS>, f64)> =
        some.map(|index| (terms_of(index), levels[index])).collect();

    let mut weights =
        SVector::<f64, TERMS>::ith(0, numeric::median(points.iter().map(|point| point.1)));
    for _ in 0..ROUNDS {
        let miss = |(terms, level): &(SVector<f64, TERMS>, f64)| (level - weights.dot(terms)).abs();
        let usual = numeric::median(points.iter().map(miss)).max(f64::EPSILON);
        let mut fit = LeastSquares::with_priors([1.0; TERMS]);
        for point in &points {
            fit.observe(&point.0, point.1, usual.hypot(miss(point) / 2.0));
        }
        weights = fit.solve().map_or(weights, |solution| solution.values);
    }
    (0..levels.len())
        .map(|index| weights.dot(&terms_of(index)))
        .collect()
}

/// The largest step in signal across any whole row or column. The slope on its two sides is taken
/// out, and so is a thin line.
pub fn greatest_step(levels: &[f64], cells: Cells) -> f64 {
    let mut greatest: f64 = 0.0;
    for axis in [0, 1] {
        let level_of = |line: usize| {
            let indices = cells.indices(cells.all().with_span(axis, line..line + 1));
            numeric::mean(indices.map(|index| levels[index]))
        };
        let lines = cells.all().span(axis);
        let profile: Vec<f64> = (lines.start + 1..lines.end - 1).map(level_of).collect();
        greatest = step_sizes(&profile).fold(greatest, f64::max);
    }
    greatest
}
