//! How much a pose looks like the chart: fields flat inside, steps at their sides, and in order.

use super::super::order::Order;
use crate::chart::{Chart, Field, Point};

/// Strips beside a field's side, as shares of its size: their width, and their distances from its
/// centre. The gap between them lets a coarse pose be a sixth of a field out.
const STRIP_WIDTH: f64 = 0.16;
const STRIP_LENGTH: f64 = 0.6;
const INNER_STRIP: f64 = 0.25;
const OUTER_STRIP: f64 = 0.75;
/// The least difference between levels that counts: half an 8-bit code at mid grey.
const MIN_MARGIN: f64 = 0.0015;
/// A pose with less edge evidence than this at five sample fields is not looked at further.
const SOME_EDGES: f64 = 0.25;
/// What a pose loses if the steps go on brightening beyond its clearest field, as on a wedge found one step late.
const LATE_PENALTY: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    /// −1 to 1: steps at the fields' sides against unevenness inside them.
    pub edges: f64,
    pub score: f64,
}

pub struct Judge {
    /// Clearest first.
    fields: Vec<Field>,
    margin: f64,
}

impl Judge {
    pub fn new(chart: &Chart, noise: f64) -> Self {
        let fields = chart.by_brightness().into_iter().map(|index| chart.fields[index]).collect();
        Self { fields, margin: noise.max(MIN_MARGIN) }
    }

    /// Whether the clearest field, the densest and three between fall in order, give or take `slack` of their span.
    /// Returns the clearest one's level.
    pub fn glance(&self, mean: &impl Fn(Point, Point) -> f64, slack: f64) -> Option<f64> {
        let level = |index: usize| mean(self.fields[index].centre, self.fields[index].size * 0.5);
        let last = self.fields.len() - 1;
        let (top, bottom) = (level(0), level(last));
        let span = Some(top - bottom).filter(|&span| span > 20.0 * self.margin)?;
        let mut quarters = (1..4).map(|quarter| level(last * quarter / 4)).chain([bottom]);
        quarters.try_fold(top, |before, next| (next < before + slack * span).then_some(next)).map(|_| top)
    }

    /// `mean` gives the level in a box of the chart, from its centre and size; NaN outside the picture.
    /// None, as early as possible, for a pose that is out of order.
    pub fn weigh(&self, mean: impl Fn(Point, Point) -> f64) -> Option<Evidence> {
        let top = self.glance(&mean, 0.03)?;
        let some = (1..=5).map(|eighth| self.edges(&self.fields[self.fields.len() * eighth / 8], &mean));
        if crate::numeric::mean(some) < SOME_EDGES {
            return None;
        }
        let level = |field: &Field| mean(field.centre, field.size * 0.5);
        let order = Order::of(&self.fields.iter().map(level).collect::<Vec<_>>(), self.margin);
        if !order.is_convincing() {
            return None;
        }
        let edges = self.fields.iter().map(|field| self.edges(field, &mean)).sum::<f64>() / self.fields.len() as f64;
        let beyond = mean(self.fields[0].centre * 2.0 - self.fields[1].centre, self.fields[0].size * 0.5);
        let penalty = if beyond > top + self.margin { LATE_PENALTY } else { 0.0 };
        Some(Evidence { edges, score: order.score() + 2.0 * edges - penalty })
    }

    fn edges(&self, field: &Field, mean: &impl Fn(Point, Point) -> f64) -> f64 {
        let strip = |axis: usize, distance: f64| {
            let mut size = field.size * STRIP_LENGTH;
            size[axis] = field.size[axis] * STRIP_WIDTH;
            mean(field.centre + Point::ith(axis, distance * field.size[axis]), size)
        };
        let sides = [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)];
        let inner = sides.map(|(axis, sign)| strip(axis, sign * INNER_STRIP));
        let uneven = (inner[0] - inner[1]).abs() + (inner[2] - inner[3]).abs();
        let side = |(&(axis, sign), inner): (&(usize, f64), f64)| {
            let step = (strip(axis, sign * OUTER_STRIP) - inner).abs();
            (step - uneven) / (step + uneven + 2.0 * self.margin)
        };
        sides.iter().zip(inner).map(side).filter(|evidence| evidence.is_finite()).sum::<f64>() / 4.0
    }
}
