//! What a frame shows inside each cell.

use multiversion::multiversion;
use rayon::prelude::*;

use super::cells::Cells;
use super::planes::{Mixer, PLANES, Window};
use super::stack::Stack;
use crate::frame::Frame;
use crate::numeric;

/// The most pixels to a cell's side.
pub const LINES: usize = 8;

/// One plane of one cell.
#[derive(Debug, Clone, Copy, Default)]
pub struct Detail {
    pub lowest: f32,
    pub highest: f32,
    /// The standard deviation of its pixels.
    pub spread: f32,
    /// The same, without what its rows and its columns share. So it holds no slope and no banding.
    pub grain: f32,
    /// The mean of each column (0) and of each row (1), less the usual one.
    pub lines: [[f32; LINES]; 2],
}

/// The details of the frames that were kept whole. They do not depend on what is expected, so they
/// can be computed while the fit runs.
pub struct Details {
    /// The first frame's details, by plane and then by cell.
    pub(super) first: [Vec<Detail>; PLANES],
    pub(super) later: Vec<Extremes>,
}

/// Each cell's lowest and highest luminance in one frame.
pub type Extremes = Vec<(f32, f32)>;

impl Details {
    pub fn of(stack: &Stack) -> Self {
        let later = stack.kept().skip(1);
        Self {
            first: of(stack.first_frame(), &stack.mixer, stack.cells),
            later: later
                .map(|frame| extremes(frame, &stack.mixer, stack.cells))
                .collect(),
        }
    }

    /// The median spread of some cells, in the plane where that is greatest.
    pub fn usual_spread(&self, indices: &[usize]) -> f64 {
        let in_plane = |details: &Vec<Detail>| {
            numeric::median(indices.iter().map(|&index| details[index].spread.into()))
        };
        numeric::greatest(self.first.iter().map(in_plane))
    }
}

fn of(frame: &Frame, mixer: &Mixer, cells: Cells) -> [Vec<Detail>; PLANES] {
    let mut planes = std::array::from_fn(|_| vec![Detail::default(); cells.count()]);
    let [a, b, c] = planes
        .each_mut()
        .map(|plane| plane.par_chunks_mut(cells.columns));
    let rows = (a, b, c).into_par_iter().enumerate();
    rows.for_each_init(Window::default, |window, (row, (a, b, c))| {
        window.read(frame, mixer, cells.band(row));
        for (details, values) in [a, b, c].into_iter().zip(&window.planes).take(mixer.planes) {
            if cells.side == LINES {
                of_band::<LINES>(values, details);
            } else {
                of_band::<{ LINES / 2 }>(values, details);
            }
        }
    });
    planes
}

/// `values` are `SIDE` whole rows of the frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn of_band<const SIDE: usize>(values: &[f32], details: &mut [Detail]) {
    let width = values.len() / SIDE;
    for (column, detail) in details.iter_mut().enumerate() {
        let left = (column * SIDE).min(width - SIDE);
        let mut pixels = [[0.0; SIDE]; SIDE];
        for (y, row) in pixels.iter_mut().enumerate() {
            row.copy_from_slice(&values[y * width + left..][..SIDE]);
        }
        *detail = of_cell(&pixels);
    }
}

#[inline(always)]
fn of_cell<const SIDE: usize>(pixels: &[[f32; SIDE]; SIDE]) -> Detail {
    // Counted from one of its pixels, so that the squares lose no digits.
    let origin = pixels[0][0];
    let mut columns = [0.0; SIDE];
    let mut rows = [0.0; SIDE];
    let mut squares = [0.0; SIDE];
    let mut lows = pixels[0];
    let mut highs = pixels[0];
    for y in 0..SIDE {
        for x in 0..SIDE {
            let value = pixels[y][x];
            columns[x] += value - origin;
            squares[x] += (value - origin) * (value - origin);
            lows[x] = lesser(lows[x], value);
            highs[x] = greater(highs[x], value);
        }
        rows[y] = total(pixels[y].map(|value| value - origin));
    }

    let side = SIDE as f32;
    let of_mean = total(columns).powi(2) / (side * side);
    let of_lines = |sums: [f32; SIDE]| total(sums.map(|sum| sum * sum)) / side - of_mean;
    let all = greater(total(squares) - of_mean, 0.0);
    let rest = greater(all - of_lines(columns) - of_lines(rows), 0.0);
    Detail {
        lowest: folded(lows, lesser),
        highest: folded(highs, greater),
        spread: (all / (side * side - 1.0)).sqrt(),
        grain: rest.sqrt() / (side - 1.0),
        lines: [about_the_usual(columns), about_the_usual(rows)],
    }
}

/// Each line's mean less the usual one, which is the mean without the two extremes.
#[inline(always)]
fn about_the_usual<const SIDE: usize>(sums: [f32; SIDE]) -> [f32; LINES] {
    let extremes = folded(sums, lesser) + folded(sums, greater);
    let usual = (total(sums) - extremes) / (SIDE - 2) as f32;
    let mut lines = [0.0; LINES];
    for (line, sum) in lines.iter_mut().zip(sums) {
        *line = (sum - usual) / SIDE as f32;
    }
    lines
}

#[inline(always)]
fn total<const SIDE: usize>(values: [f32; SIDE]) -> f32 {
    folded(values, |a, b| a + b)
}

/// Joins one half to the other until one value is left, which the processor does several at a time.
#[inline(always)]
fn folded<const SIDE: usize>(mut values: [f32; SIDE], join: impl Fn(f32, f32) -> f32) -> f32 {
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

fn extremes(frame: &Frame, mixer: &Mixer, cells: Cells) -> Extremes {
    let mixer = Mixer {
        planes: 1,
        ..*mixer
    };
    let mut extremes = vec![(0.0, 0.0); cells.count()];
    let rows = extremes.par_chunks_mut(cells.columns).enumerate();
    rows.for_each_init(Window::default, |window, (row, extremes)| {
        window.read(frame, &mixer, cells.band(row));
        extremes_of_band(&window.planes[0], cells.side, extremes);
    });
    extremes
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn extremes_of_band(values: &[f32], side: usize, extremes: &mut [(f32, f32)]) {
    let width = values.len() / side;
    let mut lows = values[..width].to_vec();
    let mut highs = lows.clone();
    for row in values.chunks_exact(width) {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(row) {
            *low = lesser(*low, value);
            *high = greater(*high, value);
        }
    }
    for (column, (lowest, highest)) in extremes.iter_mut().enumerate() {
        let left = (column * side).min(width - side);
        *lowest = lows[left..][..side].iter().copied().fold(f32::MAX, lesser);
        *highest = highs[left..][..side]
            .iter()
            .copied()
            .fold(f32::MIN, greater);
    }
}
