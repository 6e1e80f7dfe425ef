//! The frames that were kept whole, against each other. All that stands still cancels in their
//! differences: edges, a raster and its moiré, a crack, a fixed pattern.

use multiversion::multiversion;

use super::vectors::{extremes_of, greater, lesser, pixels_of_cell, total};

/// Three frames make three pairs.
pub const PAIRS: usize = 3;

/// One cell in one plane, by each pair of frames. Two frames give the same three times.
#[derive(Debug, Clone, Copy)]
pub struct Pairs {
    /// The mean of their difference.
    pub shifts: [f32; PAIRS],
    /// Its standard deviation, over √2.
    pub noises: [f32; PAIRS],
}

/// Each cell's lowest and highest luminance in one frame.
pub type Extremes = Vec<(f32, f32)>;

/// `frames` hold the same `SIDE` rows of one plane. Returns nothing for one frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn pairs<const SIDE: usize>(frames: &[&[f32]]) -> Vec<Pairs> {
    let mut cells = Vec::new();
    let Some(second) = frames.get(1) else {
        return cells;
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
        cells.push(Pairs {
            shifts: pairs.map(|(shift, _)| shift),
            noises: pairs.map(|(_, noise)| noise),
        });
    }
    cells
}

/// Returns the shift and the noise.
#[inline(always)]
fn between<const SIDE: usize>(
    one: &[[f32; SIDE]; SIDE],
    other: &[[f32; SIDE]; SIDE],
) -> (f32, f32) {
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
    let shift = total(sums) / count;
    let about_the_mean = greater(total(squares) - count * shift * shift, 0.0);
    (shift, (about_the_mean / (2.0 * (count - 1.0))).sqrt())
}

impl Pairs {
    pub fn quietest(&self) -> f32 {
        let [a, b, c] = self.noises;
        lesser(lesser(a, b), c)
    }

    /// The noise that is neither the least nor the greatest.
    pub fn middle(&self) -> f32 {
        let [a, b, c] = self.noises;
        greater(lesser(a, b), lesser(greater(a, b), c))
    }
}

/// `values` are `SIDE` whole rows of a frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn extremes<const SIDE: usize>(values: &[f32]) -> Extremes {
    let mut extremes = Vec::new();
    for column in 0..values.len().div_ceil(SIDE * SIDE) {
        extremes.push(extremes_of(&pixels_of_cell::<SIDE>(values, column)));
    }
    extremes
}
