//! The ways in which the cells are looked at: their level, their rows and columns, their scatter,
//! and how thickly the defects lie. All go through the same scan.
//!
//! Departures are counted in the spread of the cell's peers.

use rayon::prelude::*;

use super::baseline::{Baseline, Cell};
use super::cells::Area;
use super::detail::{Detail, Extremes, greater};
use super::expectation::Ground;
use super::marks::{Look, Mark, Marks};
use super::planes::PLANES;
use super::scan::{Hit, STRIPS, Sum, scan, scan_every_way};

/// To matter, an area's level must be off by this share of one frame's noise, and by so many code
/// steps.
const LEVEL_MATTERS: f32 = 0.5;
const LEVEL_QUANTA: f32 = 0.75;
/// A thin line must be off by so many times as much, in each plane. A mosaic turns the noise of
/// its rows and columns into coloured lines.
const LINE_FACTORS: [f32; PLANES] = [2.0, 3.0, 3.0];
/// To matter, the noise must be off by this factor.
const NOISE_MATTERS: f32 = 1.25;
/// The defects near each one are counted within so many cells.
const SPECKLED_REACH: usize = 3;

/// One way of looking at one plane.
#[derive(Clone, Copy)]
enum View {
    Level,
    /// The columns (0), or the rows (1).
    Lines(usize),
    Scatter,
}

/// The scatter in the later frames that were kept. Of those, only each cell's extremes are known.
pub fn mark_later_scatter(marks: &mut Marks, later: &[Extremes], luminance: &Baseline) {
    let hits_in = |extremes: &Extremes| {
        let scatter = |index: usize, cell: &Cell, first: &Detail| {
            let (lowest, highest) = extremes[index];
            let reach = (highest - lowest) / 2.0;
            let mut usual = cell.peers.reach;
            if cell.raster > 0.0 {
                // Its moiré differs between peers, so the first frame's reach is sound too.
                let before = (first.highest - first.lowest) / 2.0;
                usual = reach.max(usual.min(before)).min(usual.max(before));
            }
            // Noise reaches about two standard deviations in a cell.
            let noises = [reach / 2.0, usual / 2.0];
            compare_scatter(noises, cell.matters_without_moire() / 2.0, cell, luminance)
        };
        scan_every_way(sums(marks, luminance, scatter), marks.cells)
    };
    let hits: Vec<Hit> = later.par_iter().flat_map(hits_in).collect();
    mark(marks, luminance, &hits, |hit| View::Scatter.look(0, hit));
}

/// The logarithm of a cell's own noise over the usual one, and the least that matters.
fn compare_scatter(
    noises: [f32; 2],
    slight: f32,
    cell: &Cell,
    baseline: &Baseline,
) -> Option<([f32; 1], f32)> {
    // Noise that is under a code step, or is `slight`, is not seen.
    let unseen = baseline.quantum.max(baseline.least_noise).powi(2) + slight * slight;
    let [own, usual] = noises.map(|noise| noise * noise + unseen);
    let counts = matches!(cell.ground, Ground::Background | Ground::Patch(_));
    counts.then(|| ([(own / usual).ln() / 2.0], NOISE_MATTERS.ln()))
}

/// Each view leaves out the cells that those before it have marked. The finer views also leave out
/// the cells beside those, which hold a blemish's rim and would seem lined or noisy.
pub fn mark_the_rest(marks: &mut Marks, baselines: &[Baseline], defects: &[[usize; 2]]) {
    mark_speckles(marks, defects);
    let stages: [&[View]; 2] = [
        &[View::Level],
        &[View::Lines(0), View::Lines(1), View::Scatter],
    ];
    for views in stages {
        let mut tasks = Vec::new();
        for &view in views {
            tasks.extend(baselines.iter().map(|baseline| (view, baseline)));
        }
        let hits_in = |&(view, baseline): &(View, &Baseline)| view.hits(marks, baseline);
        let all: Vec<Vec<Hit>> = tasks.par_iter().map(hits_in).collect();
        for (hits, (view, baseline)) in all.iter().zip(tasks) {
            mark(marks, baseline, hits, |hit| view.look(baseline.plane, hit));
        }
        marks.take_the_rims();
    }
}

