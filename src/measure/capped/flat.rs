//! The figures of a flat scene. All are shares of the light, so they need the camera's curve.

use super::CappedScene;
use super::pattern::Pattern;
use super::response::Response;
use crate::blemish::Grid;
use crate::measure::health::root_with_margin;
use crate::measure::mosaic::NOISE_OF_A_CELL;
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// Each side of a step in gain is the median of `STEP_SIDE` lines, which takes out a thin line.
const STEP_SIDE: usize = 3;
/// The width of each line.
const STEP_LINE_PIXELS: usize = 8;

pub fn set_figures(measurement: &mut Measurement, scene: &CappedScene, response: &Response) {
    let stops = |signal: f64| response.light(signal).map_or(f64::NAN, f64::log2);
    let (darkest, brightest) = scene.extent_of(&scene.baselines[0].surface);
    let step = response
        .linear_signal(scene.uniformity.signal)
        .map(|linear_signal| 100.0 * greatest_step(scene.cells.luminance()) / linear_signal);
    for (quantity, value) in [
        (Quantity::Shading, Some(stops(brightest) - stops(darkest))),
        (Quantity::GainStep, step),
        (Quantity::ColourShading, colour_shading(scene, stops)),
    ] {
        measurement.figures[quantity] = value.filter(|value| value.is_finite());
    }

    let Some(patterns) = &scene.patterns else {
        return;
    };
    // √(s²_flat − s²_dark) / (flat − dark), with the squares of a mosaic's colours averaged.
    let in_light = |variance: &dyn Fn(&Pattern) -> f64| {
        numeric::mean(patterns.iter().map(|pattern| {
            let linear_signal = response.linear_signal(pattern.signal);
            variance(pattern) / linear_signal.unwrap_or(f64::NAN).powi(2)
        }))
    };
    let of_the_dark = in_light(&|pattern| response.dark_variance_at(pattern.signal));
    let error = in_light(&|pattern| pattern.variance_error) / (patterns.len() as f64).sqrt();
    // The gain pattern is of the luminance, as on the chart.
    let averaged = if patterns.len() > 1 {
        NOISE_OF_A_CELL
    } else {
        1.0
    };
    let variance = in_light(&|pattern| pattern.variance) - of_the_dark;
    let (share, margin) = root_with_margin(variance, numeric::z95() * error);
    for (quantity, percent) in [
        (Quantity::Prnu, 100.0),
        (Quantity::GainPattern, 100.0 * averaged),
    ] {
        measurement.set(quantity, percent * share, percent * margin);
    }
}

/// The range of log₂(red / green) or of log₂(blue / green) over the zones of the frame. None for a
/// grey picture.
fn colour_shading(scene: &CappedScene, stops: impl Fn(f64) -> f64) -> Option<f64> {
    if scene.cells.planes.len() == 1 {
        return None;
    }
    let rgb = scene.cells.rgb();
    let [red, green, blue] =
        [0, 1, 2].map(|channel| rgb.with(|cell| rgb.values[cell][channel]).zone_medians());
    let range = |channel: Vec<f64>| {
        let zones = channel.iter().zip(&green);
        let (least, greatest) =
            numeric::extent(zones.map(|(&own, &green)| stops(own) - stops(green)));
        greatest - least
    };
    Some(range(red).max(range(blue)))
}

/// The largest step in signal across any whole row or column, less the slope on its two sides.
fn greatest_step(levels: &Grid<f32>) -> f64 {
    let cells_a_line = STEP_LINE_PIXELS / levels.tile[0];
    let all = levels.area();
    let mut greatest: f64 = 0.0;
    for axis in [0, 1] {
        let mean_of = |line: usize| {
            let cells = all.with_span(axis, line * cells_a_line..(line + 1) * cells_a_line);
            numeric::mean(levels.values_in(cells).map(f64::from))
        };
        let inner_lines = 1..all.span(axis).len() / cells_a_line - 1;
        for sides in Vec::from_iter(inner_lines.map(mean_of)).windows(4 * STEP_SIDE) {
            let [far_before, before, after, far_after] = [0, 1, 2, 3]
                .map(|side| numeric::median(sides[side * STEP_SIDE..][..STEP_SIDE].to_vec()));
            let slope = ((before - far_before) + (far_after - after)) / 2.0;
            greatest = greatest.max((after - before - slope).abs());
        }
    }
    greatest
}
