//! Running sums over frames, in integers, so that memory does not grow and no digit is lost.
//!
//! Each pixel's luminance is taken as its first value, plus the whole field's shift in that frame,
//! plus a remainder. The remainders' sums and squares give the mean picture and the temporal noise.

use multiversion::multiversion;
use nalgebra::{Matrix6, Vector6};

use super::patch::Patch;
use crate::chart::Point;
use crate::frame::LumaWeights;

/// Frames kept whole, for the colour channels and for the correlation from frame to frame.
const KEPT_FRAMES: usize = 3;
/// A change of more than so many times the usual is a blinking pixel, and must not pull the field's shift.
const WILD: i64 = 12;

pub struct Accumulator {
    pub frames: usize,
    pub kept: Vec<[Vec<u16>; 3]>,
    first: Vec<i32>,
    sums: Vec<i64>,
    squares: Vec<u64>,
    /// The sum of the shifts, and of their squares.
    shifts: [f64; 2],
    /// The sum of each frame's products with the terms of the shading surface, and of their outer products.
    shading: (Vector6<f64>, Matrix6<f64>),
    reference: (Point, f64),
}

impl Accumulator {
    pub fn new(patch: &Patch) -> Self {
        Self {
            frames: 0,
            kept: Vec::new(),
            first: Vec::new(),
            sums: Vec::new(),
            squares: Vec::new(),
            shifts: [0.0; 2],
            shading: Default::default(),
            reference: patch.frame_of_reference(),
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
        self.shifts = [self.shifts[0] + f64::from(shift), self.shifts[1] + f64::from(shift).powi(2)];
        accumulate(&patch.luma, &self.first, shift, &mut self.sums, &mut self.squares);

        let (origin, unit) = self.reference;
        let mut products = Vector6::zeros();
        for (span, at) in patch.runs() {
            let [flat, by_place, by_square] =
                moments(&patch.luma[at.clone()], &self.first[at], shift, limit).map(|sum| sum as f64);
            let (x, y) = ((span.x as f64 - origin.x) / unit, (span.y as f64 - origin.y) / unit);
            let (by_x, by_xx) =
                (x * flat + by_place / unit, x * x * flat + (2.0 * x * by_place + by_square / unit) / unit);
            products += Vector6::new(flat, by_x, y * flat, by_xx, y * by_x, y * y * flat);
        }
        self.shading = (self.shading.0 + products, self.shading.1 + products * products.transpose());
    }

    /// Each pixel's mean over the frames, as a fraction of nominal range.
    pub fn mean_image(&self, weights: &LumaWeights) -> Vec<f64> {
        let (sums, share) = (self.sums.iter().copied().chain(std::iter::repeat(0)), 1.0 / self.frames as f64);
        self.first
            .iter()
            .zip(sums)
            .map(|(&first, sum)| weights.signal(f64::from(first) + (sum as f64 + self.shifts[0]) * share))
            .collect()
    }

    /// Each pixel's sum of squared deviations from its mean. Empty for one frame.
    pub fn deviations(&self, weights: &LumaWeights) -> Vec<f64> {
        let about_mean = |(&square, &sum): (&u64, &i64)| square as f64 - (sum as f64).powi(2) / self.frames as f64;
        self.squares.iter().zip(&self.sums).map(|sums| about_mean(sums) * weights.unit.powi(2)).collect()
    }

    /// How much of those deviations is shading that changed between frames, given the surface's Gram matrix.
    pub fn shading_deviations(&self, gram: Matrix6<f64>, weights: &LumaWeights) -> f64 {
        let (sum, outer) = self.shading;
        let scatter = outer - sum * sum.transpose() / self.frames as f64;
        gram.cholesky().map_or(0.0, |gram| gram.solve(&scatter).trace()) * weights.unit.powi(2)
    }

    /// The variance of the whole field's level between frames.
    pub fn shift_variance(&self, weights: &LumaWeights) -> f64 {
        let frames = self.frames as f64;
        (self.shifts[1] - self.shifts[0].powi(2) / frames) / (frames - 1.0).max(1.0) * weights.unit.powi(2)
    }

    /// The least difference between code values in the first channel, which shows 8 bits padded to 10.
    pub fn smallest_code_gap(&self) -> Option<u16> {
        let mut codes: Vec<u16> = self.kept.first()?[0].iter().copied().take(200).collect();
        codes.sort_unstable();
        codes.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0).min()
    }
}

/// The mean change since the first frame, and the most that a sound pixel departs from it.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn shift_and_limit(now: &[i32], first: &[i32]) -> (i32, i32) {
    let count = now.len().max(1) as i64;
    let changes = || now.iter().zip(first).map(|(now, first)| now - first);
    let rough = (changes().map(i64::from).sum::<i64>() / count) as i32;
    let usual = changes().map(|change| i64::from((change - rough).abs())).sum::<i64>() / count;
    let limit = (WILD * usual + 2000).min(1 << 28) as i32;
    let tamed = changes().map(|change| i64::from((change - rough).max(-limit).min(limit))).sum::<i64>() / count;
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
