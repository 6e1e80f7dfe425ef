//! One field's statistics, from its running sums. Levels are fractions of nominal range.

use nalgebra::DVector;
use statrs::distribution::{ContinuousCDF, Normal};

use super::model::{self, Fitted, Model};
use super::patch::Patch;
use super::raster::{self, Wave};
use super::{Context, FieldSampler};
use crate::chart::{Cover, Point};
use crate::frame::{Colour, LUMINANCE};
use crate::numeric::{self, MAD_TO_SIGMA};

/// A pixel this many standard deviations out is a defect: noise alone never gets there.
const DEFECT_SIGMAS: f64 = 7.0;
/// A log curve stretches the dark tail of the noise by up to this much.
const LOW_TAIL: f64 = 1.2;
/// In a field that is clipping, sound pixels trail below the rest. Only one this far down is dead.
const DEAD_ON_PLATEAU: f64 = 0.15;
/// However quiet the field, a pixel within this many code steps is sound.
const DEFECT_QUANTA: f64 = 4.0;
/// A pixel this many times as noisy as the rest is blinking.
const BLINKING: f64 = 3.0;
/// Under a raster, more than this share of pixels at the very top means that its peaks clip.
const CLIPPED_PEAKS: f64 = 0.02;
/// Under a raster, a field whose median is within this share of its swing from the top is clipped.
const AT_THE_CLIP: f64 = 0.06;
/// The share of the raster's amplitude below those peaks that is left out with them.
const CLIP_CLEARANCE: f64 = 0.12;

#[derive(Debug, Clone, Default)]
pub struct FieldStats {
    /// In pixels.
    pub centre: Point,
    pub signal: f64,
    pub signal_error: f64,
    pub noise: f64,
    /// The standard error of the noise's square.
    pub variance_error: f64,
    pub temporal_noise: Option<f64>,
    pub fixed_noise: Option<f64>,
    pub rgb_signal: [f64; 3],
    pub rgb_noise: [f64; 3],
    /// The correlation of noise between neighbours, across and down.
    pub neighbours: [f64; 2],
    /// The correlation of temporal noise between successive frames. It takes three to tell.
    pub persistence: Option<f64>,
    /// The standard deviation of the field's level between frames, beyond what noise explains.
    pub flicker: f64,
    /// The share of samples that the noise should put below the lowest code seen, in the worst channel.
    pub cut_off: f64,
    /// The noise of the quietest native channel.
    pub least_noise: f64,
    pub raster: Option<Wave>,
    /// The level of the plate around the field, and its standard error.
    pub plate: Option<(f64, f64)>,
    pub pixels: usize,
    pub defects: usize,
}

impl FieldStats {
    pub(super) fn of(sampler: &FieldSampler, context: &Context) -> Self {
        let (patch, sums, weights) = (&sampler.main, &sampler.accumulator, &context.weights);
        let (mean_image, frames) = (sums.mean_image(weights), sums.frames as f64);
        let (mut model, plateau) = model_for(sampler, context, &mean_image);
        let sound = model.count;

        let deviations = sums.deviations(weights);
        let kept_deviations = |model: &Model| {
            deviations.iter().zip(&model.kept).filter(|(_, kept)| **kept).map(|(sum, _)| sum).sum::<f64>()
        };
        let codes = &sums.kept[0][0];
        let highest = codes.iter().max();
        let is_clipping = codes.iter().filter(|&code| Some(code) == highest).count() > codes.len() / 20;
        if frames > 1.0 && !is_clipping {
            // Twice the median is at least the mean, whatever the number of frames, and no defect can pull it.
            let usual = 2.2 * numeric::median(deviations.iter().step_by(5).copied()) / (frames - 1.0);
            let limit = (usual * (BLINKING.powi(2) * (frames - 1.0) + DEFECT_SIGMAS.powi(2)))
                .max(frames * (DEFECT_QUANTA * context.quantum).powi(2));
            model.leave_out(|i| deviations[i] > limit);
        }
        let fitted =
            fit_without_defects(&mut model, &mean_image, kept_deviations, frames, context.quantum, is_clipping);
        let level_weights = model.level_weights();

        // The mean picture holds the fixed pattern and 1/N of the temporal variance; a single frame holds all of both.
        let of_mean = model.variance(&fitted);
        let temporal = (frames > 1.0).then(|| {
            let shading = sums.shading_deviations(model.surface_gram(), weights);
            (kept_deviations(&model) - shading).max(0.0)
                / ((frames - 1.0) * model.count.saturating_sub(model::SURFACE_TERMS).max(1) as f64)
        });
        let averaged_away = temporal.unwrap_or(0.0) * (frames - 1.0) / frames;
        let mut stats = Self {
            centre: context.pose.to_pixel(sampler.field.centre),
            signal: level_weights.dot(&fitted.coefficients),
            signal_error: (of_mean * model.spread(&level_weights)).sqrt(),
            noise: (of_mean + averaged_away).sqrt(),
            variance_error: (2.0 * (of_mean.powi(2) + averaged_away.powi(2) / (frames - 1.0).max(1.0))
                / model.freedom())
            .sqrt(),
            temporal_noise: temporal.map(f64::sqrt),
            fixed_noise: temporal.map(|temporal| (of_mean - temporal / frames).max(0.0).sqrt()),
            flicker: (sums.shift_variance(weights) - 3.0 * temporal.unwrap_or(0.0) / model.count as f64)
                .max(0.0)
                .sqrt(),
            raster: wave(sampler, context, &mean_image),
            plate: plate(&sampler.plate.mean_image(weights), context.quantum),
            pixels: patch.len(),
            defects: sound - model.count,
            ..Self::default()
        };
        stats.add_channels(sampler, context, &model, &level_weights);
        stats.allow_for_correlation();
        if let Some(plateau) = plateau {
            // What the fit has left is the raster's troughs, which are not noise.
            let none = temporal.map(|_| 0.0);
            stats = Self {
                signal: plateau,
                signal_error: 0.0,
                noise: 0.0,
                temporal_noise: none,
                fixed_noise: none,
                rgb_noise: [0.0; 3],
                defects: 0,
                ..stats
            };
        }
        stats
    }

