//! The figures of a dark scene.

use super::CappedScene;
use crate::frame::LumaImage;
use crate::measure::health::root_with_margin;
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// Lines this far apart share nothing through a demosaic.
const LINES_APART: usize = 4;

pub fn set_figures(measurement: &mut Measurement, scene: &CappedScene) {
    let dark = scene.uniformity;
    measurement.black = Some(dark.signal);
    let figures = &mut measurement.figures;
    figures[Quantity::Black] = Some(100.0 * dark.signal);
    let tints = scene.cells.planes[1..].iter().map(|plane| {
        let levels = plane.level.values.iter();
        100.0 * numeric::median(levels.map(|&level| level.into())).abs()
    });
    figures[Quantity::BlackTint] = tints.reduce(f64::max);

    for (quantity, axis) in [(Quantity::ColumnNoise, 0), (Quantity::RowNoise, 1)] {
        let share = banding(&scene.first, axis) / dark.noise;
        figures[quantity] = Some(share).filter(|share| share.is_finite());
    }

    let glows = scene.baselines.iter().map(|baseline| {
        let (lowest, highest) = scene.extent_of(&baseline.surface);
        let (least_noise, _) = scene.extent_of(&baseline.of_level.noise);
        (highest - lowest) / least_noise
    });
    figures[Quantity::Glow] = glows.reduce(f64::max);

    if let (Some(variance), Some(patterns)) = (dark.spatial_variance, &scene.patterns) {
        let errors = patterns.iter().map(|pattern| pattern.variance_error);
        let error = numeric::mean(errors) / (patterns.len() as f64).sqrt();
        let (dsnu, margin) = root_with_margin(variance, numeric::z95() * error);
        let codes = scene.codes_a_range;
        measurement.set(Quantity::Dsnu, codes * dsnu, codes * margin);
    }
}

/// The standard deviation that whole columns (0) or whole rows (1) share, in one frame. It is what
/// their two halves have in common.
fn banding(picture: &LumaImage, axis: usize) -> f64 {
    let size = [picture.width, picture.height];
    let half = size[1 - axis] / 2;
    let mut halves = vec![[0.0; 2]; size[axis]];
    for (y, row) in picture.values.chunks(picture.width).enumerate() {
        for (x, &value) in row.iter().enumerate() {
            let [line, along] = if axis == 0 { [x, y] } else { [y, x] };
            if along < 2 * half {
                halves[line][usize::from(along >= half)] += f64::from(value);
            }
        }
    }
    let pairs = halves.iter().zip(halves.iter().skip(LINES_APART));
    let shared = numeric::mean(pairs.map(|(a, b)| (a[0] - b[0]) * (a[1] - b[1]) / 2.0));
    shared.max(0.0).sqrt() / half as f64
}
