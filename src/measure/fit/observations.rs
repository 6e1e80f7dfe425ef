//! What the picture says of the model: each field's signal, gradient and noise, and its plate.

use std::f64::consts::{LN_2, SQRT_2};

use super::dual::Dual;
use super::model::{Light, Model};
use super::scatter::{Cause, Scatter};
use super::sites::{PlateSide, Site};
use super::solver::Observation;
use crate::measure::readings::MIN_CHANNEL_NOISE_QUANTA;
use crate::measure::sampling::{FieldStats, Wave};

/// A field is an outlier if its residual exceeds both `OUTLIER_SIGMAS` standard errors and a
/// tolerance.
const OUTLIER_SIGMAS: f64 = 5.0;
/// The tolerance of its level.
const LEVEL_TOLERANCE_STOPS: f64 = 0.1;
/// The tolerance of the gradient across its width.
const GRADIENT_TOLERANCE_STOPS: f64 = 0.5;
/// The tolerance of its noise, as a factor.
const NOISE_TOLERANCE: f64 = 2.0;
/// Where there is too little noise to dither the rounding, the residual must also exceed this.
const UNDITHERED_QUANTA: f64 = 2.0;
/// A full raster beats with a sensor's mosaic. That looks like noise of up to this share of it.
/// So does any movement of the raster.
const MOIRE_SHARE: f64 = 0.05;

pub struct OfField {
    pub level: Observation,
    gradients: [Observation; 2],
    /// None where rounding hides it.
    noise: Option<Observation>,
    /// The signal that one stop more of the field's own light would add.
    signal_a_stop: f64,
    /// No smaller miss of the signal makes an outlier.
    least_miss: f64,
    /// In pixels.
    size: f64,
}

impl OfField {
    pub fn new(model: &Model, site: &Site, side: f64, quantum: f64) -> Self {
        let stats = site.reading.stats;
        let light = model.light_at(site, side);
        let total = light.total();
        let slope = model.curve.slope(total).value * light.gain.value;
        let signal_a_stop = slope * light.own.value * LN_2;
        let miss = model.curve.signal(total) - stats.signal;
        let level = Observation::new(miss, Cause::Sampling, site.reading.error)
            .and(Cause::Density, signal_a_stop)
            .and(Cause::StrayMisfit, slope * light.stray.size());

        let seen = model.seen_at(site, &light);
        let noise_shows = stats.noise > MIN_CHANNEL_NOISE_QUANTA * quantum;
        let noise = noise_shows.then(|| of_noise(noise_at(model, site, seen, light.gain), stats));
        Self {
            level,
            gradients: gradients(model, site, &light, seen),
            least_miss: f64::from(noise.is_none()) * UNDITHERED_QUANTA * quantum,
            noise,
            signal_a_stop,
            size: site.size,
        }
    }

    /// Whether the field is off the model, as one under dust or with a wrong density is.
    pub fn is_outlier(&self, scatter: &Scatter) -> bool {
        let is_off = |observation: &Observation, tolerance: f64| {
            observation.miss.value.abs()
                > tolerance.max(OUTLIER_SIGMAS * observation.error(scatter))
        };
        let in_signal = |stops: f64| (stops * self.signal_a_stop).max(self.least_miss);
        let uneven = in_signal(GRADIENT_TOLERANCE_STOPS) / self.size;
        let is_blotched =
            |noise: &Observation| noise.miss.value < 0.0 && is_off(noise, NOISE_TOLERANCE.ln());
        is_off(&self.level, in_signal(LEVEL_TOLERANCE_STOPS))
            || self
                .gradients
                .iter()
                .any(|gradient| is_off(gradient, uneven))
            || self.noise.as_ref().is_some_and(is_blotched)
    }

    pub fn into_all(self) -> impl Iterator<Item = Observation> {
        let rest = self.gradients.into_iter().chain(self.noise);
        std::iter::once(self.level).chain(rest)
    }
}

/// `due` is the noise that the model gives.
fn of_noise(due: Dual, stats: &FieldStats) -> Observation {
    let mut seen = stats.noise;
    let mut moire = 0.0;
    if let Some(wave) = stats.full_raster() {
        // A moiré stands still, so a fixed pattern that outweighs the moving noise is not the
        // sensor's.
        if stats.moving_noise() > 0.0 {
            seen = seen.min(SQRT_2 * stats.moving_noise());
        }
        moire = MOIRE_SHARE * wave.amplitude + wave.movement;
    }
    let error = stats.variance_error / (2.0 * stats.noise.powi(2));
    Observation::new((due / seen).ln(), Cause::Sampling, error)
        .and(Cause::NoiseScatter, 1.0)
        .and(Cause::Design, (moire / seen).powi(2) / 2.0)
}

/// Under a full raster, the noise is that of the wave's bright and dark halves together.
fn noise_at(model: &Model, site: &Site, light: Dual, gain: Dual) -> Dual {
    let stats = site.reading.stats;
    let Some(Wave { amplitude, .. }) = stats.full_raster() else {
        return model.noise_of(light, gain);
    };
    let swing = amplitude / SQRT_2 / model.curve.slope(light).value;
    let share = (swing / light.value).clamp(0.0, 1.0 / SQRT_2);
    let [bright, dark] =
        [1.0 + share, 1.0 - share].map(|factor| model.noise_of(light * factor, gain));
    ((bright.squared() + dark.squared()) / 2.0).sqrt()
}

/// A field's film is even, so the slope of its signal is that of the light, times the curve's.
fn gradients(model: &Model, site: &Site, light: &Light, seen: Dual) -> [Observation; 2] {
    let stats = site.reading.stats;
    let slope = model.curve.slope(seen) * light.gain;
    let own = seen / light.gain - light.stray.total();
    // Without noise, a slope is known only to the rounding at the field's two ends.
    let rounding = 2.0 * site.reading.rounding_error / site.size;
    [0, 1].map(|axis| {
        let weights = &site.gradients[axis];
        let share_of_own = model.lens.stops(&weights.lens) * LN_2
            - model.stray.edge_slope() * site.towards_the_edge[axis];
        let stray = model.stray.at(&weights.stray);
        let miss = slope * (own * share_of_own + stray.total()) - stats.gradient[axis];
        let stray_size = stray.size().hypot(light.stray.size() / site.size);
        Observation::new(
            miss,
            Cause::Sampling,
            stats.gradient_error[axis].hypot(rounding),
        )
        .and(
            Cause::Film,
            slope.value * own.value.abs() * LN_2 / site.size,
        )
        .and(Cause::StrayMisfit, slope.value * stray_size)
    })
}

/// The plate has no light of its own, so it shows black and the stray light.
pub fn of_plate(model: &Model, plate: &PlateSide, rounding_error: f64) -> Observation {
    let stray = model.stray.at(&plate.stray);
    let light = stray.total() + model.stray.plate_light();
    let miss = model.curve.signal(light) - plate.signal;
    let slope = model.curve.slope(Dual::constant(light.value)).value;
    Observation::new(miss, Cause::Sampling, plate.error.hypot(rounding_error))
        .and(Cause::StrayMisfit, slope * stray.size())
}