    /// Demosaicing and noise reduction leave fewer independent samples than pixels, and every standard error larger.
    fn allow_for_correlation(&mut self) {
        // For a Gaussian blur the correlation at a distance d is that of neighbours to the power d².
        let width =
            |near: f64| 1.0 + 2.0 * (1..5).map(|distance| near.clamp(0.0, 0.95).powi(distance * distance)).sum::<f64>();
        let [across, down] = self.neighbours;
        let (of_mean, of_variance) =
            ((width(across) * width(down)).sqrt(), (width(across * across) * width(down * down)).sqrt());
        self.signal_error *= of_mean;
        self.variance_error *= of_variance;
        self.plate.iter_mut().for_each(|(_, error)| *error *= of_mean);
    }

    /// All that comes from the frames that were kept whole.
    fn add_channels(&mut self, sampler: &FieldSampler, context: &Context, model: &Model, level_weights: &DVector<f64>) {
        let (kept, rows) = (&sampler.accumulator.kept, context.format.rgb_rows());
        let mut variances = [0.0; 3];
        let mut luminances = Vec::new();
        for [a, b, c] in kept {
            let mut luminance = DVector::zeros(a.len());
            for (channel, row) in rows.iter().enumerate() {
                let codes = a.iter().zip(b).zip(c);
                let values = codes.map(|((&a, &b), &c)| {
                    row[0] * f64::from(a) + row[1] * f64::from(b) + row[2] * f64::from(c) + row[3]
                });
                let fitted = model.fit(&values.collect::<Vec<_>>());
                self.rgb_signal[channel] += level_weights.dot(&fitted.coefficients) / kept.len() as f64;
                variances[channel] += model.variance(&fitted) / kept.len() as f64;
                luminance.axpy(LUMINANCE[channel], &fitted.residuals, 1.0);
            }
            luminances.push(luminance);
        }
        self.rgb_noise = variances.map(f64::sqrt);
        self.neighbours = neighbours(&sampler.main, luminances[0].as_slice());
        if let [first, second, third] = luminances.as_slice() {
            // Fixed pattern cancels in a difference. Noise that lingers makes the longer difference the larger.
            let short = ((second - first).norm_squared() + (third - second).norm_squared()) / 2.0;
            self.persistence = Some((third - first).norm_squared() / short - 1.0).filter(|share| share.is_finite());
        }

        let native: Vec<(f64, f64)> = match context.format.colour {
            Colour::Rgb => self.rgb_signal.into_iter().zip(self.rgb_noise).collect(),
            _ => vec![(self.signal, self.noise)],
        };
        let (black, span) = context.format.black_and_span();
        self.least_noise = numeric::extent(native.iter().map(|(_, noise)| *noise)).0;
        for (plane, (signal, noise)) in kept[0].iter().zip(native) {
            let lowest = plane
                .iter()
                .zip(&model.kept)
                .map(|(&code, &kept)| if kept { code } else { u16::MAX })
                .min()
                .unwrap_or(0);
            let floor = (f64::from(lowest) - black) / span - context.quantum / 2.0;
            self.cut_off = self.cut_off.max(Normal::new(signal, noise).map_or(0.0, |noise| noise.cdf(floor)));
        }
    }
}

