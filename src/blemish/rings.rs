//! What is sound in and around a patch. A pixel's *ring* is the pixels that lie as far from the
//! outline as it does.
//!
//! A cell on an edge or under a raster may show almost anything. But blur, sharpening and a
//! demosaic do much the same all around a patch, so a ring tells what each of its pixels may show.

use super::expectation::{EdgePixel, PatchEdge};
use super::planes::Window;
use crate::numeric;

/// About so many pixels of each ring are read. With fewer than the second number, it tells nothing.
const SAMPLES: f32 = 80.0;
const LEAST_SAMPLES: usize = 10;
/// A ring's extent leaves out this share of its darkest channels, and of its brightest.
const TAIL: f64 = 0.2;
/// A raster's deepest troughs may be as rare as this.
const RARE: f64 = 0.02;
/// A sound pixel lies beyond that by up to so many times the extent. For noise, that comes to seven
/// standard deviations.
const EXTENTS: f32 = 2.0;
/// Here and there, a demosaic and a link carry what one ring shows so many rings further.
const CARRIED: usize = 2;

/// From one signal to another.
#[derive(Clone, Copy)]
pub struct Extent {
    pub low: f32,
    pub high: f32,
}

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
        for y in edge.area.span(1) {
            for x in edge.area.span(0).skip(2 * y % step).step_by(step) {
                if let Some(pixel) = (edge.locate)([x, y]) {
                    let rings = &mut samples[usize::from(pixel.has_raster)];
                    let ring = ring_of(pixel, edge);
                    rings.resize(rings.len().max(ring + 1), Vec::new());
                    rings[ring].push(window.extremes_at([x, y]));
                }
            }
        }
        let mut sound = samples.each_ref().map(|rings| {
            let seen = Vec::from_iter(rings.iter().map(|ring| Extent::of(ring, TAIL)));
            Vec::from_iter((0..seen.len()).map(|ring| sound_in(ring, &seen, edge.step)))
        });
        if let Some(troughs) = samples[1]
            .first()
            .and_then(|middle| deepest_troughs(middle))
        {
            for inside in sound[1].iter_mut().take(edge.blur_reach + 1).flatten() {
                inside.low = inside.low.min(troughs);
            }
        }
        // A fault may cover most of a small patch, and so pass for what is usual.
        if let Some(middle) = sound[0].first_mut() {
            middle.get_or_insert(Extent::ANY).cut_below(edge.dark);
        }
        Self { edge, sound }
    }

    pub fn sound_at(&self, pixel: EdgePixel) -> Option<Extent> {
        *self.sound[usize::from(pixel.has_raster)].get(ring_of(pixel, self.edge))?
    }

    /// What is sound in every ring outside the patch (0), and in every one inside it (1).
    pub fn sound_on_each_side(&self) -> [Extent; 2] {
        let mut sides = [Extent::ANY; 2];
        for (ring, sound) in self.sound.iter().flat_map(|rings| rings.iter().enumerate()) {
            let side = &mut sides[usize::from(ring <= self.edge.blur_reach)];
            let Extent { low, high } = sound.unwrap_or(Extent::ANY);
            side.cut_below(low);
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
    let margin = EXTENTS * (own.high - own.low);
    let beside = &seen[ring.saturating_sub(CARRIED)..seen.len().min(ring + CARRIED + 1)];
    let Extent { low, high } = beside.iter().flatten().copied().fold(own, Extent::with);
    (high - low < step / 2.0 + margin).then_some(Extent {
        low: low - margin,
        high: high + margin,
    })
}

/// Moiré and sharpening take a few troughs near black, where a log curve draws them far apart. The
/// deepest lie as far below the rare ones as those do below the usual ones.
fn deepest_troughs(pixels: &[[f32; 2]]) -> Option<f32> {
    Some(2.0 * Extent::of(pixels, RARE)?.low - Extent::of(pixels, TAIL)?.low)
}

impl Extent {
    const ANY: Self = Self {
        low: f32::MIN,
        high: f32::MAX,
    };

    /// From the least and the greatest channel of each pixel.
    fn of(pixels: &[[f32; 2]], tail: f64) -> Option<Self> {
        let quantile = |which: usize, share: f64| {
            numeric::quantile(pixels.iter().map(|pixel| pixel[which].into()), share) as f32
        };
        (pixels.len() >= LEAST_SAMPLES).then(|| Self {
            low: quantile(0, tail),
            high: quantile(1, 1.0 - tail),
        })
    }

    fn with(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    fn cut_below(&mut self, low: f32) {
        self.low = self.low.max(low);
    }
}
