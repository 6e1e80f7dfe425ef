//! How the channels lie against each other: in their level, across the frame, at black, and in
//! their noise.

use super::{mean_with_margin, median_with_margin};
use crate::measure::fit::Fit;
use crate::measure::oecf::{Level, Oecf};
use crate::measure::readings::{NoiseAtBlack, Readings};
use crate::measure::{Measurement, Quantity};
use crate::numeric;

const GREEN: usize = 1;
/// For red and for blue: the channel, its balance and its noise.
const CHANNELS: [(usize, Quantity, Quantity); 2] = [
    (0, Quantity::RedBalance, Quantity::RedNoise),
    (2, Quantity::BlueBalance, Quantity::BlueNoise),
];
/// Fields with this SNR show the balance, where neither noise nor black bends a weak channel.
const BALANCE_SNR: f64 = 15.0;
/// The number of the brightest fields that do so in any case. The moiré of a full raster can hide
/// their SNR.
const LEAST_BALANCE_FIELDS: usize = 8;

pub fn assess(measurement: &mut Measurement, readings: &Readings, fit: &Fit, oecf: &Oecf) {
    let mut shading: Option<f64> = None;
    for (channel, balance, noise) in CHANNELS {
        let balances = balances(fit, oecf, channel);
        // A raster's moiré can split the fields into two groups, and a median would pick one.
        let (stops, margin) = mean_with_margin(&balances);
        measurement.set(balance, stops, margin);
        if stops.is_finite() {
            let (least, greatest) = numeric::extent(balances);
            shading = Some(shading.unwrap_or(0.0).max(greatest - least));
        }

        if readings.black != NoiseAtBlack::Lost {
            let against_green = |level: &Level| {
                (level.stats.rgb_noise[channel] / level.stats.rgb_noise[GREEN]).log2()
            };
            let ratios = oecf
                .dark()
                .map(against_green)
                .filter(|stops| stops.is_finite());
            let (stops, margin) = median_with_margin(&Vec::from_iter(ratios));
            measurement.set(noise, stops, margin);
        }
    }
    measurement.figures[Quantity::ColourShading] = shading;
    measurement.figures[Quantity::BlackTint] = black_tint(oecf).map(|tint| 100.0 * tint);
}

/// How far red or blue lies from green in the dark fields, as a fraction of nominal range.
fn black_tint(oecf: &Oecf) -> Option<f64> {
    let tint_of = |channel: usize| {
        let signals = oecf.dark().map(|level| level.stats.rgb_signal);
        numeric::median(signals.map(|rgb| rgb[channel] - rgb[GREEN])).abs()
    };
    let tints = CHANNELS.map(|(channel, ..)| tint_of(channel));
    Some(numeric::greatest(tints)).filter(|tint| tint.is_finite())
}

/// A channel's exposure against green's, in each field that is well lit.
fn balances(fit: &Fit, oecf: &Oecf, channel: usize) -> Vec<f64> {
    let is_well_lit = |(rank, level): &(usize, &Level)| {
        *rank < LEAST_BALANCE_FIELDS || level.linear_signal > BALANCE_SNR * level.stats.noise
    };
    let against_green = |(_, level): (usize, &Level)| {
        let light = |channel: usize| fit.model.curve.light(level.stats.rgb_signal[channel]);
        Some((light(channel)?.value / light(GREEN)?.value).log2())
    };
    oecf.lit()
        .enumerate()
        .filter(is_well_lit)
        .filter_map(against_green)
        .filter(|stops| stops.is_finite())
        .collect()
}
