//! Each cell's expected level and noise, in one plane.
//!
//! The caller's expectation is rough. Here it follows the picture, as far as its slack allows. The
//! noise is that of the cell's *peers*: the other cells of its patch, or of the background at about
//! its level. So banding, a demosaic and a raster all need no model.

use rayon::prelude::*;

use super::cells::Cells;
use super::detail::Detail;
use super::differences::{PAIRS, Pairs};
use super::expectation::{Expectation, Expected, Ground};
use super::planes::PLANES;
use super::stack::{CellHistory, Stack};
use super::vectors::{greater, lesser};
use crate::numeric;

/// At the frame's border a demosaic lacks neighbours. It draws false lines there, which are allowed
/// for as a raster of this many times a tenth of a stop.
const BORDER: f32 = 25.0;
/// In each plane, a raster beats with a sensor's mosaic by up to this share of its amplitude.
const MOIRE: [f32; PLANES] = [0.3, 1.5, 1.5];
/// In its single pixels and lines, a colour can then fall to black: so many times that amplitude.
const FALSE_COLOUR: f32 = 15.0;
/// A lossy codec moves whole blocks by up to this share of nominal range: six steps of 8 bits.
const CODEC: f32 = 0.024;
/// The background's peers are within one noise of each other near its darkest, and within a share
/// of one over this further up.
const STEPS_OF_ONE_NOISE: f32 = 12.0;
/// However a demosaic and a link smooth it, each plane's noise spreads by at most this many times
/// its grain.
const SPREAD_OF_NOISE: [f32; PLANES] = [1.7, 3.0, 3.0];
/// So many peers are enough to tell what is usual.
const ENOUGH_PEERS: usize = 500;
/// A single pixel departs if it is this many times the noise out, which no telegraph pixel is in
/// every frame. It must also be so many times as far out as the extremes of three cells in four,
/// since a raster or a cut at black makes the noise lopsided; and so many code steps.
pub const PIXEL_SIGMAS: f32 = 9.0;
const PIXEL_EXTREMES: f32 = 2.8;
pub const PIXEL_QUANTA: f32 = 4.0;

/// What is usual among some peers, in one frame.
#[derive(Debug, Clone, Copy, Default)]
pub struct Peers {
    pub spread: f32,
    pub grain: f32,
    /// The spread, less any raster.
    pub noise: f32,
    /// The noise by the quietest pair of frames. It is zero with only one frame.
    pub temporal: f32,
    /// How far out one pixel may be.
    pub pixel_limit: f32,
    /// The distance from a cell's lowest mean over the frames to its highest.
    pub range: f32,
}

#[derive(Debug, Clone, Copy)]
pub struct Cell {
    pub ground: Ground,
    pub level: f32,
    /// Anything within this of the level is no departure at all.
    pub leeway: f32,
    pub matters: f32,
    /// The part of that which is a share of the light, and the part for a raster's moiré.
    pub by_light: f32,
    pub moire: f32,
    pub raster: f32,
    /// The cell's mean as it was seen, over all the frames.
    pub mean: f32,
    pub range: f32,
    pub peers: Peers,
}

pub struct Baseline {
    pub plane: usize,
    pub cells: Vec<Cell>,
    pub details: Vec<Detail>,
    /// Empty with only one frame.
    pub pairs: Vec<Pairs>,
    pub quantum: f32,
    pub least_noise: f32,
}

impl Cell {
    pub fn is_edge(&self) -> bool {
        matches!(self.ground, Ground::Edge { .. })
    }

    /// Whether it has peers whose noise is all alike. In a clipped patch, only some have any.
    pub fn has_even_peers(&self) -> bool {
        matches!(self.ground, Ground::Background | Ground::Patch(_))
    }

    /// How far out a sound pixel can be. A lamp's flicker moves it together with its peers.
    pub fn pixel_limit(&self) -> f32 {
        let by_the_light = 2.0 * self.matters + self.peers.range;
        greater(self.peers.pixel_limit, by_the_light) + self.raster
    }

    /// How far a value is beyond what may be.
    pub fn departure(&self, value: f32) -> f32 {
        let miss = value - self.level;
        miss - lesser(greater(miss, -self.leeway), self.leeway)
    }
}

