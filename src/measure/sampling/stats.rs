//! One field's signal and noise (§3.3.3, §3.3.6), from its running sums.
//!
//! Levels are fractions of nominal range.

use super::channels::Channels;
use super::correlation::Correlation;
use super::lines::{Direction, Lines};
use super::model::{self, PatchFit, PatchModel};
use super::plate::Plate;
use super::raster::Wave;
use super::{Context, Damage, FieldSampler, full_raster, outliers};
use crate::chart::Point;

/// Noise alone moves a field's mean between frames. With correlated noise, the variance is up to
/// `MEAN_JITTER` · σ² / n.
const MEAN_JITTER: f64 = 3.0;

#[derive(Debug, Clone, Default)]
pub struct FieldStats {
    /// In pixels.
    pub centre: Point,
    /// The middle of the part that was sampled.
    pub sampled_at: Point,
    pub signal: f64,
    pub signal_error: f64,
    /// The signal's change from one pixel to the next, across and down.
    pub gradient: Point,
    pub gradient_error: Point,
    pub noise: f64,
    /// The standard error of the noise's square.
    pub variance_error: f64,
    pub temporal_noise: Option<f64>,
    pub fixed_noise: Option<f64>,
    pub rgb_signal: [f64; 3],
    pub rgb_noise: [f64; 3],
    pub correlation: Correlation,
    /// The standard deviation of the field's level between frames, beyond what noise explains.
    pub flicker: f64,
    /// The share of samples that the noise should put below the lowest code seen.
    pub cut_off: f64,
    /// The noise of the quietest native channel.
    pub least_noise: f64,
    pub raster: Option<Wave>,
    /// The level of a full raster's peaks.
    pub peak: Option<f64>,
    /// How far the signal, which is that raster's median, lies above its mean.
    pub above_mean: f64,
    pub plate: Option<Plate>,
    pub pixels: usize,
    /// The rows and the columns that they are as good as.
    pub lines: [f64; 2],
    pub defects: usize,
    pub damage: Damage,
}

/// The variances of a field's pixels.
struct PixelVariances {
    /// In the mean picture, which holds the fixed pattern and 1/N of the temporal variance.
    of_mean: f64,
    /// The variance from frame to frame. None with only one frame.
    temporal: Option<f64>,
    frames: f64,
}

impl FieldStats {
    pub(super) fn measure(sampler: &FieldSampler, context: &Context) -> Self {
        let sums = &sampler.accumulator;
        let mean_image = sums.mean_image(&context.weights);
        let deviations = sums.deviations(&context.weights);

        // Take out the shading, any raster, the blemishes and the defects.
        let (mut model, plateau) = full_raster::model_for(sampler, context, &mean_image);
        let is_spoiled = sampler.main.spoiled(context.masks);
        let lines = Direction::BOTH.map(|direction| Lines::new(&sampler.main, direction));
        let pixels_before = model.count;
        model.leave_out(|i| is_spoiled[i]);
        let fitted = outliers::fit_without_them(
            &mut model,
            &lines,
            &mean_image,
            &deviations,
            sums.frames,
            context.quantum,
        );
        let defects = pixels_before - model.count;

        // The signal is the level of what was fitted, and the noise is what is left.
        let level_weights = model.level_weights();
        let signal = level_weights.dot(&fitted.coefficients);
        let channels = Channels::measure(&sums.kept, &context.format, &model);
        let mut correlation =
            Correlation::measure(&sampler.main, &lines, &channels.luminance_residuals);
        correlation.allow_for_gaps(model.count as f64 / sampler.main.len() as f64);
        let mut variances = PixelVariances::measure(sampler, context, &model, &fitted, &deviations);
        variances.restore_fitted_noise(&model, &correlation);
        let noise = variances.of_one_frame().sqrt();

        // Correlated pixels are fewer samples than they seem, so every standard error is larger.
        let error_of = |weights| {
            (variances.of_mean * model.spread(weights)).sqrt() * correlation.widens_a_mean()
        };

        let slopes = model.slope_weights();
        let (_, pixels_a_unit) = sampler.main.frame_of_reference();
        let jitter = MEAN_JITTER * variances.temporal.unwrap_or(0.0) / model.count as f64;
        let stats = Self {
            centre: context.pose.to_pixel(sampler.field.centre),
            sampled_at: sampler.main.parts[0].centre,
            signal,
            signal_error: error_of(&level_weights),
            gradient: Point::from_fn(|axis, _| slopes[axis].dot(&fitted.coefficients))
                / pixels_a_unit,
            gradient_error: Point::from_fn(|axis, _| error_of(&slopes[axis])) / pixels_a_unit,
            noise,
            variance_error: variances.error(model.freedom()) * correlation.widens_a_variance(),
            temporal_noise: variances.temporal.map(f64::sqrt),
            fixed_noise: variances.fixed().map(f64::sqrt),
            rgb_signal: channels.signal,
            rgb_noise: channels.noise,
            correlation,
            flicker: (sums.shift_variance(&context.weights) - jitter)
                .max(0.0)
                .sqrt(),
            cut_off: channels.cut_off(sampler, context, &model),
            least_noise: channels.least_noise(&context.format, noise),
            raster: Wave::fit(sampler, context, &mean_image),
            peak: full_raster::peak(context, &mean_image),
            above_mean: signal - model.sum_of_kept(&mean_image) / model.count as f64,
            plate: Plate::measure(&sampler.plate, context, noise, correlation.widens_a_mean()),
            pixels: sampler.main.len(),
            lines: lines.each_ref().map(Lines::effective_count),
            defects,
            damage: Damage::find(sampler, &context.masks.blemishes),
        };
        match plateau {
            Some(plateau) => stats.clipped_at(plateau),
            None => stats,
        }
    }

