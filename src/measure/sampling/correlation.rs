//! How much of a field's noise is shared: by near neighbours, by whole lines, and between frames.

use nalgebra::{DVector, DVectorView};

use super::lines::Lines;
use crate::numeric;

/// Correlation is measured this many pixels out. Pixels further apart share only their line's
/// noise.
const LAGS: usize = 3;
/// In the sum that gives the standard errors, it is followed this many pixels out.
const REACH: i32 = 4;
/// A higher correlation is cut down to this, since the sum would mean nothing.
const MAX_CORRELATION: f64 = 0.95;
/// Fitting the shading takes this many lines' worth out of the banding, and this many pixels'
/// worth of noise out of what the two halves of a line share.
const LINES_FITTED: f64 = 3.0;
const PIXELS_FITTED: f64 = 1.5;

#[derive(Debug, Clone, Copy, Default)]
pub struct Correlation {
    /// Along rows and down columns, at 1 to [`LAGS`] pixels, without the banding. Where there are
    /// two frames it is of their difference, so that no fixed pattern has a part in it.
    pub near: [[f64; LAGS]; 2],
    /// The pixels that it was measured on.
    pub samples: f64,
    /// The banding of the rows, and that of the columns.
    pub banding: [Banding; 2],
    /// The correlation of the temporal noise between successive frames. It needs three frames.
    pub between_frames: Option<f64>,
}

/// The variance that a whole line shares. By chance an estimate of it can be below zero.
#[derive(Debug, Clone, Copy, Default)]
pub struct Banding {
    pub in_one_frame: f64,
    /// The part of that which is new in each frame.
    pub temporal: f64,
}

/// Mean products of pixels along lines.
#[derive(Default)]
struct Products {
    variance: f64,
    near: [f64; LAGS],
    /// The mean product between the two halves of a line.
    far: f64,
}

impl Correlation {
    /// `frames` are the luminance residuals of the frames that were kept.
    pub fn of(lines: &[Lines; 2], frames: &[DVector<f64>]) -> Self {
        let changes = changes(frames);
        let whole = lines.each_ref().map(|lines| Products::of(lines, frames));
        let temporal = lines.each_ref().map(|lines| Products::of(lines, &changes));
        let moving = if changes.is_empty() {
            &whole
        } else {
            &temporal
        };

        let pixels = frames[0].len() as f64;
        let mut correlation = Self {
            near: moving.each_ref().map(Products::correlations),
            samples: pixels * changes.len().max(1) as f64,
            banding: Default::default(),
            between_frames: between_frames(frames),
        };
        let fitted_share = PIXELS_FITTED * correlation.widens_a_mean().powi(2) / pixels;
        for direction in 0..2 {
            let kept_share =
                1.0 - LINES_FITTED / lines[direction].effective_count().max(2.0 * LINES_FITTED);
            let shared = |products: &Products| {
                (products.far + fitted_share * products.variance) / kept_share
            };
            correlation.banding[direction] = Banding {
                in_one_frame: shared(&whole[direction]),
                temporal: shared(&temporal[direction]),
            };
        }
        correlation
    }

    /// The correlation of neighbours, as the mean of both directions.
    pub fn neighbours(&self) -> f64 {
        (self.near[0][0] + self.near[1][0]) / 2.0
    }

    /// The correlation of neighbours in each direction, as it was before any sharpening. That
    /// lowers it, and makes pixels that are two apart differ, by about half as much.
    pub fn before_sharpening(&self) -> [f64; 2] {
        self.near
            .map(|[neighbours, two_apart, _]| (neighbours - 2.0 * two_apart.min(0.0)).max(0.0))
    }

    /// The factor on the standard error of a mean over many pixels.
    pub fn widens_a_mean(&self) -> f64 {
        (width(self.near[0][0]) * width(self.near[1][0])).sqrt()
    }

    /// The factor on the standard error of their variance.
    pub fn widens_a_variance(&self) -> f64 {
        (width(self.near[0][0].powi(2)) * width(self.near[1][0].powi(2))).sqrt()
    }
}

/// Each later frame less the mean of those before it, scaled to one frame's noise. These are
/// independent, as successive differences are not.
fn changes(frames: &[DVector<f64>]) -> Vec<DVector<f64>> {
    let mut sum = frames[0].clone();
    let mut changes = Vec::new();
    for (earlier, frame) in (1..).map(f64::from).zip(&frames[1..]) {
        changes.push((frame - &sum / earlier) * (earlier / (earlier + 1.0)).sqrt());
        sum += frame;
    }
    changes
}

/// The pixels along one axis that count as one sample. Under a Gaussian blur, the correlation at
/// a distance d is that of neighbours to the power d².
pub fn width(neighbours: f64) -> f64 {
    let at = |distance: i32| {
        neighbours
            .clamp(0.0, MAX_CORRELATION)
            .powi(distance * distance)
    };
    1.0 + 2.0 * (1..=REACH).map(at).sum::<f64>()
}

/// Fixed pattern cancels in a difference. Noise that lingers makes the longer difference the
/// larger.
pub fn between_frames(frames: &[DVector<f64>]) -> Option<f64> {
    let mean_square = |apart: usize| {
        let pairs = frames.iter().zip(frames.iter().skip(apart));
        numeric::mean(pairs.map(|(earlier, later)| (later - earlier).norm_squared()))
    };
    Some(mean_square(2) / mean_square(1) - 1.0).filter(|share| share.is_finite())
}

impl Products {
    fn of(lines: &Lines, images: &[DVector<f64>]) -> Self {
        let mut by_lag = [Mean::default(); LAGS + 1];
        let mut far = Mean::default();
        let mut values = Vec::new();
        for image in images {
            for line in &lines.pixels {
                values.clear();
                values.extend(line.iter().map(|&place| image[place]));
                for (lag, mean) in by_lag.iter_mut().enumerate().take(values.len()) {
                    let count = values.len() - lag;
                    let [early, late] =
                        [0, lag].map(|from| DVectorView::from(&values[from..][..count]));
                    mean.add(early.dot(&late), count);
                }
                let half = values.len().saturating_sub(LAGS) / 2;
                let start: f64 = values[..half].iter().sum();
                let end: f64 = values[values.len() - half..].iter().sum();
                far.add(start * end, half * half);
            }
        }
        let [variance, near @ ..] = by_lag.map(Mean::value);
        Self {
            variance,
            near,
            far: far.value(),
        }
    }

    fn correlations(&self) -> [f64; LAGS] {
        let own = self.variance - self.far;
        self.near.map(|product| {
            if own > 0.0 {
                (product - self.far) / own
            } else {
                0.0
            }
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    fn add(&mut self, sum: f64, count: usize) {
        self.sum += sum;
        self.count += count;
    }

    fn value(self) -> f64 {
        self.sum / self.count.max(1) as f64
    }
}
