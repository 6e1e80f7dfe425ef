//! For each cell, its usual noise and its *floor*: the least departure that is a fault.

use rayon::prelude::*;

use super::cells::{Cells, PlaneCells};
use super::expectation::{Expectation, Ground};
use super::grid::Grid;
use super::planes::greater;
use super::surface;
use crate::numeric;

/// The floor in the dark, as a share of one frame's noise.
const NOISE_SHARE: f32 = 0.75;
/// The floor where it is lit, as a share of the signal above black.
pub const LIT_SHARE: f32 = 0.03;
/// Glare and glow are not quite smooth. This share of them is added to the floor.
const GLARE_SHARE: f32 = 0.15;
/// The eye sees a change of colour this many times less well than one of luminance, and a code of
/// chroma is about as many times as large.
const COLOUR_FACTOR: f32 = 2.0;
/// A tremor moves an edge. So the floor of a change is at least this share of the standard deviation
/// in and beside a cell, which allows a little over a pixel. A line may lie along the edge.
const TREMOR_SHARE: f32 = 0.3;
const TREMOR_SHARE_OF_A_LINE: f32 = 1.5;
/// Noise that is cut off at black is mostly rare spikes. It is read at this quantile of the cells,
/// in place of their median.
const CUT_NOISE_QUANTILE: f64 = 0.98;
/// Black is read at this quantile of the plain cells, which is above a dead band.
const BLACK_QUANTILE: f64 = 0.1;
/// A usual value is read from about this many cells of the frame.
const SAMPLED_CELLS: usize = 15_000;
/// Half stops of signal above black that are told apart.
const LEVEL_CLASSES: usize = 40;

/// All are fractions of nominal range. A floor of zero means that the cell is not judged.
pub struct Tolerance {
    pub noise: Grid<f32>,
    pub floor: Grid<f32>,
    /// The floor of a line, where that is higher.
    pub line_floor: Option<Grid<f32>>,
}

/// What one plane should show.
pub struct Baseline {
    pub surface: Grid<f32>,
    pub of_level: Tolerance,
    pub of_change: Tolerance,
}

/// Cells that should have the same noise: those of one field, or of one ground at one level.
pub struct Classes(Grid<u16>);

struct Floors<'a> {
    expectation: &'a Expectation,
    black: f32,
}

/// A baseline for each plane, and the cells' classes.
pub fn baselines(cells: &Cells, expectation: &Expectation) -> (Vec<Baseline>, Classes) {
    let grounds = &expectation.grounds;
    let of_plain_cells = |grid: &Grid<f32>, share: f64| {
        let plain = grid
            .sample(SAMPLED_CELLS)
            .filter(|&index| grounds.values[index].is_plain());
        numeric::quantile(plain.map(|index| grid.values[index].into()), share) as f32
    };
    let darkest = || of_plain_cells(cells.luminance(), BLACK_QUANTILE).max(-1.0);
    let floors = Floors {
        expectation,
        black: expectation.black.unwrap_or_else(darkest),
    };
    let rough_noise = |plane: &PlaneCells| {
        let noise = of_plain_cells(&plane.variance, 0.5).sqrt();
        noise.max(expectation.quantum / 2.0)
    };

    let surface_of = |(index, plane): (usize, &PlaneCells)| {
        let noise = rough_noise(plane);
        let floor = |cell| floors.at(grounds[cell], index, cells.luminance()[cell], noise);
        surface::through(&plane.level, grounds, &floor)
    };
    let surfaces = Vec::from_par_iter(cells.planes.par_iter().enumerate().map(surface_of));

    let luminance = surfaces[0].clone();
    let unit = rough_noise(&cells.planes[0]);
    let classes = Classes::new(grounds, &luminance, floors.black, unit);
    let variance = cells
        .temporal_variance
        .as_ref()
        .unwrap_or(&cells.least_variance);
    let noise_of_a_change = usual_noise(&classes, expectation, |cell| 2.0 * variance.values[cell]);
    let detail = nearby_detail(&cells.least_variance);
    let baseline = |(index, surface): (usize, Grid<f32>)| {
        let plane = &cells.planes[index];
        // One frame's standard deviation about the surface.
        let noise = usual_noise(&classes, expectation, |cell| {
            let of_the_mean = plane.level.values[cell] - surface.values[cell];
            plane.variance.values[cell] + of_the_mean.powi(2)
        });
        let against_luminance = rough_noise(plane) / unit;
        let of_a_change = noise.with(|cell| against_luminance * noise_of_a_change.values[cell]);
        let of_change = floors.of_change(index, plane, of_a_change, &detail, &luminance, &classes);
        let floor = noise.with(|cell| {
            let [level, noise] = [luminance.values[cell], noise.values[cell]];
            let ground = grounds.values[cell];
            floors.at(ground, index, level, noise) * f32::from(ground.is_plain())
        });
        Baseline {
            surface,
            of_level: Tolerance {
                noise,
                floor,
                line_floor: None,
            },
            of_change,
        }
    };
    let baselines = surfaces.into_par_iter().enumerate().map(baseline);
    (baselines.collect(), classes)
}

