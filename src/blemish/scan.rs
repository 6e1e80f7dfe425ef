//! Trying boxes of one shape after another, each made of those before it.
//!
//! A box departs if its mean is beyond chance, and is large enough to matter. What chance gives is
//! read from the boxes of that shape themselves, so it holds whatever the noise has in common.

use std::f64::consts::SQRT_2;

use super::cells::{Area, Cells};
use super::detail::greater;
use crate::numeric;

/// Of the million boxes in a picture, chance puts none this many standard deviations out.
pub const SIGMAS: f32 = 7.0;
/// A curve makes the noise of a few pixels lopsided. So a single cell must be this many further out,
/// and a box of n cells 1 / √n of that.
const LOPSIDED_SIGMAS: f32 = 4.0;
/// Where most of the picture is quiet, the rest still scatters. So the mean of n pixels is taken to
/// have at least this over √n of their noise.
const LEAST_SCATTER: f32 = 1.2;
/// Such shares of normal values lie within so many standard deviations. The tail tells more of what
/// chance can do. But if it is over this many times as heavy as the middle, it is full of blemishes.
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
    /// Its mean.
    pub departure: f32,
}

impl<const N: usize> Sum<N> {
    /// Of a cell that is left out.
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

struct Boxes<const N: usize> {
    sums: Vec<Sum<N>>,
    columns: usize,
    /// The cells across one box, and down it.
    shape: [usize; 2],
    least_scatter: f32,
}

/// Tries single cells. Each step then joins so many boxes across, and so many down. A cell has one
/// departure, or one for each of its `lines`.
pub fn scan<const N: usize>(
    sums: Vec<Sum<N>>,
    cells: Cells,
    lines: usize,
    steps: &[[usize; 2]],
) -> Vec<Hit> {
    let mut boxes = Boxes {
        sums,
        columns: cells.columns,
        shape: [1, 1],
        least_scatter: LEAST_SCATTER * (lines as f32).sqrt() / cells.side as f32,
    };
    let mut hits = boxes.take_hits(lines);
    for &step in steps {
        boxes = boxes.joined(step);
        hits.extend(boxes.take_hits(lines));
    }
    hits
}

impl<const N: usize> Boxes<N> {
    /// Those boxes are emptied, so that they do not show again in the larger ones.
    fn take_hits(&mut self, lines: usize) -> Vec<Hit> {
        let mut scatter = None;
        let mut hits = Vec::new();
        for index in 0..self.sums.len() {
            let sum = self.sums[index];
            let sizes = sum.departures.map(f32::abs);
            let size = sizes.into_iter().fold(0.0, greater);
            if size <= sum.matters {
                continue;
            }
            let scatter = *scatter.get_or_insert_with(|| self.scatter(lines));
            if size > scatter * (SIGMAS * sum.cells.sqrt() + LOPSIDED_SIGMAS) {
                let [width, height] = self.shape;
                let is_above = sum.departures.contains(&size);
                hits.push(Hit {
                    area: Area {
                        x: index % self.columns * width,
                        y: index / self.columns * height,
                        width,
                        height,
                    },
                    departure: if is_above { size } else { -size } / sum.cells,
                });
                self.sums[index] = Sum::NONE;
            }
        }
        hits
    }

    /// The standard deviation of a box's sum, over the root of its cells. It is read from the
    /// differences between boxes that touch at a corner, which no large blemish can enlarge.
    fn scatter(&self, lines: usize) -> f32 {
        let apart = self.columns + usize::from(self.columns > 1);
        let pairs = self.sums.iter().zip(self.sums.iter().skip(apart));
        let some = pairs.step_by((self.sums.len() / ENOUGH_BOXES) | 1);
        let whole = some.filter(|(a, b)| a.cells > 0.0 && b.cells > 0.0);
        let differences = whole.enumerate().map(|(number, (a, b))| {
            let scaled = |sum: &Sum<N>| sum.departures[number % lines] / sum.cells.sqrt();
            f64::from(scaled(a) - scaled(b)).abs()
        });
        let differences: Vec<f64> = differences.collect();
        let by_share =
            |(share, sigmas)| numeric::quantile(differences.iter().copied(), share) / sigmas;
        let scatter = by_share(TAIL).min(HEAVIEST_TAIL * by_share(MIDDLE)) / SQRT_2;
        self.least_scatter.max(scatter as f32)
    }

    fn joined(&self, [across, down]: [usize; 2]) -> Self {
        let columns = self.columns.div_ceil(across);
        let rows = (self.sums.len() / self.columns).div_ceil(down);
        let mut sums = vec![Sum::NONE; columns * rows];
        for (row, smaller) in self.sums.chunks(self.columns).enumerate() {
            let larger = &mut sums[row / down * columns..];
            for (sum, parts) in larger.iter_mut().zip(smaller.chunks(across)) {
                for part in parts {
                    sum.add(part);
                }
            }
        }
        Self {
            sums,
            columns,
            shape: [self.shape[0] * across, self.shape[1] * down],
            least_scatter: self.least_scatter,
        }
    }
}
