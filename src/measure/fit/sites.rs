//! The places in the picture that were read, each with its weights in the lens and the stray light.

use rayon::prelude::*;

use super::lens;
use super::patterns::{self, Patterns};
use crate::chart::{Chart, Point};
use crate::measure::readings::{Reading, Readings};
use crate::measure::sampling::{Plate, Sampled};

/// A field's light is worked out at four pixels, this share of its sampled size from the middle.
const PROBE_SHARE: f64 = 0.35;

/// One field, and the plate around it.
pub struct Site<'a> {
    pub reading: Reading<'a>,
    /// The mean weights over the part that was sampled.
    pub mean: SiteWeights,
    /// The change of the weights from one pixel to the next, across and down.
    pub gradients: [SiteWeights; 2],
    /// The same for half the square of the distance from the field's middle, in its radii.
    pub towards_the_edge: Point,
    /// The field's size, in pixels.
    pub size: f64,
    pub plates: Vec<PlateSide>,
}

#[derive(Clone, Copy)]
pub struct SiteWeights {
    pub lens: lens::LensWeights,
    pub stray: patterns::PatternWeights,
}

/// The plate to one side of a field.
pub struct PlateSide {
    pub signal: f64,
    pub error: f64,
    pub stray: patterns::PatternWeights,
}

/// Without a plate nothing shows the stray light, so the model has none.
pub fn patterns(readings: &Readings, chart: &Chart, sampled: &Sampled) -> Option<Patterns> {
    let middle = Point::new(sampled.format.width as f64, sampled.format.height as f64) / 2.0;
    let brightest = &readings.all[0];
    let first_light = (brightest.stops - chart.stops_from_first(brightest.field)).exp2();
    let patterns = || Patterns::new(chart, sampled.pose, middle, first_light);
    readings.has_plate.then(patterns)
}

/// A site for each reading, in the same order.
pub fn all<'a>(
    readings: &Readings<'a>,
    patterns: Option<&Patterns>,
    sampled: &Sampled,
) -> Vec<Site<'a>> {
    let middle = Point::new(sampled.format.width as f64, sampled.format.height as f64) / 2.0;
    let to_square = Point::new(sampled.pose.aspect(), 1.0);
    let place = |pixel: Point| {
        (pixel - middle).component_mul(&to_square) / middle.component_mul(&to_square).norm()
    };
    let first_field = place(sampled.fields[0].centre);

    let site = |&reading: &Reading<'a>| {
        let weights_at = |pixel: Point| SiteWeights {
            lens: lens::weights(place(pixel), first_field),
            stray: match patterns {
                Some(patterns) => patterns.at(pixel, Some(reading.field.id)),
                None => patterns::PatternWeights::none(),
            },
        };
        let size = reading.field.size.min() * sampled.pose.scale_at(reading.field);
        let mut site = Site::new(reading, size, weights_at);
        if let (Some(patterns), Some(plate)) = (patterns, &reading.stats.plate) {
            site.plates = sides(plate, reading.stats.centre, patterns);
        }
        site
    };
    readings.all.par_iter().map(site).collect()
}

impl<'a> Site<'a> {
    fn new(reading: Reading<'a>, size: f64, weights_at: impl Fn(Point) -> SiteWeights) -> Self {
        let stats = reading.stats;
        let [rows, columns] = stats.lines;
        let reach = Point::new(columns, rows).map(|lines| (PROBE_SHARE * lines).max(1.0));
        let ends = [0, 1].map(|axis| {
            let offset = Point::ith(axis, reach[axis]);
            [stats.sampled_at - offset, stats.sampled_at + offset].map(&weights_at)
        });
        let gradient = |axis: usize| {
            let [before, after] = ends[axis];
            let step = 1.0 / (2.0 * reach[axis]);
            SiteWeights::mix(&[(after, step), (before, -step)])
        };
        let quarters: Vec<_> = ends.as_flattened().iter().map(|&end| (end, 0.25)).collect();
        Self {
            reading,
            mean: SiteWeights::mix(&quarters),
            gradients: [0, 1].map(gradient),
            towards_the_edge: (stats.sampled_at - stats.centre) / (size / 2.0).powi(2),
            size,
            plates: Vec::new(),
        }
    }
}

impl SiteWeights {
    fn mix(parts: &[(Self, f64)]) -> Self {
        Self {
            lens: parts.iter().map(|(part, share)| part.lens * *share).sum(),
            stray: patterns::PatternWeights(
                parts
                    .iter()
                    .map(|(part, share)| part.stray.0 * *share)
                    .sum(),
            ),
        }
    }
}

/// The spots to the left of a field, to its right, above it and below it.
fn sides(plate: &Plate, centre: Point, patterns: &Patterns) -> Vec<PlateSide> {
    let mut sides = Vec::new();
    for (axis, is_after) in [(0, false), (0, true), (1, false), (1, true)] {
        let mut signal = 0.0;
        let mut stray = patterns::PatternWeights::none();
        let mut share = 0.0;
        for spot in &plate.spots {
            let offset = spot.centre - centre;
            if offset.iamax() == axis && (offset[axis] > 0.0) == is_after {
                signal += spot.share * spot.level;
                stray.0 += spot.share * patterns.at(spot.centre, None).0;
                share += spot.share;
            }
        }
        if share > 0.0 {
            sides.push(PlateSide {
                signal: signal / share,
                error: plate.error / share.sqrt(),
                stray: patterns::PatternWeights(stray.0 / share),
            });
        }
    }
    sides
}
