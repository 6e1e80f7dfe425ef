//! The level that each plain cell should have: a smooth surface through the picture itself.
//!
//! A local quadratic follows any vignetting right up to the border, which a blurred copy does not.

use std::collections::BTreeMap;

use nalgebra::{Vector2, Vector6};
use rayon::prelude::*;

use super::expectation::Ground;
use super::grid::Grid;
use crate::frame::Area;
use crate::numeric::{self, LeastSquares};

/// The σ of the Gaussian that weights a local fit, as a share of the frame's longer side.
const SIGMA_SHARE: f64 = 0.03;
/// The radius of a local fit. The picture is sampled in blocks of σ / 2.
const REACH_BLOCKS: usize = 5;
/// The number of a field's cells that its fit takes, roughly.
const FIELD_SAMPLES: usize = 400;
/// Each round of a robust fit gives less weight to the samples that the last one missed.
const ROUNDS: usize = 5;
/// A residual over `USUAL_MISSES` · the median residual is never mere noise.
const USUAL_MISSES: f64 = 4.0;
/// The prior standard deviation of each term. It only keeps a fit of a few samples solvable.
const PRIORS: [f64; 6] = [f64::INFINITY, 30.0, 30.0, 30.0, 30.0, 30.0];

#[derive(Clone, Copy)]
struct Sample {
    /// In cells.
    place: Vector2<f64>,
    level: f64,
    /// The least fault there.
    floor: f64,
    weight: f64,
}

struct Quadratic {
    origin: Vector2<f64>,
    unit: f64,
    coefficients: Vector6<f64>,
}

/// Cells that are not plain keep their own level. `floor` gives the least fault at a cell.
pub fn through(
    levels: &Grid<f32>,
    grounds: &Grid<Ground>,
    floor: &(impl Fn([usize; 2]) -> f32 + Sync),
) -> Grid<f32> {
    let sample = |cell: [usize; 2]| Sample {
        place: point(cell),
        level: levels[cell].into(),
        floor: floor(cell).into(),
        weight: 1.0,
    };
    let mut surface = levels.clone();
    follow_the_ground(&mut surface, grounds, &sample);

    let mut fields: BTreeMap<u16, Vec<[usize; 2]>> = BTreeMap::new();
    for cell in grounds.area().places() {
        if let Ground::Field { rank, .. } = grounds[cell] {
            fields.entry(rank).or_default().push(cell);
        }
    }
    for cells in fields.values() {
        let some = cells.iter().step_by((cells.len() / FIELD_SAMPLES) | 1);
        let area = Area::around(cells);
        let samples = Vec::from_iter(some.map(|&cell| sample(cell)));
        if let Some(fit) = Quadratic::fit(&samples, area.centre(), area.length() as f64 / 2.0) {
            for &cell in cells {
                surface[cell] = fit.at(point(cell)) as f32;
            }
        }
    }
    surface
}

/// Fits a quadratic around each square of 2 × 2 blocks, for that square's dark or flat cells.
fn follow_the_ground(
    surface: &mut Grid<f32>,
    grounds: &Grid<Ground>,
    sample: &(impl Fn([usize; 2]) -> Sample + Sync),
) {
    let all = grounds.area();
    let is_ground = |cell: &[usize; 2]| matches!(grounds[*cell], Ground::Dark | Ground::Flat);
    let side = (SIGMA_SHARE * all.length() as f64 / 2.0).round().max(1.0) as usize;
    let sigma = 2.0 * side as f64;

    // This grid's tiles are counted in cells.
    let mut blocks = Grid::filled(all, [side; 2], None);
    let places = Vec::from_iter(blocks.area().places());
    let median_of_block = |&block: &[usize; 2]| {
        let cells = blocks.pixels_in(Area::point(block)).within(all);
        let cells = Vec::from_iter(cells.places().filter(is_ground));
        block_sample(&cells, side, sample)
    };
    blocks.values = places.par_iter().map(median_of_block).collect();

    let rows = surface.values.par_chunks_mut(2 * side * all.width);
    rows.enumerate().for_each(|(row, levels)| {
        for column in 0..blocks.columns.div_ceil(2) {
            let square = Area::new(2 * column..2 * column + 2, 2 * row..2 * row + 2);
            if blocks.values_in(square).all(|block| block.is_none()) {
                continue;
            }
            let cells = blocks.pixels_in(square).within(all);
            let centre = cells.centre();
            let weighted = |block: Sample| Sample {
                weight: block.weight
                    * (-0.5 * (block.place - centre).norm_squared() / sigma.powi(2)).exp(),
                ..block
            };
            let near = blocks.values_in(square.grown(REACH_BLOCKS - 1)).flatten();
            if let Some(fit) = Quadratic::fit(&Vec::from_iter(near.map(weighted)), centre, sigma) {
                for [x, y] in cells.places().filter(is_ground) {
                    levels[(y - cells.y) * all.width + x] = fit.at(point([x, y])) as f32;
                }
            }
        }
    });
}

/// The median of a block's cells, which hot photosites do not move.
fn block_sample(
    cells: &[[usize; 2]],
    side: usize,
    sample: impl Fn([usize; 2]) -> Sample,
) -> Option<Sample> {
    let mut samples = Vec::from_iter(cells.iter().map(|&cell| sample(cell)));
    let count = samples.len();
    let sum: Vector2<f64> = samples.iter().map(|sample| sample.place).sum();
    let middle = count.checked_sub(1)? / 2;
    let (_, median, _) = samples.select_nth_unstable_by(middle, |a, b| a.level.total_cmp(&b.level));
    Some(Sample {
        place: sum / count as f64,
        weight: count as f64 / (side * side) as f64,
        ..*median
    })
}

fn point([x, y]: [usize; 2]) -> Vector2<f64> {
    Vector2::new(x as f64, y as f64)
}

impl Quadratic {
    /// Least squares, reweighted by 1 / (1 + (miss / scale)²)² and starting from the median. The
    /// scale is the usual floor, or `USUAL_MISSES` median misses while that is larger.
    fn fit(samples: &[Sample], origin: Vector2<f64>, unit: f64) -> Option<Self> {
        let floor = numeric::median(samples.iter().map(|sample| sample.floor));
        let median = numeric::median(samples.iter().map(|sample| sample.level));
        let mut quadratic = Self {
            origin,
            unit,
            coefficients: Vector6::ith(0, median),
        };
        for round in 0..ROUNDS {
            let miss = |sample: &Sample| (sample.level - quadratic.at(sample.place)).abs();
            let misses = Vec::from_iter(samples.iter().map(miss));
            let scale = floor.max(USUAL_MISSES * numeric::median(misses.iter().copied()));
            if round > 0 && numeric::greatest(misses.iter().copied()) < floor {
                break;
            }
            let mut fit = LeastSquares::with_priors(PRIORS);
            for (sample, miss) in samples.iter().zip(misses) {
                let error = (1.0 + (miss / scale).powi(2)) / sample.weight.sqrt();
                fit.observe(&quadratic.terms(sample.place), sample.level, error);
            }
            quadratic.coefficients = fit.solve()?.values;
        }
        Some(quadratic)
    }

    fn terms(&self, place: Vector2<f64>) -> Vector6<f64> {
        let [x, y] = ((place - self.origin) / self.unit).into();
        Vector6::new(1.0, x, y, x * x, x * y, y * y)
    }

    fn at(&self, place: Vector2<f64>) -> f64 {
        self.coefficients.dot(&self.terms(place))
    }
}
