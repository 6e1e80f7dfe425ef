//! What is kept of all the frames: a few numbers for each cell, and three frames whole. So memory
//! does not grow with their number.

use rayon::prelude::*;

use super::cells::Cells;
use super::detail::{greater, lesser};
use super::planes::{Mixer, PLANES};
use crate::frame::{Frame, RowSums};

/// A second frame tells a stuck pixel from one that noise has thrown far.
const FIRST_FRAMES: usize = 2;

/// One cell's mean in one plane, over the frames.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    pub mean: f32,
    pub lowest: f32,
    pub highest: f32,
}

pub struct Stack {
    pub cells: Cells,
    pub(super) mixer: Mixer,
    pub(super) frames: usize,
    pub(super) histories: Vec<[History; PLANES]>,
    pub(super) first: Vec<Frame>,
    /// The later frame in which a cell differed most from before, and by how much.
    oddest: Option<(Frame, f32)>,
}

impl Stack {
    /// For frames like this one, which is not added yet.
    pub fn new(frame: &Frame) -> Self {
        let cells = Cells::new(frame.format.width, frame.format.height);
        Self {
            cells,
            mixer: Mixer::of(&frame.format),
            frames: 0,
            histories: vec![Default::default(); cells.count()],
            first: Vec::new(),
            oddest: None,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        self.frames += 1;
        let Self { cells, mixer, .. } = *self;
        let weight = 1.0 / self.frames as f32;
        let is_first = self.frames == 1;
        let add_row = |sums: &mut RowSums, (row, histories): (usize, &mut [[History; PLANES]])| {
            let means = sums.box_means(frame, cells.band(row).y, cells.side);
            let mut change = 0.0;
            for (history, &codes) in histories.iter_mut().zip(means) {
                let values = mixer.mix(codes);
                if is_first {
                    *history = values.map(History::starting_at);
                }
                change = greater(change, (values[0] - history[0].mean).abs());
                for (history, value) in history.iter_mut().zip(values) {
                    history.add(value, weight);
                }
            }
            change
        };
        let rows = self.histories.par_chunks_mut(cells.columns).enumerate();
        let changes = rows.map_init(RowSums::default, add_row);
        let change = changes.reduce(|| 0.0, f32::max);

        if self.first.len() < FIRST_FRAMES {
            self.first.push(frame.clone());
        } else if self.oddest.as_ref().is_none_or(|(_, most)| change > *most) {
            self.oddest = Some((frame.clone(), change));
        }
    }

    /// At least one has been added.
    pub fn first_frame(&self) -> &Frame {
        &self.first[0]
    }

    /// The frames that were kept whole.
    pub(super) fn kept(&self) -> impl Iterator<Item = &Frame> {
        let oddest = self.oddest.iter().map(|(frame, _)| frame);
        self.first.iter().chain(oddest)
    }

    /// Each cell's mean over all the frames: of luminance (0), or of red (1) or blue (2) less green.
    pub fn means(&self, plane: usize) -> Vec<f64> {
        let histories = self.histories.iter();
        histories.map(|planes| planes[plane].mean.into()).collect()
    }
}

impl History {
    fn starting_at(value: f32) -> Self {
        Self {
            mean: value,
            lowest: value,
            highest: value,
        }
    }

    fn add(&mut self, value: f32, weight: f32) {
        self.mean += weight * (value - self.mean);
        self.lowest = lesser(self.lowest, value);
        self.highest = greater(self.highest, value);
    }
}
