//! What is kept of all the frames: a few numbers for each cell, and three frames whole. So memory
//! does not grow with their number.

use multiversion::multiversion;
use rayon::prelude::*;

use super::cells::Cells;
use super::planes::{Mixer, PLANES};
use crate::frame::{Frame, RowSums};
use crate::numeric;

/// A second frame tells a stuck pixel from one that noise has thrown far.
const FIRST_FRAMES: usize = 2;
/// The frame is cut into so many zones each way.
const ZONES: usize = 6;

/// The means of one row of cells in one plane, over the frames.
#[derive(Clone)]
struct RowHistory {
    means: Vec<f32>,
    lowest: Vec<f32>,
    highest: Vec<f32>,
}

/// One cell's mean in one plane, over the frames.
#[derive(Debug, Clone, Copy)]
pub struct CellHistory {
    pub mean: f32,
    /// From its lowest to its highest.
    pub range: f32,
}

pub struct Stack {
    pub cells: Cells,
    pub(super) mixer: Mixer,
    pub(super) frames: usize,
    rows: Vec<[RowHistory; PLANES]>,
    pub(super) first: Vec<Frame>,
    /// The later frame in which a cell differed most from before, and by how much.
    oddest: Option<(Frame, f32)>,
}

impl Stack {
    /// Makes an empty stack for frames of this format.
    pub fn new(frame: &Frame) -> Self {
        let cells = Cells::new(frame.format.width, frame.format.height);
        let empty = RowHistory {
            means: vec![0.0; cells.columns],
            lowest: vec![f32::MAX; cells.columns],
            highest: vec![f32::MIN; cells.columns],
        };
        Self {
            cells,
            mixer: Mixer::of(&frame.format),
            frames: 0,
            rows: vec![std::array::from_fn(|_| empty.clone()); cells.rows],
            first: Vec::new(),
            oddest: None,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        self.frames += 1;
        let Self { cells, mixer, .. } = *self;
        let share = 1.0 / self.frames as f32;
        let add_row = |sums: &mut RowSums, (row, planes): (usize, &mut [RowHistory; PLANES])| {
            let codes = sums.box_means(frame, cells.band(row).y, cells.side);
            let change = greatest_change(&planes[0].means, codes, mixer.weights[0]);
            for (history, weights) in planes.iter_mut().zip(mixer.weights) {
                add_means(history, codes, weights, share);
            }
            change
        };
        let rows = self.rows.par_iter_mut().enumerate();
        let changes = rows.map_init(RowSums::default, add_row);
        let change = changes.reduce(|| 0.0, f32::max);

        if self.first.len() < FIRST_FRAMES {
            self.first.push(frame.to_keep());
        } else if self.oddest.as_ref().is_none_or(|(_, most)| change > *most) {
            self.oddest = Some((frame.to_keep(), change));
        }
    }

    /// Call this only after a frame has been added.
    pub fn first_frame(&self) -> &Frame {
        &self.first[0]
    }

    /// The frames that were kept whole.
    pub(super) fn kept(&self) -> impl Iterator<Item = &Frame> {
        let oddest = self.oddest.iter().map(|(frame, _)| frame);
        self.first.iter().chain(oddest)
    }

    /// Each cell's history in one plane.
    pub(super) fn histories(&self, plane: usize) -> impl Iterator<Item = CellHistory> {
        self.rows.iter().flat_map(move |planes| {
            let row = &planes[plane];
            (0..row.means.len()).map(|column| CellHistory {
                mean: row.means[column],
                range: row.highest[column] - row.lowest[column],
            })
        })
    }

    /// Each cell's mean over all the frames: of luminance (0), or of red (1) or blue (2) less
    /// green.
    pub fn means(&self, plane: usize) -> Vec<f64> {
        Vec::from_iter(self.histories(plane).map(|history| history.mean.into()))
    }

    /// One cell's mean in one plane.
    pub fn mean_of(&self, index: usize, plane: usize) -> f64 {
        let [column, row] = self.cells.place(index);
        self.rows[row][plane].means[column].into()
    }

    /// The medians of the lowest zone of the frame and of the highest, in one plane.
    pub fn extent_of_zones(&self, plane: usize) -> (f64, f64) {
        let Cells { columns, rows, .. } = self.cells;
        let mut zones = vec![Vec::new(); ZONES * ZONES];
        for ([column, row], mean) in self.cells.all().places().zip(self.means(plane)) {
            zones[row * ZONES / rows * ZONES + column * ZONES / columns].push(mean);
        }
        numeric::extent(zones.into_iter().map(numeric::median))
    }
}

/// The most that a cell of a new frame is off its mean so far.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn greatest_change(means: &[f32], codes: &[Vec<f32>; 3], weights: [f32; 4]) -> f32 {
    let changes = mixed(codes, weights).zip(means);
    // Positive numbers are in the order of their bits, and those are compared several at a time.
    let bits = changes.map(|(value, mean)| (value - mean).abs().to_bits());
    f32::from_bits(bits.max().unwrap_or(0))
}

/// `share` is the new frame's share of them all.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_means(history: &mut RowHistory, codes: &[Vec<f32>; 3], weights: [f32; 4], share: f32) {
    for (mean, value) in history.means.iter_mut().zip(mixed(codes, weights)) {
        *mean += share * (value - *mean);
    }
    // With `lesser` and `greater` here, the compiler would choose a much slower kind of store.
    for (lowest, value) in history.lowest.iter_mut().zip(mixed(codes, weights)) {
        *lowest = lowest.min(value);
    }
    for (highest, value) in history.highest.iter_mut().zip(mixed(codes, weights)) {
        *highest = highest.max(value);
    }
}

/// One plane, from each cell's mean codes.
#[inline(always)]
fn mixed([a, b, c]: &[Vec<f32>; 3], weights: [f32; 4]) -> impl Iterator<Item = f32> {
    let [by_a, by_b, by_c, offset] = weights;
    let codes = a.iter().zip(b).zip(c);
    codes.map(move |((a, b), c)| by_a * a + by_b * b + by_c * c + offset)
}
