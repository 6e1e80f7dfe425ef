//! Running sums over frames, in integers, so that memory does not grow and no digit is lost.
//!
//! Each pixel's luminance is taken as its first value, plus the whole field's shift in that frame,
//! plus a remainder. The remainders' sums and squares give the mean picture and the temporal noise.

use multiversion::multiversion;
use nalgebra::{Matrix6, Vector6};

use super::patch::{Patch, Planes};
use crate::chart::Point;
use crate::frame::LumaWeights;

/// Frames kept whole, for the colour channels and for the correlation from frame to frame.
const KEPT_FRAMES: usize = 3;
/// A change of over `WILD` · the usual change is a blinking pixel, and must not pull the field's
/// shift.
const WILD: i64 = 12;
/// Two code values, in whole-number luminance: no smaller change is wild.
const NEVER_WILD: i64 = 2000;
/// Keeps the limit within what 32 bits can add up.
const LARGEST_LIMIT: i64 = 1 << 28;

#[derive(Default)]
pub struct Accumulator {
    pub frames: usize,
    pub kept: Vec<Planes>,
    first: Vec<i32>,
    sums: Vec<i64>,
    squares: Vec<u64>,
    shift_sum: f64,
    shift_squares: f64,
    /// The sum of each frame's products with the terms of the shading surface.
    shading_sum: Vector6<f64>,
    /// The sum of their outer products.
    shading_squares: Matrix6<f64>,
    /// The origin and the unit of that surface, in pixels.
    origin: Point,
    unit: f64,
}

impl Accumulator {
    pub fn new(patch: &Patch) -> Self {
        let (origin, unit) = patch.frame_of_reference();
        Self {
            origin,
            unit,
            ..Self::default()
        }
    }

    pub fn add(&mut self, patch: &Patch) {
        self.frames += 1;
        if self.kept.len() < KEPT_FRAMES {
            self.kept.push(patch.planes.clone());
        }
        if self.frames == 1 {
            self.first = patch.luma.clone();
            return;
        }
        self.sums.resize(patch.len(), 0);
        self.squares.resize(patch.len(), 0);
        let (shift, limit) = shift_and_limit(&patch.luma, &self.first);
        self.shift_sum += f64::from(shift);
        self.shift_squares += f64::from(shift).powi(2);
        accumulate(
            &patch.luma,
            &self.first,
            shift,
            &mut self.sums,
            &mut self.squares,
        );

        let products = self.shading_products(patch, shift, limit);
        self.shading_sum += products;
        self.shading_squares += products * products.transpose();
    }

    /// The remainders times 1, x, y, x², xy and y², summed over the patch.
    fn shading_products(&self, patch: &Patch, shift: i32, limit: i32) -> Vector6<f64> {
        let Self { origin, unit, .. } = *self;
        let mut products = Vector6::zeros();
        for (span, at) in patch.runs() {
            let [flat, by_place, by_square] =
                moments(&patch.luma[at.clone()], &self.first[at], shift, limit)
                    .map(|sum| sum as f64);
            let x = (span.x as f64 - origin.x) / unit;
            let y = (span.y as f64 - origin.y) / unit;
            let by_x = x * flat + by_place / unit;
            let by_xx = x * x * flat + (2.0 * x * by_place + by_square / unit) / unit;
            products += Vector6::new(flat, by_x, y * flat, by_xx, y * by_x, y * y * flat);
        }
        products
    }

    /// Each pixel's mean over the frames, as a fraction of nominal range.
    pub fn mean_image(&self, weights: &LumaWeights) -> Vec<f64> {
        let sums = self.sums.iter().copied().chain(std::iter::repeat(0));
        let share = 1.0 / self.frames as f64;
        self.first
            .iter()
            .zip(sums)
            .map(|(&first, sum)| {
                weights.signal(f64::from(first) + (sum as f64 + self.shift_sum) * share)
            })
            .collect()
    }

    /// Each pixel's sum of squared deviations from its mean. Empty for one frame.
    pub fn deviations(&self, weights: &LumaWeights) -> Vec<f64> {
        let about_mean = |(&square, &sum): (&u64, &i64)| {
            square as f64 - (sum as f64).powi(2) / self.frames as f64
        };
        self.squares
            .iter()
            .zip(&self.sums)
            .map(|sums| about_mean(sums) * weights.unit.powi(2))
            .collect()
    }

    /// How much of those deviations is shading that changed between frames, given the surface's
    /// Gram matrix.
    pub fn shading_deviations(&self, gram: Matrix6<f64>, weights: &LumaWeights) -> f64 {
        let sum = self.shading_sum;
        let scatter = self.shading_squares - sum * sum.transpose() / self.frames as f64;
        gram.cholesky()
            .map_or(0.0, |gram| gram.solve(&scatter).trace())
            * weights.unit.powi(2)
    }

    /// The variance of the whole field's level between frames.
    pub fn shift_variance(&self, weights: &LumaWeights) -> f64 {
        let frames = self.frames as f64;
        (self.shift_squares - self.shift_sum.powi(2) / frames) / (frames - 1.0).max(1.0)
            * weights.unit.powi(2)
    }
}

/// The mean change since the first frame, and the most that a sound pixel departs from it.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn shift_and_limit(now: &[i32], first: &[i32]) -> (i32, i32) {
    let count = now.len().max(1) as i64;
    let changes = || now.iter().zip(first).map(|(now, first)| now - first);
    let rough = (changes().map(i64::from).sum::<i64>() / count) as i32;
    let mut sizes = 0;
    let mut greatest = 0;
    for size in changes().map(|change| (change - rough).abs()) {
        sizes += i64::from(size);
        greatest = greatest.max(size);
    }
    let limit = (WILD * (sizes / count) + NEVER_WILD).min(LARGEST_LIMIT) as i32;
    if greatest <= limit {
        return (rough, limit);
    }
    let tamed = changes()
        .map(|change| i64::from((change - rough).max(-limit).min(limit)))
        .sum::<i64>()
        / count;
    (rough + tamed as i32, limit)
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn accumulate(now: &[i32], first: &[i32], shift: i32, sums: &mut [i64], squares: &mut [u64]) {
    for (((now, first), sum), square) in now.iter().zip(first).zip(sums).zip(squares) {
        let remainder = i64::from(now - first - shift);
        *sum += remainder;
        // Only thousands of 16-bit frames of pure static could wrap this.
        *square = square.wrapping_add((remainder * remainder) as u64);
    }
}

/// The sums of a run's remainders times 1, their place and its square.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn moments(now: &[i32], first: &[i32], shift: i32, limit: i32) -> [i64; 3] {
    let mut sums = [0i64; 3];
    for (place, (now, first)) in (0i32..).zip(now.iter().zip(first)) {
        let remainder = i64::from((now - first - shift).max(-limit).min(limit));
        sums[0] += remainder;
        sums[1] += remainder * i64::from(place);
        sums[2] = sums[2].wrapping_add(remainder * i64::from(place * place));
    }
    sums
}
