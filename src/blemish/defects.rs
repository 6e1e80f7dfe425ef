//! Single photosites that stand out, whether they are steady or blink, and the tracks of cosmic
//! rays. They are counted, and are no blemishes.

use rayon::prelude::*;

use super::expectation::Expectation;
use super::grid::Grid;
use super::maps::{self, MapKind};
use super::planes::{Window, greater};
use super::tolerance::{Baseline, Tolerance};
use crate::frame::{Area, Frame};

/// A defect's residual exceeds both `DEFECT_NOISES` · noise and `DEFECT_FLOORS` · floor.
const DEFECT_NOISES: f32 = 9.0;
const DEFECT_FLOORS: f32 = 4.0;
/// A demosaic and a scaler spread one photosite to at most these cores.
const HOT_CORE: Core = Core {
    height: 2.0 / 3.0,
    pixels: 32,
};
const DEAD_CORE: Core = Core {
    height: 0.5,
    pixels: 12,
};
/// The greatest width of a cosmic ray's track, which shows in one frame only.
const TRACK_PIXELS: usize = 6;
/// The second round finds the defects that a stronger one beside them had hidden.
const ROUNDS: usize = 2;
/// How many pixels a demosaic and sharpening carry a photosite's light to each side, and how many
/// it reaches without them.
const DEMOSAIC_REACH: usize = 5;
const PHOTOSITE_REACH: usize = 1;
/// The widest that one photosite can seem.
pub const PHOTOSITE_PIXELS: usize = 2 * DEMOSAIC_REACH + 1;

/// The *core* of a peak is the connected pixels over a share of its height.
struct Core {
    height: f32,
    pixels: usize,
}

pub struct Defects {
    /// The x and y of each that lies on a plain cell. A cluster counts once.
    pub places: Vec<[usize; 2]>,
    /// The cells that they spoil.
    pub spoiled: Grid<bool>,
}

/// One map's residuals around a peak, as multiples of the threshold of a defect.
struct Neighbourhood {
    area: Area,
    values: Vec<f32>,
}

/// `peaks` holds each cell's largest residual, for each of the maps that are made from pixels.
pub fn find(
    frames: &[Frame],
    baselines: &[Baseline],
    peaks: Vec<Grid<f32>>,
    expectation: &Expectation,
) -> Defects {
    let maps = maps::pixel_maps(baselines, frames.len());
    let mut heights = peaks[0].with(|_| 0.0);
    for (peaks, (.., tolerance)) in peaks.iter().zip(&maps) {
        for (cell, height) in heights.values.iter_mut().enumerate() {
            *height = greater(*height, peaks.values[cell] / threshold(tolerance, cell));
        }
    }
    let windows = || Vec::from_iter(frames.iter().map(|frame| Window::new(&frame.format)));
    let examine = |windows: &mut Vec<Window>, &cell: &[usize; 2]| {
        let area = peaks[0].pixels_in(Area::point(cell)).grown(DEMOSAIC_REACH);
        let area = area.within(frames[0].format.area());
        for (window, frame) in windows.iter_mut().zip(frames) {
            window.read(frame, area);
        }
        // It is examined in the map where it stands highest.
        let index = cell[1] * peaks[0].columns + cell[0];
        let height = |map: &usize| peaks[*map].values[index] / threshold(maps[*map].2, index);
        let plainest = (0..maps.len()).max_by(|a, b| height(a).total_cmp(&height(b)))?;
        let (kind, plane, tolerance) = maps[plainest];
        let surface = &baselines[plane].surface;
        let near = Neighbourhood::new(windows, area, kind, plane, surface, tolerance);
        near.defect(kind, plane)
    };

    let reach = if expectation.has_single_photosites {
        PHOTOSITE_REACH
    } else {
        DEMOSAIC_REACH
    };
    let mut places = Vec::new();
    let mut spoiled = heights.with(|_| false);
    for _ in 0..ROUNDS {
        let candidates = local_peaks(&heights);
        let cores = candidates.par_iter().map_init(windows, examine);
        for (&cell, core) in candidates.iter().zip(Vec::from_par_iter(cores)) {
            let Some(core) = core else { continue };
            if expectation.grounds.at_pixel(core[0]).is_plain() && !spoiled.at_pixel(core[0]) {
                places.push(core[0]);
            }
            let cells = heights.under(Area::around(&core).grown(reach));
            spoiled.fill(cells.union(Area::point(cell)), true);
            heights.fill(cells.union(Area::point(cell)), 0.0);
        }
    }
    Defects { places, spoiled }
}

