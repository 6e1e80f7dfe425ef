//! Patches and their edges, pixel by pixel. Each pixel is tried against its ring.

use rayon::prelude::*;

use super::baseline::{Baseline, PIXEL_QUANTA, PIXEL_SIGMAS};
use super::cells::Area;
use super::crowds;
use super::expectation::{Expectation, PatchEdge, Response};
use super::marks::{Look, Mark, Marks};
use super::photosite::{self, NARROW_PIXELS, Peak, SPREAD};
use super::planes::Window;
use super::rings::{Extent, Rings};
use super::stack::Stack;
use crate::numeric;

#[derive(Clone, Copy)]
struct WrongPixel {
    pixel: [usize; 2],
    /// How many pixels it lies outside the patch, and what is sound in that ring.
    outside: f32,
    sound: Extent,
    /// How far its worst channel is beyond that. It is negative if that is too dark.
    beyond: f32,
}

/// Marks the groups of wrong pixels that no photosite could make. So many `defects` were found
/// elsewhere.
pub fn mark(
    marks: &mut Marks,
    stack: &Stack,
    luminance: &Baseline,
    expectation: &Expectation,
    defects: usize,
) {
    let cells = marks.cells;
    let marks_at = |edge: &PatchEdge| {
        let window = Window::of(stack.first_frame(), &stack.mixer, edge.area);
        let mut wrong = wrong_pixels(edge, &window, stack, luminance);
        wrong.retain(|wrong| marks.marks[cells.at(wrong.pixel)].is_none());

        let mut more = Vec::new();
        for group in photosite::groups(wrong, SPREAD, |wrong| wrong.pixel) {
            let pixels = Vec::from_iter(group.iter().map(|wrong| wrong.pixel));
            let have_met = crowds::may_have_met(Area::around(&pixels), defects, cells.frame);
            if !have_met
                && !is_a_fringe(&group, edge)
                && !could_be_a_defect(&group, &window, stack, &expectation.response)
            {
                let signal = worst(&group).beyond;
                let mark = Mark {
                    look: Look::of(0, signal),
                    plane: 0,
                    strength: signal / edge.noise,
                    signal,
                };
                more.extend(pixels.iter().map(|&pixel| (cells.at(pixel), mark)));
            }
        }
        more
    };
    let more: Vec<(usize, Mark)> = expectation
        .edges
        .par_iter()
        .flat_map_iter(marks_at)
        .collect();
    for (index, mark) in more {
        marks.set(index, mark);
    }
}

fn wrong_pixels(
    edge: &PatchEdge,
    window: &Window,
    stack: &Stack,
    luminance: &Baseline,
) -> Vec<WrongPixel> {
    let rings = Rings::of(edge, window);
    // Where rounding or a cut at black hides the noise, a ring has no extent.
    let least_that_matters =
        (PIXEL_QUANTA * luminance.quantum).max(PIXEL_SIGMAS * luminance.least_noise);
    let tried = |pixel: [usize; 2], [least, greatest]: [f32; 2]| {
        let place = (edge.locate)(pixel)?;
        let sound = rings.sound_at(place)?;
        let cell = &luminance.cells[stack.cells.at(pixel)];
        let mut matters = cell.matters_without_moire() + least_that_matters;
        if place.has_raster {
            matters += edge.raster_amplitude;
        }
        let beyond = if greatest > sound.high + matters {
            greatest - sound.high
        } else if least < sound.low - matters {
            least - sound.low
        } else {
            return None;
        };
        Some(WrongPixel {
            pixel,
            outside: place.outside,
            sound,
            beyond,
        })
    };

    // Most pixels would be sound anywhere on their side, and need not be located.
    let sides = rings.sound_on_each_side();
    let mut wrong = Vec::new();
    for y in edge.area.span(1) {
        let span = edge.inside.iter().find(|span| span.y == y);
        let inside = span.map_or(0..0, |span| span.x..span.x + span.length);
        for x in edge.area.span(0) {
            let [least, greatest] = window.extremes_at([x, y]);
            let side = sides[usize::from(inside.contains(&x))];
            if least < side.low - least_that_matters || greatest > side.high + least_that_matters {
                wrong.extend(tried([x, y], [least, greatest]));
            }
        }
    }
    wrong
}

fn worst(group: &[WrongPixel]) -> WrongPixel {
    let by_size = |a: &&WrongPixel, b: &&WrongPixel| a.beyond.abs().total_cmp(&b.beyond.abs());
    *group.iter().max_by(by_size).expect("a group has a pixel")
}

/// Where an edge runs along the pixel grid, a demosaic and a link draw a thin line beside it.
fn is_a_fringe(group: &[WrongPixel], edge: &PatchEdge) -> bool {
    /// In pixels.
    const THICKNESS: f64 = 1.5;
    let (inner, outer) = numeric::extent(group.iter().map(|wrong| wrong.outside.into()));
    outer - inner < THICKNESS && inner.abs() < (edge.blur_reach + 1) as f64
}

fn could_be_a_defect(
    group: &[WrongPixel],
    window: &Window,
    stack: &Stack,
    response: &Response,
) -> bool {
    /// Any channel may be the wrong one, so the spot is allowed the width of a coloured one.
    const PLANE: usize = 1;
    let worst = worst(group);
    let its_way = |wrong: &WrongPixel| (wrong.pixel, wrong.beyond * worst.beyond.signum());
    let peak = Peak {
        pixel: worst.pixel,
        height: worst.beyond.abs(),
        departures: group.iter().map(its_way).collect(),
    };
    let pixels = Vec::from_iter(group.iter().map(|wrong| wrong.pixel));
    let is_high = |channel: f32, pixel: [usize; 2]| {
        let [_, greatest] = window.extremes_at(pixel);
        channel > worst.sound.high.max(worst.sound.high.midpoint(greatest))
    };
    let fits = if worst.beyond < 0.0 {
        // So few may also be the deepest of a raster's troughs, however they lie.
        group.len() as f32 <= NARROW_PIXELS || peak.fits_a_dead_one()
    } else {
        let one_stop = response.one_stop_at(worst.sound.high + peak.height);
        peak.fits_a_hot_one(one_stop, PLANE)
            && !photosite::is_too_white(pixels.iter().copied(), window, is_high)
    };
    fits || photosite::hot_one_behind(Area::around(&pixels), stack, response).is_some()
}
