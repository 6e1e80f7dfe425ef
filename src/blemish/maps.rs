//! The second pass over the kept frames: the maps of residuals that are scanned.

use multiversion::multiversion;
use rayon::prelude::*;

use super::cells::Cells;
use super::classes::Classes;
use super::expectation::{Expectation, Ground};
use super::grid::Grid;
use super::planes::{Window, greater, lesser, median_of_three};
use super::tolerance::{Baseline, Tolerance};
use crate::frame::{Area, Frame};

/// The length in cells of the tiles in which a line is summed.
pub const LINE_TILE: usize = 16;
/// Residuals are clamped to ± `CUT_FLOORS` · floor, so that a few pixels cannot fill a box.
const CUT_FLOORS: f32 = 8.0;
/// Lower where a single frame decides, since that may hold a cosmic ray.
const CUT_FLOORS_OF_ONE_FRAME: f32 = 5.0;
/// The clamp on the noise map, whose floor is one stop.
const CUT_STOPS: f32 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MapKind {
    /// The frames' median, less the surface.
    Level,
    /// A later frame, less the first.
    Change { frame: usize },
    /// log₂(noise / usual noise), within the frame where that is least.
    Texture,
    /// The same from frame to frame.
    TemporalNoise,
}

/// Residuals that have been cut and divided by the noise, summed over the pixels of each tile.
pub struct Map {
    pub kind: MapKind,
    pub plane: usize,
    pub cells: Grid<f32>,
    /// Tiles along the columns (0), and along the rows (1).
    pub lines: [Grid<f32>; 2],
    /// What a cell's sum is at the floor. Zero where the cell is not judged.
    pub floor: Grid<f32>,
    /// The same for a line, where that is higher.
    pub line_floor: Option<Grid<f32>>,
}

/// The residual of one pixel, from its values in the frames. Of two frames, the level is the one
/// that lies nearer to the surface.
#[inline(always)]
pub fn residual(kind: MapKind, frames: usize, [a, b, c]: [f32; 3], surface: f32) -> f32 {
    match (kind, frames) {
        (MapKind::Level, 2) => median_of_three(a, b, surface) - surface,
        (MapKind::Level, _) => median_of_three(a, b, c) - surface,
        (MapKind::Change { frame: 1 }, _) => b - a,
        _ => c - a,
    }
}

/// The maps that are made from pixels: their kind, their plane, and what they are held to.
pub fn pixel_maps(baselines: &[Baseline], frames: usize) -> Vec<(MapKind, usize, &Tolerance)> {
    let planes = || baselines.iter().enumerate();
    let levels = planes().map(|(plane, own)| (MapKind::Level, plane, &own.of_level));
    let changes = (1..frames).flat_map(|frame| {
        planes().map(move |(plane, own)| (MapKind::Change { frame }, plane, &own.of_change))
    });
    levels.chain(changes).collect()
}

/// The maps of level and of change. With each comes the largest residual in each of its cells.
pub fn of_pixels(frames: &[Frame], baselines: &[Baseline]) -> Vec<(Map, Grid<f32>)> {
    let layout = &baselines[0].surface;
    let side = layout.tile[0];
    let wanted = pixel_maps(baselines, frames.len());
    let sum_strip = |strip: usize| {
        let mut windows = Vec::from_iter(frames.iter().map(|frame| Window::new(&frame.format)));
        let mut strips = vec![Strip::new(layout.columns * side); wanted.len()];
        let mut buffers = Buffers::default();
        for row in (strip * LINE_TILE..layout.area().height).take(LINE_TILE) {
            let band = layout.pixels_in(layout.area().with_span(1, row..row + 1));
            for (window, frame) in windows.iter_mut().zip(frames) {
                window.read(frame, band);
            }
            for (strip, &(kind, plane, tolerance)) in strips.iter_mut().zip(&wanted) {
                let pixels =
                    [0, 1, 2].map(|at| &windows[at.min(frames.len() - 1)].planes[plane][..]);
                buffers.prepare(
                    kind,
                    frames.len(),
                    &baselines[plane].surface,
                    tolerance,
                    row,
                );
                let add = if side == 4 {
                    add_band::<4>
                } else {
                    add_band::<8>
                };
                add(strip, kind, frames.len(), pixels, &mut buffers);
            }
        }
        strips
    };
    let strip_count = layout.area().height.div_ceil(LINE_TILE);
    let strips: Vec<Vec<Strip>> = (0..strip_count).into_par_iter().map(sum_strip).collect();

    let map = |(index, &(kind, plane, tolerance)): (usize, &(MapKind, usize, &Tolerance))| {
        let grid = |tile: [usize; 2], part: fn(&Strip) -> &[f32]| Grid {
            tile,
            columns: (layout.columns * side).div_ceil(tile[0]),
            values: Vec::from_iter(strips.iter().map(|strip| part(&strip[index]))).concat(),
        };
        let as_a_sum = |floor: &Grid<f32>| {
            let pixels = (side * side) as f32;
            floor.with(|cell| pixels * floor.values[cell] / tolerance.noise.values[cell])
        };
        let map = Map {
            kind,
            plane,
            cells: grid([side; 2], |strip| &strip.cells),
            lines: [
                grid([1, LINE_TILE * side], |strip| &strip.columns),
                grid([LINE_TILE * side, 1], |strip| &strip.rows),
            ],
            floor: as_a_sum(&tolerance.floor),
            line_floor: tolerance.line_floor.as_ref().map(as_a_sum),
        };
        (map, grid([side; 2], |strip| &strip.peaks))
    };
    wanted.par_iter().enumerate().map(map).collect()
}

