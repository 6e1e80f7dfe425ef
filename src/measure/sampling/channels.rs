//! Red, green and blue in one field, from the frames that were kept whole.

use nalgebra::DVector;
use statrs::distribution::{ContinuousCDF, Normal};

use super::Context;
use super::model::PatchModel;
use super::patch::Planes;
use crate::frame::{Colour, Format, LUMINANCE};

pub struct Channels {
    pub signal: [f64; 3],
    pub noise: [f64; 3],
    /// For each frame, the luminance that the model leaves in each pixel.
    pub luminance_residuals: Vec<DVector<f64>>,
}

impl Channels {
    pub fn of(frames: &[Planes], format: &Format, model: &PatchModel) -> Self {
        let level_weights = model.level_weights();
        let count = frames.len() as f64;
        let mut signal = [0.0; 3];
        let mut variance = [0.0; 3];
        let mut luminance_residuals = Vec::new();
        for planes in frames {
            let mut luminance = DVector::zeros(planes[0].len());
            for (channel, weights) in format.rgb_rows().iter().enumerate() {
                let fitted = model.fit(&channel_values(planes, weights));
                signal[channel] += level_weights.dot(&fitted.coefficients) / count;
                variance[channel] += model.variance(&fitted) / count;
                luminance.axpy(LUMINANCE[channel], &fitted.residuals, 1.0);
            }
            luminance_residuals.push(luminance);
        }
        Self {
            signal,
            noise: variance.map(f64::sqrt),
            luminance_residuals,
        }
    }

    /// The signs of a crushed black, in the channels as they were sent: the least noise of any,
    /// and the greatest share of one's noise that should lie below the lowest code seen.
    pub fn crushing(
        &self,
        first: &Planes,
        context: &Context,
        model: &PatchModel,
        signal: f64,
        noise: f64,
    ) -> (f64, f64) {
        let native: Vec<(f64, f64)> = match context.format.colour {
            Colour::Rgb => self.signal.into_iter().zip(self.noise).collect(),
            _ => vec![(signal, noise)],
        };
        let (black, span) = context.format.black_and_span();
        let mut least_noise = f64::INFINITY;
        let mut cut_off: f64 = 0.0;
        for (codes, (signal, noise)) in first.iter().zip(native) {
            least_noise = least_noise.min(noise);
            let kept = codes.iter().zip(&model.kept).filter(|(_, kept)| **kept);
            let lowest = kept.map(|(&code, _)| code).min().unwrap_or(0);
            let floor = (f64::from(lowest) - black) / span - context.quantum / 2.0;
            if let Ok(distribution) = Normal::new(signal, noise) {
                cut_off = cut_off.max(distribution.cdf(floor));
            }
        }
        (least_noise, cut_off)
    }
}

/// A grey picture has neither.
pub fn red_and_blue(planes: &Planes, format: &Format) -> Vec<Vec<f64>> {
    if format.colour == Colour::Luma {
        return Vec::new();
    }
    let [red, _, blue] = format.rgb_rows();
    vec![channel_values(planes, &red), channel_values(planes, &blue)]
}

/// `weights` are those of the three codes, and a constant.
fn channel_values([a, b, c]: &Planes, weights: &[f64; 4]) -> Vec<f64> {
    let value = |((&a, &b), &c): ((&u16, &u16), &u16)| {
        weights[0] * f64::from(a)
            + weights[1] * f64::from(b)
            + weights[2] * f64::from(c)
            + weights[3]
    };
    a.iter().zip(b).zip(c).map(value).collect()
}
