//! The OECF (§3.3.3): each field with what the fit says of it.

use std::f64::consts::LN_2;

use super::clip::Clips;
use super::fit::{Cause, Fit, FittedField};
use super::readings::{FLAT_QUANTA, Readings};
use super::sampling::{Damage, FieldStats};
use super::top::Top;
use crate::numeric;

/// Stray light of this share of a field's own can put it off the curve.
const STRAY_SHARE: f64 = 0.1;
/// A field is too dark for that if its signal or its raster lacks the same share, plus
/// `DARK_SIGMAS` standard errors.
const DARK_SIGMAS: f64 = 5.0;
/// A field on the plateau has a wrong density if the curve gets there this far above it, beyond
/// the densities' own errors.
const FALSE_CLIP_STOPS: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    OnCurve,
    /// Some of its channels, or its raster's peaks, or the tips of its noise, clip.
    PartlyClipped,
    Clipped,
    /// Off the curve, and left out of the fit: under dust, or with a wrong density.
    Outlier,
    /// Off the curve and left out, where a ghost or a pool of light can be the cause.
    InStrayLight,
}

/// One point of the OECF.
#[derive(Debug, Clone, Copy)]
pub struct Level<'a> {
    pub id: u32,
    pub stats: &'a FieldStats,
    pub state: State,
    /// It is well above the noise.
    pub is_lit: bool,
    /// Its exposure: its own light, as it reached the sensor.
    pub stops: f64,
    /// What the lens's fall-off has taken from that.
    pub fall_off: f64,
    /// The part of its signal that stray light has added.
    pub stray_signal: f64,
    /// L · dY/dL: the signal that its light would give if the curve were straight here.
    pub linear_signal: f64,
    has_noise: bool,
}

impl<'a> Level<'a> {
    /// The level of a field under a blemish. It is not in the fit.
    pub fn blemished(id: u32, stats: &'a FieldStats, stops: f64) -> Self {
        Self {
            id,
            stats,
            state: State::Outlier,
            is_lit: false,
            stops,
            fall_off: 0.0,
            stray_signal: 0.0,
            linear_signal: 0.0,
            has_noise: false,
        }
    }

    pub fn is_outlier(&self) -> bool {
        matches!(self.state, State::Outlier | State::InStrayLight)
    }

    /// The signal that one stop more would add.
    pub fn signal_a_stop(&self) -> f64 {
        self.linear_signal * LN_2
    }

    /// The ratio of `signal` to this field's noise (§3.3.6).
    pub fn snr_db(&self, signal: f64) -> Option<f64> {
        let has_snr = self.state != State::Clipped && signal > 0.0 && self.has_noise;
        has_snr.then(|| 20.0 * (signal / self.stats.noise).log10())
    }
}

pub struct Oecf<'a> {
    /// Brightest first.
    pub levels: Vec<Level<'a>>,
}

