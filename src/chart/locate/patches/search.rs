//! The coarse search: every scale and position, in the eight ways that a chart can lie along the
//! picture's edges.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Matrix2;
use rayon::prelude::*;

use super::super::frame_size;
use super::evidence::Judge;
use crate::chart::geometry::{angle, turned};
use crate::chart::{Chart, Point, Pose, bounds};
use crate::frame::LumaImage;

/// The smallest chart looked for, as a share of the frame's longer side.
const MIN_SHARE: f64 = 0.25;
/// Narrower fields, in pixels of the searched picture, cannot be told apart.
const MIN_FIELD: f64 = 4.0;
/// The step between poses, as a share of a field.
const STEP: f64 = 0.25;
/// A second direction is tried if it has this share of the first one's edges.
const RIVAL: f64 = 0.5;
/// The best poses that are handed on.
const KEPT: usize = 16;

pub fn candidates(chart: &Chart, image: &LumaImage, judge: &Judge) -> Vec<Pose> {
    let (low, high) = bounds(&chart.fields);
    let field = chart
        .fields
        .iter()
        .fold(high - low, |least, field| least.inf(&field.size));
    let side = image.width.max(image.height) as f64;
    let smallest = (MIN_SHARE * side / (high - low).max()).max(MIN_FIELD / field.min());
    let growth = 1.0 + 2.0 * STEP * field.component_div(&(high - low)).min();
    let scales = std::iter::successors(Some(smallest), |scale| Some(scale * growth));
    let scales: Vec<f64> = scales
        .take_while(|scale| scale * (high - low).max() < 1.1 * side)
        .collect();

    let turns = orientations(chart);
    let mut found: Vec<(f64, Pose)> = Vec::new();
    for roll in rolls(image) {
        let view = Upright::new(image, roll);
        let trials: Vec<_> = scales
            .iter()
            .flat_map(|&scale| turns.iter().map(move |turn| turn * scale))
            .collect();
        found.par_extend(
            trials
                .par_iter()
                .filter_map(|map| view.best_shift(map, (low, high), field, judge)),
        );
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().take(KEPT).map(|(_, pose)| pose).collect()
}

/// A single row or column of fields is its own mirror image, which halves the work.
fn orientations(chart: &Chart) -> Vec<Matrix2<f64>> {
    let all = (0..8).map(|i| {
        let [x, y] = [1, 2].map(|bit| if i & bit == 0 { 1.0 } else { -1.0 });
        if i < 4 {
            Matrix2::new(x, 0.0, 0.0, y)
        } else {
            Matrix2::new(0.0, x, y, 0.0)
        }
    });
    all.filter(|turn| (0..2).all(|axis| !chart.is_level_in(axis) || turn.column(axis).sum() > 0.0))
        .collect()
}

/// Rolls to try: none, and the two commonest directions of the picture's edges, within a quarter
/// turn.
fn rolls(image: &LumaImage) -> Vec<f64> {
    const BINS: usize = 180;
    let mut votes = [0.0; BINS];
    for (x, y) in (2..image.height - 2).flat_map(|y| (2..image.width - 2).map(move |x| (x, y))) {
        // A five-pixel kernel, since a smaller one leans towards the pixel grid.
        let mut slope = Point::zeros();
        for (i, weight) in [1.0, 4.0, 6.0, 4.0, 1.0].into_iter().enumerate() {
            let across = |k: usize| image.at(x + k - 2, y + i - 2);
            let down = |k: usize| image.at(x + i - 2, y + k - 2);
            slope.x += weight * (across(4) - across(0) + 2.0 * (across(3) - across(1)));
            slope.y += weight * (down(4) - down(0) + 2.0 * (down(3) - down(1)));
        }
        votes[(angle(slope).rem_euclid(FRAC_PI_2) / FRAC_PI_2 * BINS as f64).round() as usize
            % BINS] += slope.norm();
    }
    let apart = |a: usize, b: usize| a.abs_diff(b).min(BINS - a.abs_diff(b));
    let smoothed = |bin: usize| -> f64 {
        (0..5)
            .map(|k| votes[(bin + BINS + k - 2) % BINS] * [1.0, 2.0, 3.0, 2.0, 1.0][k])
            .sum()
    };
    let mut bins: Vec<usize> = Vec::new();
    for _ in 0..2 {
        let fresh = (0..BINS).filter(|&bin| bins.iter().all(|&taken| apart(bin, taken) > 5));
        bins.extend(fresh.max_by(|&a, &b| f64::total_cmp(&smoothed(a), &smoothed(b))));
    }
    let strongest = smoothed(bins[0]);
    bins.retain(|&bin| smoothed(bin) >= RIVAL * strongest);
    if !bins.contains(&0) {
        bins.push(0);
    }
    bins.into_iter()
        .map(|bin| bin as f64 * FRAC_PI_2 / BINS as f64)
        .collect()
}

/// The picture turned upright, as a table of sums from which any box's mean takes four look-ups.
struct Upright<'a> {
    image: &'a LumaImage,
    roll: f64,
    size: Point,
    columns: usize,
    rows: usize,
    sums: Vec<f64>,
}

