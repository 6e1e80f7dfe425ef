//! Trying boxes of one shape after another, each made of those before it.
//!
//! A box departs if its mean is beyond chance, and is large enough to matter. What chance gives is
//! read from the boxes of that shape themselves, so it holds whatever the noise has in common.

use std::f64::consts::SQRT_2;

use super::cells::{Area, Cells};
use super::vectors::greater;
use crate::numeric;

/// Each step joins so many boxes across, and so many down.
pub type Steps = &'static [[usize; 2]];

const SQUARES: Steps = &[[2, 2]; 3];
/// Longer and longer pieces of columns (0), and of rows (1).
pub const STRIPS: [Steps; 2] = [&[[1, 4]; 3], &[[4, 1]; 3]];
pub const EVERY_SHAPE: &[Steps] = &[SQUARES, STRIPS[0], STRIPS[1]];
/// Chance puts none of a picture's million boxes this many standard deviations out.
pub const SIGMAS: f32 = 7.0;
/// A curve makes the noise of a few pixels lopsided. So a single cell must be this many further
/// out, and a box of n cells 1 / √n of that.
const LOPSIDED_SIGMAS: f32 = 4.0;
/// Where most of the picture is quiet, the rest still scatters. So the mean of n pixels is taken to
/// have at least this over √n of their noise.
const LEAST_SCATTER: f32 = 1.2;
/// Such shares of normal values lie within so many standard deviations. The tail tells more of what
/// chance can do. But if it is over this many times as heavy as the middle, it is full of
/// blemishes.
const TAIL: (f64, f64) = (0.85, 1.44);
const MIDDLE: (f64, f64) = (0.5, 0.6745);
const HEAVIEST_TAIL: f64 = 1.6;
/// So many boxes are enough to read the standard deviation from.
const ENOUGH_BOXES: usize = 600;

/// The sums over the cells of a box. A cell has one departure, or one for each of its lines.
#[derive(Debug, Clone, Copy)]
pub struct Sum<const N: usize> {
    pub departures: [f32; N],
    /// The least that matters.
    pub matters: f32,
    pub cells: f32,
}

/// A box that departs.
pub struct Hit {
    /// In cells.
    pub area: Area,
    /// The mean departure of its cells.
    pub departure: f32,
}

impl<const N: usize> Sum<N> {
    /// The sums of a cell that is left out.
    pub const NONE: Self = Self {
        departures: [0.0; N],
        matters: 0.0,
        cells: 0.0,
    };

    pub fn of_cell(departures: [f32; N], matters: f32) -> Self {
        Self {
            departures,
            matters,
            cells: 1.0,
        }
    }

    fn add(&mut self, other: &Self) {
        for (sum, departure) in self.departures.iter_mut().zip(other.departures) {
            *sum += departure;
        }
        self.matters += other.matters;
        self.cells += other.cells;
    }
}

/// Boxes of one shape, row by row.
struct Boxes {
    columns: usize,
    rows: usize,
    /// The cells across one box, and down it.
    shape: [usize; 2],
    /// A cell has one departure, or one for each of its lines.
    lines: usize,
    least_scatter: f32,
}

/// Tries single cells, whose sums are given by their index, and then the boxes of each step.
pub fn scan<const N: usize>(
    of_cell: impl Fn(usize) -> Sum<N>,
    cells: Cells,
    steps: Steps,
) -> Vec<Hit> {
    let lines = N.min(cells.side);
    let mut boxes = Boxes {
        columns: cells.columns,
        rows: cells.rows,
        shape: [1, 1],
        lines,
        least_scatter: LEAST_SCATTER * (lines as f32).sqrt() / cells.side as f32,
    };
    let mut hits = Vec::new();
    let mut sums = boxes.try_and_join(of_cell, steps[0], &mut hits);
    for &step in steps[1..].iter().chain(&[[1, 1]]) {
        sums = boxes.try_and_join(|index| sums[index], step, &mut hits);
    }
    hits
}