/// The maps of the noise, in luminance.
pub fn of_noise(cells: &Cells, expectation: &Expectation, classes: &Classes) -> Vec<Map> {
    if expectation.is_lossy || expectation.is_cut_at_black {
        return Vec::new();
    }
    let grounds = &expectation.grounds;
    let pixels = Area::new(0..grounds.tile[0], 0..grounds.tile[1]).size() as f32;
    let floor = grounds.with(|cell| match grounds.values[cell] {
        Ground::Field { has_even_noise, .. } => pixels * f32::from(has_even_noise),
        ground => pixels * f32::from(ground.is_plain()),
    });
    // Noise below a code cannot be told from none.
    let least = expectation.quantum.powi(2);
    let map = |(kind, variance, usual): (MapKind, &Grid<f32>, &Grid<f32>)| {
        let usual = classes.quantile(0.5, |cell| usual.values[cell]);
        let cells = floor.with(|cell| {
            let ratio = (variance.values[cell] + least) / (usual.values[cell] + least);
            floor.values[cell] * (ratio.log2() / 2.0).clamp(-CUT_STOPS, CUT_STOPS)
        });
        Map {
            kind,
            plane: 0,
            lines: [cells.merged([1, LINE_TILE]), cells.merged([LINE_TILE, 1])],
            cells,
            floor: floor.clone(),
            line_floor: None,
        }
    };
    let mut variances = vec![(
        MapKind::Texture,
        &cells.least_variance,
        &cells.planes[0].variance,
    )];
    let temporal = cells.temporal_variance.iter();
    variances.extend(temporal.map(|variance| (MapKind::TemporalNoise, variance, variance)));
    variances.into_par_iter().map(map).collect()
}

/// One map's sums over `LINE_TILE` rows of cells.
#[derive(Clone)]
struct Strip {
    cells: Vec<f32>,
    peaks: Vec<f32>,
    columns: Vec<f32>,
    rows: Vec<f32>,
}

impl Strip {
    fn new(width: usize) -> Self {
        Self {
            cells: Vec::new(),
            peaks: Vec::new(),
            columns: vec![0.0; width],
            rows: Vec::new(),
        }
    }
}

/// What holds for each cell of one row.
#[derive(Default)]
struct Buffers {
    surface: Vec<f32>,
    cut: Vec<f32>,
    scale: Vec<f32>,
}

impl Buffers {
    fn prepare(
        &mut self,
        kind: MapKind,
        frames: usize,
        surface: &Grid<f32>,
        tolerance: &Tolerance,
        row: usize,
    ) {
        let floors = if kind == MapKind::Level && frames > 1 {
            CUT_FLOORS
        } else {
            CUT_FLOORS_OF_ONE_FRAME
        };
        surface.row(row).clone_into(&mut self.surface);
        self.cut.clear();
        self.cut
            .extend(tolerance.floor.row(row).iter().map(|floor| floors * floor));
        self.scale.clear();
        self.scale
            .extend(tolerance.noise.row(row).iter().map(|noise| 1.0 / noise));
    }
}

/// Adds one row of cells. `pixels` are its `SIDE` rows in each frame.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_band<const SIDE: usize>(
    strip: &mut Strip,
    kind: MapKind,
    frames: usize,
    pixels: [&[f32]; 3],
    buffers: &mut Buffers,
) {
    let count = buffers.surface.len();
    let line_tiles = count.div_ceil(LINE_TILE);
    let first_tile = strip.rows.len();
    strip.rows.resize(first_tile + SIDE * line_tiles, 0.0);
    let [a, b, c] = pixels.map(|pixels| pixels.as_chunks::<SIDE>().0);
    let columns = strip.columns.as_chunks_mut::<SIDE>().0;

    for tile in 0..line_tiles {
        let mut along_rows = [[0.0; SIDE]; SIDE];
        let first = tile * LINE_TILE;
        for (cell, column) in (first..count).zip(&mut columns[first..]).take(LINE_TILE) {
            let (surface, cut) = (buffers.surface[cell], buffers.cut[cell]);
            let scale = buffers.scale[cell];
            let mut sums = [0.0; SIDE];
            let mut peaks = [0.0; SIDE];
            for (y, along_row) in along_rows.iter_mut().enumerate() {
                let at = y * count + cell;
                let (a, b, c) = (a[at], b[at], c[at]);
                for x in 0..SIDE {
                    let residual = residual(kind, frames, [a[x], b[x], c[x]], surface);
                    let value = scale * lesser(greater(residual, -cut), cut);
                    peaks[x] = greater(peaks[x], residual.abs());
                    sums[x] += value;
                    along_row[x] += value;
                }
            }
            for x in 0..SIDE {
                column[x] += sums[x];
            }
            strip.cells.push(sums.iter().sum());
            strip.peaks.push(peaks.into_iter().fold(0.0, greater));
        }
        for (y, along_row) in along_rows.iter().enumerate() {
            strip.rows[first_tile + y * line_tiles + tile] = along_row.iter().sum();
        }
    }
}
