//! Edges, pixel by pixel: dark pixels on the lit side, and lit pixels on the dark side.
//!
//! A cell on an edge may have almost any mean, so the other views see little there.

use rayon::prelude::*;

use super::cells::Area;
use super::expectation::{Expectation, PatchEdge, Response};
use super::marks::{Look, Mark, Marks};
use super::planes::Window;
use super::stack::Stack;
use super::{crowds, photosite};
use crate::chart::Point;

/// An edge is never exactly where it is expected. A pixel may be on the wrong side by this many
/// pixels, plus so many times the mean depth of all the wrong pixels. An outline that is shifted as
/// a whole is π times as deep at its deepest.
const LEAST_MARGIN: f32 = 1.0;
const MEAN_DEPTHS: f32 = 4.0;
/// Pixels that are wrong in only some channels add at most this much. They are a fringe, and say
/// nothing of where the edge lies.
const WIDEST_FRINGE: f32 = 2.0;
/// One dead photosite makes at most so many pixels black.
const DEAD_PIXELS: usize = 4;
/// At most this share of a sensor's defects show only here.
const EDGE_SHARE: f32 = 0.1;

/// Pixels that touch, and are all on the wrong side.
struct Group {
    pixels: Vec<[usize; 2]>,
    mark: Mark,
    /// One photosite could make it.
    is_small: bool,
}

/// Marks the groups that are too large or too many to be defects, and adds the rest to the defects.
pub fn mark(
    marks: &mut Marks,
    stack: &Stack,
    expectation: &Expectation,
    defects: &mut Vec<[usize; 2]>,
) {
    let cells = marks.cells;
    let mut groups: Vec<Group> = expectation
        .edges
        .par_iter()
        .flat_map(|edge| groups(edge, stack, marks, &expectation.response))
        .collect();
    let is_known = |group: &Group| {
        let mut pixels = group.pixels.iter();
        pixels.any(|&pixel| marks.is_taken[cells.at(pixel)])
    };
    groups.retain(|group| !(group.is_small && is_known(group)));

    let small = groups.iter().filter(|group| group.is_small).count();
    let are_many = small as f32 > crowds::most_by_chance(EDGE_SHARE * defects.len() as f32);
    for Group {
        pixels,
        mark,
        is_small,
    } in groups
    {
        if is_small && !are_many {
            defects.push(pixels[0]);
            continue;
        }
        for pixel in pixels {
            marks.set(cells.at(pixel), mark);
        }
    }
}

/// The wrong pixels of one edge, but for those in cells that have a mark already, and those of a
/// hot photosite.
fn groups(edge: &PatchEdge, stack: &Stack, marks: &Marks, response: &Response) -> Vec<Group> {
    let limits = &edge.limits;
    let window = Window::of(stack.first_frame(), &stack.mixer, edge.area);
    let wrong = WrongPixels::along(edge, &window);

    let mut groups = Vec::new();
    for (look, pixels, signal) in [
        (Look::Dark, &wrong.dark, -limits.step),
        (Look::Bright, &wrong.lit, limits.step),
    ] {
        let mark = Mark {
            look,
            plane: 0,
            strength: signal / limits.noise,
            signal,
        };
        let is_fringe = |pixel| look == Look::Dark && window.extremes_at(pixel)[1] > limits.dark;
        let mut left = beyond_the_margin(pixels, edge, is_fringe);
        left.retain(|&pixel| marks.marks[marks.cells.at(pixel)].is_none());
        while let Some(start) = left.pop() {
            let pixels = photosite::take_touching(start, &mut left);
            if photosite::hot_one_behind(Area::around(&pixels), stack, response).is_some() {
                continue;
            }
            let is_small = could_be_one_photosite(&pixels, look, edge, &window);
            groups.push(Group {
                pixels,
                mark,
                is_small,
            });
        }
    }
    groups
}

