//! For each cell, its usual noise and its *floor*: the least departure that is a fault.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::cells::{Cells, PlaneCells};
use super::classes::Classes;
use super::expectation::{Expectation, Ground, SAMPLED_CELLS};
use super::grid::Grid;
use super::planes::greater;
use super::surface;
use crate::numeric;

/// The floor in the dark, as a share of one frame's noise.
const NOISE_SHARE: f32 = 0.75;
/// Glare and glow are not quite smooth. This share of them is added to the floor.
const GLARE_SHARE: f32 = 0.15;
/// The floor of chroma over that of luminance. The eye sees a change of colour about half as well.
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

struct Floors<'a> {
    expectation: &'a Expectation,
    black: f32,
}

/// A baseline for each plane, and the cells' classes.
pub fn baselines(cells: &Cells, expectation: &Expectation) -> (Vec<Baseline>, Classes) {
    let grounds = &expectation.grounds;
    let of_plain_cells = |grid: &Grid<f32>, share: f64| {
        let some = grid.sample(SAMPLED_CELLS);
        let plain = some.filter(|&index| grounds.values[index].is_plain());
        numeric::quantile(plain.map(|index| grid.values[index].into()), share) as f32
    };
    // A chart may have no plain cell at all.
    let darkest = || of_plain_cells(cells.luminance(), BLACK_QUANTILE).max(-1.0);
    let floors = Floors {
        expectation,
        black: expectation.black.unwrap_or_else(darkest),
    };
    let rough_noises = Vec::from_iter(cells.planes.iter().map(|plane| {
        let noise = of_plain_cells(&plane.variance, 0.5).sqrt();
        noise.max(expectation.quantum / 2.0)
    }));

    let surface_of = |(index, plane): (usize, &PlaneCells)| {
        let floor = |cell| {
            floors.at(
                grounds[cell],
                index,
                cells.luminance()[cell],
                rough_noises[index],
            )
        };
        surface::through(&plane.level, grounds, &floor)
    };
    let surfaces = Vec::from_par_iter(cells.planes.par_iter().enumerate().map(surface_of));

    let luminance = surfaces[0].clone();
    let classes = Classes::new(grounds, &luminance, floors.black, expectation.quantum);
    let changes = Changes::new(cells, &classes, expectation);
    let baseline = |(index, surface): (usize, Grid<f32>)| {
        let plane = &cells.planes[index];
        // One frame's standard deviation about the surface.
        let noise = usual_noise(&classes, expectation, |cell| {
            let of_the_mean = plane.level.values[cell] - surface.values[cell];
            plane.variance.values[cell] + of_the_mean.powi(2)
        });
        let is_plain = |cell: usize| f32::from(grounds.values[cell].is_plain());
        let floor = noise.with(|cell| {
            let [level, noise] = [luminance.values[cell], noise.values[cell]];
            is_plain(cell) * floors.at(grounds.values[cell], index, level, noise)
        });
        let against_luminance = rough_noises[index] / rough_noises[0];
        let of_a_change = noise.with(|cell| {
            let by_luminance = against_luminance * changes.noise.values[cell];
            greater(by_luminance, is_plain(cell) * SQRT_2 * noise.values[cell])
        });
        Baseline {
            surface,
            of_change: floors.of_change(
                index,
                plane,
                of_a_change,
                &changes.detail,
                &luminance,
                &classes,
            ),
            of_level: Tolerance {
                noise,
                floor,
                line_floor: None,
            },
        }
    };
    let baselines = surfaces.into_par_iter().enumerate().map(baseline);
    (baselines.collect(), classes)
}

/// What makes two sound frames differ, in luminance.
struct Changes {
    /// The noise of their difference.
    noise: Grid<f32>,
    /// The greatest standard deviation among each cell and its eight neighbours. On an edge that
    /// is about 0.4 of the edge's height.
    detail: Grid<f32>,
}

impl Changes {
    fn new(cells: &Cells, classes: &Classes, expectation: &Expectation) -> Self {
        let spatial = &cells.least_variance;
        let temporal = cells.temporal_variance.as_ref().unwrap_or(spatial);
        let last = spatial.values.len() - 1;
        let widened = |grid: &Grid<f32>, step: usize| {
            grid.with(|cell| {
                let [before, after] = [cell.saturating_sub(step), (cell + step).min(last)];
                let beside = greater(grid.values[before], grid.values[after]);
                greater(grid.values[cell], beside)
            })
        };
        let deviation = spatial.with(|cell| spatial.values[cell].sqrt());
        Self {
            noise: usual_noise(classes, expectation, |cell| 2.0 * temporal.values[cell]),
            detail: widened(&widened(&deviation, 1), spatial.columns),
        }
    }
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
    let deviation = |cell: usize| greater(variance(cell).sqrt(), expectation.quantum / 2.0);
    let medians = classes.quantile(0.5, deviation);
    if !expectation.is_cut_at_black {
        return medians;
    }
    // A blemish can raise a high quantile of its own class, and so hide itself. The whole dark
    // ground is too large for that.
    let grounds = &expectation.grounds;
    let is_dark = |cell: &usize| grounds.values[*cell] == Ground::Dark;
    let dark_cells = grounds.sample(SAMPLED_CELLS).filter(is_dark);
    let deviations = dark_cells.map(|cell| deviation(cell).into());
    let of_all_dark = numeric::quantile(deviations, CUT_NOISE_QUANTILE) as f32;
    let spikes = classes.quantile(CUT_NOISE_QUANTILE, deviation);
    spikes.with(|cell| {
        if is_dark(&cell) {
            spikes.values[cell].min(of_all_dark.max(medians.values[cell]))
        } else {
            spikes.values[cell]
        }
    })
}