/// The shapes in which to try the noise of a plane. A mosaic turns banding into strips of coloured
/// noise, so colour is tried only in squares.
pub fn shapes_for_noise(plane: usize) -> &'static [Steps] {
    if plane == 0 { EVERY_SHAPE } else { &[SQUARES] }
}

/// Scans in the first shape, and then scans what is left in the next.
pub fn scan_shapes(of_cell: impl Fn(usize) -> Sum<1>, cells: Cells, shapes: &[Steps]) -> Vec<Hit> {
    let mut sums: Vec<Sum<1>> = (0..cells.count()).map(of_cell).collect();
    let mut hits = Vec::new();
    for steps in shapes {
        let more = scan_sums(&sums, cells, steps);
        for index in more.iter().flat_map(|hit| cells.indices(hit.area)) {
            sums[index] = Sum::NONE;
        }
        hits.extend(more);
    }
    hits
}

/// One copy of the scan serves every view that has its sums ready.
fn scan_sums(sums: &[Sum<1>], cells: Cells, steps: Steps) -> Vec<Hit> {
    scan(|index| sums[index], cells, steps)
}

impl Boxes {
    /// Adds those that depart to `hits`, and becomes the larger boxes. Returns their sums, which
    /// are without the hits.
    fn try_and_join<const N: usize>(
        &mut self,
        of_box: impl Fn(usize) -> Sum<N>,
        [across, down]: [usize; 2],
        hits: &mut Vec<Hit>,
    ) -> Vec<Sum<N>> {
        let mut scatter = None;
        let columns = self.columns.div_ceil(across);
        let rows = self.rows.div_ceil(down);
        let mut larger = vec![Sum::NONE; columns * rows];
        for row in 0..self.rows {
            let mut smaller = 0..self.columns;
            for joined in &mut larger[row / down * columns..][..columns] {
                for column in smaller.by_ref().take(across) {
                    let sum = of_box(row * self.columns + column);
                    let size = sum
                        .departures
                        .iter()
                        .fold(0.0, |size, one| greater(size, one.abs()));
                    let mut is_beyond_chance = || {
                        let scatter = *scatter.get_or_insert_with(|| self.scatter(&of_box));
                        size > scatter * (SIGMAS * sum.cells.sqrt() + LOPSIDED_SIGMAS)
                    };
                    if size > sum.matters && is_beyond_chance() {
                        let is_above = sum.departures.contains(&size);
                        hits.push(Hit {
                            area: self.area_of(column, row),
                            departure: if is_above { size } else { -size } / sum.cells,
                        });
                    } else {
                        joined.add(&sum);
                    }
                }
            }
        }
        self.columns = columns;
        self.rows = rows;
        self.shape = [self.shape[0] * across, self.shape[1] * down];
        larger
    }

    fn area_of(&self, column: usize, row: usize) -> Area {
        let [width, height] = self.shape;
        Area {
            x: column * width,
            y: row * height,
            width,
            height,
        }
    }

    /// The standard deviation of a box's sum, over the root of its cells. It is read from the
    /// differences between boxes that touch at a corner, which no large blemish can enlarge.
    #[cold]
    fn scatter<const N: usize>(&self, of_box: &dyn Fn(usize) -> Sum<N>) -> f32 {
        let count = self.columns * self.rows;
        let apart = self.columns + usize::from(self.columns > 1);
        let mut differences = Vec::new();
        for index in (apart..count).step_by((count / ENOUGH_BOXES) | 1) {
            let pair = [index - apart, index].map(of_box);
            if pair.iter().all(|sum| sum.cells > 0.0) {
                let line = differences.len() % self.lines;
                let [a, b] = pair.map(|sum| sum.departures[line] / sum.cells.sqrt());
                differences.push(f64::from(a - b).abs());
            }
        }
        let by_share =
            |(share, sigmas)| numeric::quantile(differences.iter().copied(), share) / sigmas;
        let scatter = by_share(TAIL).min(HEAVIEST_TAIL * by_share(MIDDLE)) / SQRT_2;
        self.least_scatter.max(scatter as f32)
    }
}
