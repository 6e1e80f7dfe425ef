//! The frames that were kept whole, against each other. All that stands still cancels in their
//! differences: edges, a raster and its moiré, a crack, a fixed pattern.

use multiversion::multiversion;

use super::detail::{folded, greater, lesser, pixels_of_cell, total};

/// Three frames make three pairs.
pub const PAIRS: usize = 3;

/// One cell's noise in one plane, by each pair of frames. It is the standard deviation of their
/// difference, over √2. Two frames give the same three times.
pub type PairNoises = [f32; PAIRS];

/// Each cell's lowest and highest luminance in one frame.
pub type Extremes = Vec<(f32, f32)>;

/// `frames` hold the same `SIDE` rows of one plane. Returns nothing for one frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn noises<const SIDE: usize>(frames: &[&[f32]]) -> Vec<PairNoises> {
    let mut noises = Vec::new();
    let Some(second) = frames.get(1) else {
        return noises;
    };
    for column in 0..frames[0].len().div_ceil(SIDE * SIDE) {
        let a = pixels_of_cell::<SIDE>(frames[0], column);
        let b = pixels_of_cell(second, column);
        let mut pairs = [between(&a, &b); PAIRS];
        if let Some(third) = frames.get(2) {
            let c = pixels_of_cell(third, column);
            pairs[1] = between(&a, &c);
            pairs[2] = between(&b, &c);
        }
        noises.push(pairs);
    }
    noises
}

#[inline(always)]
fn between<const SIDE: usize>(one: &[[f32; SIDE]; SIDE], other: &[[f32; SIDE]; SIDE]) -> f32 {
    let mut sums = [0.0; SIDE];
    let mut squares = [0.0; SIDE];
    for y in 0..SIDE {
        for x in 0..SIDE {
            let difference = one[y][x] - other[y][x];
            sums[x] += difference;
            squares[x] += difference * difference;
        }
    }
    let count = (SIDE * SIDE) as f32;
    let about_the_mean = total(squares) - total(sums).powi(2) / count;
    (greater(about_the_mean, 0.0) / (2.0 * (count - 1.0))).sqrt()
}

/// `values` are `SIDE` whole rows of a frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn extremes<const SIDE: usize>(values: &[f32]) -> Extremes {
    let mut extremes = Vec::new();
    for column in 0..values.len().div_ceil(SIDE * SIDE) {
        let pixels = pixels_of_cell::<SIDE>(values, column);
        let mut lows = pixels[0];
        let mut highs = pixels[0];
        for row in pixels {
            for x in 0..SIDE {
                lows[x] = lesser(lows[x], row[x]);
                highs[x] = greater(highs[x], row[x]);
            }
        }
        extremes.push((folded(lows, lesser), folded(highs, greater)));
    }
    extremes
}
