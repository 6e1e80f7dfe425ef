//! The dark and the flat scene, which show all of the sensor.

mod dark;
mod flat;
mod pattern;
mod response;
mod sums;
mod wrong_scene;

use super::measurement::Uniformity;
use super::{EarlierSteps, Measurement, picture, sampling};
use crate::blemish::{self, Baseline, BlemishShape, Cells, Expectation, Grid, Ground, LIT_SHARE};
use crate::frame::{Area, Frame, LumaImage};
use crate::numeric;
use crate::stage::SceneKind;
use pattern::Pattern;
use response::Response;
pub use sums::PixelSums;
pub use wrong_scene::{by_the_chart, seems_to_show};

/// A log curve packs much light into little signal. So on a flat, the floor is at most this share
/// of the light.
const LIGHT_SHARE: f64 = 0.05;
/// Where the curve is unknown and may be a log, that is about this share of the signal.
const LOG_SIGNAL_SHARE: f32 = 0.01;
/// The noise is read in squares of this side, which shading does not change.
const NOISE_SQUARE: usize = 24;

/// What the figures of both scenes are read from.
struct CappedScene {
    cells: Cells,
    grounds: Grid<Ground>,
    baselines: Vec<Baseline>,
    first: LumaImage,
    patterns: Option<Vec<Pattern>>,
    uniformity: Uniformity,
    /// The camera's own codes in the nominal range.
    codes_a_range: f64,
}

/// `frames` are the ones that were kept, without any mosaic. `native` is the first as it was sent.
pub fn assess(
    measurement: &mut Measurement,
    sums: &PixelSums,
    frames: &[Frame],
    native: &Frame,
    known: &EarlierSteps,
) {
    let is_flat = measurement.scene == SceneKind::Flat;
    let (mut cells, mut first) =
        rayon::join(|| Cells::new(frames), || LumaImage::new(&frames[0], 1));
    let mut uniformity = Uniformity::new(&cells, &first);
    let black = known.black().or(native.stated_black());
    let wrong = wrong_scene::by_its_level(measurement.scene, &cells, uniformity, black, known);
    if let Some(finding) = wrong {
        return measurement.invalidate(finding);
    }

    let response = Response::new(known, black.filter(|_| native.is_raw()));
    let ground = if is_flat { Ground::Flat } else { Ground::Dark };
    let mut expectation = Expectation::even(ground, &cells, &frames[0], native, quantum(native));
    if is_flat {
        let black = black.unwrap_or(0.0);
        expectation.black = Some(black as f32);
        expectation.lit_share = lit_share(response.as_ref(), native, uniformity.signal, black);
    }
    let mut found = blemish::search(frames, &cells, &expectation);
    if let Some(finding) = wrong_scene::by_its_shapes(measurement.scene, &found, cells.frame) {
        return measurement.invalidate(finding);
    }
    // Behind a cap there is no rig.
    for (blemish, _) in &mut found.blemishes {
        blemish.in_camera = blemish.shape != BlemishShape::Text;
        blemish.faint = false;
    }
    let grounds = expectation.grounds;
    let is_lit = grounds.with(|cell| grounds.values[cell] == Ground::Flat);
    picture::set_counts(measurement, &found, &grounds, &is_lit, cells.frame);

    // The defects have been counted, and are left out of every other figure.
    let defects = &found.masks.defects;
    for (y, row) in first.values.chunks_mut(first.width).enumerate() {
        pattern::replace_defects(row, |x| defects.at_pixel([x, y]));
    }
    let levels = &mut cells.planes[0].level;
    for (y, row) in levels.values.chunks_mut(levels.columns).enumerate() {
        pattern::replace_defects(row, |x| defects[[x, y]]);
    }
    let patterns = pattern::patterns(sums, defects);
    if let Some(patterns) = &patterns {
        let variances = patterns.iter().map(|pattern| pattern.variance);
        uniformity.spatial_variance = Some(numeric::mean(variances).max(0.0));
        uniformity.is_of_a_mosaic = patterns.len() > 1;
    }
    measurement.uniformity = Some(uniformity);
    let scene = CappedScene {
        cells,
        grounds,
        baselines: found.baselines,
        first,
        patterns,
        uniformity,
        codes_a_range: native.native_format().black_and_span().1,
    };
    if !is_flat {
        dark::set_figures(measurement, &scene);
    } else if let Some(response) = &response {
        flat::set_figures(measurement, &scene, response);
    }
}

/// The floor of a flat, as a share of its signal above black.
fn lit_share(response: Option<&Response>, native: &Frame, signal: f64, black: f64) -> f32 {
    let has_colour = native.format.colour.channels() > 1;
    let may_be_a_log = has_colour && !native.is_raw() && native.format.depth > 8;
    match response.and_then(|response| response.linear_signal(signal)) {
        Some(linear) => LIT_SHARE.min((LIGHT_SHARE * linear / (signal - black)) as f32),
        None if may_be_a_log => LOG_SIGNAL_SHARE,
        None => LIT_SHARE,
    }
}

/// The step between the codes that occur, as a fraction of nominal range. It is at most one of
/// 8 bits.
fn quantum(frame: &Frame) -> f64 {
    let mut row = vec![0; frame.format.width];
    frame.unpack(0, 0, frame.format.height / 2, &mut row);
    let step = f64::from(sampling::smallest_gap(&row).unwrap_or(1));
    let one_code = 1.0 / frame.native_format().black_and_span().1;
    (step / frame.format.black_and_span().1)
        .min(1.0 / 219.0)
        .max(one_code)
}

impl Uniformity {
    /// Without its fixed pattern.
    fn new(cells: &Cells, first: &LumaImage) -> Self {
        let variance_at = |[x, y]: [usize; 2]| {
            let square = Area::new(x..x + NOISE_SQUARE, y..y + NOISE_SQUARE).within(cells.frame);
            let values = || square.places().map(|[x, y]| first.at(x, y));
            let mean = numeric::mean(values());
            numeric::mean(values().map(|value| (value - mean).powi(2)))
        };
        let corners = |axis: usize| cells.frame.span(axis).step_by(2 * NOISE_SQUARE);
        let squares = corners(1).flat_map(|y| corners(0).map(move |x| [x, y]));
        Self {
            signal: numeric::mean(cells.luminance().values.iter().map(|&level| level.into())),
            noise: numeric::median(squares.map(variance_at)).sqrt(),
            spatial_variance: None,
            is_of_a_mosaic: false,
        }
    }
}

impl CappedScene {
    /// The least and the greatest value of the cells that are judged.
    fn extent_of(&self, grid: &Grid<f32>) -> (f64, f64) {
        let cells = grid.values.iter().zip(&self.grounds.values);
        let judged = cells.filter(|(_, ground)| ground.is_plain());
        numeric::extent(judged.map(|(&value, _)| value.into()))
    }
}
