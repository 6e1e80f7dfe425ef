//! Red, green and blue in one field, from the frames that were kept whole.

use nalgebra::DVector;
use statrs::distribution::{ContinuousCDF, Normal};

use super::model::PatchModel;
use super::patch::Planes;
use super::{Context, FieldSampler};
use crate::chart::geometry::pixels;
use crate::frame::{Colour, Format, LUMINANCE, RgbRow};
use crate::numeric;

/// SDI's lowest code is at −0.068 of nominal range. A cut above this signal is the curve's own.
const FAR_BELOW_BLACK: f64 = -0.05;

pub struct Channels {
    pub signal: [f64; 3],
    pub noise: [f64; 3],
    /// For each frame, the luminance that the model leaves in each pixel.
    pub luminance_residuals: Vec<DVector<f64>>,
}

impl Channels {
    pub fn measure(frames: &[Planes], format: &Format, model: &PatchModel) -> Self {
        let level_weights = model.level_weights();
        let count = frames.len() as f64;
        let mut signal = [0.0; 3];
        let mut variance = [0.0; 3];
        let mut luminance_residuals = Vec::new();
        for planes in frames {
            let mut luminance = DVector::zeros(planes[0].len());
            for (channel, row) in format.rgb_rows().iter().enumerate() {
                let fitted = model.fit(&channel_values(planes, row));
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

    /// The noise of the quietest channel, as it was sent. `luminance` is that of the luminance.
    pub fn least_noise(&self, format: &Format, luminance: f64) -> f64 {
        match format.colour {
            Colour::Rgb => numeric::least(self.noise),
            _ => luminance,
        }
    }

    /// The sign of a cut at black: the greatest share of a channel's noise that should lie below
    /// the lowest value seen. A camera cuts red, green and blue, whatever it sends.
    pub fn cut_off(&self, sampler: &FieldSampler, context: &Context, model: &PatchModel) -> f64 {
        let format = &context.format;
        let has_chroma = matches!(format.colour, Colour::YCbCr(_));
        // Only the even pixels are sure to have their own chroma, and that is rounded too.
        let places = pixels(&sampler.main.spans).zip(&model.kept);
        let counts: Vec<bool> = places
            .map(|((x, _), &kept)| kept && (!has_chroma || x % 2 == 0))
            .collect();
        let rounding = context.quantum * if has_chroma { 1.5 } else { 0.5 };

        let share = |(channel, row): (usize, &RgbRow)| {
            let values = channel_values(&sampler.accumulator.kept[0], row);
            let counted = values
                .into_iter()
                .zip(&counts)
                .filter(|(_, counts)| **counts);
            let lowest = numeric::least(counted.map(|(value, _)| value));
            let noise = Normal::new(self.signal[channel], self.noise[channel]);
            let share = noise.map_or(0.0, |noise| noise.cdf(lowest - rounding));
            // Only the noisiest channel may get down to a link's lowest code, and that costs S
            // little unless it is green.
            if lowest < FAR_BELOW_BLACK {
                share * LUMINANCE[channel] / LUMINANCE[1]
            } else {
                share
            }
        };
        numeric::greatest(format.rgb_rows().iter().enumerate().map(share))
    }
}

fn channel_values([a, b, c]: &Planes, row: &RgbRow) -> Vec<f64> {
    let value = |((&a, &b), &c)| row.signal([a, b, c]);
    a.iter().zip(b).zip(c).map(value).collect()
}
