//! The wrong pixels in and around the patches, group by group: a blemish, or only a photosite?

use rayon::prelude::*;

use super::baseline::Baseline;
use super::cells::Area;
use super::crowds;
use super::expectation::{Expectation, PatchEdge};
use super::marks::{Look, Mark, Marks};
use super::photosite::{self, NARROW_PIXELS, SPREAD};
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

enum Cause {
    /// A photosite so near to an edge that the cells cut its spot into pieces.
    PhotositeAtTheEdge(Area),
    /// Any other photosite, a fringe, or a raster's deepest troughs.
    Harmless,
    Blemish(Group, Mark),
}

/// Marks the groups of wrong pixels that no photosite could make. So many `defects` were found
/// elsewhere. Returns the spots of the photosites at the edges.
pub fn mark(
    marks: &mut Marks,
    stack: &Stack,
    luminance: &Baseline,
    expectation: &Expectation,
    defects: usize,
) -> Vec<Area> {
    let cells = marks.cells;
    let causes_at = |edge: &PatchEdge| {
        let window = &Window::of(stack.first_frame(), &stack.mixer, edge.area);
        let patch = PatchPixels {
            edge,
            window,
            luminance,
            cells,
        };
        let cause_of = |group: Group| {
            let is_a_photosite = group.fits_a_photosite(window);
            if is_a_photosite && group.worst.place.outside > -(edge.blur_reach as f32) {
                Cause::PhotositeAtTheEdge(group.area)
            } else if is_a_photosite
                || group.is_a_fringe(edge)
                || group.may_be_troughs()
                || crowds::may_have_met(group.area, defects, cells.frame)
                || photosite::hot_one_behind(group.area, stack, &expectation.response).is_some()
            {
                Cause::Harmless
            } else {
                let mark = group.mark(edge);
                Cause::Blemish(group, mark)
            }
        };
        let groups = photosite::groups(patch.wrong(), SPREAD, |wrong| wrong.pixel);
        Vec::from_iter(groups.into_iter().map(Group::new).map(cause_of))
    };
    let edges = expectation.edges.par_iter();
    let causes: Vec<Cause> = edges.flat_map_iter(causes_at).collect();

    let mut photosites = Vec::new();
    for cause in causes {
        match cause {
            Cause::PhotositeAtTheEdge(spot) => photosites.push(spot),
            Cause::Harmless => {}
            Cause::Blemish(group, mark) => {
                for wrong in group.pixels {
                    marks.set(cells.at(wrong.pixel), mark);
                }
            }
        }
    }
    photosites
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

    fn mark(&self, edge: &PatchEdge) -> Mark {
        let signal = self.worst.beyond;
        Mark {
            look: Look::of(0, signal),
            plane: 0,
            strength: signal / edge.noise,
            signal,
        }
    }

    /// An edge or a raster hides a spot's shape. So it need only be small, and of one colour.
    fn fits_a_photosite(&self, window: &Window) -> bool {
        let is_white = |wrong: &&WrongPixel| {
            let [least, greatest] = window.extremes_at(wrong.pixel);
            // Every channel is over half as far out as the worst one.
            if wrong.beyond > 0.0 {
                least > wrong.sound.high.midpoint(greatest)
            } else {
                greatest < wrong.sound.low.midpoint(least)
            }
        };
        let white = self.pixels.iter().filter(is_white).count();
        self.area.length() < 2 * SPREAD && !photosite::are_too_many_white(white, self.pixels.len())
    }

    /// Where an edge runs along the pixel grid, a demosaic and a link draw a thin line beside it.
    fn is_a_fringe(&self, edge: &PatchEdge) -> bool {
        /// In pixels.
        const THICKNESS: f64 = 1.5;
        let outsides = self.pixels.iter().map(|wrong| wrong.place.outside.into());
        let (inner, outer) = numeric::extent(outsides);
        outer - inner < THICKNESS && inner.abs() < (edge.blur_reach + 1) as f64
    }

    /// A few dark pixels may be the deepest of a raster's troughs, however they lie.
    fn may_be_troughs(&self) -> bool {
        let is_few = self.pixels.len() as f32 <= NARROW_PIXELS;
        self.worst.place.has_raster && self.worst.beyond < 0.0 && is_few
    }
}
