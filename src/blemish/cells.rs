//! The first pass over the kept frames: the mean and the variance of each small square cell.

use multiversion::multiversion;
use rayon::prelude::*;

use super::grid::Grid;
use super::planes::{Window, greater, lesser, median_of_three};
use crate::frame::{Area, Frame};

/// A cell is 4 pixels wide. In a frame with more pixels than this it is 8, which saves memory.
const LARGE_FRAME: usize = 16_000_000;

pub struct Cells {
    pub frame: Area,
    /// Luminance, and for a colour picture red less green and blue less green.
    pub planes: Vec<PlaneCells>,
    /// The variance of the luminance within a cell, in the frame where that is least.
    pub least_variance: Grid<f32>,
    /// The variance of the luminance from frame to frame. It takes two frames.
    pub temporal_variance: Option<Grid<f32>>,
}

pub struct PlaneCells {
    /// The median of the frames' means.
    pub level: Grid<f32>,
    /// The highest of the frames' means, less the lowest.
    pub swing: Grid<f32>,
    /// The median of the frames' variances.
    pub variance: Grid<f32>,
}

/// One row of cells in one picture.
#[derive(Default, Clone)]
struct Moments {
    means: Vec<f32>,
    variances: Vec<f32>,
}

impl Cells {
    /// `frames` are one to three of the same format.
    pub fn new(frames: &[Frame]) -> Self {
        let is_large = frames[0].format.area().size() > LARGE_FRAME;
        Self::with_side(frames, if is_large { 8 } else { 4 })
    }

    /// `side` is 4 or 8.
    pub(super) fn with_side(frames: &[Frame], side: usize) -> Self {
        let format = frames[0].format;
        let zeros = Grid::filled(format.area(), [side; 2], 0.0);
        let plane_count = format.colour.channels();
        // Three grids for each plane, and then the least and the temporal variance.
        let mut grids = vec![zeros.clone(); 3 * plane_count + 2];
        let mut rows = Vec::from_iter(zeros.area().span(1).map(|_| Vec::new()));
        for grid in &mut grids {
            for (outputs, row) in rows.iter_mut().zip(grid.values.chunks_mut(zeros.columns)) {
                outputs.push(row);
            }
        }
        let windows = || Vec::from_iter(frames.iter().map(|_| Window::new(&format)));
        let rows = rows.into_par_iter().enumerate();
        rows.for_each_init(windows, |windows, (row, mut outputs)| {
            let band = zeros.pixels_in(zeros.area().with_span(1, row..row + 1));
            for (window, frame) in windows.iter_mut().zip(frames) {
                window.read(frame, band);
            }
            measure_row(windows, side, &mut outputs);
        });

        let mut grids = grids.into_iter();
        let mut next = || grids.next().expect("there is a grid for each");
        Self {
            frame: format.area(),
            planes: Vec::from_iter((0..plane_count).map(|_| PlaneCells {
                level: next(),
                swing: next(),
                variance: next(),
            })),
            least_variance: next(),
            temporal_variance: Some(next()).filter(|_| frames.len() > 1),
        }
    }

    /// Each cell's luminance.
    pub fn luminance(&self) -> &Grid<f32> {
        &self.planes[0].level
    }

    /// Each cell's red, green and blue.
    pub fn rgb(&self) -> Grid<[f32; 3]> {
        let level = |plane: usize, index: usize| {
            let plane = self.planes.get(plane);
            plane.map_or(0.0, |plane| plane.level.values[index])
        };
        let rgb = |index: usize| super::planes::rgb([0, 1, 2].map(|plane| level(plane, index)));
        self.luminance().with(rgb)
    }
}

/// Fills one row of each grid. `windows` hold that row of each frame.
fn measure_row(windows: &[Window], side: usize, outputs: &mut [&mut [f32]]) {
    let moments = if side == 4 {
        moments::<4>
    } else {
        moments::<8>
    };
    let (of_planes, [least, temporal]) = outputs.split_last_chunk_mut().expect("they come last");
    for (plane, [level, swing, variance]) in of_planes.as_chunks_mut().0.iter_mut().enumerate() {
        let frames = Vec::from_iter(windows.iter().map(|window| moments(&window.planes[plane])));
        // Fewer than three frames are filled up with the last.
        let [a, b, c] = [0, 1, 2].map(|frame| &frames[frame.min(frames.len() - 1)]);
        for x in 0..level.len() {
            let [first, second, third] = [a.means[x], b.means[x], c.means[x]];
            let highest = greater(greater(first, second), third);
            level[x] = median_of_three(first, second, third);
            swing[x] = highest - lesser(lesser(first, second), third);
            variance[x] = median_of_three(a.variances[x], b.variances[x], c.variances[x]);
        }
        if plane == 0 {
            for (x, least) in least.iter_mut().enumerate() {
                *least = lesser(lesser(a.variances[x], b.variances[x]), c.variances[x]);
            }
        }
    }

    // The difference of two frames has twice the variance of one.
    let share = 0.5 / (windows.len() - 1) as f32;
    for pair in windows.windows(2) {
        let pixels = pair[0].planes[0].iter().zip(&pair[1].planes[0]);
        let differences = moments(&Vec::from_iter(pixels.map(|(a, b)| a - b)));
        for (temporal, variance) in temporal.iter_mut().zip(differences.variances) {
            *temporal += share * variance;
        }
    }
}

/// `pixels` are `SIDE` whole rows.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn moments<const SIDE: usize>(pixels: &[f32]) -> Moments {
    let width = pixels.len() / SIDE;
    let count = width / SIDE;
    let rows: [&[[f32; SIDE]]; SIDE] =
        std::array::from_fn(|y| &pixels[y * width..].as_chunks().0[..count]);
    let pixel_count = (SIDE * SIDE) as f32;
    let mut moments = Moments {
        means: vec![0.0; count],
        variances: vec![0.0; count],
    };
    for cell in 0..count {
        // Counted from the cell's first pixel, a faint noise is not lost beside a high level.
        let origin = rows[0][cell][0];
        let mut sums = [0.0; SIDE];
        let mut squares = [0.0; SIDE];
        for row in rows {
            for x in 0..SIDE {
                let value = row[cell][x] - origin;
                sums[x] += value;
                squares[x] += value * value;
            }
        }
        let sum: f32 = sums.iter().sum();
        let deviations = squares.iter().sum::<f32>() - sum * sum / pixel_count;
        moments.means[cell] = origin + sum / pixel_count;
        moments.variances[cell] = greater(deviations, 0.0) / (pixel_count - 1.0);
    }
    moments
}