impl View {
    fn hits(self, marks: &Marks, baseline: &Baseline) -> Vec<Hit> {
        let cells = marks.cells;
        match self {
            Self::Level => {
                let level = |_, cell: &Cell, _: &Detail| {
                    let departure = cell.departure(cell.mean);
                    let spread = cell.peers.spread;
                    let matters = level_matters(cell, baseline);
                    let counts = !cell.is_edge() || departure.abs() > 2.0 * matters;
                    counts.then_some(([departure / spread], matters / spread))
                };
                scan_every_way(sums(marks, baseline, level), cells)
            }
            Self::Lines(axis) => {
                let lines = |_, cell: &Cell, detail: &Detail| {
                    let matters = LINE_FACTORS[baseline.plane] * level_matters(cell, baseline)
                        + 2.0 * cell.raster;
                    let unit = 1.0 / cell.peers.spread;
                    let lines = detail.lines[axis].map(|line| line * unit);
                    (!cell.is_edge()).then_some((lines, matters * unit))
                };
                scan(sums(marks, baseline, lines), cells, STRIPS[axis])
            }
            Self::Scatter => {
                let scatter = |_, cell: &Cell, detail: &Detail| {
                    let mut slight = cell.matters / 2.0 + cell.raster;
                    if baseline.plane > 0 {
                        // A cell has few samples of chroma, and by chance they can all be alike.
                        slight = greater(slight, cell.peers.grain / 2.0);
                    }
                    compare_scatter([detail.grain, cell.peers.grain], slight, cell, baseline)
                };
                scan_every_way(sums(marks, baseline, scatter), cells)
            }
        }
    }

    fn look(self, plane: usize, hit: &Hit) -> Look {
        match self {
            Self::Level | Self::Lines(_) => Look::of(plane, hit.departure),
            Self::Scatter if hit.departure > 0.0 => Look::Noisy,
            Self::Scatter => Look::Smooth,
        }
    }
}

pub fn level_matters(cell: &Cell, baseline: &Baseline) -> f32 {
    greater(cell.matters, least_that_matters(cell, baseline))
}

pub fn least_that_matters(cell: &Cell, baseline: &Baseline) -> f32 {
    greater(
        LEVEL_MATTERS * cell.peers.noise,
        LEVEL_QUANTA * baseline.quantum,
    )
}

/// `view` is given a cell with its index. It returns the departures and the least that matters,
/// unless it leaves the cell out.
pub fn sums<const N: usize>(
    marks: &Marks,
    baseline: &Baseline,
    view: impl Fn(usize, &Cell, &Detail) -> Option<([f32; N], f32)>,
) -> impl Fn(usize) -> Sum<N> {
    move |index| match view(index, &baseline.cells[index], &baseline.details[index]) {
        Some((departures, matters)) if !marks.is_taken[index] => Sum::of_cell(departures, matters),
        _ => Sum::NONE,
    }
}

pub fn mark(marks: &mut Marks, baseline: &Baseline, hits: &[Hit], look: impl Fn(&Hit) -> Look) {
    for hit in hits {
        let look = look(hit);
        let strength = match look {
            Look::Noisy | Look::Smooth => hit.departure.exp_m1(),
            _ => hit.departure,
        };
        for index in marks.cells.indices(hit.area) {
            let cell = &baseline.cells[index];
            if !marks.is_taken[index] && (!cell.is_edge() || hit.area.size() == 1) {
                let mark = Mark {
                    look,
                    plane: baseline.plane,
                    strength,
                    signal: strength * cell.peers.spread,
                };
                marks.set(index, mark);
            }
        }
    }
}

/// Defects that lie far more thickly in one place than over the frame.
fn mark_speckles(marks: &mut Marks, defects: &[[usize; 2]]) {
    let cells = marks.cells;
    let mut has_one = vec![false; cells.count()];
    for &defect in defects {
        has_one[cells.at(defect)] = true;
    }
    let usual = (defects.len() * (2 * SPECKLED_REACH + 1).pow(2)) as f32 / cells.count() as f32;
    let limit = super::specks::most_by_chance(usual);
    for &defect in defects {
        let around = Area::point(cells.place(cells.at(defect))).grown(SPECKLED_REACH);
        let near = || cells.indices(around).filter(|&index| has_one[index]);
        let count = near().count() as f32;
        if count > limit {
            let places = near().map(|index| Area::point(cells.place(index)));
            let mark = Mark {
                look: Look::Speckled,
                plane: 0,
                strength: super::baseline::PIXEL_SIGMAS,
                signal: 1.0,
            };
            for index in cells.indices(places.reduce(Area::with).unwrap_or(around)) {
                marks.set(index, mark);
            }
        }
    }
}
