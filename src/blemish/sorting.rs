//! Defect or blemish? The views may have found one thing as both, and it must count once.

use super::baseline::PIXEL_SIGMAS;
use super::cells::Area;
use super::crowds;
use super::expectation::Response;
use super::marks::Look;
use super::outline::{Outline, along};
use super::photosite::{self, RING, SPREAD};
use super::stack::Stack;

/// A spot of so many pixels each way is a defect, unless its shape stands clear of the noise.
const TINY_SIDE: usize = 3;

/// What lies on a line is part of it, and no defect. A spot that one photosite could make is a
/// defect, and no blemish. Where defects are many, so is a small spot in which some have met.
/// `at_edges` are the spots of photosites that were found pixel by pixel.
pub fn sort_out(
    defects: &mut Vec<[usize; 2]>,
    outlines: &mut Vec<Outline>,
    at_edges: &[Area],
    stack: &Stack,
    response: &Response,
) {
    let lines = outlines.iter().filter(|outline| outline.is_straight());
    let lines = Vec::from_iter(lines.map(|line| line.area));
    let is_on_a_line = |pixel: &[usize; 2]| {
        lines.iter().any(|&line| {
            let across = 1 - along(line);
            line.grown(SPREAD / 2).span(across).contains(&pixel[across])
        })
    };
    defects.retain(|defect| !is_on_a_line(defect));

    let middles = at_edges.iter().map(|spot| spot.middle());
    let photosites = Vec::from_iter(defects.iter().copied().chain(middles));
    let count = defects.len();
    let defect_behind = |outline: &Outline| {
        let area = outline.area;
        let have_met = crowds::may_have_met(area, count, stack.cells.frame);
        let is_tiny = area.size() <= TINY_SIDE * TINY_SIDE
            && area.width.max(area.height) <= SPREAD
            && outline.weight() < TINY_SIDE as f32 * PIXEL_SIGMAS;
        // Where a hot photosite's rings come near black, a log curve makes them very noisy.
        let may_be_rings = matches!(outline.look, Look::Noisy | Look::Flickering);
        let holds_it = |spot: &Area| spot.grown(stack.cells.side - 1).within(area) == area;
        if let Some(photosite) = photosite_of_ring(outline, &photosites) {
            Some(photosite)
        } else if !outline.in_camera && (have_met || is_tiny || at_edges.iter().any(holds_it)) {
            Some([area.x, area.y])
        } else if !outline.in_camera || may_be_rings {
            photosite::hot_one_behind(area, stack, response)
        } else {
            None
        }
    };
    outlines.retain(|outline| {
        let defect = defect_behind(outline);
        let is_new = |&pixel: &[usize; 2]| {
            let spot = Area::point(pixel).grown(SPREAD);
            !is_on_a_line(&pixel) && !defects.iter().any(|&known| spot.holds(known))
        };
        defects.extend(defect.filter(is_new));
        defect.is_none()
    });
}

/// A small piece that is dark or coloured, and lies close to a known photosite, is one of its rings.
fn photosite_of_ring(outline: &Outline, photosites: &[[usize; 2]]) -> Option<[usize; 2]> {
    let is_small = outline.area.length() < 2 * SPREAD;
    if !is_small || !matches!(outline.look, Look::Dark | Look::Coloured) {
        return None;
    }
    let near = Area::point(outline.area.middle()).grown(RING);
    photosites.iter().copied().find(|&pixel| near.holds(pixel))
}