/// The cells that are over the threshold, and higher than those around. Of equals, it is the first.
fn local_peaks(heights: &Grid<f32>) -> Vec<[usize; 2]> {
    let is_a_peak = |&cell: &[usize; 2]| {
        let around = Area::point(cell).grown(1).within(heights.area()).places();
        let highest = |a, b| if heights[b] > heights[a] { b } else { a };
        around.reduce(highest) == Some(cell)
    };
    let over = (0..heights.values.len()).filter(|&index| heights.values[index] > 1.0);
    let cells = over.map(|index| [index % heights.columns, index / heights.columns]);
    cells.filter(is_a_peak).collect()
}

/// Infinite where the cell is not judged.
#[inline(always)]
fn threshold(tolerance: &Tolerance, cell: usize) -> f32 {
    let [noise, floor] = [tolerance.noise.values[cell], tolerance.floor.values[cell]];
    if floor > 0.0 {
        greater(DEFECT_NOISES * noise, DEFECT_FLOORS * floor)
    } else {
        f32::INFINITY
    }
}

impl Neighbourhood {
    fn new(
        windows: &[Window],
        area: Area,
        kind: MapKind,
        plane: usize,
        surface: &Grid<f32>,
        tolerance: &Tolerance,
    ) -> Self {
        let last = windows.len() - 1;
        let side = surface.tile[0];
        let value = |(index, [x, y]): (usize, [usize; 2])| {
            let cell = y / side * surface.columns + x / side;
            let pixel = [0, 1, 2].map(|frame| windows[frame.min(last)].planes[plane][index]);
            maps::residual(kind, windows.len(), pixel, surface.values[cell])
                / threshold(tolerance, cell)
        };
        Self {
            area,
            values: area.places().enumerate().map(value).collect(),
        }
    }

    fn index(&self, [x, y]: [usize; 2]) -> usize {
        (y - self.area.y) * self.area.width + x - self.area.x
    }

    /// The core of the peak, if one photosite or a cosmic ray can have made it. In the level of the
    /// luminance, the sign tells hot from dead. A hot one is looked for first, since sharpening gives
    /// it dark rings.
    fn defect(&self, kind: MapKind, plane: usize) -> Option<Vec<[usize; 2]>> {
        let has_a_sign = kind == MapKind::Level && plane == 0;
        let value = |place: &[usize; 2]| self.values[self.index(*place)];
        let by_value = |a: &[usize; 2], b: &[usize; 2]| value(a).total_cmp(&value(b));
        let highest = self.area.places().max_by(by_value)?;
        let lowest = self.area.places().min_by(by_value)?;
        let is_hot = value(&highest) > if has_a_sign { 1.0 } else { -value(&lowest) };
        let most = if is_hot || !has_a_sign {
            HOT_CORE
        } else {
            DEAD_CORE
        };
        let core = self.core(if is_hot { highest } else { lowest }, most.height);
        // A line runs right through the neighbourhood.
        let length = Area::around(&core).length();
        let is_a_photosite = core.len() <= most.pixels && length < 2 * DEMOSAIC_REACH;
        let is_a_track =
            matches!(kind, MapKind::Change { .. }) && core.len() <= TRACK_PIXELS * length;
        (is_a_photosite || is_a_track).then_some(core)
    }

    /// The peak comes first.
    fn core(&self, peak: [usize; 2], share: f32) -> Vec<[usize; 2]> {
        let height = self.values[self.index(peak)];
        let mut is_in_the_core = Grid {
            tile: [1, 1],
            columns: self.area.width,
            values: Vec::from_iter(self.values.iter().map(|value| value / height > share)),
        };
        let Area { x, y, .. } = self.area;
        let core = is_in_the_core.take_connected([peak[0] - x, peak[1] - y]);
        Vec::from_iter(core.iter().map(|place| [x + place[0], y + place[1]]))
    }
}