impl Baseline {
    pub fn of_each_plane(
        stack: &Stack,
        details: [Vec<Detail>; PLANES],
        pairs: [Vec<Pairs>; PLANES],
        expectation: &Expectation,
    ) -> Vec<Self> {
        let planes = (0..stack.mixer.planes, details, pairs).into_par_iter();
        let of_plane = |(plane, details, pairs)| Self {
            pairs,
            ..Self::following(plane, details, stack, expectation)
        };
        let mut baselines: Vec<Self> = planes.map(of_plane).collect();
        let groups = baselines[0].groups_of_peers();
        baselines
            .par_iter_mut()
            .for_each(|baseline| baseline.learn_from(&groups, stack.cells));
        baselines
    }

    /// Rounding or a cut at black can hide so much.
    pub fn unseen_noise(&self) -> f32 {
        greater(self.quantum, self.least_noise)
    }

    fn following(plane: usize, details: Vec<Detail>, stack: &Stack, rough: &Expectation) -> Self {
        let is_lossy = stack.first_frame().metadata.lossy_codec.is_some();
        let by_the_codec = if is_lossy { CODEC } else { 0.0 };
        let cell = |(index, (expected, history)): (usize, (&Expected, CellHistory))| {
            let (leeway, noise) = match expected.ground {
                Ground::Edge { noise } if plane == 0 => (expected.slack, noise),
                // A demosaic colours every edge.
                Ground::Edge { .. } => (f32::MAX, 1.0),
                _ => (0.0, 0.0),
            };
            let mut raster = expected.raster;
            if stack.cells.is_at_the_border(index) {
                raster += BORDER * expected.tenth_of_a_stop;
            }
            let false_colour = if plane > 0 {
                FALSE_COLOUR * expected.raster
            } else {
                0.0
            };
            Cell {
                ground: expected.ground,
                level: if plane == 0 { expected.level } else { 0.0 },
                leeway,
                matters: expected.matters + MOIRE[plane] * raster + by_the_codec,
                by_light: expected.matters + by_the_codec,
                moire: MOIRE[plane] * expected.raster,
                raster: raster + false_colour,
                mean: history.mean,
                range: history.range,
                peers: Peers::with_noise(noise.max(rough.quantum).max(rough.least_noise)),
            }
        };
        let seen = rough.cells.iter().zip(stack.histories(plane));
        let mut cells = Vec::with_capacity(rough.cells.len());
        cells.extend(seen.enumerate().map(cell));
        centre_each_ground(&mut cells);
        follow(&mut cells, stack.cells, rough);
        Self {
            plane,
            cells,
            details,
            pairs: Vec::new(),
            quantum: rough.quantum,
            // Rounding alone gives so much.
            least_noise: rough.least_noise.max(rough.quantum / 12f32.sqrt()),
        }
    }

