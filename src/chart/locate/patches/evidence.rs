//! How much a pose looks like the chart: fields flat inside, steps at their sides, and in order.

use super::super::order::BrightnessOrder;
use crate::chart::{Chart, Field, Point};

/// Strips beside a field's side, as shares of its size: their width, and their distances from its
/// centre. The gap between them lets a coarse pose be a sixth of a field out.
const STRIP_WIDTH: f64 = 0.16;
const STRIP_LENGTH: f64 = 0.5;
const INNER_STRIP: f64 = 0.25;
const OUTER_STRIP: f64 = 0.75;
/// The least difference between levels that counts: half an 8-bit code at mid grey.
const MIN_MARGIN: f64 = 0.0015;
/// A pose with less edge evidence than this at five sample fields is not looked at further.
const SOME_EDGES: f64 = 0.15;
/// What a pose loses if the steps go on brightening beyond its clearest field, as on a wedge found
/// one step late.
const LATE_PENALTY: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    /// −1 to 1: steps at the fields' sides against unevenness inside them.
    pub edges: f64,
    pub score: f64,
    /// The share of a wedge's clear steps that are not at a field's side.
    pub misplaced_steps: f64,
}

pub struct Judge {
    /// Clearest first.
    fields: Vec<Field>,
    /// All the fields have the same x, or the same y.
    pub is_level: [bool; 2],
    margin: f64,
}

impl Judge {
    pub fn new(chart: &Chart, noise: f64) -> Self {
        let fields = chart
            .by_brightness()
            .into_iter()
            .map(|index| chart.fields[index])
            .collect();
        Self {
            fields,
            is_level: [0, 1].map(|axis| chart.is_level_in(axis)),
            margin: noise.max(MIN_MARGIN),
        }
    }

    /// Whether the clearest field, the densest and three between fall in order, give or take
    /// `slack` of their span.
    /// Returns the clearest one's level.
    pub fn glance(&self, mean: &impl Fn(Point, Point) -> f64, slack: f64) -> Option<f64> {
        // A small box stays inside its field though the pose is 3/8 of a field out.
        let level = |index: usize| mean(self.fields[index].centre, self.fields[index].size * 0.2);
        let last = self.fields.len() - 1;
        let top = level(0);
        let bottom = level(last);
        let span = Some(top - bottom).filter(|&span| span > 20.0 * self.margin)?;
        let mut quarters = (1..4)
            .map(|quarter| level(last * quarter / 4))
            .chain([bottom]);
        quarters
            .try_fold(top, |before, next| {
                (next < before + slack * span).then_some(next)
            })
            .map(|_| top)
    }

    /// `mean` gives the level in a box of the chart, from its centre and size; NaN outside the
    /// picture.
    /// None, as early as possible, for a pose that is out of order.
    pub fn weigh(&self, mean: impl Fn(Point, Point) -> f64) -> Option<Evidence> {
        let top = self.glance(&mean, 0.03)?;
        let some = |axis: usize| {
            let fields = (2..=6).map(|tenth| &self.fields[self.fields.len() * tenth / 10]);
            fields
                .map(|field| self.edge(field, axis, &mean))
                .sum::<f64>()
                / 5.0
        };
        if (0..2).any(|axis| !self.is_level[axis] && some(axis) < SOME_EDGES) {
            return None;
        }
        let level = |field: &Field| mean(field.centre, field.size * 0.5);
        let levels: Vec<f64> = self.fields.iter().map(level).collect();
        let order = BrightnessOrder::from_levels(&levels, self.margin);
        if !order.is_convincing() {
            return None;
        }
        let edges = self
            .fields
            .iter()
            .map(|field| Point::from_fn(|axis, _| self.edge(field, axis, &mean)))
            .sum::<Point>()
            / self.fields.len() as f64;
        let beyond = mean(
            self.fields[0].centre * 2.0 - self.fields[1].centre,
            self.fields[0].size * 0.5,
        );
        let penalty = if beyond > top + self.margin {
            LATE_PENALTY
        } else {
            0.0
        };
        Some(Evidence {
            edges: self.weaker(edges),
            misplaced_steps: self.misplaced_steps(&levels, &mean),
            score: order.score() + edges.sum() + self.weaker(edges) - penalty,
        })
    }

    /// On a wedge of another count, some fields are level with the next, or have a step inside
    /// them.
    fn misplaced_steps(&self, levels: &[f64], mean: &impl Fn(Point, Point) -> f64) -> f64 {
        /// In shares of the usual step around a field: the most that is no step, and a step inside
        /// it.
        const LEVEL_SHARE: f64 = 0.25;
        const INSIDE_SHARE: f64 = 0.5;
        let Some(across) = self.is_level.iter().position(|&is_level| is_level) else {
            return 0.0;
        };
        let mut misplaced = Vec::new();
        for (field, around) in self.fields.iter().skip(2).zip(levels.windows(5)) {
            let usual = (around[0] - around[4]) / 4.0;
            let falls_on_both_sides =
                (around[0] - around[2]).min(around[2] - around[4]) > usual / 2.0;
            if usual > self.margin && falls_on_both_sides {
                let [near, far] = [-INNER_STRIP, INNER_STRIP]
                    .map(|distance| strip(field, 1 - across, distance, mean));
                misplaced.push(
                    around[2] - around[3] < LEVEL_SHARE * usual
                        || (near - far).abs() > INSIDE_SHARE * usual,
                );
            }
        }
        crate::numeric::mean(misplaced.into_iter().map(f64::from)).max(0.0)
    }

    /// The evidence at a field's left and right sides (axis 0), or at its top and bottom.
    fn edge(&self, field: &Field, axis: usize, mean: &impl Fn(Point, Point) -> f64) -> f64 {
        let strip = |distance: f64| strip(field, axis, distance, mean);
        let inner = [strip(-INNER_STRIP), strip(INNER_STRIP)];
        let uneven = (inner[0] - inner[1]).abs();
        let steps = [
            strip(-OUTER_STRIP) - inner[0],
            strip(OUTER_STRIP) - inner[1],
        ]
        .map(f64::abs);
        let sides = steps
            .into_iter()
            .map(|step| (step - uneven) / (step + uneven + 2.0 * self.margin));
        sides.filter(|evidence| evidence.is_finite()).sum::<f64>() / 2.0
    }

    /// The weaker direction's evidence, since a wedge's long sides match at any scale. Those are
    /// not counted.
    fn weaker(&self, edges: Point) -> f64 {
        crate::numeric::extent(
            (0..2)
                .filter(|&axis| !self.is_level[axis])
                .map(|axis| edges[axis]),
        )
        .0
    }
}

/// The level in a strip across one axis of a field, at a distance from its centre.
fn strip(field: &Field, axis: usize, distance: f64, mean: &impl Fn(Point, Point) -> f64) -> f64 {
    let mut size = field.size * STRIP_LENGTH;
    size[axis] = field.size[axis] * STRIP_WIDTH;
    mean(
        field.centre + Point::ith(axis, distance * field.size[axis]),
        size,
    )
}
