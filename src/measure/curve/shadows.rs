//! Black and S: signal and variance fitted against linear light over the dark fields, and solved for 0 dB.

use std::f64::consts::LN_2;

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::blend::Blend;
use super::oecf::MIN_DARK_FIELDS;
use super::outliers::{MIN_MISS, SIGMAS};
use super::{Estimate, Level, Oecf};
use crate::numeric::{self, Observation};

/// Fields up to this SNR above the darkest are always fitted, so that S lies well among them.
const NEEDED_SNR: f64 = 1.9;
/// Plate this many standard errors brighter than its darkest part is lit unevenly.
const UNEVEN: f64 = 6.5;
/// So is plate that varies between the dark fields more than chance does this often.
const CHANCE: f64 = 0.003;
/// Stray light as a share of the signal at S: below the first it cannot matter, and above the
/// second the tenth of it that correction may miss could move S by 0.1 stop.
const STRAY_SHARES: [f64; 2] = [0.04, 0.7];
/// Dark fields that scatter so much as to leave S this uncertain, in stops, give no S.
const MAX_MARGIN: f64 = 0.25;
/// Nor do those that lie this many standard errors from any curve.
const MAX_SCATTER: f64 = 5.0;
/// The relative error allowed for a polynomial not being the camera's curve.
const MODEL_ERROR: f64 = 0.002;

#[derive(Debug, Clone, Copy)]
pub enum Threshold {
    /// S, counted downwards.
    Found(Estimate),
    /// The darkest field, at this exposure, is still above 0 dB.
    Below(f64),
    Crushed,
    Stray,
    Disordered,
}

pub struct Shadows {
    pub threshold: Threshold,
    pub black: Option<f64>,
    /// The most stray light on a dark field, as a share of the signal at S.
    pub stray: Option<f64>,
}

impl Shadows {
    /// Also takes stray light out of the dark fields, and marks the outliers among them.
    pub fn fit(oecf: &mut Oecf) -> Self {
        let without = |threshold, stray| Self { threshold, black: None, stray };
        if oecf.is_crushed() {
            return without(Threshold::Crushed, None);
        }
        let noise = numeric::median(oecf.dark().map(|level| level.stats.noise));
        let stray = oecf.remove_stray_light(noise);
        if stray.is_some_and(|share| share > STRAY_SHARES[1]) {
            return without(Threshold::Stray, stray);
        }
        oecf.mark_dark_outliers();
        match oecf.solve(stray.is_none()) {
            Some((threshold, black)) => Self { threshold, black: Some(black), stray },
            None if stray.is_some() => without(Threshold::Stray, stray),
            None => without(Threshold::Disordered, stray),
        }
    }
}

/// The point furthest from the curve of all the others, if that is beyond chance and beyond `least`.
fn worst(points: &[Observation], least: impl Fn(&Observation) -> f64) -> Option<usize> {
    // The brightest is not judged: it lies beyond the others, where a bend may have begun, and the blend can do without it.
    let judged = (1..points.len()).filter_map(|index| {
        let (mut others, point) = (points.to_vec(), points[index]);
        others.remove(index);
        let curve = Blend::fit(&others, 1)?;
        let miss = (point.y - curve.at(point.x)).abs();
        (miss > least(&point))
            .then(|| (miss / (point.error * curve.scatter().max(1.0)).hypot(curve.error_at(point.x)), index))
    });
    judged.filter(|(sigmas, _)| *sigmas > SIGMAS).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
}

