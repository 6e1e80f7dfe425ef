//! Where the bright holes end, against their outlines. It needs no curve, so it holds for clipped
//! fields and control points too.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use rayon::prelude::*;

use super::rim::{self, RimPixel};
use crate::chart::geometry::angle;
use crate::chart::{Chart, Field, Pose};
use crate::frame::Frame;
use crate::measure::readings::Readings;
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// The rim is read out to this share of a field's size.
const REACH: f64 = 0.08;
/// Beyond this share of `REACH`, it shows the hole's own signal or the plate's.
const CLEAR_OF_THE_EDGE: f64 = 0.7;
/// A hole ends where its signal goes through these shares of its step. That is below a raster's
/// troughs, and above the halo.
const END: Range<f64> = 0.15..0.4;
/// The end is looked for down to this depth inside the hole, in pixels.
const DEEPEST: f64 = 2.5;
/// The least ratio of the edge's step to the noise.
const LEAST_STEP: f64 = 20.0;
/// The length of the parts that an outline is cut into.
const PART_PIXELS: f64 = 3.0;
/// The most parts that one hot photosite can move.
const PARTS_OF_A_PHOTOSITE: usize = 4;
/// A field is compared with `NEIGHBOURS` on each side of it, in the order of brightness.
const NEIGHBOURS: usize = 3;

/// Of the clearer half of the fields.
pub struct EdgeSpread {
    /// How many pixels they spread: by blur, by glare, or because full photosites spill over.
    mean: f64,
    /// How many pixels the worst stretch of any edge is from where edges of its brightness lie.
    misfit: Option<f64>,
    /// The length of the edges, over that of their outlines.
    roughness: Option<f64>,
}

/// One hole, in pixels.
struct HoleEdge {
    /// The width of a ring that has the hole's signal, and holds as much as the plate around does.
    spread: f64,
    /// How far outside the outline the hole ends, in each part of it. Empty for a faint hole.
    ends: Vec<f64>,
    roughness: Option<f64>,
}

impl EdgeSpread {
    /// None for a chart with no plate.
    pub fn measure(chart: &Chart, readings: &Readings, pose: &Pose, frame: &Frame) -> Option<Self> {
        if !readings.has_plate {
            return None;
        }
        let clearest = readings.all[0].field;
        let reach = REACH * clearest.size.min() * pose.scale_at(clearest);
        let noise = numeric::median(readings.dark().map(|dark| dark.stats.noise));
        let edge_of = |hole: &Field| {
            let pixels = rim::pixels(hole, reach, pose, frame);
            HoleEdge::measure(hole, &pixels, reach, noise.max(readings.rounding.quantum))
        };
        let clearer_half = readings.all[..readings.all.len() / 2].par_iter();
        let lit = clearer_half.filter(|reading| reading.is_lit);
        let fields: Vec<HoleEdge> = lit.filter_map(|reading| edge_of(reading.field)).collect();

        let mut misfits = Vec::new();
        for (rank, field) in fields.iter().enumerate() {
            let neighbours =
                &fields[rank.saturating_sub(NEIGHBOURS)..fields.len().min(rank + NEIGHBOURS + 1)];
            let usual = neighbours.iter().map(HoleEdge::usual_end);
            misfits.push(field.misfit(numeric::median(usual.filter(|end| end.is_finite()))));
        }
        let points = chart.control_points.iter();
        let points = Vec::from_iter(points.filter_map(|point| edge_of(&point.as_field())));
        for point in &points {
            // Glare and blur only ever widen one.
            let usual = numeric::least(points.iter().map(HoleEdge::usual_end));
            misfits.push(point.misfit(usual));
        }
        let mean = numeric::mean(fields.iter().map(|field| field.spread));
        let roughness = numeric::mean(fields.iter().filter_map(|field| field.roughness));
        mean.is_finite().then(|| Self {
            mean,
            roughness: Some(roughness).filter(|roughness| roughness.is_finite()),
            misfit: misfits.into_iter().flatten().reduce(f64::max),
        })
    }

