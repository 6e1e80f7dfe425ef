//! Arithmetic on the pixels of one cell, written so that the processor does several at a time.

#[inline(always)]
pub fn pixels_of_cell<const SIDE: usize>(
    rows: &[&[f32]; SIDE],
    column: usize,
) -> [[f32; SIDE]; SIDE] {
    let mut pixels = [[0.0; SIDE]; SIDE];
    for (own, row) in pixels.iter_mut().zip(rows) {
        *own = columns_of_cell(row, column);
    }
    pixels
}

/// `values` are `SIDE` whole rows of a frame. With every length the same, the compiler need not
/// check each index.
#[inline(always)]
pub fn rows_of<const SIDE: usize>(values: &[f32], width: usize) -> [&[f32]; SIDE] {
    let mut rows = [&values[..0]; SIDE];
    for (y, row) in rows.iter_mut().enumerate() {
        *row = &values[y * width..][..width];
    }
    rows
}

/// One cell's part of a row. The last cell ends at the frame's edge.
#[inline(always)]
pub fn columns_of_cell<const SIDE: usize>(row: &[f32], column: usize) -> [f32; SIDE] {
    let left = (column * SIDE).min(row.len() - SIDE);
    let mut values = [0.0; SIDE];
    values.copy_from_slice(&row[left..][..SIDE]);
    values
}

/// The lowest and the highest of a cell's pixels.
#[inline(always)]
pub fn extremes_of<const SIDE: usize>(pixels: &[[f32; SIDE]; SIDE]) -> (f32, f32) {
    let mut lows = pixels[0];
    let mut highs = pixels[0];
    for row in pixels {
        for x in 0..SIDE {
            lows[x] = lesser(lows[x], row[x]);
            highs[x] = greater(highs[x], row[x]);
        }
    }
    (folded(lows, lesser), folded(highs, greater))
}

#[inline(always)]
pub fn total<const SIDE: usize>(values: [f32; SIDE]) -> f32 {
    folded(values, |a, b| a + b)
}

/// Joins one half to the other until one value is left.
#[inline(always)]
pub fn folded<const SIDE: usize>(mut values: [f32; SIDE], join: impl Fn(f32, f32) -> f32) -> f32 {
    let mut half = SIDE / 2;
    while half > 0 {
        for index in 0..half {
            values[index] = join(values[index], values[index + half]);
        }
        half /= 2;
    }
    values[0]
}

// `f32::min` and `max` look out for NaN, which makes them three times as slow.
#[inline(always)]
pub fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