impl<'a> Upright<'a> {
    fn new(image: &'a LumaImage, roll: f64) -> Self {
        let width = image.width as f64;
        let height = image.height as f64;
        let size = turned(Point::new(width, height), -roll)
            .abs()
            .sup(&turned(Point::new(width, -height), -roll).abs());
        let columns = size.x as usize + 1;
        let rows = size.y as usize + 1;
        let mut view = Self {
            image,
            roll,
            size: size.map(f64::floor),
            columns,
            rows,
            sums: vec![0.0; columns * rows],
        };
        for y in 1..rows {
            let mut row = 0.0;
            for x in 1..columns {
                let pixel = view.to_frame(Point::new(x as f64 - 0.5, y as f64 - 0.5));
                row += image.sample(pixel.x, pixel.y).unwrap_or(0.0);
                view.sums[y * columns + x] = view.sums[(y - 1) * columns + x] + row;
            }
        }
        view
    }

    fn to_frame(&self, point: Point) -> Point {
        turned(point - self.size / 2.0, self.roll) * self.image.factor as f64
            + frame_size(self.image) / 2.0
    }

    #[inline(always)]
    fn mean(&self, centre: Point, size: Point) -> f64 {
        // Through `i32`, which converts several times as fast as `usize` does.
        let whole = |length: f64| (length + 0.5) as i32 as usize;
        let left = whole(centre.x - size.x / 2.0);
        let top = whole(centre.y - size.y / 2.0);
        let width = whole(size.x).max(1);
        let height = whole(size.y).max(1);
        if left.saturating_add(width) >= self.columns || top.saturating_add(height) >= self.rows {
            return f64::NAN;
        }
        let across = |y: usize| {
            self.sums[y * self.columns + left + width] - self.sums[y * self.columns + left]
        };
        (across(top + height) - across(top)) / f64::from((width * height) as i32)
    }

    /// The best place for a chart of the given bounds once `map` has turned and scaled it.
    fn best_shift(
        &self,
        map: &Matrix2<f64>,
        bounds: (Point, Point),
        field: Point,
        judge: &Judge,
    ) -> Option<(f64, Pose)> {
        let a = map * bounds.0;
        let b = map * bounds.1;
        let stretch = map.abs();
        let room = self.size - (b - a).abs();
        let step = stretch * field * STEP;
        let seen_at = |shift: Point| {
            move |centre: Point, size: Point| self.mean(map * centre + shift, stretch * size)
        };
        // Blocks of three by three places are first glanced at from their middles.
        let places = |axis: usize| {
            (0..(room[axis] / (3.0 * step[axis]) + 1.7) as usize)
                .map(move |i| (3 * i) as f64 * step[axis])
        };
        let blocks = places(1).flat_map(|y| places(0).map(move |x| Point::new(x, y) - a.inf(&b)));
        let around = |middle: Point| {
            (0..9).map(move |i| {
                middle + step.component_mul(&Point::new(f64::from(i % 3 - 1), f64::from(i / 3 - 1)))
            })
        };
        let scored = |shift: Point| Some((judge.weigh(seen_at(shift))?.score, shift));
        let by_score = |a: &(f64, Point), b: &(f64, Point)| a.0.total_cmp(&b.0);
        // Across a wedge the place matters little, so only the best one is tried to each side.
        let across = stretch * Point::from(judge.is_level.map(f64::from));
        let (_, coarse) = blocks
            .filter(|&middle| judge.glance(&seen_at(middle), 0.2).is_some())
            .flat_map(|middle| {
                around(middle).filter(move |shift| (shift - middle).dot(&across) == 0.0)
            })
            .filter_map(scored)
            .max_by(by_score)?;
        let (score, shift) = around(coarse).filter_map(scored).max_by(by_score)?;
        let pixels = [a, b].map(|corner| self.to_frame(corner + shift));
        Some((
            score,
            Pose::through(
                [bounds.0, bounds.1],
                pixels,
                map.determinant() < 0.0,
                frame_size(self.image),
            )?,
        ))
    }
}
