//! Each pixel's mean luminance over the frames, and the temporal variance of them all.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::Uniformity;
use crate::blemish::Cells;
use crate::frame::{Format, Frame, LumaWeights};
use crate::measure::sampling::{self, Taken};
use crate::numeric;

/// So many rows tell a frame from one that was seen before.
const DIGEST_ROWS: usize = 32;
/// Lines this far apart share nothing through a demosaic.
const LINES_APART: usize = 4;
/// A dark frame is cut at black if more than this share of it has its lowest value.
const CUT_SHARE: f64 = 0.1;

pub struct PixelSums {
    width: usize,
    weights: LumaWeights,
    /// The step between the camera's codes, and how many of them make the nominal range.
    pub quantum: f64,
    pub codes_a_range: f64,
    pub digests: BTreeSet<u64>,
    pub frames: usize,
    first: Vec<f32>,
    means: Vec<f32>,
    /// The sum over all pixels of their squared deviations from their means.
    deviations: f64,
}

impl PixelSums {
    /// `native` is the format that the camera sent, from which the picture may have been made.
    pub fn new(picture: &Frame, native: &Format) -> Self {
        let (_, codes_a_range) = native.black_and_span();
        let mut row = vec![0; picture.format.width];
        picture.unpack(0, 0, picture.format.height / 2, &mut row);
        let step = sampling::smallest_gap(&row).unwrap_or(1);
        Self {
            width: picture.format.width,
            weights: LumaWeights::of(&picture.format),
            quantum: (f64::from(step) / picture.format.black_and_span().1)
                .max(1.0 / codes_a_range)
                .min(1.0 / 219.0),
            codes_a_range,
            digests: BTreeSet::new(),
            frames: 0,
            first: Vec::new(),
            means: vec![0.0; picture.format.width * picture.format.height],
            deviations: 0.0,
        }
    }

    fn row(&self, frame: &Frame, y: usize) -> Vec<i32> {
        let mut codes = std::array::from_fn(|_| vec![0; self.width]);
        let mut luma = vec![0; self.width];
        frame.unpack_colour(0, y, &mut codes, 0..self.width);
        self.weights.apply(&codes, &mut luma);
        luma
    }

    /// Adds a frame, if it is new and `keep` is set.
    pub fn take(&mut self, frame: &Frame, keep: bool) -> Taken {
        let rows = (0..frame.format.height).step_by(frame.format.height.div_ceil(DIGEST_ROWS));
        let some: Vec<i32> = rows.flat_map(|y| self.row(frame, y)).collect();
        if !self.digests.insert(sampling::digest(&some)) {
            return Taken::Repeat;
        }
        if keep {
            self.frames += 1;
            let mut means = std::mem::take(&mut self.means);
            let rows = means.par_chunks_mut(self.width).enumerate();
            let deviations: Vec<f64> = rows
                .map(|(y, means)| self.add_row(frame, y, means))
                .collect();
            self.deviations += deviations.iter().sum::<f64>();
            if self.frames == 1 {
                self.first = means.clone();
            }
            self.means = means;
        }
        Taken::New
    }

    /// Adds a row by Welford's method. Returns the sum of its squared deviations.
    fn add_row(&self, frame: &Frame, y: usize, means: &mut [f32]) -> f64 {
        let weight = 1.0 / self.frames as f32;
        let mut deviations = 0.0;
        for (mean, units) in means.iter_mut().zip(self.row(frame, y)) {
            let change = self.weights.signal(units.into()) as f32 - *mean;
            *mean += weight * change;
            deviations += f64::from(change * change * (1.0 - weight));
        }
        deviations
    }

    /// What the temporal noise still adds to the variance of the mean frame.
    fn left_in_the_mean(&self) -> Option<f64> {
        let samples = self.means.len() * (self.frames - 1) * self.frames;
        (samples > 0).then(|| self.deviations / samples as f64)
    }

    pub fn uniformity(&self, cells: Cells) -> Uniformity {
        let (signal, variance) = mean_and_variance(self.means.iter().copied());
        Uniformity {
            signal,
            noise: self.variance_in_cells(&self.first, cells).sqrt(),
            spatial_variance: self
                .left_in_the_mean()
                .map(|left| (variance - left).max(0.0)),
        }
    }

    /// The spatial variance without any shading.
    pub fn fine_variance(&self, cells: Cells) -> Option<f64> {
        Some(self.variance_in_cells(&self.means, cells) - self.left_in_the_mean()?)
    }

    /// About the mean of each square of four by four cells, in the usual such square.
    fn variance_in_cells(&self, picture: &[f32], cells: Cells) -> f64 {
        const CELLS: usize = 4;
        let corners = cells
            .all()
            .places()
            .filter(|[column, row]| column % CELLS == 0 && row % CELLS == 0);
        let variance = |place: [usize; 2]| {
            let pixels = cells.pixels_of(place).grown(cells.side).within(cells.frame);
            mean_and_variance(pixels.places().map(|[x, y]| picture[y * self.width + x])).1
        };
        numeric::median(corners.map(variance))
    }

    /// The standard deviation that whole columns (0) or whole rows (1) share, in one frame. It is
    /// what their two halves have in common.
    pub fn banding(&self, axis: usize) -> f64 {
        let size = [self.width, self.first.len() / self.width];
        let mut halves = vec![[0.0; 2]; size[axis]];
        for (y, row) in self.first.chunks(self.width).enumerate() {
            for (x, &value) in row.iter().enumerate() {
                let [line, along] = if axis == 0 { [x, y] } else { [y, x] };
                let is_second = along >= size[1 - axis] / 2;
                if along < size[1 - axis] / 2 * 2 {
                    halves[line][usize::from(is_second)] += f64::from(value);
                }
            }
        }
        let pairs = halves.iter().zip(halves.iter().skip(LINES_APART));
        let shared = numeric::mean(pairs.map(|(a, b)| (a[0] - b[0]) * (a[1] - b[1]) / 2.0));
        shared.max(0.0).sqrt() / (size[1 - axis] / 2) as f64
    }

    /// How far the first frame's noise reaches above a cut at black, as a standard deviation. Zero
    /// if there is no cut.
    pub fn noise_without_a_cut(&self) -> f64 {
        /// One normal value in a thousand is above this many standard deviations.
        const SIGMAS: f64 = 3.1;
        let some = || {
            self.first
                .iter()
                .step_by((self.first.len() / 20_000) | 1)
                .map(|&value| f64::from(value))
        };
        let lowest = numeric::least(some());
        if numeric::quantile(some(), CUT_SHARE) > lowest {
            return 0.0;
        }
        2.0 * (numeric::quantile(some(), 0.999) - lowest) / SIGMAS
    }
}

fn mean_and_variance(values: impl Iterator<Item = f32>) -> (f64, f64) {
    let [mut count, mut sum, mut squares] = [0.0; 3];
    for value in values.map(f64::from) {
        count += 1.0;
        sum += value;
        squares += value * value;
    }
    (
        sum / count,
        (squares - sum * sum / count).max(0.0) / (count - 1.0),
    )
}
