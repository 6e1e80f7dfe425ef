//! How much of a field's noise is shared: by near neighbours, by whole lines, and between frames.

use nalgebra::{DVector, DVectorView};

use super::lines::Lines;
use super::patch::Patch;
use crate::numeric;

/// The greatest lag at which correlation is measured, in pixels.
const LAGS: usize = 2;
/// Two pixels with this gap between them share only their line's noise.
const GAP: usize = 3;
/// The greatest lag in the sum that gives the standard errors.
const REACH: i32 = 4;
/// A higher correlation is cut down to this, since the sum would mean nothing.
const MAX_CORRELATION: f64 = 0.95;
/// The degrees of freedom that the fit of the shading takes from the banding.
const LINES_FITTED: f64 = 3.0;
/// Those that it takes from what the two halves of a line share.
const PIXELS_FITTED: f64 = 1.5;

#[derive(Debug, Clone, Copy, Default)]
pub struct Correlation {
    /// Along rows and down columns, at 1 to [`LAGS`] pixels, without the banding. Where there are
    /// two frames it is of their difference, so that no fixed pattern has a part in it.
    pub near: [[f64; LAGS]; 2],
    /// The same of neighbours that touch at a corner.
    pub diagonal: f64,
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
    pub fn measure(patch: &Patch, lines: &[Lines; 2], frames: &[DVector<f64>]) -> Self {
        let changes = changes(frames);
        let whole = lines.each_ref().map(|lines| Products::new(lines, frames));
        let temporal = lines.each_ref().map(|lines| Products::new(lines, &changes));
        let (moving, images) = if changes.is_empty() {
            (&whole, frames)
        } else {
            (&temporal, changes.as_slice())
        };

        let pixels = frames[0].len() as f64;
        let mut correlation = Self {
            near: moving.each_ref().map(Products::correlations),
            diagonal: diagonal(patch, images, moving),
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

    /// Pixels that were left out count as zero. So each half of a line holds only `kept_share` of
    /// its banding.
    pub fn allow_for_gaps(&mut self, kept_share: f64) {
        for banding in &mut self.banding {
            banding.in_one_frame /= kept_share.powi(2);
            banding.temporal /= kept_share.powi(2);
        }
    }

    /// The correlation of neighbours, as the mean of both directions.
    pub fn neighbours(&self) -> f64 {
        (self.near[0][0] + self.near[1][0]) / 2.0
    }

    /// The mean correlation of a pixel with all eight around it.
    pub fn all_around(&self) -> f64 {
        (self.neighbours() + self.diagonal) / 2.0
    }

    /// The correlation of neighbours in each direction, as it was before any sharpening. That
    /// lowers it, and makes pixels that are two apart differ, by about half as much.
    pub fn before_sharpening(&self) -> [f64; 2] {
        self.near
            .map(|[neighbours, two_apart]| (neighbours - 2.0 * two_apart.min(0.0)).max(0.0))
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

/// The correlation of diagonal neighbours. They share neither a row's noise nor a column's, so both
/// are taken out of the variance.
fn diagonal(patch: &Patch, images: &[DVector<f64>], [rows, columns]: &[Products; 2]) -> f64 {
    let mut product = Mean::default();
    for [above, below] in patch.diagonal_runs() {
        for image in images {
            let upper = image.rows_range(above.clone());
            let lower = image.rows_range(below.clone());
            product.add(upper.dot(&lower), above.len());
        }
    }
    let own = rows.variance - rows.far - columns.far;
    if own > 0.0 {
        product.value() / own
    } else {
        0.0
    }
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
    fn new(lines: &Lines, images: &[DVector<f64>]) -> Self {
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
                let half = values.len().saturating_sub(GAP) / 2;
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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_pcg::Pcg64Mcg;

    use super::*;
    use crate::chart::Point;
    use crate::measure::sampling::Direction;
    use crate::testing::scene;

    /// Neighbours share two of the four values of a 2 × 2 sum, and diagonal ones share one.
    #[test]
    fn a_box_filter_gives_its_known_correlations_in_a_slanted_patch_with_banding() {
        const SIDE: usize = 500;
        let corners = [(60.0, 5.0), (490.0, 70.0), (430.0, 490.0), (5.0, 420.0)];
        let polygon = corners.map(|(x, y)| Point::new(x, y)).to_vec();
        let patch = Patch::new([polygon], &scene("", 800).rgb_format());
        let lines = Direction::BOTH.map(|direction| Lines::new(&patch, direction));

        let mut random = Pcg64Mcg::seed_from_u64(1);
        let white: Vec<f64> = (0..SIDE * SIDE)
            .map(|_| random.sample(StandardNormal))
            .collect();
        let mut image = Vec::new();
        for span in &patch.spans {
            let of_the_row: f64 = random.sample(StandardNormal);
            for at in span.columns().map(|x| span.y * SIDE + x) {
                let sum = white[at] + white[at + 1] + white[at + SIDE] + white[at + SIDE + 1];
                image.push(sum + of_the_row);
            }
        }

        let correlation = Correlation::measure(&patch, &lines, &[image.into()]);
        let [neighbours, two_apart] = correlation.near[0];
        assert!((neighbours - 0.5).abs() < 0.02, "{correlation:?}");
        assert!(two_apart.abs() < 0.02, "{correlation:?}");
        assert!(
            (correlation.diagonal - 0.25).abs() < 0.03,
            "{correlation:?}"
        );
    }
}
