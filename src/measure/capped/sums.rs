//! Each pixel's sum over the even frames, and over the odd ones. Of a mosaic it is each photosite's.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::frame::{Format, Frame, LumaWeights};
use crate::measure::sampling::{self, Taken};

/// The rows that are hashed, to recognise a frame that was seen before.
const DIGEST_ROWS: usize = 32;

pub struct PixelSums {
    pub format: Format,
    weights: LumaWeights,
    pub digests: BTreeSet<u64>,
    pub frames: usize,
    /// The mean luminance of each half of the frames. What the two share is the fixed pattern.
    pub halves: [Vec<f32>; 2],
}

impl PixelSums {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            weights: LumaWeights::for_format(&format),
            digests: BTreeSet::new(),
            frames: 0,
            halves: Default::default(),
        }
    }

    /// Adds a frame, if it is new and `keep` is set.
    pub fn take(&mut self, frame: &Frame, keep: bool) -> Taken {
        let Format { width, height, .. } = self.format;
        let weights = &self.weights;
        let rows = (0..height).step_by(height.div_ceil(DIGEST_ROWS));
        let some: Vec<i32> = rows.flat_map(|y| luminance(frame, weights, y)).collect();
        if !self.digests.insert(sampling::digest(&some)) {
            return Taken::Repeat;
        }
        if keep {
            let share = 1.0 / (self.frames / 2 + 1) as f32;
            let means = &mut self.halves[self.frames % 2];
            means.resize(width * height, 0.0);
            let rows = means.par_chunks_mut(width).enumerate();
            rows.for_each(|(y, means)| {
                for (mean, units) in means.iter_mut().zip(luminance(frame, weights, y)) {
                    *mean += share * (weights.signal(units.into()) as f32 - *mean);
                }
            });
            self.frames += 1;
        }
        Taken::New
    }
}

/// One row, in whole numbers.
fn luminance(frame: &Frame, weights: &LumaWeights, y: usize) -> Vec<i32> {
    let width = frame.format.width;
    let mut codes = std::array::from_fn(|_| vec![0; width]);
    let mut units = vec![0; width];
    frame.unpack_colour(0, y, &mut codes, 0..width);
    weights.apply(&codes, &mut units);
    units
}