impl Oecf<'_> {
    /// A dark field's luminance, as a share of the brightest dark field's.
    fn light(&self, level: &Level) -> f64 {
        (level.stops - self.levels[self.dark_from].stops).exp2()
    }

    fn signals(&self) -> Vec<Observation> {
        let relative = MODEL_ERROR.hypot(self.scatter * LN_2);
        let point = |level: &Level| Observation {
            x: self.light(level),
            y: level.signal,
            error: level.error.hypot(relative * (level.signal - self.floor)),
        };
        self.dark().map(point).collect()
    }

    /// Against all the light that falls on each field, since stray light brings its own shot noise.
    fn variances(&self, signal_per_light: f64) -> Vec<Observation> {
        let point = |level: &Level| {
            let (y, stray) = (level.stats.noise.powi(2), level.stats.signal - level.signal);
            Observation {
                x: self.light(level) + stray / signal_per_light,
                y,
                error: level.stats.variance_error.hypot(2.0 * MODEL_ERROR * y),
            }
        };
        self.dark().map(point).collect()
    }

    /// The plate shows the stray light on each field. Even flare is left, for the intercept to absorb.
    fn remove_stray_light(&mut self, noise: f64) -> Option<f64> {
        let dark: Vec<_> = self.levels[self.dark_from..].iter().filter_map(|level| level.stats.plate).collect();
        let (base, mean) = (self.darkest_plate()?, numeric::mean(dark.iter().map(|plate| plate.0)));
        let chi_squared: f64 = dark.iter().map(|(level, error)| ((level - mean) / error).powi(2)).sum();
        let is_uneven = ChiSquared::new(dark.len() as f64 - 1.0).ok()?.sf(chi_squared.max(0.0)) < CHANCE;
        let share = (numeric::extent(dark.iter().map(|plate| plate.0)).1 - base) / noise;
        if share < STRAY_SHARES[0] || !(is_uneven || dark.iter().any(|(level, error)| level - base > UNEVEN * error)) {
            return None;
        }
        let typical = (numeric::median(dark.iter().map(|plate| plate.0)), share * noise);
        for level in &mut self.levels[self.dark_from..] {
            let (plate, error) = level.stats.plate.unwrap_or(typical);
            (level.signal, level.error) =
                (level.signal - (plate - base), level.error.hypot(error).hypot(0.05 * (plate - base)));
        }
        Some(share)
    }

    fn mark_dark_outliers(&mut self) {
        while self.dark().count() > 5 {
            let signals = self.signals();
            let gain = (signals[0].y - self.floor) / signals[0].x;
            let off = worst(&signals, |point| MIN_MISS * LN_2 * gain * point.x)
                .or_else(|| worst(&self.variances(gain), |point| 0.15 * point.y));
            let Some(id) = off.and_then(|index| self.dark().nth(index)).map(|level| level.id) else { return };
            self.levels.iter_mut().filter(|level| level.id == id).for_each(|level| level.outlier = true);
        }
    }

    /// An evenly dark plate is a field with no light at all, and steadies the intercept if it agrees with it.
    fn plate_as_black(&self, fit: &Blend) -> Option<Observation> {
        let plates: Vec<_> = self.dark().filter_map(|level| level.stats.plate).collect();
        let y = numeric::mean(plates.iter().map(|plate| plate.0));
        let error = numeric::mean(plates.iter().map(|plate| plate.1)) / (plates.len() as f64).sqrt();
        (error > 0.0 && (y - fit.at(0.0)).abs() < 3.0 * error.hypot(fit.error_at(0.0))).then_some(Observation {
            x: 0.0,
            y,
            error,
        })
    }

    fn solve(&self, even_plate: bool) -> Option<(Threshold, f64)> {
        let (darkest, mut signals) = (*self.dark().last()?, self.signals());
        let spare = self.dark().filter(|level| level.signal - self.floor > NEEDED_SNR * level.stats.noise).count();
        let spare = spare.min(signals.len().saturating_sub(MIN_DARK_FIELDS - 1));
        signals.extend(self.plate_as_black(&Blend::fit(&signals, spare)?).filter(|_| even_plate));
        let (signal, top, least) = (Blend::fit(&signals, spare)?, signals[spare].x, self.light(&darkest));
        let black = signal.at(0.0);
        let variance = Blend::fit(&self.variances((signal.at(top) - black) / top), spare)?;

        let above_noise = |x: f64| signal.at(x) - black - variance.at(x).max(0.0).sqrt();
        if above_noise(least) > 0.0 {
            return Some((Threshold::Below(darkest.stops), black));
        }
        let x = numeric::root(above_noise, least, top)?;
        let per_stop = (above_noise(x * 1.01) - above_noise(x)) / 1.01f64.log2();
        let noise_error = variance.error_at(x) / (2.0 * variance.at(x).sqrt());
        let margin = (signal.coverage * signal.error_of_rise(x)).hypot(variance.coverage * noise_error) / per_stop;
        let estimate = Estimate { stops: -(self.levels[self.dark_from].stops + x.log2()), margin };
        // No camera gives much less than half the signal for half the light.
        let is_a_curve = signal.at(x / 2.0) - black > 0.38 * (signal.at(x) - black) && signal.scatter() < MAX_SCATTER;
        (is_a_curve && margin > 0.0 && margin < MAX_MARGIN).then_some((Threshold::Found(estimate), black))
    }
}