impl<'a> Oecf<'a> {
    pub fn new(readings: &Readings, top: &Top, fit: &Fit<'a>, clips: &Clips) -> Self {
        let model = &fit.model;
        let rough_stray = |field: &FittedField| field.light.stray.rough();
        let most_stray = numeric::greatest(fit.fields.iter().map(rough_stray));
        let level = |field: &FittedField<'a>| {
            let FittedField { site, light, .. } = field;
            let reading = &site.reading;
            let seen = model.seen_at(site, light);
            let own = seen - light.stray.total() * light.gain;
            let fall_off = -model.lens.stops(&site.mean.lens).value;
            let may_be_reached = !reading.is_lit || most_stray > STRAY_SHARE * light.own.value;
            let state = if !field.is_outlier {
                state_by_the_top(field, top, fit, clips)
            } else if may_be_reached && !lacks_light(field, top, fit) {
                State::InStrayLight
            } else {
                State::Outlier
            };
            Level {
                id: reading.field.id,
                stats: reading.stats,
                state,
                is_lit: reading.is_lit,
                stops: reading.stops - fall_off + light.gain.value.log2(),
                fall_off,
                stray_signal: model.curve.signal(seen).value - model.curve.signal(own).value,
                linear_signal: model.curve.slope(seen).value * own.value,
                has_noise: reading.stats.noise > FLAT_QUANTA * readings.rounding.quantum,
            }
        };
        Self {
            levels: fit.fields.iter().map(level).collect(),
        }
    }

    pub fn ids(&self, state: State) -> Vec<u32> {
        let levels = self.levels.iter().filter(|level| level.state == state);
        levels.map(|level| level.id).collect()
    }

    /// Those that have no blemish on them, which would explain their state.
    pub fn unblemished_ids(&self, state: State) -> Vec<u32> {
        let is_wanted =
            |level: &&Level| level.state == state && level.stats.damage == Damage::Clear;
        let levels = self.levels.iter().filter(is_wanted);
        levels.map(|level| level.id).collect()
    }

    pub fn on_curve(&self) -> impl DoubleEndedIterator<Item = &Level<'a>> {
        let levels = self.levels.iter();
        levels.filter(|level| level.state == State::OnCurve)
    }

    /// The fields on the curve that are well above the noise.
    pub fn lit(&self) -> impl Iterator<Item = &Level<'a>> {
        self.on_curve().filter(|level| level.is_lit)
    }

    /// The rest of those on the curve.
    pub fn dark(&self) -> impl Iterator<Item = &Level<'a>> {
        self.on_curve().filter(|level| !level.is_lit)
    }
}

/// Stray light only ever adds to a field, and takes nothing from its raster. A card or dust does.
fn lacks_light(field: &FittedField, top: &Top, fit: &Fit) -> bool {
    let curve = &fit.model.curve;
    let falls_short =
        |seen: f64, due: f64, error: f64| due - seen > STRAY_SHARE * due + DARK_SIGMAS * error;
    let reading = &field.site.reading;
    let black = curve.black().value;
    let alone = curve.signal(field.light.own * field.light.gain).value;
    let is_too_dark = falls_short(reading.stats.signal - black, alone - black, reading.error);

    let own_signal =
        |field: &FittedField| curve.slope(field.light.total()).value * field.light.own.value;
    let modulation = |field: &FittedField| {
        let reading = &field.site.reading;
        let wave = reading.stats.raster.filter(|wave| wave.resolved)?;
        (reading.is_lit && !top.touches(reading)).then(|| wave.amplitude / own_signal(field))
    };
    let due = numeric::median(fit.fields.iter().filter_map(modulation)) * own_signal(field);
    let raster = reading.stats.raster;
    is_too_dark || raster.is_some_and(|wave| falls_short(wave.amplitude, due, wave.error))
}

fn state_by_the_top(field: &FittedField, top: &Top, fit: &Fit, clips: &Clips) -> State {
    let reading = &field.site.reading;
    if !top.touches(reading) {
        return State::OnCurve;
    }
    if top.is_exceeded_by(reading) {
        return State::Outlier;
    }
    let Some(plateau) = clips.plateau else {
        let has_clipped_channel = clips.channels.iter().any(Option::is_some);
        return if has_clipped_channel {
            State::PartlyClipped
        } else {
            State::OnCurve
        };
    };
    let below_the_clip = plateau.stops.value - field.stops();
    let mut slack = FALSE_CLIP_STOPS + plateau.doubt + 5.0 * fit.size_of(Cause::Density);
    if reading.stats.peak.is_some() {
        // The pixels may see mostly the clipped peaks of a full raster.
        slack += 0.5;
    }
    if top.has_smeared_peaks && below_the_clip < FALSE_CLIP_STOPS {
        State::Clipped
    } else if top.has_smeared_peaks || !top.is_level_with(reading) {
        State::PartlyClipped
    } else if below_the_clip > slack {
        State::Outlier
    } else {
        State::Clipped
    }
}