    /// The noise without any fixed pattern or moiré, where there are frames enough to tell. The
    /// correlation is of this noise too.
    pub fn moving_noise(&self) -> f64 {
        self.temporal_noise.unwrap_or(self.noise)
    }

    /// A raster that covers the sampled part of the field.
    pub fn full_raster(&self) -> Option<Wave> {
        self.peak.and(self.raster)
    }

    /// The raster whose moiré with the mosaic passes for noise, as it does in a single frame.
    pub fn raster_in_the_noise(&self) -> Option<Wave> {
        self.full_raster().filter(|_| self.temporal_noise.is_none())
    }

    /// Where most of a raster is clipped, the fit has left its troughs, which are not noise.
    fn clipped_at(self, plateau: f64) -> Self {
        Self {
            signal: plateau,
            signal_error: 0.0,
            noise: 0.0,
            temporal_noise: self.temporal_noise.and(Some(0.0)),
            fixed_noise: self.fixed_noise.and(Some(0.0)),
            rgb_signal: self
                .rgb_signal
                .map(|channel| channel + plateau - self.signal),
            rgb_noise: [0.0; 3],
            defects: 0,
            ..self
        }
    }
}

impl PixelVariances {
    fn measure(
        sampler: &FieldSampler,
        context: &Context,
        model: &PatchModel,
        fitted: &PatchFit,
        deviations: &[f64],
    ) -> Self {
        let sums = &sampler.accumulator;
        let frames = sums.frames as f64;
        let mut temporal = None;
        if sums.frames > 1 {
            let shading = sums.shading_deviations(model.surface_gram(), &context.weights);
            let pixels = model.count.saturating_sub(model::SURFACE_TERMS).max(1) as f64;
            temporal = Some(
                (model.sum_of_kept(deviations) - shading).max(0.0) / ((frames - 1.0) * pixels),
            );
        }
        Self {
            of_mean: model.variance(fitted),
            temporal,
            frames,
        }
    }

    /// Each term of the surface takes one sample's worth of noise with it, and correlated pixels
    /// make a sample only together.
    fn restore_fitted_noise(&mut self, model: &PatchModel, correlation: &Correlation) {
        let further_pixels =
            model::SURFACE_TERMS as f64 * (correlation.widens_a_mean().powi(2) - 1.0);
        let factor = 1.0 + further_pixels / model.freedom();
        self.of_mean *= factor;
        if let Some(temporal) = &mut self.temporal {
            *temporal *= factor;
        }
    }

    /// What averaging the frames has taken out of the mean picture.
    fn averaged_away(&self) -> f64 {
        self.temporal.unwrap_or(0.0) * (self.frames - 1.0) / self.frames
    }

    fn of_one_frame(&self) -> f64 {
        self.of_mean + self.averaged_away()
    }

    fn fixed(&self) -> Option<f64> {
        Some((self.of_mean - self.temporal? / self.frames).max(0.0))
    }

    /// The standard error of one frame's variance, if pixels are independent.
    fn error(&self, freedom: f64) -> f64 {
        let differences = (self.frames - 1.0).max(1.0);
        (2.0 * (self.of_mean.powi(2) + self.averaged_away().powi(2) / differences) / freedom).sqrt()
    }
}
