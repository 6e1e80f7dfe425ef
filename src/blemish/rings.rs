//! What is sound in and around a patch. A pixel's *ring* is the pixels that lie as far from the
//! outline as it does.
//!
//! A cell on an edge or under a raster may show almost anything. But blur, sharpening and a
//! demosaic do much the same all around a patch, so a ring tells what each of its pixels may show.

use super::expectation::{EdgePixel, PatchEdge};
use super::extent::{Extent, LEAST_SAMPLES, TAIL};
use super::planes::Window;
use crate::numeric;

/// About so many pixels of each ring are read.
const SAMPLES: f32 = 80.0;
/// A raster's deepest troughs may be as rare as this.
const RARE: f64 = 0.02;
/// Here and there, a demosaic and a link carry what one ring shows so many rings further.
const CARRIED: usize = 2;

/// Rings are one pixel wide, but the first is all of the patch that is clear of its edge.
pub struct Rings<'a> {
    edge: &'a PatchEdge,
    /// For the pixels without a raster (0), and those with one (1). None if anything may show.
    sound: [Vec<Option<Extent>>; 2],
}

impl<'a> Rings<'a> {
    pub fn of(edge: &'a PatchEdge, window: &Window) -> Self {
        // An odd step takes every colour of a mosaic.
        let step = (edge.length / SAMPLES) as usize | 1;
        let mut samples = [Vec::new(), Vec::new()];
        let mut under_the_raster = Vec::new();
        for y in edge.area.span(1) {
            for x in edge.area.span(0).skip(2 * y % step).step_by(step) {
                if let Some(pixel) = (edge.locate)([x, y]) {
                    let rings = &mut samples[usize::from(pixel.has_raster)];
                    let ring = ring_of(pixel, edge);
                    rings.resize(rings.len().max(ring + 1), Vec::new());
                    let extremes = window.extremes_at([x, y]);
                    rings[ring].push(extremes);
                    if pixel.has_raster && ring == 0 {
                        under_the_raster.push(([x, y], extremes));
                    }
                }
            }
        }
        let mut sound = samples.each_ref().map(|rings| {
            let seen = Vec::from_iter(rings.iter().map(|ring| Extent::usual_in(ring)));
            Vec::from_iter((0..seen.len()).map(|ring| sound_in(ring, &seen, edge.step)))
        });
        if let Some(troughs) = deepest_troughs(under_the_raster) {
            for inside in sound[1].iter_mut().take(edge.blur_reach + 1).flatten() {
                inside.low = inside.low.min(troughs);
            }
        }
        // A fault may cover most of a small patch, and so pass for what is usual.
        if let Some(middle) = sound[0].first_mut() {
            let middle = middle.get_or_insert(Extent::ANY);
            middle.low = middle.low.max(edge.dark);
        }
        Self { edge, sound }
    }

    pub fn sound_at(&self, pixel: EdgePixel) -> Option<Extent> {
        *self.sound[usize::from(pixel.has_raster)].get(ring_of(pixel, self.edge))?
    }

    /// What is sound under a raster, clear of the edge.
    pub fn sound_under_the_raster(&self) -> Extent {
        self.sound[1]
            .first()
            .copied()
            .flatten()
            .unwrap_or(Extent::ANY)
    }

    /// What is sound in every ring outside the patch (0), and in every one inside it (1).
    pub fn sound_on_each_side(&self) -> [Extent; 2] {
        let mut sides = [Extent::ANY; 2];
        for (ring, sound) in self.sound.iter().flat_map(|rings| rings.iter().enumerate()) {
            let side = &mut sides[usize::from(ring <= self.edge.blur_reach)];
            let Extent { low, high } = sound.unwrap_or(Extent::ANY);
            side.low = side.low.max(low);
            side.high = side.high.min(high);
        }
        sides
    }
}

fn ring_of(pixel: EdgePixel, edge: &PatchEdge) -> usize {
    (pixel.outside + (edge.blur_reach + 1) as f32) as usize
}

/// None on the edge itself, where a ring and those beside it span half of the patch's `step`.
fn sound_in(ring: usize, seen: &[Option<Extent>], step: f32) -> Option<Extent> {
    let own = seen[ring]?;
    let beside = &seen[ring.saturating_sub(CARRIED)..seen.len().min(ring + CARRIED + 1)];
    let around = own.with(beside);
    (around.width() < step / 2.0 + own.margin()).then(|| around.grown(own.margin()))
}

/// Moiré and sharpening take a few troughs near black, where a log curve draws them far apart. The
/// deepest lie as far below the rare ones as those do below the usual ones.
///
/// They are all over the patch, and a fault is not. So the rare ones are those of the middling third
/// of it, across or down.
fn deepest_troughs(mut pixels: Vec<([usize; 2], [f32; 2])>) -> Option<f32> {
    let low = |some: &[([usize; 2], [f32; 2])], tail: f64| {
        numeric::quantile(some.iter().map(|(_, [least, _])| f64::from(*least)), tail)
    };
    if pixels.len() < LEAST_SAMPLES {
        return None;
    }
    let rare = [1, 0].map(|axis| {
        pixels.sort_by_key(|(pixel, _)| pixel[axis]);
        let thirds = pixels.chunks(pixels.len().div_ceil(3));
        numeric::median(thirds.map(|third| low(third, RARE)))
    });
    Some((2.0 * numeric::greatest(rare) - low(&pixels, TAIL)) as f32)
}