impl Floors<'_> {
    fn at(&self, ground: Ground, plane: usize, luminance: f32, noise: f32) -> f32 {
        let factor = if plane == 0 { 1.0 } else { COLOUR_FACTOR };
        let above_black = greater(luminance - self.black, 0.0);
        // A lossy codec is coarser in chroma by as much again.
        let quanta = if self.expectation.is_lossy {
            factor * factor
        } else {
            factor
        };
        let in_the_dark = greater(NOISE_SHARE * noise, quanta * self.expectation.quantum);
        match ground {
            Ground::Dark => in_the_dark + GLARE_SHARE * above_black,
            _ => greater(
                in_the_dark,
                factor * self.expectation.lit_share * above_black,
            ),
        }
    }

    /// The floor of a change includes a tremor, and the lamp's flicker, which changes all cells of a class alike.
    fn of_change(
        &self,
        index: usize,
        plane: &PlaneCells,
        noise: Grid<f32>,
        detail: &Grid<f32>,
        luminance: &Grid<f32>,
        classes: &Classes,
    ) -> Tolerance {
        let usual_swing = classes.quantile(0.5, |cell| plane.swing.values[cell]);
        let floor = noise.with(|cell| {
            if self.expectation.grounds.values[cell] == Ground::Border {
                return 0.0;
            }
            let [level, noise] = [luminance.values[cell], noise.values[cell]];
            // No lamp moves black, or takes away more light than there is.
            let most_flicker = noise + greater(level - self.black, 0.0);
            let flicker = (2.0 * usual_swing.values[cell]).min(most_flicker);
            let by_the_rig = greater(flicker, TREMOR_SHARE * detail.values[cell]);
            greater(self.at(Ground::Flat, index, level, noise), by_the_rig)
        });
        let line_floor = floor.with(|cell| {
            greater(
                floor.values[cell],
                TREMOR_SHARE_OF_A_LINE * detail.values[cell],
            )
        });
        Tolerance {
            noise,
            floor,
            line_floor: Some(line_floor),
        }
    }
}

/// The standard deviation of the usual cell in each class. It is at least half a quantum.
fn usual_noise(
    classes: &Classes,
    expectation: &Expectation,
    variance: impl Fn(usize) -> f32,
) -> Grid<f32> {
    let quantile = if expectation.is_cut_at_black {
        CUT_NOISE_QUANTILE
    } else {
        0.5
    };
    classes.quantile(quantile, |cell| {
        greater(variance(cell).sqrt(), expectation.quantum / 2.0)
    })
}

/// The greatest standard deviation among each cell and its eight neighbours. On an edge that is
/// about 0.4 of the edge's height.
fn nearby_detail(variance: &Grid<f32>) -> Grid<f32> {
    let last = variance.values.len() - 1;
    let widened = |grid: &Grid<f32>, step: usize| {
        grid.with(|cell| {
            let [before, after] = [cell.saturating_sub(step), (cell + step).min(last)];
            greater(
                grid.values[cell],
                greater(grid.values[before], grid.values[after]),
            )
        })
    };
    let deviation = variance.with(|cell| variance.values[cell].sqrt());
    widened(&widened(&deviation, 1), variance.columns)
}

impl Classes {
    /// Levels are classed in half stops of `1 + (level − black) / unit`.
    fn new(grounds: &Grid<Ground>, levels: &Grid<f32>, black: f32, unit: f32) -> Self {
        Self(grounds.with(|cell| {
            let ratio = 1.0 + greater(levels.values[cell] - black, 0.0) / unit;
            let by_level = ((ratio * ratio) as u64).max(1).ilog2() as usize;
            let by_level = by_level.min(LEVEL_CLASSES - 1);
            let class = match grounds.values[cell] {
                Ground::Dark | Ground::Flat => by_level,
                Ground::Border | Ground::Detail => LEVEL_CLASSES + by_level,
                Ground::Field { index, .. } => 2 * LEVEL_CLASSES + usize::from(index),
            };
            class as u16
        }))
    }

    /// For each cell, a quantile of `value` over its class.
    pub fn quantile(&self, share: f64, value: impl Fn(usize) -> f32) -> Grid<f32> {
        let classes = &self.0.values;
        let count = classes
            .iter()
            .max()
            .map_or(0, |&last| usize::from(last) + 1);
        let mut members = vec![Vec::new(); count];
        for cell in self.0.sample(SAMPLED_CELLS) {
            members[usize::from(classes[cell])].push(f64::from(value(cell)));
        }
        let of_members = |values: Vec<f64>| numeric::quantile(values, share) as f32;
        let usual = Vec::from_iter(members.into_iter().map(of_members));
        // A class may be too small to have been sampled.
        self.0.with(|cell| match usual[usize::from(classes[cell])] {
            usual if usual.is_nan() => value(cell),
            usual => usual,
        })
    }
}
