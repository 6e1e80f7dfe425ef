//! Black and S: signal and variance fitted against linear light over the dark fields, and solved for 0 dB.

use std::f64::consts::LN_2;

use super::oecf::MIN_DARK_FIELDS;
use super::outliers::{MIN_MISS, SIGMAS};
use super::{Estimate, Level, Oecf};
use crate::numeric::{self, Observation, Polynomial};

/// A further term is taken when it is this many standard errors from zero.
const SIGNIFICANT: f64 = 2.5;
/// On a curve that bends near S, only fields up to this SNR are fitted.
const BENT_SNR: f64 = 2.7;
/// Plate this many standard errors brighter than its darkest part is lit unevenly.
const UNEVEN: f64 = 6.5;
/// Stray light as a share of the signal at S: below the first it cannot matter, and above the
/// second the tenth of it that correction may miss could move S by 0.1 stop.
const STRAY_SHARES: [f64; 2] = [0.04, 0.7];
/// Dark fields that scatter so much as to leave S this uncertain, in stops, give no S.
const MAX_MARGIN: f64 = 0.2;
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
        if oecf.levels.iter().rev().take(5).filter(|level| level.is_crushed()).count() >= 2 {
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
            None => without(Threshold::Disordered, stray),
        }
    }
}

/// The lowest degree that the points bear out, and the next one up.
fn simplest(points: &[Observation], most: usize) -> Option<(Polynomial, Option<Polynomial>)> {
    let most = most.min(points.len().saturating_sub(4).max(1));
    let fits: Vec<Polynomial> = (1..=most).map_while(|degree| Polynomial::fit(points, degree)).collect();
    let chosen = fits.iter().rposition(|fit| fit.significance() > SIGNIFICANT).unwrap_or(0);
    Some((fits.get(chosen)?.clone(), fits.get(chosen + 1).cloned()))
}

/// The point furthest from the fit of all the others, if that is beyond chance and beyond `least`.
fn worst(points: &[Observation], least: impl Fn(&Observation) -> f64) -> Option<usize> {
    let judged = (0..points.len()).filter_map(|index| {
        let (mut others, point) = (points.to_vec(), points[index]);
        others.remove(index);
        let (fit, next) = simplest(&others, 3)?;
        let sigmas = |fit: &Polynomial| {
            (point.y - fit.at(point.x)).abs() / (point.error * fit.scatter.max(1.0)).hypot(fit.error_at(point.x))
        };
        // The brightest point lies beyond the others, where a bend that they do not yet show may have begun.
        let beyond = next.filter(|_| index == 0).map_or(f64::INFINITY, |next| 2.0 * sigmas(&next));
        ((point.y - fit.at(point.x)).abs() > least(&point)).then(|| (sigmas(&fit).min(beyond), index))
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
        let plates = |levels: &[Level]| levels.iter().filter_map(|level| level.stats.plate).collect::<Vec<_>>();
        let dark = plates(&self.levels[self.dark_from..]);
        let base = numeric::quantile(plates(&self.levels).iter().map(|plate| plate.0), 0.15);
        // On a light ground there is no plate to read.
        if dark.len() * 2 < self.levels.len() - self.dark_from || base > self.floor + 3.0 * noise {
            return None;
        }
        let share = (numeric::extent(dark.iter().map(|plate| plate.0)).1 - base) / noise;
        if share < STRAY_SHARES[0] || dark.iter().all(|(level, error)| level - base < UNEVEN * error) {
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
    fn plate_as_black(&self, fit: &Polynomial) -> Option<Observation> {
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
        let darkest = *self.dark().last()?;
        let fit_from = |first: usize| {
            let mut signals = self.signals().split_off(first);
            let (alone, next) = simplest(&signals, 3)?;
            signals.extend(self.plate_as_black(next.as_ref().unwrap_or(&alone)).filter(|_| even_plate));
            let (signal, top) = (simplest(&signals, 3)?, signals[0].x);
            let variance = simplest(&self.variances((signal.0.at(top) - signal.0.at(0.0)) / top)[first..], 3)?;
            Some((signal, variance, top, signals.len()))
        };
        let mut fits = fit_from(0)?;
        if fits.0.0.degree() > 1 || fits.1.0.degree() > 1 {
            // The curve leaves its straight toe among these fields, so keep closer to S.
            let beyond =
                self.dark().filter(|level| level.signal - fits.0.0.at(0.0) > BENT_SNR * level.stats.noise).count();
            fits = fit_from(beyond.min(self.dark().count().saturating_sub(MIN_DARK_FIELDS)))?;
        }
        let ((signal, next_signal), (variance, next_variance), top, count) = fits;
        let (black, least) = (signal.at(0.0), self.light(&darkest));

        let above_noise = |signal: &Polynomial, variance: &Polynomial, x: f64| {
            signal.at(x) - signal.at(0.0) - variance.at(x).max(0.0).sqrt()
        };
        if above_noise(&signal, &variance, least) > 0.0 {
            return Some((Threshold::Below(darkest.stops), black));
        }
        let crossing = |signal: &Polynomial, variance: &Polynomial| {
            numeric::root(|x| above_noise(signal, variance, x), 0.5 * least, top)
        };
        let x = crossing(&signal, &variance)?;
        let per_stop =
            (above_noise(&signal, &variance, x * 1.01) - above_noise(&signal, &variance, x)) / 1.01f64.log2();
        let error = signal.error_of_rise(x).hypot(variance.error_at(x) / (2.0 * variance.at(x).sqrt())) / per_stop;
        let coverage =
            if signal.scatter > 1.5 { numeric::t95((count - signal.degree() - 1) as f64) } else { numeric::z95() };
        // A bend too slight to prove may still be there: the next degree shows what it would do.
        let other = crossing(next_signal.as_ref().unwrap_or(&signal), next_variance.as_ref().unwrap_or(&variance));
        let margin = (coverage * error).hypot(other.map_or(0.0, |other| (other / x).log2()));
        let estimate = Estimate { stops: -(self.levels[self.dark_from].stops + x.log2()), margin };
        (error > 0.0 && margin < MAX_MARGIN).then_some((Threshold::Found(estimate), black))
    }
}
