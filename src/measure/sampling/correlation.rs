//! How much of a field's noise is shared: between neighbouring pixels, and between frames.

use nalgebra::DVector;

use super::patch::Patch;
use crate::numeric;

/// Correlation is followed this many pixels out.
const REACH: i32 = 4;
/// Beyond this the sum over those pixels would mean nothing.
const MAX_CORRELATION: f64 = 0.95;

#[derive(Debug, Clone, Copy, Default)]
pub struct Correlation {
    pub across: f64,
    pub down: f64,
    /// Of the temporal noise, between successive frames. It takes three to tell.
    pub between_frames: Option<f64>,
}

impl Correlation {
    /// From the luminance residuals of the frames that were kept.
    pub fn of(patch: &Patch, frames: &[DVector<f64>]) -> Self {
        let residuals = frames[0].as_slice();
        let mut across = Products::default();
        let mut down = Products::default();
        for ((upper, above), (lower, below)) in patch.runs().zip(patch.runs().skip(1)) {
            let above = &residuals[above];
            let below = &residuals[below];
            let left = upper.x.max(lower.x);
            across.add(above, &above[1..]);
            down.add(
                above.get(left - upper.x..).unwrap_or_default(),
                below.get(left - lower.x..).unwrap_or_default(),
            );
        }
        let variance = numeric::mean(residuals.iter().map(|residual| residual * residual));
        Self {
            across: across.over(variance),
            down: down.over(variance),
            between_frames: between_frames(frames),
        }
    }

    /// The factor on the standard error of a mean over many pixels.
    pub fn widens_a_mean(&self) -> f64 {
        (width(self.across) * width(self.down)).sqrt()
    }

    /// The factor on the standard error of their variance.
    pub fn widens_a_variance(&self) -> f64 {
        (width(self.across.powi(2)) * width(self.down.powi(2))).sqrt()
    }
}

/// The pixels along one axis that count as one sample. Under a Gaussian blur, the correlation at
/// a distance d is that of neighbours to the power d².
fn width(neighbours: f64) -> f64 {
    let at = |distance: i32| {
        neighbours
            .clamp(0.0, MAX_CORRELATION)
            .powi(distance * distance)
    };
    1.0 + 2.0 * (1..=REACH).map(at).sum::<f64>()
}

/// Fixed pattern cancels in a difference. Noise that lingers makes the longer difference the
/// larger.
fn between_frames(frames: &[DVector<f64>]) -> Option<f64> {
    let [first, second, third] = frames else {
        return None;
    };
    let short = ((second - first).norm_squared() + (third - second).norm_squared()) / 2.0;
    let long = (third - first).norm_squared();
    Some(long / short - 1.0).filter(|share| share.is_finite())
}

#[derive(Default)]
struct Products {
    sum: f64,
    count: usize,
}

impl Products {
    fn add(&mut self, a: &[f64], b: &[f64]) {
        self.sum += a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        self.count += a.len().min(b.len());
    }

    fn over(&self, variance: f64) -> f64 {
        if variance > 0.0 && self.count > 0 {
            self.sum / self.count as f64 / variance
        } else {
            0.0
        }
    }
}
