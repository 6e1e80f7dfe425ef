//! The ways in which the cells are looked at: their level, their rows and columns, their scatter,
//! and their stillness. All go through the same scan.
//!
//! Departures are counted in the spread of the cell's peers.

use rayon::prelude::*;

use super::baseline::{Baseline, Cell};
use super::detail::Detail;
use super::marks::{Look, Mark, Marks};
use super::planes::PLANES;
use super::scan::{EVERY_SHAPE, Hit, STRIPS, Sum, scan, scan_shapes, shapes_for_noise};
use super::vectors::greater;

/// To matter, an area's level must be off by this share of one frame's noise, and by so many code
/// steps.
pub const LEVEL_MATTERS: f32 = 0.5;
const LEVEL_QUANTA: f32 = 0.75;
/// A thin line must be off by so many times as much, in each plane. A mosaic turns the noise of
/// its rows and columns into coloured lines.
const LINE_FACTORS: [f32; PLANES] = [2.0, 3.0, 3.0];
/// To matter, the noise must be off by this factor.
pub const NOISE_MATTERS: f32 = 1.25;
/// The noise between frames must be too low by this factor.
const STILLNESS_MATTERS: f32 = 1.4;

/// One way of looking at one plane.
#[derive(Clone, Copy)]
enum View {
    Level,
    /// The columns (0), or the rows (1).
    Lines(usize),
    Scatter,
    /// Whether its pixels change less between frames than those of its peers do.
    Stillness,
}

/// The logarithm of a cell's own noise over the usual one. Noise that is under a code step, or is
/// `slight`, is not seen.
pub fn noise_factor(noises: [f32; 2], slight: f32, baseline: &Baseline) -> f32 {
    let unseen = baseline.unseen_noise().powi(2) + slight * slight;
    let [own, usual] = noises.map(|noise| noise * noise + unseen);
    (own / usual).ln() / 2.0
}

/// Each view leaves out the cells that those before it have marked. The finer views also leave out
/// the cells beside those, which hold a blemish's rim and would seem lined or noisy.
pub fn mark_the_rest(marks: &mut Marks, baselines: &[Baseline]) {
    let stages: [&[View]; 2] = [
        &[View::Level],
        &[
            View::Lines(0),
            View::Lines(1),
            View::Scatter,
            View::Stillness,
        ],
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
                scan_shapes(sums(marks, baseline, level), cells, EVERY_SHAPE)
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
                    let factor = noise_factor([detail.grain, cell.peers.grain], slight, baseline);
                    cell.has_even_peers()
                        .then(|| ([factor], NOISE_MATTERS.ln()))
                };
                let shapes = shapes_for_noise(baseline.plane);
                as_shares(scan_shapes(sums(marks, baseline, scatter), cells, shapes))
            }
            // One frame cannot show it, and colour adds nothing.
            Self::Stillness if baseline.pairs.is_empty() || baseline.plane > 0 => Vec::new(),
            Self::Stillness => {
                let stillness = |index: usize, cell: &Cell, _: &Detail| {
                    let noises = [baseline.pairs[index].middle(), cell.peers.temporal];
                    let factor = noise_factor(noises, cell.peers.temporal / 4.0, baseline);
                    cell.has_even_peers()
                        .then(|| ([factor], STILLNESS_MATTERS.ln()))
                };
                let mut hits = scan_shapes(sums(marks, baseline, stillness), cells, EVERY_SHAPE);
                hits.retain(|hit| hit.departure < 0.0);
                as_shares(hits)
            }
        }
    }

    fn look(self, plane: usize, hit: &Hit) -> Look {
        match self {
            Self::Level | Self::Lines(_) => Look::of(plane, hit.departure),
            Self::Scatter if hit.departure > 0.0 => Look::Noisy,
            Self::Scatter | Self::Stillness => Look::Smooth,
        }
    }
}

/// Turns each departure from the logarithm of a factor into a share of the usual noise.
fn as_shares(mut hits: Vec<Hit>) -> Vec<Hit> {
    for hit in &mut hits {
        hit.departure = hit.departure.exp_m1();
    }
    hits
}

fn level_matters(cell: &Cell, baseline: &Baseline) -> f32 {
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
fn sums<const N: usize>(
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
        let strength = hit.departure;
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
