//! The wrong pixels in and around the patches, group by group: a blemish, or only a photosite?

use rayon::prelude::*;

use super::baseline::Baseline;
use super::cells::Area;
use super::crowds;
use super::expectation::{Expectation, PatchEdge, Response};
use super::marks::{Look, Mark, Marks};
use super::photosite::{self, NARROW_PIXELS, Peak, SPREAD};
use super::planes::Window;
use super::stack::Stack;
use super::wrong::{PatchPixels, WrongPixel};
use crate::numeric;

/// Wrong pixels that lie close together.
struct Group {
    pixels: Vec<WrongPixel>,
    area: Area,
    worst: WrongPixel,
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
        let window = &Window::of(stack.first_frame(), &stack.mixer, edge.area);
        let patch = PatchPixels {
            edge,
            window,
            luminance,
            cells,
        };
        let mut more = Vec::new();
        for pixels in photosite::groups(patch.wrong(), SPREAD, |wrong| wrong.pixel) {
            let group = Group::new(pixels);
            let is_excused = crowds::may_have_met(group.area, defects, cells.frame)
                || group.is_a_fringe(edge)
                || group.could_be_a_defect(window, stack, &expectation.response);
            if !is_excused {
                let signal = group.worst.beyond;
                let mark = Mark {
                    look: Look::of(0, signal),
                    plane: 0,
                    strength: signal / edge.noise,
                    signal,
                };
                more.extend(group.places().map(|pixel| (cells.at(pixel), mark)));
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

impl Group {
    fn new(pixels: Vec<WrongPixel>) -> Self {
        let by_size = |a: &&WrongPixel, b: &&WrongPixel| a.beyond.abs().total_cmp(&b.beyond.abs());
        Self {
            area: Area::around(&Vec::from_iter(pixels.iter().map(|wrong| wrong.pixel))),
            worst: *pixels.iter().max_by(by_size).expect("a group has a pixel"),
            pixels,
        }
    }

    fn places(&self) -> impl Iterator<Item = [usize; 2]> {
        self.pixels.iter().map(|wrong| wrong.pixel)
    }

    /// Where an edge runs along the pixel grid, a demosaic and a link draw a thin line beside it.
    fn is_a_fringe(&self, edge: &PatchEdge) -> bool {
        /// In pixels.
        const THICKNESS: f64 = 1.5;
        let (inner, outer) = numeric::extent(self.pixels.iter().map(|wrong| wrong.outside.into()));
        outer - inner < THICKNESS && inner.abs() < (edge.blur_reach + 1) as f64
    }

    fn could_be_a_defect(&self, window: &Window, stack: &Stack, response: &Response) -> bool {
        /// Any channel may be the wrong one, so the spot is allowed the width of a coloured one.
        const PLANE: usize = 1;
        let WrongPixel {
            pixel,
            sound,
            beyond,
            ..
        } = self.worst;
        let its_way = |wrong: &WrongPixel| (wrong.pixel, wrong.beyond * beyond.signum());
        let peak = Peak {
            pixel,
            height: beyond.abs(),
            departures: self.pixels.iter().map(its_way).collect(),
        };
        // A channel is high if it is over half as far out as its pixel's greatest.
        let is_high = |channel: f32, pixel: [usize; 2]| {
            let [_, greatest] = window.extremes_at(pixel);
            channel > sound.high && channel > sound.high.midpoint(greatest)
        };
        let fits = if beyond < 0.0 {
            // So few may also be the deepest of a raster's troughs, however they lie.
            self.pixels.len() as f32 <= NARROW_PIXELS || peak.fits_a_dead_one()
        } else {
            peak.fits_a_hot_one(response.one_stop_at(sound.high + beyond), PLANE)
                && !photosite::is_too_white(self.places(), window, is_high)
        };
        fits || photosite::hot_one_behind(self.area, stack, response).is_some()
    }
}
