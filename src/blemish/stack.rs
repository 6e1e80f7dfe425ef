//! The three frames of a take that are searched: the first two, and the later one that differs
//! most from the first. So memory does not grow with the number of frames.

use multiversion::multiversion;
use rayon::prelude::*;

use super::cells::Cells;
use super::expectation::LIT_SHARE;
use super::grid::Grid;
use super::planes::{Weights, lesser, weights_of_planes};
use crate::frame::{Frame, RowSums};

/// Three frames have a median, which a fault in one of them does not move.
const KEPT_FRAMES: usize = 3;
/// Frames are compared by the means of squares of this side, in pixels.
const COMPARED_SIDE: usize = 8;
/// A square's residual is clamped to this level, in tolerances, so that a wide fault outweighs a
/// cosmic ray.
const LARGEST_DEPARTURE: f32 = 3.0;

#[derive(Default)]
pub struct Stack {
    frames: Vec<Frame>,
    /// It is made when a fourth frame comes.
    comparison: Option<Comparison>,
}

/// Scores frames by Σ z⁴, where z is the change of a square's mean over its tolerance.
struct Comparison {
    weights: Vec<Weights>,
    /// The first frame's mean codes, for each row of squares.
    first: Vec<[Vec<f32>; 3]>,
    /// 1 / tolerance, for each plane.
    scales: Vec<Grid<f32>>,
    score_of_third: f32,
}

impl Stack {
    pub fn add(&mut self, frame: &Frame) {
        if self.frames.len() < KEPT_FRAMES {
            return self.frames.push(frame.to_keep());
        }
        let comparison = self
            .comparison
            .get_or_insert_with(|| Comparison::new(&self.frames[0], &self.frames[2]));
        let score = comparison.score(frame);
        if score > comparison.score_of_third {
            comparison.score_of_third = score;
            self.frames[2] = frame.to_keep();
        }
    }

    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }
}

impl Comparison {
    fn new(first: &Frame, third: &Frame) -> Self {
        let cells = Cells::with_side(std::slice::from_ref(first), COMPARED_SIDE);
        let level = &cells.planes[0].level;
        let darkest = level.values.iter().copied().fold(f32::MAX, lesser);
        let one_code = 1.0 / first.format.black_and_span().1 as f32;
        // A square's own spread holds both its noise and any edge that may tremble.
        let scales = cells.planes.iter().map(|plane| {
            level.with(|index| {
                let by_the_lamp = LIT_SHARE * (level.values[index] - darkest);
                let spread = plane.variance.values[index].sqrt();
                1.0 / spread.max(by_the_lamp).max(one_code)
            })
        });
        let mut sums = RowSums::default();
        let rows = level.area().span(1);
        let mut comparison = Self {
            weights: weights_of_planes(&first.format),
            first: Vec::from_iter(rows.map(|row| mean_codes(&mut sums, first, row).clone())),
            scales: scales.collect(),
            score_of_third: 0.0,
        };
        comparison.score_of_third = comparison.score(third);
        comparison
    }

    fn score(&self, frame: &Frame) -> f32 {
        let score_of_row = |sums: &mut RowSums, row: usize| {
            let codes = mean_codes(sums, frame, row);
            let planes = self.weights.iter().zip(&self.scales);
            let scores = planes.map(|(&weights, scales)| {
                sum_of_fourth_powers(codes, &self.first[row], weights, scales.row(row))
            });
            scores.sum::<u32>()
        };
        let rows = (0..self.first.len()).into_par_iter();
        let scores = rows.map_init(RowSums::default, score_of_row);
        scores.map(u64::from).sum::<u64>() as f32
    }
}

fn mean_codes<'a>(sums: &'a mut RowSums, frame: &Frame, row: usize) -> &'a [Vec<f32>; 3] {
    let top = (row * COMPARED_SIDE).min(frame.format.height - COMPARED_SIDE);
    sums.box_means(frame, top, COMPARED_SIDE)
}

/// Each term is rounded down to a whole number, so that noise within the tolerance adds nothing.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn sum_of_fourth_powers(
    now: &[Vec<f32>; 3],
    first: &[Vec<f32>; 3],
    weights: Weights,
    scales: &[f32],
) -> u32 {
    let count = scales.len();
    let now = now.each_ref().map(|codes| &codes[..count]);
    let first = first.each_ref().map(|codes| &codes[..count]);
    let mut sum = 0;
    for x in 0..count {
        let mut change = 0.0;
        for channel in 0..3 {
            change += weights[channel] * (now[channel][x] - first[channel][x]);
        }
        let z = lesser(change.abs() * scales[x], LARGEST_DEPARTURE);
        sum += (z * z * z * z) as u32;
    }
    sum
}
