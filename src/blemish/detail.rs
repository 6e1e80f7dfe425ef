//! What a frame shows inside each cell.

use multiversion::multiversion;
use rayon::prelude::*;

use super::differences::{self, Extremes, Pairs};
use super::planes::{PLANES, Window};
use super::stack::Stack;
use super::vectors::{extremes_of, folded, greater, lesser, pixels_of_cell, rows_of, total};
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
    /// In the same order. They are empty if there is only one frame.
    pub(super) pairs: [Vec<Pairs>; PLANES],
    /// One for each frame but the first.
    pub(super) later: Vec<Extremes>,
}

/// What the later frames add to one row of cells.
#[derive(Default)]
struct LaterRow {
    pairs: [Vec<Pairs>; PLANES],
    extremes: Vec<Extremes>,
}

impl Detail {
    pub fn contrast(&self) -> f32 {
        self.highest - self.lowest
    }
}

impl Details {
    pub fn of(stack: &Stack) -> Self {
        let cells = stack.cells;
        let mut first = std::array::from_fn(|_| vec![Detail::default(); cells.count()]);
        let [a, b, c] = first
            .each_mut()
            .map(|plane| plane.par_chunks_mut(cells.columns));
        let new_windows = || Vec::from_iter(stack.kept().map(|_| Window::default()));
        let rows = (a, b, c).into_par_iter().enumerate();
        let rows = rows.map_init(new_windows, |windows, (row, (a, b, c))| {
            for (window, frame) in windows.iter_mut().zip(stack.kept()) {
                window.read(frame, &stack.mixer, cells.band(row));
            }
            let details = &mut [a, b, c][..stack.mixer.planes];
            if cells.side == LINES {
                of_row::<LINES>(windows, details)
            } else {
                of_row::<{ LINES / 2 }>(windows, details)
            }
        });
        let rows: Vec<LaterRow> = rows.collect();

        let pairs_in = |plane: usize| rows.iter().flat_map(move |row| &row.pairs[plane]);
        let extremes_in = |frame: usize| rows.iter().flat_map(move |row| &row.extremes[frame]);
        let later_frames = 0..stack.kept().count() - 1;
        Self {
            first,
            pairs: std::array::from_fn(|plane| pairs_in(plane).copied().collect()),
            later: Vec::from_iter(later_frames.map(|frame| extremes_in(frame).copied().collect())),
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

/// The windows hold one row of cells, of each frame. Fills in the first frame's `details`, plane by
/// plane.
fn of_row<const SIDE: usize>(windows: &[Window], details: &mut [&mut [Detail]]) -> LaterRow {
    let mut later = LaterRow::default();
    for (plane, details) in details.iter_mut().enumerate() {
        let frames = Vec::from_iter(windows.iter().map(|window| &window.planes[plane][..]));
        of_band::<SIDE>(frames[0], details);
        later.pairs[plane] = differences::pairs::<SIDE>(&frames);
    }
    for window in &windows[1..] {
        let extremes = differences::extremes::<SIDE>(&window.planes[0]);
        later.extremes.push(extremes);
    }
    later
}

/// `values` are `SIDE` whole rows of the frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn of_band<const SIDE: usize>(values: &[f32], details: &mut [Detail]) {
    let rows = rows_of::<SIDE>(values, values.len() / SIDE);
    for (column, detail) in details.iter_mut().enumerate() {
        *detail = of_cell(&pixels_of_cell(&rows, column));
    }
}

#[inline(always)]
fn of_cell<const SIDE: usize>(pixels: &[[f32; SIDE]; SIDE]) -> Detail {
    // Counted from one of its pixels, so that the squares lose no digits.
    let origin = pixels[0][0];
    let mut columns = [0.0; SIDE];
    let mut rows = [0.0; SIDE];
    let mut squares = [0.0; SIDE];
    for y in 0..SIDE {
        for x in 0..SIDE {
            let value = pixels[y][x];
            columns[x] += value - origin;
            squares[x] += (value - origin) * (value - origin);
        }
        rows[y] = total(pixels[y].map(|value| value - origin));
    }

    let side = SIDE as f32;
    let of_mean = total(columns).powi(2) / (side * side);
    let of_lines = |sums: [f32; SIDE]| total(sums.map(|sum| sum * sum)) / side - of_mean;
    let all = greater(total(squares) - of_mean, 0.0);
    let rest = greater(all - of_lines(columns) - of_lines(rows), 0.0);
    let (lowest, highest) = extremes_of(pixels);
    Detail {
        lowest,
        highest,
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
