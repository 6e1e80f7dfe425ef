//! The dark and the flat scene, which show all of the sensor.

mod earlier_steps;
mod sums;
mod surface;
mod wrong_scene;

use serde::{Deserialize, Serialize};

use super::picture::Searched;
use super::{Measurement, Quantity};
use crate::blemish::{self, Details, Expectation, Expected, Ground, Response, Stack};
use crate::frame::Colour;
use crate::numeric;
use crate::stage::SceneKind;
pub use earlier_steps::EarlierSteps;
pub use sums::PixelSums;
pub use wrong_scene::seems_to_show;

/// On a flat, a departure matters from this share of the light on. Where the curve is unknown, it
/// does from the second share of the signal, which is about the same under a log curve.
const LIGHT_MATTERS: f64 = 0.035;
const SIGNAL_MATTERS: f64 = 0.009;
/// The cap and the lens may drift from a smooth surface by this many times as much, and a dark
/// frame by this share of its noise. A drift is smooth over one in so many of the frame's columns.
const FLAT_SLACK: f64 = 2.0;
const DARK_SLACK: f64 = 0.25;
const SMOOTH_OVER: usize = 20;
/// It is not measured under a cap, so a mild filter between frames is allowed for.
const UNKNOWN_LINGERING: f32 = 0.4;

/// What EMVA 1288 reads from a stack of frames, in luminance as a fraction of nominal range.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Uniformity {
    pub signal: f64,
    /// The noise of one frame, about its own mean in each cell.
    pub noise: f64,
    /// The variance of the mean frame, less the temporal variance over the number of frames. It
    /// takes two frames to tell.
    pub spatial_variance: Option<f64>,
}

pub fn assess(
    measurement: &mut Measurement,
    sums: &PixelSums,
    stack: &Stack,
    known: &EarlierSteps,
) {
    let uniformity = sums.uniformity(stack.cells);
    let is_flat = measurement.scene == SceneKind::Flat;
    if let Some(finding) = wrong_scene::by_its_level(measurement.scene, stack, uniformity, known) {
        return measurement.invalidate(finding);
    }

    let expectation = expectation(is_flat, sums, stack, uniformity, known);
    let mut found = blemish::search(stack, Details::of(stack), &expectation);
    if let Some(finding) = wrong_scene::by_its_shapes(measurement.scene, &found, stack.cells) {
        return measurement.invalidate(finding);
    }
    // Behind a cap there is no rig.
    for blemish in &mut found.blemishes {
        blemish.in_camera = true;
    }
    let searched = Searched {
        found,
        cells: stack.cells,
        examined_share: 1.0,
        is_lit: vec![is_flat; stack.cells.count()],
    };
    searched.set_figures(measurement);

    measurement.uniformity = Some(uniformity);
    if is_flat {
        set_flat_figures(measurement, sums, stack, uniformity, known);
    } else {
        set_dark_figures(measurement, sums, stack, uniformity);
    }
}

/// A dark scene should be even. A flat should be a smooth surface.
fn expectation(
    is_flat: bool,
    sums: &PixelSums,
    stack: &Stack,
    uniformity: Uniformity,
    known: &EarlierSteps,
) -> Expectation {
    let levels = stack.means(0);
    let surface = if is_flat {
        surface::through(&levels, stack.cells)
    } else {
        vec![0.0; levels.len()]
    };
    let matters = match known.linear_signal(uniformity.signal) {
        _ if !is_flat => 0.0,
        Some(linear_signal) => LIGHT_MATTERS * linear_signal,
        None => SIGNAL_MATTERS * uniformity.signal,
    };
    let expected = |&level: &f64| Expected {
        ground: Ground::Background,
        level: level as f32,
        slack: (FLAT_SLACK * matters + DARK_SLACK * uniformity.noise) as f32,
        matters: matters as f32,
        tenth_of_a_stop: matters as f32,
        raster: 0.0,
    };
    Expectation {
        cells: surface.iter().map(expected).collect(),
        edges: Vec::new(),
        tremor: 0.0,
        lingering: UNKNOWN_LINGERING,
        response: Response::logarithmic(),
        smooth_reach: stack.cells.columns / SMOOTH_OVER,
        quantum: sums.quantum as f32,
        least_noise: if is_flat {
            0.0
        } else {
            sums.noise_without_a_cut() as f32
        },
    }
}

fn set_dark_figures(
    measurement: &mut Measurement,
    sums: &PixelSums,
    stack: &Stack,
    dark: Uniformity,
) {
    measurement.black = Some(dark.signal);
    let figures = &mut measurement.figures;
    figures[Quantity::Black] = Some(100.0 * dark.signal);
    if stack.first_frame().format.colour != Colour::Luma {
        let tints = [1, 2].map(|plane| numeric::median(stack.means(plane)).abs());
        figures[Quantity::BlackTint] = Some(100.0 * numeric::greatest(tints));
    }
    figures[Quantity::Dsnu] = dark
        .spatial_variance
        .map(|variance| sums.codes_a_range * variance.sqrt());
    for (quantity, axis) in [(Quantity::ColumnNoise, 0), (Quantity::RowNoise, 1)] {
        figures[quantity] = Some(sums.banding(axis) / dark.noise).filter(|share| share.is_finite());
    }
}

fn set_flat_figures(
    measurement: &mut Measurement,
    sums: &PixelSums,
    stack: &Stack,
    flat: Uniformity,
    known: &EarlierSteps,
) {
    // With no curve to go by, the signal is taken to be linear.
    let above_black = flat.signal - known.black().unwrap_or(0.0);
    let linear_signal = known.linear_signal(flat.signal).unwrap_or(above_black);
    let percent = |signal: f64| 100.0 * signal / linear_signal;
    let of_the_dark = known.dark_variance_at(flat.signal);
    let without_the_dark = |variance: f64| percent((variance - of_the_dark).max(0.0).sqrt());

    let figures = &mut measurement.figures;
    figures[Quantity::Prnu] = flat.spatial_variance.map(without_the_dark);
    figures[Quantity::GainPattern] = sums.fine_variance(stack.cells).map(without_the_dark);
    figures[Quantity::GainStep] = Some(percent(surface::greatest_step(
        &stack.means(0),
        stack.cells,
    )));
    if stack.first_frame().format.colour != Colour::Luma {
        let shading = [1, 2].map(|plane| {
            let (lowest, highest) = stack.extent_of_zones(plane);
            highest - lowest
        });
        let stops = (numeric::greatest(shading) / linear_signal).ln_1p() / std::f64::consts::LN_2;
        figures[Quantity::ColourShading] = Some(stops);
    }
}
