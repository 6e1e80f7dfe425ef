//! The fields as they were read, brightest first, and what they show before anything is fitted.
//! Those under a blemish are left out.
//!
//! A *quantum* is the step between code values, as a fraction of nominal range.

use super::sampling::{Damage, FieldStats, Rounding, Sampled};
use crate::chart::{Chart, Field};
use crate::numeric;

/// Rounding a level that has no noise leaves an error of 1/√12 quanta.
const ROUNDING_QUANTA: f64 = 0.3;
/// The least noise that dithers the rounding away from a mean.
const DITHERING_QUANTA: f64 = 0.35;
/// No signal is known more finely than this, so that no fit divides by zero.
const LEAST_ERROR_QUANTA: f64 = 1e-3;
/// With less, a channel's noise is mostly rounding, and reads too low or too high.
pub const MIN_CHANNEL_NOISE_QUANTA: f64 = 0.5;
/// With less noise in luminance, rounding can be a fifth of the variance: 0.15 stop of S.
const MIN_LUMINANCE_NOISE_QUANTA: f64 = 0.65;
/// A field with less noise is flat, and has no SNR.
pub const FLAT_QUANTA: f64 = 0.01;
/// Cutting off this share of the samples lowers the noise by 2%, which is 0.03 stop of S.
const MAX_CUT_OFF: f64 = 0.025;
/// The number of pixels that chance alone may leave out of the noise's tail, below the lowest one
/// seen.
const CHANCE_CUT_OFF_PIXELS: f64 = 5.0;
/// Fields up to this SNR (13 dB) are the dark ones. At least `MIN_DARK_FIELDS` count as dark,
/// or half of a small chart.
const DARK_SNR: f64 = 4.5;
const MIN_DARK_FIELDS: usize = 6;
/// The fewest fields that outvote a dusty one.
pub const WITNESSES: usize = 3;
/// A ground that is over `LIT_GROUND_NOISES` · noise above the darkest fields is lit, and is no
/// plate.
const LIT_GROUND_NOISES: f64 = 3.0;
/// A field within this distance of the plate, in standard errors, is blank.
const BLANK_SIGMAS: f64 = 2.5;

#[derive(Debug, Clone, Copy)]
pub struct Reading<'a> {
    pub field: &'a Field,
    pub stats: &'a FieldStats,
    /// The exposure that the chart's file gives it (§3.3.4).
    pub stops: f64,
    /// The standard error of the signal, with the rounding.
    pub error: f64,
    /// The error of rounding that noise has not dithered away.
    pub rounding_error: f64,
    /// It is well above the noise.
    pub is_lit: bool,
}

/// What the camera does with its noise near black.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoiseAtBlack {
    Intact,
    /// What lies below black is cut off, as a display curve does. S is that of the output as it is.
    Cut,
    /// The noise near S is rounded flat, or gone. S cannot be measured.
    Lost,
}

pub struct Readings<'a> {
    pub all: Vec<Reading<'a>>,
    pub rounding: Rounding,
    /// The signal of the darkest fields: near black, but not it.
    pub floor: f64,
    pub black: NoiseAtBlack,
    /// The fields are holes in a dark plate, which shows the stray light.
    pub has_plate: bool,
}

impl<'a> Readings<'a> {
    pub fn new(chart: &'a Chart, sampled: &'a Sampled, first_field_stops: f64) -> Self {
        let rounding = sampled.rounding;
        let mut order = chart.by_brightness();
        order.retain(|&index| sampled.fields[index].damage != Damage::Covered);
        let darkest_first = || order.iter().rev().map(|&index| &sampled.fields[index]);
        let darkest = || darkest_first().take(WITNESSES);
        let floor = numeric::median(darkest().map(|stats| stats.signal));
        let snr = |stats: &FieldStats| (stats.signal - floor) / stats.noise.max(rounding.quantum);
        let dark_fields = darkest_first()
            .filter(|stats| snr(stats) < DARK_SNR)
            .count();
        let lit_fields = order.len() - dark_fields.max(MIN_DARK_FIELDS.min(order.len() / 2));

        let mut all = Vec::new();
        for (rank, &index) in order.iter().enumerate() {
            let field = &chart.fields[index];
            let stats = &sampled.fields[index];
            let dithered = stats.noise / (DITHERING_QUANTA * rounding.coarse_quantum);
            let rounding_error = rounding.coarse_quantum
                * (ROUNDING_QUANTA * (1.0 - dithered)).max(LEAST_ERROR_QUANTA);
            all.push(Reading {
                field,
                stats,
                stops: first_field_stops + chart.stops_from_first(field),
                error: stats.signal_error.hypot(rounding_error),
                rounding_error,
                is_lit: rank < lit_fields,
            });
        }

        let above_s = darkest_first().position(|stats| snr(stats) > 1.0);
        let black =
            NoiseAtBlack::estimate(&Vec::from_iter(darkest_first()), above_s, rounding.quantum);

        let plates = sampled
            .fields
            .iter()
            .filter_map(|stats| stats.plate.as_ref());
        let noise = numeric::median(darkest().map(|stats| stats.noise.max(rounding.quantum)));
        let has_plate = 2 * plates.clone().count() > all.len()
            && numeric::least(plates.map(|plate| plate.level)) <= floor + LIT_GROUND_NOISES * noise;
        Self {
            all,
            rounding,
            floor,
            black,
            has_plate,
        }
    }

    pub fn dark(&self) -> impl DoubleEndedIterator<Item = &Reading<'a>> {
        self.all.iter().filter(|reading| !reading.is_lit)
    }

    /// Whether a field shows no light at all against its plate.
    pub fn is_blank(&self, reading: &Reading) -> bool {
        let plate = reading.stats.plate.as_ref().filter(|_| self.has_plate);
        plate.is_some_and(|plate| {
            let error = plate.error.hypot(reading.error);
            (reading.stats.signal - plate.level).abs() < BLANK_SIGMAS * error
        })
    }

    /// More fields off the curve than this leave no curve to trust: a tenth, or three.
    pub fn most_outliers(&self) -> usize {
        (self.all.len() / 10).max(WITNESSES)
    }
}

impl NoiseAtBlack {
    /// `above_s` is the index of the first field with an SNR over 0 dB.
    fn estimate(darkest_first: &[&FieldStats], above_s: Option<usize>, quantum: f64) -> Self {
        let near_s = &darkest_first[above_s.unwrap_or(0).saturating_sub(WITNESSES - 1)..];
        if most_of(near_s, |stats| is_flat(stats, quantum)) {
            Self::Lost
        } else if most_of(darkest_first, |stats| {
            is_cut(stats) || is_flat(stats, quantum)
        }) {
            Self::Cut
        } else {
            Self::Intact
        }
    }
}

/// Whether something is true of most of the first few fields.
fn most_of(fields: &[&FieldStats], is_so: impl Fn(&FieldStats) -> bool) -> bool {
    let first = fields.iter().take(WITNESSES);
    2 * first.filter(|stats| is_so(stats)).count() > WITNESSES
}

fn is_flat(stats: &FieldStats, quantum: f64) -> bool {
    stats.least_noise < MIN_CHANNEL_NOISE_QUANTA * quantum
        || stats.noise < MIN_LUMINANCE_NOISE_QUANTA * quantum
}

fn is_cut(stats: &FieldStats) -> bool {
    stats.cut_off > MAX_CUT_OFF + CHANCE_CUT_OFF_PIXELS / stats.pixels as f64
}
