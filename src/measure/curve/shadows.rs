//! Black and the sensitivity S (§3.3.6, §3.3.7).
//!
//! Signal and variance are fitted against linear light over the dark fields. Black is the signal
//! with no light, and S is where the signal above black equals the noise: 0 dB.

use std::f64::consts::LN_2;

use super::blend::Blend;
use super::oecf::MIN_DARK_FIELDS;
use super::outliers::{MIN_MISS_STOPS, OUTLIER_SIGMAS};
use super::{Estimate, Level, Oecf};
use crate::numeric::{self, Observation};

/// Above this share of the signal at S, the tenth of the stray light that its correction may miss
/// could move S by 0.1 stop.
const MAX_STRAY_SHARE: f64 = 0.7;
/// The relative error allowed for a polynomial not being the camera's curve.
const MODEL_ERROR: f64 = 0.002;
/// A variance within this share of the curve is never an outlier: it is 0.1 stop of noise.
const MIN_VARIANCE_MISS: f64 = 0.15;
/// Fields up to this SNR above the darkest are always fitted, so that S lies well among them.
const NEEDED_SNR: f64 = 1.9;
/// The plate agrees with black if it is within this many standard errors.
const AGREEMENT_SIGMAS: f64 = 3.0;
/// The step in light over which a slope is taken.
const SMALL_STEP: f64 = 1.01;
/// No camera gives less than this share of the signal for half the light.
const LEAST_AT_HALF: f64 = 0.38;
/// Dark fields that scatter so much as to leave S this uncertain give no S.
const MAX_MARGIN_STOPS: f64 = 0.25;
/// Less is borne where the tester can mend the cause: stray light, or something that puts the
/// fields this many standard errors off their curve.
const MAX_MENDABLE_MARGIN_STOPS: f64 = 0.15;
const BEYOND_CHANCE: f64 = 2.0;
/// Fields that lie this many standard errors from any curve give no S at all.
const MAX_SCATTER: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub enum Threshold {
    /// The exposure at 0 dB. S is counted downwards to it.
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
    /// The half-width of its 95% interval.
    pub black_margin: f64,
    /// The most stray light on a dark field, as a share of the signal at S.
    pub stray: Option<f64>,
}

/// The curves through the dark fields, against [`Oecf::light`].
struct DarkCurves {
    signal: Blend,
    variance: Blend,
    /// The light up to which every fit in the blends has fields.
    top: f64,
}

impl Shadows {
    /// Also takes stray light out of the dark fields, and marks the outliers among them.
    pub fn fit(oecf: &mut Oecf) -> Self {
        let without_s = |threshold, stray| Self {
            threshold,
            black: None,
            black_margin: 0.0,
            stray,
        };
        if oecf.is_crushed() {
            return without_s(Threshold::Crushed, None);
        }
        let stray = oecf.remove_stray_light();
        if stray.is_some_and(|share| share > MAX_STRAY_SHARE) {
            return without_s(Threshold::Stray, stray);
        }
        oecf.mark_dark_outliers();

        if let Some(curves) = oecf.fit_dark_curves(stray.is_none())
            && let Some(threshold) = oecf.solve_for_0_db(&curves, stray.is_some())
        {
            Self {
                threshold,
                black: Some(curves.black()),
                black_margin: curves.signal.coverage * curves.signal.error_at(0.0),
                stray,
            }
        } else if stray.is_some() {
            without_s(Threshold::Stray, stray)
        } else {
            without_s(Threshold::Disordered, stray)
        }
    }

    /// The exposure at 0 dB, where there is one.
    pub fn at_0_db(&self) -> Option<Estimate> {
        match self.threshold {
            Threshold::Found(estimate) => Some(estimate),
            _ => None,
        }
    }
}