/// A photosite has one colour, so only a few pixels around it are wrong in all three channels.
fn could_be_one_photosite(
    pixels: &[[usize; 2]],
    look: Look,
    edge: &PatchEdge,
    window: &Window,
) -> bool {
    let is_narrow = if look == Look::Dark {
        let is_black = |pixel: &&[usize; 2]| window.extremes_at(**pixel)[1] < edge.limits.dark;
        pixels.iter().filter(is_black).count() <= DEAD_PIXELS
    } else {
        let is_high = |channel: f32, _| channel > edge.limits.lit;
        !photosite::is_too_white(pixels.iter().copied(), window, is_high)
    };
    is_narrow && photosite::is_small_and_round(Area::around(pixels))
}

/// The pixels that show the other side of an edge, each with its depth on its own side.
#[derive(Default)]
struct WrongPixels {
    dark: Vec<([usize; 2], f32)>,
    lit: Vec<([usize; 2], f32)>,
}

impl WrongPixels {
    fn along(edge: &PatchEdge, window: &Window) -> Self {
        let limits = &edge.limits;
        let mut wrong = Self::default();
        for y in edge.area.span(1) {
            let span = edge.inside.iter().find(|span| span.y == y);
            let inside = span.map_or(0..0, |span| span.x..span.x + span.length);
            for x in edge.area.span(0) {
                if inside.contains(&x) && window.extremes_at([x, y])[0] < limits.dark {
                    let pixel = (edge.locate)([x, y]);
                    if !pixel.has_raster || is_darker_than_a_raster([x, y], edge, window) {
                        wrong.dark.push(([x, y], -pixel.outside));
                    }
                } else if !inside.contains(&x) && window.luminance_at([x, y]) > limits.lit {
                    // Colour is no guide here. A link gives a pixel the chroma of its neighbour,
                    // which may be in the rings that a demosaic draws.
                    wrong.lit.push(([x, y], (edge.locate)([x, y]).outside));
                }
            }
        }
        wrong.dark.retain(|&(_, depth)| depth > 0.0);
        wrong.lit.retain(|&(_, depth)| depth > 0.0);
        wrong
    }
}

/// Whether a pixel is far darker than the troughs, or a channel stays dark across a whole line of
/// the raster to each side. A raster that is too fine can come out in any colour, so then all three
/// must stay dark.
fn is_darker_than_a_raster([x, y]: [usize; 2], edge: &PatchEdge, window: &Window) -> bool {
    let is_dark = |channel: usize, quarters: i32| {
        let step = edge.raster_period * f64::from(quarters) / 4.0;
        let beside = Point::new(x as f64, y as f64) + step;
        let pixel = [beside.x, beside.y].map(|at| at.round() as usize);
        edge.area.holds(pixel) && window.rgb_at(pixel)[channel] < edge.limits.dark
    };
    let stays_dark = |channel: usize| (-4..=4).all(|quarters| is_dark(channel, quarters));
    if edge.is_raster_resolved {
        window.luminance_at([x, y]) < edge.limits.darker_than_troughs || (0..3).any(stays_dark)
    } else {
        (0..3).all(stays_dark)
    }
}

/// The pixels that lie deeper than the rest of this edge explains.
fn beyond_the_margin(
    wrong: &[([usize; 2], f32)],
    edge: &PatchEdge,
    is_fringe: impl Fn([usize; 2]) -> bool,
) -> Vec<[usize; 2]> {
    let fringe = wrong.iter().filter(|&&(pixel, _)| is_fringe(pixel)).count();
    let [by_fringe, by_place] =
        [fringe, wrong.len() - fringe].map(|pixels| MEAN_DEPTHS * pixels as f32 / edge.length);
    let margin = (LEAST_MARGIN + by_place + by_fringe.min(WIDEST_FRINGE)).min(edge.widest_margin);
    let deep = wrong.iter().filter(|&&(_, depth)| depth > margin);
    deep.map(|&(pixel, _)| pixel).collect()
}
