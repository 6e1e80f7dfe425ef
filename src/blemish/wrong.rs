//! The pixels in and around a patch that their peers do not explain.

use super::baseline::{Baseline, PIXEL_QUANTA, PIXEL_SIGMAS};
use super::cells::Cells;
use super::expectation::{EdgePixel, PatchEdge};
use super::extent::Extent;
use super::phases::Phases;
use super::photosite;
use super::planes::Window;
use super::rings::Rings;
use crate::chart::geometry::columns_in;

/// Here and there, a raster's false colour is this share of a patch's step beyond that of its ring.
const FALSE_COLOUR: f32 = 0.2;
/// Moiré can take the red or blue photosites in a raster's troughs down to black. Those never touch
/// each other, and a link makes each so many pixels wide.
const TROUGH_PIXELS: usize = 2;

#[derive(Clone, Copy)]
pub struct WrongPixel {
    pub pixel: [usize; 2],
    pub place: EdgePixel,
    /// What is sound among its peers.
    pub sound: Extent,
    /// How far it is beyond that. This is negative if it is too dark.
    pub beyond: f32,
}

/// One patch in the first frame.
pub struct PatchPixels<'a> {
    pub edge: &'a PatchEdge,
    pub window: &'a Window,
    pub luminance: &'a Baseline,
    pub cells: Cells,
}

impl PatchPixels<'_> {
    /// Returns each wrong pixel once.
    pub fn wrong(&self) -> Vec<WrongPixel> {
        let mut wrong = without_troughs(self.against_rings());
        wrong.extend(self.against_phases());
        wrong.sort_by_key(|wrong| wrong.pixel);
        wrong.dedup_by_key(|wrong| wrong.pixel);
        wrong
    }

    /// Where rounding or a cut at black hides the noise, peers have no extent.
    fn least_that_matters(&self) -> f32 {
        (PIXEL_QUANTA * self.luminance.quantum).max(PIXEL_SIGMAS * self.luminance.least_noise)
    }

    fn matters_at(&self, pixel: [usize; 2]) -> f32 {
        self.luminance.cells[self.cells.at(pixel)].by_light + self.least_that_matters()
    }

    fn against_rings(&self) -> Vec<WrongPixel> {
        let Self { edge, window, .. } = *self;
        let rings = Rings::of(edge, window);
        let tried = |pixel: [usize; 2], extremes: [f32; 2]| {
            let place = (edge.locate)(pixel)?;
            let sound = rings.sound_at(place)?;
            let mut matters = self.matters_at(pixel);
            if place.has_raster {
                matters += FALSE_COLOUR * edge.step;
            }
            Some(WrongPixel {
                pixel,
                place,
                sound,
                beyond: sound.beyond(extremes, matters)?,
            })
        };

        // Most pixels would be sound anywhere on their side, and need not be located.
        let [outside, inside] = rings.sound_on_each_side();
        let under_the_raster = rings.sound_under_the_raster();
        let least = self.least_that_matters();
        let mut wrong = Vec::new();
        for y in edge.area.span(1) {
            let patch = columns_in(edge.inside.iter(), y);
            let raster = columns_in(edge.raster_rows.iter().map(|row| &row.span), y);
            for x in edge.area.span(0) {
                let extremes = window.extremes_at([x, y]);
                let side = if raster.contains(&x) {
                    under_the_raster
                } else if patch.contains(&x) {
                    inside
                } else {
                    outside
                };
                if side.beyond(extremes, least).is_some() {
                    wrong.extend(tried([x, y], extremes));
                }
            }
        }
        wrong
    }

    fn against_phases(&self) -> Vec<WrongPixel> {
        let Self { edge, window, .. } = *self;
        let phases = Phases::of(&edge.raster_rows, window);
        let least = self.least_that_matters();
        let tried = |(pixel, sound): ([usize; 2], Extent)| {
            let luminance = [window.luminance_at(pixel); 2];
            // This is quicker, and passes most pixels.
            sound.beyond(luminance, least)?;
            Some(WrongPixel {
                pixel,
                beyond: sound.beyond(luminance, self.matters_at(pixel))?,
                place: (edge.locate)(pixel)?,
                sound,
            })
        };
        let pixels = edge.raster_rows.iter().flat_map(|row| phases.along(row));
        pixels.filter_map(tried).collect()
    }
}

fn without_troughs(wrong: Vec<WrongPixel>) -> Vec<WrongPixel> {
    let may_be_one = |wrong: &WrongPixel| wrong.beyond < 0.0 && wrong.place.has_raster;
    let (dark, mut others): (Vec<_>, Vec<_>) = wrong.into_iter().partition(may_be_one);
    let mut touching = photosite::groups(dark, 1, |wrong| wrong.pixel);
    touching.retain(|pixels| pixels.len() > TROUGH_PIXELS);
    others.extend(touching.concat());
    others
}