impl Oecf<'_> {
    /// A dark field's luminance, as a share of the brightest dark field's.
    fn light(&self, level: &Level) -> f64 {
        (level.stops - self.levels[self.dark_from].stops).exp2()
    }

    fn dark_signals(&self) -> Vec<Observation> {
        let relative_error = MODEL_ERROR.hypot(self.scatter * LN_2);
        let point = |level: &Level| Observation {
            x: self.light(level),
            y: level.signal,
            error: level
                .error
                .hypot(relative_error * (level.signal - self.floor)),
        };
        self.dark().map(point).collect()
    }

    /// Against all the light that falls on each field, since stray light brings its own shot noise.
    fn dark_variances(&self, signal_per_light: f64) -> Vec<Observation> {
        let point = |level: &Level| {
            let variance = level.stats.noise.powi(2);
            let stray = level.stats.signal - level.signal;
            Observation {
                x: self.light(level) + stray / signal_per_light,
                y: variance,
                error: level
                    .stats
                    .variance_error
                    .hypot(2.0 * MODEL_ERROR * variance),
            }
        };
        self.dark().map(point).collect()
    }

    fn mark_dark_outliers(&mut self) {
        while self.dark().count() >= MIN_DARK_FIELDS {
            let signals = self.dark_signals();
            let gain = (signals[0].y - self.floor) / signals[0].x;
            let by_signal = worst(&signals, |point| MIN_MISS_STOPS * LN_2 * gain * point.x);
            let by_noise = || {
                worst(&self.dark_variances(gain), |point| {
                    MIN_VARIANCE_MISS * point.y
                })
            };
            let Some(index) = by_signal.or_else(by_noise) else {
                return;
            };
            let ids: Vec<u32> = self.dark().map(|level| level.id).collect();
            self.set_aside(ids[index]);
        }
    }

    fn fit_dark_curves(&self, plate_is_even: bool) -> Option<DarkCurves> {
        let mut signals = self.dark_signals();
        // The brightest few may lie on a bend, so the blends are free to leave them out.
        let is_spare = |level: &&Level| level.signal - self.floor > NEEDED_SNR * level.stats.noise;
        let most_spare = signals.len().saturating_sub(MIN_DARK_FIELDS - 1);
        let spare = self.dark().filter(is_spare).count().min(most_spare);

        let mut signal = Blend::fit(&signals, spare)?;
        if plate_is_even && let Some(plate) = self.plate_as_black(&signal) {
            signals.push(plate);
            signal = Blend::fit(&signals, spare)?;
        }

        let top = signals[spare].x;
        let signal_per_light = (signal.at(top) - signal.at(0.0)) / top;
        let variance = Blend::fit(&self.dark_variances(signal_per_light), spare)?;
        Some(DarkCurves {
            signal,
            variance,
            top,
        })
    }

    /// An evenly dark plate is a field with no light at all, and steadies black if it agrees with
    /// it.
    fn plate_as_black(&self, signal: &Blend) -> Option<Observation> {
        let plates: Vec<_> = self
            .dark()
            .filter_map(|level| level.stats.plate.as_ref())
            .collect();
        let level = numeric::mean(plates.iter().map(|plate| plate.level));
        let error =
            numeric::mean(plates.iter().map(|plate| plate.error)) / (plates.len() as f64).sqrt();
        let agrees =
            (level - signal.at(0.0)).abs() < AGREEMENT_SIGMAS * error.hypot(signal.error_at(0.0));
        (error > 0.0 && agrees).then_some(Observation {
            x: 0.0,
            y: level,
            error,
        })
    }

    /// None if the dark fields lie on no curve that a camera could have.
    fn solve_for_0_db(&self, curves: &DarkCurves, had_stray_light: bool) -> Option<Threshold> {
        let darkest = self.dark().last()?;
        let least = self.light(darkest);
        if curves.signal_less_noise(least) > 0.0 {
            return Some(Threshold::Below(darkest.stops));
        }

        let light = numeric::root(|light| curves.signal_less_noise(light), least, curves.top)?;
        let stops = self.levels[self.dark_from].stops + light.log2();
        let margin = curves.margin_at(light);
        let most_margin = if had_stray_light || curves.signal.scatter() > BEYOND_CHANCE {
            MAX_MENDABLE_MARGIN_STOPS
        } else {
            MAX_MARGIN_STOPS
        };
        let is_sound = curves.is_plausible_at(light) && margin > 0.0 && margin < most_margin;
        is_sound.then_some(Threshold::Found(Estimate { stops, margin }))
    }
}

impl DarkCurves {
    fn black(&self) -> f64 {
        self.signal.at(0.0)
    }

    fn above_black(&self, light: f64) -> f64 {
        self.signal.at(light) - self.black()
    }

    /// Zero at S.
    fn signal_less_noise(&self, light: f64) -> f64 {
        self.above_black(light) - self.variance.at(light).max(0.0).sqrt()
    }

    /// The errors of both curves, over the rate at which they part: the 95% margin in stops.
    fn margin_at(&self, light: f64) -> f64 {
        let rise = self.signal_less_noise(light * SMALL_STEP) - self.signal_less_noise(light);
        let per_stop = rise / SMALL_STEP.log2();
        let signal_error = self.signal.error_of_rise(light);
        let noise_error = self.variance.error_at(light) / (2.0 * self.variance.at(light).sqrt());
        (self.signal.coverage * signal_error).hypot(self.variance.coverage * noise_error) / per_stop
    }

    fn is_plausible_at(&self, light: f64) -> bool {
        self.above_black(light / 2.0) > LEAST_AT_HALF * self.above_black(light)
            && self.signal.scatter() < MAX_SCATTER
    }
}

/// The point furthest from the curve of all the others, if that is beyond chance and beyond
/// `least_miss`.
fn worst(points: &[Observation], least_miss: impl Fn(&Observation) -> f64) -> Option<usize> {
    let mut worst = None;
    let mut worst_sigmas = OUTLIER_SIGMAS;
    // The brightest is not judged: it lies beyond the others, where a bend may have begun.
    for (index, point) in points.iter().enumerate().skip(1) {
        let mut others = points.to_vec();
        others.remove(index);
        let Some(curve) = Blend::fit(&others, 1) else {
            continue;
        };
        let miss = (point.y - curve.at(point.x)).abs();
        let error = (point.error * curve.scatter().max(1.0)).hypot(curve.error_at(point.x));
        if miss > least_miss(point) && miss / error > worst_sigmas {
            worst = Some(index);
            worst_sigmas = miss / error;
        }
    }
    worst
}