    pub fn set_figures(&self, measurement: &mut Measurement) {
        measurement.figures[Quantity::EdgeSpread] = Some(self.mean);
        measurement.figures[Quantity::EdgeMisfit] = self.misfit;
        measurement.figures[Quantity::EdgeRoughness] = self.roughness;
    }
}

impl HoleEdge {
    /// None if the hole is no brighter than its plate.
    fn measure(hole: &Field, pixels: &[RimPixel], reach: f64, noise: f64) -> Option<Self> {
        let [signal, plate] = [-1.0, 1.0].map(|side| {
            let is_clear = |pixel: &&RimPixel| side * pixel.outside > CLEAR_OF_THE_EDGE * reach;
            numeric::median(pixels.iter().filter(is_clear).map(RimPixel::luminance))
        });
        let step = Some(signal - plate).filter(|&step| step > 0.0)?;
        // A hot pixel would outweigh the whole rim.
        let share = |pixel: &RimPixel| ((pixel.luminance() - plate) / step).min(1.0);
        let outside = pixels.iter().filter(|pixel| pixel.outside > 0.0);
        let length = pixels.len() as f64 / (2.0 * reach);
        let mut edge = Self {
            spread: outside.map(share).sum::<f64>() / length,
            ends: Vec::new(),
            roughness: None,
        };
        if step > LEAST_STEP * noise {
            let near = pixels.iter().filter(|pixel| pixel.outside > -DEEPEST);
            let cover =
                |pixel| ((share(pixel) - END.start) / (END.end - END.start)).clamp(0.0, 1.0);
            let covers = Vec::from_iter(near.map(|pixel| (pixel, cover(pixel))));
            edge.ends = ends(hole, &covers, length);
            edge.roughness = Some(length_of_the_edge(&covers) / length);
        }
        Some(edge)
    }

    fn usual_end(&self) -> f64 {
        numeric::median(self.ends.iter().copied())
    }

    /// The most that it is off in more parts than a hot photosite moves.
    fn misfit(&self, usual_end: f64) -> Option<f64> {
        let mut sizes = Vec::from_iter(self.ends.iter().map(|end| (end - usual_end).abs()));
        sizes.sort_by(|a, b| b.total_cmp(a));
        sizes.get(PARTS_OF_A_PHOTOSITE).copied()
    }
}

/// A pixel, and the share of it that the hole seems to cover.
type Cover<'a> = (&'a RimPixel, f64);

/// `length` is that of the outline, in pixels.
fn ends(hole: &Field, covers: &[Cover], length: f64) -> Vec<f64> {
    let count = (length / PART_PIXELS) as usize + 1;
    let mut ends = vec![0.0; count];
    for &(pixel, cover) in covers {
        let turn = (angle(pixel.offset.component_div(&hole.size)) + PI) / TAU;
        let by_the_outline = (0.5 - pixel.outside).clamp(0.0, 1.0);
        ends[(turn * count as f64) as usize % count] += (cover - by_the_outline) / PART_PIXELS;
    }
    ends
}

/// The sum of all changes from one pixel to the next, across and down. Around a circle, that is
/// 4 / π of its length, however soft its edge is. The pixels come row by row.
fn length_of_the_edge(covers: &[Cover]) -> f64 {
    let place = |(pixel, _): &Cover| (pixel.y, pixel.x);
    let mut changes = 0.0;
    for (down, across) in [(0, 1), (1, 0)] {
        let mut others = covers.iter().peekable();
        for own in covers {
            let next = (own.0.y + down, own.0.x + across);
            while others.next_if(|other| place(other) < next).is_some() {}
            if let Some(other) = others.peek().filter(|other| place(other) == next) {
                changes += (own.1 - other.1).abs();
            }
        }
    }
    PI / 4.0 * changes
}