/// The field's model, and the plateau if most of a raster is clipped.
fn model_for(sampler: &FieldSampler, context: &Context, mean_image: &[f64]) -> (Model, Option<f64>) {
    let coordinates = model::coordinates(&sampler.main);
    let Some(raster) = context.raster.filter(|raster| raster.cover == Cover::Full) else {
        return (Model::new(&coordinates, &[]), None);
    };
    let (bottom, top) =
        (numeric::quantile(mean_image.iter().copied(), 0.01), numeric::quantile(mean_image.iter().copied(), 0.99));
    // Noise alone puts no two pixels on exactly the same highest level.
    let at_top = |i: usize| (mean_image[i] - top).abs() < 0.02 * context.quantum;
    let share = (0..mean_image.len()).filter(|&i| at_top(i)).count() as f64 / mean_image.len() as f64;
    if top - numeric::median(mean_image.iter().copied()) <= AT_THE_CLIP * (top - bottom) {
        return (Model::new(&coordinates, &[]), Some(top));
    }
    let peaks_clip = share > CLIPPED_PEAKS && top - bottom > 2.0 * DEFECT_QUANTA * context.quantum;
    let positions = raster::positions(&sampler.main, &context.pose, &sampler.field);
    let terms = raster::terms(&coordinates, &positions, mean_image, raster.period, peaks_clip);
    let mut model = Model::new(&coordinates, &terms);
    if peaks_clip && terms.len() > 2 {
        // By phase, not by value, which would keep just those pixels that noise had pushed down.
        let wave = &terms[0].values;
        let limit = numeric::quantile(wave.iter().copied(), 1.0 - share) - CLIP_CLEARANCE;
        model.leave_out(|i| wave[i] > limit);
    }
    (model, None)
}

/// Defects are judged against the noise of one frame, so that their count does not grow with the frames taken.
fn fit_without_defects(
    model: &mut Model,
    mean_image: &[f64],
    deviations: impl Fn(&Model) -> f64,
    frames: f64,
    quantum: f64,
    is_clipping: bool,
) -> Fitted {
    let mut fitted = model.fit(mean_image);
    for _ in 0..4 {
        let sizes = fitted
            .residuals
            .iter()
            .zip(&model.kept)
            .step_by(5)
            .filter(|(_, kept)| **kept)
            .map(|(residual, _)| residual.abs());
        // Read from the tail, because noise is lopsided near the clip and in a raster's troughs.
        let sigma = numeric::quantile(sizes, 0.97) / Normal::standard().inverse_cdf(0.985);
        let variance = sigma * sigma + deviations(model) / (frames * model.count as f64);
        let limit = (DEFECT_SIGMAS * variance.sqrt()).max(DEFECT_QUANTA * quantum);
        let below = if is_clipping { limit.max(DEAD_ON_PLATEAU) } else { LOW_TAIL * limit };
        if model.leave_out(|i| !(-below..=limit).contains(&fitted.residuals[i])) == 0 {
            break;
        }
        fitted = model.fit(mean_image);
    }
    fitted
}

fn wave(sampler: &FieldSampler, context: &Context, mean_image: &[f64]) -> Option<Wave> {
    let raster = context.raster?;
    let beside = sampler.raster.mean_image(&context.weights);
    let (patch, values) =
        if raster.cover == Cover::Full { (&sampler.main, mean_image) } else { (&sampler.raster.patch, &beside[..]) };
    let (amplitude, rest) =
        raster::fundamental(&raster::positions(patch, &context.pose, &sampler.field), values, raster.period);
    let error = (2.0 * rest / values.len() as f64).sqrt().max(0.01 * context.quantum);
    let resolved = raster.period * context.pose.scale_at(&sampler.field) >= raster::MIN_PERIOD_PIXELS;
    amplitude.is_finite().then_some(Wave { amplitude, error, resolved })
}

/// The mean of the plate without its hot pixels and highlights, and the standard error of that.
fn plate(values: &[f64], quantum: f64) -> Option<(f64, f64)> {
    let some = || values.iter().step_by((values.len() / 400) | 1).copied();
    let middle = numeric::median(some());
    let limit = 5.0 * MAD_TO_SIGMA * numeric::median(some().map(|value| (value - middle).abs())) + 2.0 * quantum;
    let offsets = values.iter().map(|value| value - middle).filter(|offset| offset.abs() < limit);
    let [count, sum, squares] =
        offsets.fold([0.0; 3], |[count, sum, squares], offset| [count + 1.0, sum + offset, squares + offset * offset]);
    (count >= 20.0).then(|| (middle + sum / count, ((squares / count - (sum / count).powi(2)).max(0.0) / count).sqrt()))
}

fn neighbours(patch: &Patch, residuals: &[f64]) -> [f64; 2] {
    let mut sums = [(0.0, 0usize); 2];
    let mut add = |direction: usize, a: &[f64], b: &[f64]| {
        sums[direction].0 += a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        sums[direction].1 += a.len().min(b.len());
    };
    for ((upper, above), (lower, below)) in patch.runs().zip(patch.runs().skip(1)) {
        let (above, below, left) = (&residuals[above], &residuals[below], upper.x.max(lower.x));
        add(0, above, &above[1..]);
        add(1, above.get(left - upper.x..).unwrap_or_default(), below.get(left - lower.x..).unwrap_or_default());
    }
    let variance = numeric::mean(residuals.iter().map(|residual| residual * residual));
    sums.map(|(sum, count)| if variance > 0.0 && count > 0 { sum / count as f64 / variance } else { 0.0 })
}
