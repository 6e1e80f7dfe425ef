//! Which parts of a chart are sampled, as convex polygons in the chart's own units.

use std::f64::consts::PI;

use crate::chart::{Chart, Cover, Field, Point, Shape};
use crate::numeric;

/// The share of a field's size that is sampled: clear of blur, and of any error in the pose.
const CIRCLE_SHARE: f64 = 0.84;
const BOX_SHARE: f64 = 0.7;
/// The distance kept from the line where a half raster starts, as a share of the field's height.
const RASTER_MARGIN: f64 = 0.05;
/// Spots of plate around a field: how many pairs, and their gap from it and side as shares of its
/// size.
const PLATE_PAIRS: u32 = 10;
const PLATE_GAP: f64 = 0.07;
const PLATE_SIDE: f64 = 0.14;
/// The number of whole pairs from which lone spots are not needed.
const ENOUGH_PAIRS: usize = 2;

fn inner(field: &Field) -> Vec<Point> {
    field.outline(if field.shape == Shape::Circle {
        CIRCLE_SHARE
    } else {
        BOX_SHARE
    })
}

/// The upper (`side` −1) or lower (+1) part of the sampled area.
fn half(field: &Field, side: f64) -> Vec<Point> {
    let kept = |point: Point| (side * (point.y - field.centre.y)).max(RASTER_MARGIN * field.size.y);
    inner(field)
        .into_iter()
        .map(|point| Point::new(point.x, field.centre.y + side * kept(point)))
        .collect()
}

/// Where signal and noise are measured: beside the raster, if it leaves room.
pub fn main(chart: &Chart, field: &Field) -> Vec<Point> {
    if chart.has_raster(Cover::LowerHalf) {
        half(field, -1.0)
    } else {
        inner(field)
    }
}

/// Where a half raster is measured.
pub fn raster(chart: &Chart, field: &Field) -> Option<Vec<Point>> {
    chart.has_raster(Cover::LowerHalf).then(|| half(field, 1.0))
}

/// Spots of bare plate around a field. Where there is room they come in opposite pairs, so that a
/// slope of stray light averages out.
pub fn plate(chart: &Chart, field: &Field) -> Vec<Vec<Point>> {
    let gap = PLATE_GAP * field.size.min();
    let mut neighbours = chart.holes();
    neighbours.retain(|other| other != field && other.gap(field) < field.size.min());
    // Patches that touch stand on a ground, which is no plate.
    if neighbours.iter().any(|other| other.gap(field) < gap / 2.0) {
        return Vec::new();
    }

    let mut pairs = Vec::new();
    for index in 0..PLATE_PAIRS {
        let mut pair = opposite_spots(field, PI * f64::from(index) / f64::from(PLATE_PAIRS));
        pair.retain(|spot| neighbours.iter().all(|other| other.gap(spot) > gap));
        pairs.push(pair);
    }
    let is_whole = |pair: &Vec<Field>| pair.len() == 2;
    if pairs.iter().filter(|pair| is_whole(pair)).count() >= ENOUGH_PAIRS {
        pairs.retain(is_whole);
    }
    pairs
        .iter()
        .flatten()
        .map(|spot| spot.outline(1.0))
        .collect()
}

fn opposite_spots(field: &Field, angle: f64) -> Vec<Field> {
    let direction = Point::new(angle.cos(), angle.sin());
    let spot = |reach: f64| Field {
        centre: field.centre + direction * reach,
        shape: Shape::Square,
        size: Point::repeat(PLATE_SIDE * field.size.min()),
        ..*field
    };
    let beyond_the_gap = |reach| field.gap(&spot(reach)) - PLATE_GAP * field.size.min();
    match numeric::root(beyond_the_gap, 0.0, 2.0 * field.size.max()) {
        Some(reach) => vec![spot(reach), spot(-reach)],
        None => Vec::new(),
    }
}
