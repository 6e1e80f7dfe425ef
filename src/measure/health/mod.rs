//! The health of a unit: manufacturing faults that the sensitivity and the clip do not show.

mod colour;
mod gain_pattern;

use statrs::statistics::Statistics;

use super::fit::{Dual, Fit};
use super::fitted::Fitted;
use super::oecf::{Level, Oecf};
use super::readings::NoiseAtBlack;
use super::sampling::Direction;
use super::sensor_map::GainStep;
use super::uncertainty::Intervals;
use super::{Measurement, Quantity, filtering};
use crate::frame::Colour;
use crate::numeric::{self, MEDIAN_ERROR};

pub fn assess(
    measurement: &mut Measurement,
    fitted: &Fitted,
    fit: &Fit,
    oecf: &Oecf,
    intervals: &Intervals,
) {
    let (sampled, readings) = (fitted.sampled, &fitted.readings);
    if sampled.format.colour != Colour::Luma {
        colour::assess(measurement, readings, fit, oecf);
    }
    if readings.black != NoiseAtBlack::Lost {
        let stops = fit.model.noise.variance(Dual::constant(0.0)).log2() / 2.0;
        if readings.black == NoiseAtBlack::Intact {
            measurement.set(
                Quantity::DarkNoise,
                stops.value,
                intervals.half_width(&stops),
            );
        }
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
    if let Some((share, margin)) = gain_pattern::measure(oecf, sampled.rounding) {
        // Smeared peaks mean a Bayer sensor behind the chart's line raster. The two make moiré,
        // which may be all of the pattern.
        let margin = if fitted.top.has_smeared_peaks {
            margin.max(share)
        } else {
            margin
        };
        measurement.set(Quantity::GainPattern, 100.0 * share, 100.0 * margin);
    }

    let percent = |stops: f64| 100.0 * (stops.exp2() - 1.0);
    if let Some((stops, margin)) = fit.gain_step_stops {
        let upper = percent(stops + margin);
        measurement.set(Quantity::GainStep, percent(stops), upper - percent(stops));
    }
    if let (Some(step), Some(map)) = (fit.step, &mut measurement.sensor) {
        map.steps.push(GainStep {
            direction: step.line.direction,
            at: step.line.at.round() as usize,
            percent: numeric::rounded(percent(step.stops), 2),
        });
    }
    measurement.figures[Quantity::MissingCodes] = Some(100.0 * sampled.missing_share);
}

/// σ of the noise that whole lines have in common, over σ of the dark noise; and its 95% margin.
fn banding(oecf: &Oecf, direction: Direction) -> (f64, f64) {
    let share_of_variance = |level: &Level| {
        level.stats.correlation.banding[direction as usize].in_one_frame / level.stats.noise.powi(2)
    };
    let shares: Vec<f64> = oecf.dark().map(share_of_variance).collect();
    let (mean, margin) = mean_with_margin(&shares);
    root_with_margin(mean, margin)
}

fn mean_with_margin(values: &[f64]) -> (f64, f64) {
    let mean = numeric::mean(values.iter().copied());
    let degrees_of_freedom = values.len() as f64 - 1.0;
    let variance =
        numeric::mean(values.iter().map(|value| (value - mean).powi(2))) / degrees_of_freedom;
    (mean, numeric::t95(degrees_of_freedom) * variance.sqrt())
}

fn median_with_margin(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let (median, mad_sigma) = numeric::median_and_sigma(values);
    // The MAD resists outliers, but of a few values it can be far too large.
    let sigma = mad_sigma.min(values.iter().std_dev());
    (
        median,
        numeric::t95(count - 1.0) * MEDIAN_ERROR * sigma / count.sqrt(),
    )
}

/// The square root of a variance that chance may have put below zero, and its upper margin, which
/// is the one that limits need.
pub fn root_with_margin(variance: f64, margin: f64) -> (f64, f64) {
    let root = if variance < 0.0 { 0.0 } else { variance.sqrt() };
    (root, (root * root + margin).sqrt() - root)
}