    /// The indices of the cells in each. Edges have no peers.
    fn groups_of_peers(&self) -> Vec<Vec<usize>> {
        let mut groups = by_ground(&self.cells);
        let background = std::mem::take(&mut groups[0]);
        let darkest = quantile(&background, 0.05, |index| self.cells[index].level);
        let noise = quantile(&background, 0.5, |index| self.details[index].spread);
        let unit = STEPS_OF_ONE_NOISE * noise.max(self.quantum);
        let first = groups.len();
        for index in background {
            let above = (self.cells[index].level - darkest).max(0.0) / unit;
            let group = first + (STEPS_OF_ONE_NOISE * above.ln_1p()) as usize;
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(index);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    fn learn_from(&mut self, groups: &[Vec<usize>], grid: Cells) {
        for group in groups {
            let details = &self.details;
            let reach = |index: usize| details[index].contrast() / 2.0;
            let grain = quantile(group, 0.5, |index| details[index].grain);
            let spread = quantile(group, 0.5, |index| details[index].spread).max(self.least_noise);
            let noise = spread
                .min(SPREAD_OF_NOISE[self.plane] * grain)
                .max(self.least_noise);
            let peers = Peers {
                spread,
                grain,
                noise,
                temporal: self.temporal_noise(group),
                pixel_limit: (PIXEL_SIGMAS * noise)
                    .max(PIXEL_EXTREMES * quantile(group, 0.75, reach))
                    .max(PIXEL_QUANTA * self.quantum),
                range: self.usual_range(group, grid),
            };
            for &index in group {
                self.cells[index].peers = peers;
            }
        }
    }

    fn temporal_noise(&self, group: &[usize]) -> f32 {
        if self.pairs.is_empty() {
            return 0.0;
        }
        let by_pair = |pair: usize| quantile(group, 0.5, |index| self.pairs[index].noises[pair]);
        (0..PAIRS).map(by_pair).fold(f32::MAX, f32::min)
    }

    /// The median range in the quietest quarter of the frame, since a change may cover half of it.
    /// A small group is taken whole.
    fn usual_range(&self, group: &[usize], grid: Cells) -> f32 {
        let mut quarters: [Vec<usize>; 4] = Default::default();
        for &index in group {
            let [column, row] = grid.place(index);
            quarters[2 * (2 * row / grid.rows) + 2 * column / grid.columns].push(index);
        }
        let median = |indices: &[usize]| quantile(indices, 0.5, |index| self.cells[index].range);
        let large = quarters
            .iter()
            .filter(|quarter| quarter.len() >= ENOUGH_PEERS / 2);
        large
            .map(|quarter| median(quarter))
            .fold(median(group), f32::min)
    }
}

impl Peers {
    fn with_noise(noise: f32) -> Self {
        Self {
            spread: noise,
            grain: noise,
            noise,
            temporal: noise,
            pixel_limit: PIXEL_SIGMAS * noise,
            range: 0.0,
        }
    }
}

/// A quantile of `value` over some cells.
fn quantile(indices: &[usize], share: f64, value: impl Fn(usize) -> f32) -> f32 {
    let some = indices.iter().step_by((indices.len() / ENOUGH_PEERS) | 1);
    numeric::quantile(some.map(|&index| f64::from(value(index))), share) as f32
}

/// The indices of the background's cells, and then those of each patch.
fn by_ground(cells: &[Cell]) -> Vec<Vec<usize>> {
    let mut groups = vec![Vec::new()];
    for (index, cell) in cells.iter().enumerate() {
        let group = match cell.ground {
            Ground::Background => 0,
            Ground::Patch(number) | Ground::ClippedPatch(number) => 1 + number,
            Ground::Edge { .. } => continue,
        };
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(index);
    }
    groups
}

fn centre_each_ground(cells: &mut [Cell]) {
    for group in by_ground(cells) {
        let usual = quantile(&group, 0.5, |index| cells[index].mean - cells[index].level);
        for index in group {
            cells[index].level += usual;
        }
    }
}

/// Moves each level by the mean miss of the cells around it. No miss counts for more than its
/// slack, so a blemish can pull only so far. The background and the patches are kept apart.
fn follow(cells: &mut [Cell], grid: Cells, rough: &Expectation) {
    let is_background = |cell: &Cell| cell.ground == Ground::Background;
    let miss_and_weight = |(cell, expected): (&Cell, &Expected)| {
        let miss = (cell.mean - cell.level).clamp(-expected.slack, expected.slack);
        match cell.ground {
            Ground::Background => [miss, 1.0, 0.0, 0.0],
            Ground::Edge { .. } => [0.0; 4],
            _ => [0.0, 0.0, miss, 1.0],
        }
    };
    let misses: Vec<[f32; 4]> = cells
        .iter()
        .zip(&rough.cells)
        .map(miss_and_weight)
        .collect();
    let sums = box_sums(&misses, grid, rough.smooth_reach);
    for ((cell, expected), sum) in cells.iter_mut().zip(&rough.cells).zip(sums) {
        if !cell.is_edge() {
            let drift = if is_background(cell) {
                sum[0] / sum[1]
            } else {
                sum[2] / sum[3]
            };
            // The drift may be a blemish's pull, so the level without it is sound too.
            let drift = drift.clamp(-expected.slack, expected.slack);
            cell.level += drift / 2.0;
            cell.leeway = drift.abs() / 2.0;
        }
    }
}

/// For each cell, the sums over all within `reach` of it.
fn box_sums(values: &[[f32; 4]], grid: Cells, reach: usize) -> Vec<[f32; 4]> {
    let mut across = vec![[0.0; 4]; values.len()];
    for (sums, row) in across
        .chunks_mut(grid.columns)
        .zip(values.chunks(grid.columns))
    {
        for shift in 0..=reach.min(grid.columns - 1) {
            add(sums, &row[shift..]);
            if shift > 0 {
                add(&mut sums[shift..], row);
            }
        }
    }
    let mut sums = across.clone();
    for shift in 1..=reach.min(grid.rows - 1) {
        add(&mut sums, &across[shift * grid.columns..]);
        add(&mut sums[shift * grid.columns..], &across);
    }
    sums
}

fn add(sums: &mut [[f32; 4]], values: &[[f32; 4]]) {
    for (sum, value) in sums
        .as_flattened_mut()
        .iter_mut()
        .zip(values.as_flattened())
    {
        *sum += value;
    }
}
