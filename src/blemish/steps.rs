//! A step in the background's level that runs across the whole frame, as one does where two parts
//! of a sensor are read with different offsets.
//!
//! The other views miss a weak one: the expected level settles between its two sides.

use super::baseline::Baseline;
use super::cells::{Area, Cells};
use super::expectation::Ground;
use super::marks::Marks;
use super::scan::SIGMAS;
use super::vectors::{greater, lesser};
use super::views::{LEVEL_MATTERS, least_that_matters};
use crate::numeric::{self, MAD_TO_SIGMA};

/// Each side of a step is read over so many cells, which takes out a thin line.
const SIDE: usize = 3;
/// No cell counts for more than so many times its noise.
const MOST_DEPARTURE: f32 = 3.0;
/// A line of cells is read if this share of it shows the level surely.
const LEAST_WEIGHT: f32 = 0.1;

#[derive(Default, Clone)]
struct LineSum {
    departures: f32,
    weights: f32,
}

pub struct Step {
    /// The cells on its two sides.
    pub area: Area,
    /// In multiples of one frame's noise.
    pub height: f32,
}

/// The highest step between columns, and the highest between rows. Colour is not tried, since a
/// mosaic turns banding into coloured steps.
pub fn find(marks: &Marks, luminance: &Baseline) -> Vec<Step> {
    let profiles = profiles(marks, luminance);
    let highest = |axis: usize| {
        let (line, height) = highest_step(&profiles[axis])?;
        Some(Step {
            area: marks.cells.all().with_span(axis, line - 1..line + 1),
            height: height as f32,
        })
    };
    (0..2).filter_map(highest).collect()
}

/// The sizes of the steps in a profile. The first is at place 2 · `SIDE`. The slope on the two
/// sides of each is taken out.
pub fn step_sizes(profile: &[f64]) -> impl Iterator<Item = f64> {
    profile.windows(4 * SIDE).map(|four_sides| {
        let [far_before, before, after, far_after] = [0, 1, 2, 3]
            .map(|side| numeric::median(four_sides[side * SIDE..][..SIDE].iter().copied()));
        let slope = ((before - far_before) + (far_after - after)) / 2.0;
        let is_known = four_sides.iter().all(|level| level.is_finite());
        if is_known {
            (after - before - slope).abs()
        } else {
            f64::NAN
        }
    })
}

/// The first line beyond it, and its height. None unless it matters, and is beyond chance.
fn highest_step(profile: &[f64]) -> Option<(usize, f64)> {
    let mut sizes = Vec::from_iter((2 * SIDE..).zip(step_sizes(profile)));
    sizes.retain(|(_, size)| size.is_finite());
    let by_chance = f64::from(SIGMAS) * MAD_TO_SIGMA * numeric::median(sizes.iter().map(|s| s.1));
    // A median gives the same height at the lines beside the step.
    let jump = |line: usize| (profile[line] - profile[line - 1]).abs();
    sizes.retain(|&(_, size)| size > by_chance.max(LEVEL_MATTERS.into()));
    sizes
        .into_iter()
        .max_by(|a, b| jump(a.0).total_cmp(&jump(b.0)))
}

/// The mean departure of the background in each column of cells (0), and in each row (1). NaN
/// where too little of it is free of marks.
fn profiles(marks: &Marks, baseline: &Baseline) -> [Vec<f64>; 2] {
    let Cells { columns, rows, .. } = marks.cells;
    let mut sums = [columns, rows].map(|lines| vec![LineSum::default(); lines]);
    let cells = baseline.cells.iter().zip(&marks.is_taken);
    for (place, (cell, &is_taken)) in marks.cells.all().places().zip(cells) {
        if cell.ground == Ground::Background && !is_taken {
            let noise = least_that_matters(cell, baseline) / LEVEL_MATTERS;
            let departure = (cell.mean - cell.level) / noise;
            let departure = lesser(greater(departure, -MOST_DEPARTURE), MOST_DEPARTURE);
            // Where only a larger departure matters, the level is less sure.
            let weight =
                (LEVEL_MATTERS * noise / greater(cell.matters, LEVEL_MATTERS * noise)).powi(2);
            for (sums, line) in sums.iter_mut().zip(place) {
                sums[line].departures += weight * departure;
                sums[line].weights += weight;
            }
        }
    }
    [(0, rows), (1, columns)].map(|(axis, length)| {
        let mean = |sum: &LineSum| {
            if sum.weights > LEAST_WEIGHT * length as f32 {
                f64::from(sum.departures / sum.weights)
            } else {
                f64::NAN
            }
        };
        sums[axis].iter().map(mean).collect()
    })
}
