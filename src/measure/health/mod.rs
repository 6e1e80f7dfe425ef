//! The health of a unit: the faults of building that S and C do not show.

mod defects;
mod gain_pattern;
mod map;

use super::fit::Fit;
use super::oecf::{Level, Oecf};
use super::readings::{Black, Readings};
use super::sampling::{Direction, Sampled};
use super::{Measurement, Quantity, filtering};
use crate::frame::Colour;
use crate::numeric::{self, MAD_TO_SIGMA};
pub use map::{GainStep, SensorMap};

/// Fields with this SNR show the balance, where neither noise nor black bends a weak channel.
const BALANCE_SNR: f64 = 15.0;
/// The median of many values has this many times the standard error of their mean.
const MEDIAN_LOSES: f64 = 1.25;

pub fn assess(
    measurement: &mut Measurement,
    sampled: &Sampled,
    readings: &Readings,
    fit: &Fit,
    oecf: &Oecf,
) {
    if sampled.format.colour != Colour::Luma {
        for (quantity, channel) in [(Quantity::RedBalance, 0), (Quantity::BlueBalance, 2)] {
            let (stops, margin) = balance(fit, oecf, channel);
            measurement.set(quantity, stops, margin);
        }
    }
    if readings.black != Black::Flat {
        let correlation = filtering::in_the_shadows(oecf, sampled.rounding);
        measurement.set(
            Quantity::NoiseCorrelation,
            correlation.value,
            numeric::z95() * correlation.error,
        );
        for (quantity, direction) in [
            (Quantity::RowNoise, Direction::Row),
            (Quantity::ColumnNoise, Direction::Column),
        ] {
            let (share, margin) = banding(oecf, direction);
            measurement.set(quantity, share, margin);
        }
    }
    if let Some((share, margin)) = gain_pattern::of(oecf, sampled.rounding) {
        measurement.set(Quantity::GainPattern, 100.0 * share, 100.0 * margin);
    }

    let mut map = defects::assess(measurement, sampled, oecf, readings);
    let percent = |stops: f64| 100.0 * (stops.exp2() - 1.0);
    if let Some((stops, margin)) = fit.step_size {
        let upper = percent(stops + margin);
        measurement.set(Quantity::GainStep, percent(stops), upper - percent(stops));
    }
    if let Some(step) = fit.step {
        map.steps.push(GainStep {
            direction: step.line.direction,
            at: step.line.at.round() as usize,
            percent: numeric::rounded(percent(step.stops), 2),
        });
    }
    measurement.sensor = Some(map);
    measurement.figures[Quantity::MissingCodes] = Some(100.0 * sampled.missing_share);
}

/// A channel's exposure against green's, and its 95% margin.
fn balance(fit: &Fit, oecf: &Oecf, channel: usize) -> (f64, f64) {
    let is_well_lit = |level: &&Level| level.linear_signal > BALANCE_SNR * level.stats.noise;
    let against_green = |level: &Level| {
        let signals = level.stats.rgb_signal;
        let light = |signal: f64| Some(fit.model.curve.light(signal)?.value);
        Some((light(signals[channel])? / light(signals[1])?).log2())
    };
    median_with_margin(&Vec::from_iter(
        oecf.lit().filter(is_well_lit).filter_map(against_green),
    ))
}

/// The share of the dark noise that whole lines have in common, and its 95% margin.
fn banding(oecf: &Oecf, direction: Direction) -> (f64, f64) {
    let share_of_variance = |level: &Level| {
        level.stats.correlation.banding[direction as usize].in_one_frame / level.stats.noise.powi(2)
    };
    let shares: Vec<f64> = oecf.dark().map(share_of_variance).collect();
    let mean = numeric::mean(shares.iter().copied());
    let freedom = shares.len() as f64 - 1.0;
    let variance = numeric::mean(shares.iter().map(|share| (share - mean).powi(2))) / freedom;
    root_with_margin(mean, numeric::t95(freedom) * variance.sqrt())
}

fn median_with_margin(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let median = numeric::median(values.iter().copied());
    let sigma = MAD_TO_SIGMA * numeric::median(values.iter().map(|value| (value - median).abs()));
    (
        median,
        numeric::t95(count - 1.0) * MEDIAN_LOSES * sigma / count.sqrt(),
    )
}

/// From a variance that chance may have put below zero. The margin is the upward one, which limits
/// need.
fn root_with_margin(variance: f64, margin: f64) -> (f64, f64) {
    let root = variance.max(0.0).sqrt();
    (root, (root * root + margin).sqrt() - root)
}
