//! The frames that were kept whole, against each other. All that stands still cancels in their
//! differences: edges, a raster and its moiré, a crack, a fixed pattern.

use multiversion::multiversion;

use super::vectors::{columns_of_cell, folded, greater, lesser, rows_of, total};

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
pub fn pairs<const SIDE: usize>(frames: &[&[f32]]) -> Vec<Pairs> {
    let [first, second, third] = match *frames {
        [a, b, c] => [(a, b), (a, c), (b, c)].map(|(one, other)| between::<SIDE>(one, other)),
        [a, b] => {
            let only = between::<SIDE>(a, b);
            [only.clone(), only.clone(), only]
        }
        _ => return Vec::new(),
    };
    let of_cell = |column: usize| {
        let pairs = [first[column], second[column], third[column]];
        Pairs {
            shifts: pairs.map(|(shift, _)| shift),
            noises: pairs.map(|(_, noise)| noise),
        }
    };
    (0..first.len()).map(of_cell).collect()
}

/// Returns each cell's shift and noise.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn between<const SIDE: usize>(one: &[f32], other: &[f32]) -> Vec<(f32, f32)> {
    let width = one.len() / SIDE;
    let (one, other) = (rows_of::<SIDE>(one, width), rows_of::<SIDE>(other, width));
    let mut sums = vec![0.0; width];
    let mut squares = vec![0.0; width];
    for x in 0..width {
        for y in 0..SIDE {
            let difference = one[y][x] - other[y][x];
            sums[x] += difference;
            squares[x] += difference * difference;
        }
    }

    let count = (SIDE * SIDE) as f32;
    let mut cells = vec![(0.0, 0.0); width.div_ceil(SIDE)];
    for (column, cell) in cells.iter_mut().enumerate() {
        let shift = total(columns_of_cell::<SIDE>(&sums, column)) / count;
        let square = total(columns_of_cell::<SIDE>(&squares, column));
        let about_the_mean = greater(square - count * shift * shift, 0.0);
        *cell = (shift, (about_the_mean / (2.0 * (count - 1.0))).sqrt());
    }
    cells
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
    let width = values.len() / SIDE;
    let rows = rows_of::<SIDE>(values, width);
    let mut lows = vec![0.0; width];
    let mut highs = vec![0.0; width];
    for x in 0..width {
        let column = rows.map(|row| row[x]);
        (lows[x], highs[x]) = (folded(column, lesser), folded(column, greater));
    }
    let of_cell = |column: usize| {
        (
            folded(columns_of_cell::<SIDE>(&lows, column), lesser),
            folded(columns_of_cell::<SIDE>(&highs, column), greater),
        )
    };
    (0..width.div_ceil(SIDE)).map(of_cell).collect()
}
