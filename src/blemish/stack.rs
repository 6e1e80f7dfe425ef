//! What is kept of all the frames: a few numbers for each cell, and three frames whole. So memory
//! does not grow with their number.

use multiversion::multiversion;
use rayon::prelude::*;

use super::cells::Cells;
use super::detail::{greater, lesser};
use super::planes::{Lanes, Mixer};
use crate::frame::{Frame, RowSums};
use crate::numeric;

/// A second frame tells a stuck pixel from one that noise has thrown far.
const FIRST_FRAMES: usize = 2;
/// The frame is cut into so many zones each way.
const ZONES: usize = 6;

/// One cell's mean in each plane, over the frames.
#[derive(Debug, Clone, Copy)]
pub struct CellHistory {
    pub mean: Lanes,
    pub lowest: Lanes,
    pub highest: Lanes,
}

const NO_FRAMES: CellHistory = CellHistory {
    mean: [0.0; 4],
    lowest: [f32::MAX; 4],
    highest: [f32::MIN; 4],
};

pub struct Stack {
    pub cells: Cells,
    pub(super) mixer: Mixer,
    pub(super) frames: usize,
    pub(super) histories: Vec<CellHistory>,
    pub(super) first: Vec<Frame>,
    /// The later frame in which a cell differed most from before, and by how much.
    oddest: Option<(Frame, f32)>,
}

impl Stack {
    /// Makes an empty stack for frames of this format.
    pub fn new(frame: &Frame) -> Self {
        let cells = Cells::new(frame.format.width, frame.format.height);
        Self {
            cells,
            mixer: Mixer::of(&frame.format),
            frames: 0,
            histories: vec![NO_FRAMES; cells.count()],
            first: Vec::new(),
            oddest: None,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        self.frames += 1;
        let Self { cells, mixer, .. } = *self;
        let weight = 1.0 / self.frames as f32;
        let add_row = |sums: &mut RowSums, (row, histories): (usize, &mut [CellHistory])| {
            let means = sums.box_means(frame, cells.band(row).y, cells.side);
            add_means(histories, means, &mixer, weight)
        };
        let rows = self.histories.par_chunks_mut(cells.columns).enumerate();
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

    /// Each cell's mean over all the frames: of luminance (0), or of red (1) or blue (2) less
    /// green.
    pub fn means(&self, plane: usize) -> Vec<f64> {
        let histories = self.histories.iter();
        histories
            .map(|history| history.mean[plane].into())
            .collect()
    }

    /// One cell's mean luminance.
    pub fn mean_of(&self, index: usize) -> f64 {
        self.histories[index].mean[0].into()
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

/// `weight` is the new frame's share of them all. Returns the greatest change of luminance.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_means(histories: &mut [CellHistory], means: &[[f32; 3]], mixer: &Mixer, weight: f32) -> f32 {
    let mut change = 0.0;
    for (history, &codes) in histories.iter_mut().zip(means) {
        let values = mixer.mix(codes);
        change = greater(change, (values[0] - history.mean[0]).abs());
        for (lane, value) in values.into_iter().enumerate() {
            history.mean[lane] += weight * (value - history.mean[lane]);
            history.lowest[lane] = lesser(history.lowest[lane], value);
            history.highest[lane] = greater(history.highest[lane], value);
        }
    }
    change
}
