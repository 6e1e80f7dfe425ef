//! Pictures of light or of electrons, and the filters that a lens and a camera apply to them.

use rayon::prelude::*;

/// The radius at which a Gaussian is cut off, in standard deviations.
const GAUSSIAN_REACH: f64 = 3.5;

#[derive(Debug, Clone)]
pub struct Image {
    pub width: usize,
    pub height: usize,
    /// One or three.
    pub channels: usize,
    /// Interleaved, row after row.
    pub values: Vec<f32>,
}

/// The weights that make one sample from those of the input, from `first` on.
struct Taps {
    first: usize,
    weights: Vec<f32>,
}

impl Image {
    pub fn filled(width: usize, height: usize, channels: usize, value: f32) -> Self {
        Self {
            width,
            height,
            channels,
            values: vec![value; width * height * channels],
        }
    }

    pub fn stride(&self) -> usize {
        self.width * self.channels
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[y * self.stride()..][..self.stride()]
    }

    /// Works on each row, with its number, on all cores.
    pub fn each_row(&mut self, work: impl Fn(usize, &mut [f32]) + Sync) {
        let stride = self.stride();
        self.values
            .par_chunks_mut(stride)
            .enumerate()
            .for_each(|(y, row)| work(y, row));
    }

    /// Blurs by a Gaussian with this standard deviation in pixels.
    pub fn blurred(&self, sigma: f64) -> Self {
        let gaussian = |distance: f64| (-0.5 * (distance / sigma).powi(2)).exp();
        self.filtered(self.width, self.height, GAUSSIAN_REACH * sigma, gaussian)
    }

    /// Scales down. Each pixel is the mean of the area that it covers.
    pub fn scaled(&self, width: usize, height: usize) -> Self {
        let reach = (self.width as f64 / width as f64 + 1.0) / 2.0;
        self.filtered(width, height, reach, |distance| {
            (reach - distance.abs()).clamp(0.0, 1.0)
        })
    }

    fn filtered(
        &self,
        width: usize,
        height: usize,
        reach: f64,
        kernel: impl Fn(f64) -> f64,
    ) -> Self {
        let across = taps(self.width, width, reach, &kernel);
        let down = taps(self.height, height, reach, &kernel);
        let channels = self.channels;
        let mut out = Self::filled(width, height, channels, 0.0);
        out.each_row(|y, out| {
            let mut mixed = vec![0.0; self.stride()];
            for (row, weight) in (down[y].first..).zip(&down[y].weights) {
                for (sum, value) in mixed.iter_mut().zip(self.row(row)) {
                    *sum += weight * value;
                }
            }
            if channels == 1 {
                filter_row::<1>(&mixed, &across, out);
            } else {
                filter_row::<3>(&mixed, &across, out);
            }
        });
        out
    }
}

fn filter_row<const CHANNELS: usize>(row: &[f32], across: &[Taps], out: &mut [f32]) {
    let (row, _) = row.as_chunks::<CHANNELS>();
    for (pixel, taps) in out.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(across) {
        let mut sums = [0.0; CHANNELS];
        for (input, weight) in row[taps.first..].iter().zip(&taps.weights) {
            for channel in 0..CHANNELS {
                sums[channel] += weight * input[channel];
            }
        }
        *pixel = sums;
    }
}

/// For each sample along one axis. The weights sum to 1, at the picture's edges too.
fn taps(from: usize, to: usize, reach: f64, kernel: impl Fn(f64) -> f64) -> Vec<Taps> {
    let taps_of = |index: usize| {
        let centre = index as f64 * from as f64 / to as f64;
        let first = (centre - reach).ceil() as usize;
        let last = ((centre + reach) as usize).min(from - 1);
        let weights: Vec<f64> = (first..=last)
            .map(|at| kernel(at as f64 - centre))
            .collect();
        let total: f64 = weights.iter().sum();
        Taps {
            first,
            weights: weights
                .iter()
                .map(|weight| (weight / total) as f32)
                .collect(),
        }
    };
    (0..to).map(taps_of).collect()
}
