//! What changes between frames. All frames give a cell's *range*, from its lowest mean to its
//! highest. Those that were kept whole give the changes of its pixels too.
//!
//! A sound cell changes by its noise, by a lamp's flicker, and by a rig's tremor. A fault in one of
//! three frames leaves one pair of them sound, so the quietest pair gives the cell's own noise. The
//! three pairs together also tell whether one frame is noisier or smoother than the other two.
//! Moiré can take a raster's troughs down to black, where a log curve makes them very noisy.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::baseline::{Baseline, Cell};
use super::cells::Cells;
use super::differences::PAIRS;
use super::expectation::{Expectation, Ground};
use super::marks::{Look, Marks};
use super::planes::PLANES;
use super::scan::{EVERY_SHAPE, Hit, Steps, Sum, scan, scan_shapes, shapes_for_noise};
use super::stack::Stack;
use super::vectors::{greater, lesser};
use super::views::{self, NOISE_MATTERS, least_that_matters};
use crate::numeric;

/// In each plane, noise moves a cell's mean by up to this share of itself, even with banding. A
/// demosaic and a link share each sample of colour among several pixels.
const MEAN_NOISE: [f32; PLANES] = [0.4, 0.8, 0.8];
/// To matter, a change must exceed what noise gives by this share.
const CHANGE_MATTERS: f32 = 0.6;
/// A lamp's flicker may move a level by this many times what matters. More is an error of its own.
const FLICKER: f32 = 8.0;
/// A cell may change by its contrast times the tremor in pixels, and no rig is stiller than this.
const LEAST_TREMOR: f32 = 0.03;
/// What is brighter than its peers in every frame, as a crack is, has more noise than they have. It
/// may change by this share of that, in each plane.
const SHOT_NOISE: [f32; PLANES] = [0.25, 0.5, 0.5];
/// A fault in one frame also passes for lingering noise, so no more than this is allowed for.
const MOST_LINGERING: f32 = 0.8;
/// Between two frames, a level must shift by this share of what matters in one frame's light. The
/// film's unevenness cancels, and the lamp's flicker is allowed for besides.
const SHIFT_MATTERS: f32 = 0.3;
/// Only large boxes can show so little.
const LARGE_SQUARES: Steps = &[[4, 4], [2, 2], [2, 2]];
/// A cell counts for at most so many that have only noise.
const MOST_CERTAINTY: f32 = 3.0;

/// What moves the cells of a sound picture.
struct Unrest {
    /// The range of as many normal values as there are frames, in standard deviations.
    noise: f32,
    /// In multiples of what matters.
    flicker: f32,
    /// As a share of a cell's contrast.
    tremor: f32,
    /// The factor by which one pair of frames may be noisier than another. Where noise lingers,
    /// successive frames differ less than others do.
    pairs_differ: f32,
}

/// The search of one plane.
struct Search<'a> {
    unrest: &'a Unrest,
    baseline: &'a Baseline,
    luminance: &'a Baseline,
}

/// Marks the cells that are flickering, and those that are too noisy in every frame.
pub fn find(stack: &Stack, baselines: &[Baseline], expectation: &Expectation) -> Marks {
    let mut marks = Marks::none(stack.cells);
    if stack.frames < 2 {
        return marks;
    }
    let luminance = &baselines[0];
    let unrest = &Unrest {
        noise: 2.0 * (2.0 * (stack.frames as f32).ln()).sqrt(),
        flicker: flicker_of_patches(luminance),
        tremor: expectation.tremor.max(LEAST_TREMOR),
        pairs_differ: NOISE_MATTERS
            / (1.0 - expectation.lingering.clamp(0.0, MOST_LINGERING)).sqrt(),
    };
    let search = |baseline| Search {
        unrest,
        baseline,
        luminance,
    };
    let hits_in = |baseline| search(baseline).hits(stack.cells);
    let all: Vec<Vec<Hit>> = baselines.par_iter().map(hits_in).collect();
    for (hits, baseline) in all.iter().zip(baselines) {
        let look = |hit: &Hit| search(baseline).look(hit, stack.cells);
        views::mark(&mut marks, baseline, hits, look);
    }
    marks
}

impl Search<'_> {
    fn hits(&self, cells: Cells) -> Vec<Hit> {
        let mut hits = scan_shapes(|index| self.of_the_mean(index), cells, EVERY_SHAPE);
        let shapes = shapes_for_noise(self.baseline.plane);
        for hit in scan_shapes(|index| self.of_the_pixels(index), cells, shapes) {
            let noise = |index: usize| self.baseline.pairs[index].middle();
            let departure = self.against_peers(&hit, cells, noise) - 1.0;
            hits.extend((hit.departure > 0.0).then_some(Hit { departure, ..hit }));
        }
        hits.retain(|hit| hit.departure > 0.0);
        let shifted = scan(|index| self.of_the_shifts(index), cells, LARGE_SQUARES);
        let uneven = scan(|index| self.of_each_frame(index), cells, LARGE_SQUARES);
        for hit in shifted.into_iter().chain(uneven) {
            let departure = hit.departure.abs();
            hits.push(Hit { departure, ..hit });
        }
        hits
    }

    /// What is too noisy even by its quietest pair of frames is so in all of them.
    fn look(&self, hit: &Hit, cells: Cells) -> Look {
        let is_on_an_edge = |index: usize| self.baseline.cells[index].is_edge();
        let ratio = self.against_peers(hit, cells, |index| self.own_noise(index));
        if ratio > 1.0 + CHANGE_MATTERS && !cells.indices(hit.area).all(is_on_an_edge) {
            Look::Noisy
        } else {
            Look::Flickering
        }
    }

    /// The mean of a noise over a hit's cells, in multiples of their peers' noise.
    fn against_peers(&self, hit: &Hit, cells: Cells, noise: impl Fn(usize) -> f32) -> f32 {
        let ratio = |index: usize| {
            let usual = self.baseline.cells[index].peers.temporal;
            f64::from(noise(index) / greater(usual, self.baseline.least_noise))
        };
        numeric::mean(cells.indices(hit.area).map(ratio)) as f32
    }

    /// How far a cell's range is beyond the usual one, in multiples of its noise.
    fn of_the_mean(&self, index: usize) -> Sum<1> {
        let baseline = self.baseline;
        let cell = &baseline.cells[index];
        let noise = self.own_noise(index);
        let mut by_noise = self.unrest.noise * MEAN_NOISE[baseline.plane] * noise;
        let mut usual = by_noise + self.unrest.flicker * cell.by_light;
        if cell.has_even_peers() {
            usual = lesser(usual, cell.peers.range);
            by_noise = lesser(by_noise, cell.peers.range);
        }
        // Near a cut at black, the noise differs much between peers.
        let near_a_cut = 1.5 * baseline.least_noise;
        let by_light = greater(cell.by_light, least_that_matters(cell, baseline));
        let by_troughs = lesser(cell.moire, 2.0 * baseline.pairs[index].middle());
        let matters = greater(by_light, greater(near_a_cut, CHANGE_MATTERS * by_noise))
            + self.by_its_content(index)
            + by_troughs;

        let excess = cell.range - usual;
        // An edge has no peers to tell what chance gives, so it counts only if it is plain.
        if cell.is_edge() && excess < 2.0 * matters {
            return Sum::NONE;
        }
        let unit = greater(noise, cell.peers.noise);
        Sum::of_cell([excess / unit], matters / unit)
    }

    /// A cell's shift between each pair of frames, in multiples of its noise. A range grows with
    /// the noise, but shifts average it away over a box.
    fn of_the_shifts(&self, index: usize) -> Sum<PAIRS> {
        let cell = &self.baseline.cells[index];
        if cell.is_edge() {
            return Sum::NONE;
        }
        let by_light = (SHIFT_MATTERS + self.unrest.flicker) * cell.by_light;
        let by_noise = SQRT_2 * least_that_matters(cell, self.baseline);
        let matters = greater(by_light, by_noise) + self.by_its_content(index);
        let unit = greater(self.own_noise(index), cell.peers.noise);
        let shifts = self.baseline.pairs[index].shifts;
        Sum::of_cell(shifts.map(|shift| shift / unit), matters / unit)
    }

    /// How much more variance each frame has than the other two, as a share of that of all three.
    /// A pair has the mean of its frames' variances, so three pairs give those of three frames.
    fn of_each_frame(&self, index: usize) -> Sum<PAIRS> {
        let variances = self.baseline.pairs[index].noises.map(|noise| noise * noise);
        let slight = self.slight(index).powi(2);
        let all = variances.iter().sum::<f32>();
        let unit = all / PAIRS as f32 + slight + self.baseline.unseen_noise().powi(2);
        // Each frame is the one that a pair leaves out.
        let more = variances.map(|of_the_others| (all - 3.0 * of_the_others) / unit);
        Sum::of_cell(more, self.unrest.pairs_differ.powi(2) - 1.0 + slight / unit)
    }

    /// The noise that a sound cell may gain between frames, by all but noise itself.
    fn slight(&self, index: usize) -> f32 {
        let cell = &self.baseline.cells[index];
        greater(
            self.by_flicker(cell),
            greater(self.by_its_content(index), cell.moire),
        )
    }

    fn by_flicker(&self, cell: &Cell) -> f32 {
        greater(self.unrest.flicker, 1.0) * cell.by_light / 3.0
    }

    /// The logarithm of a cell's noise in its middle pair of frames, over what that should be.
    fn of_the_pixels(&self, index: usize) -> Sum<1> {
        let cell = &self.baseline.cells[index];
        let slight = self.slight(index);
        let usual = match cell.ground {
            Ground::Edge { .. } => self.own_noise(index),
            // A raster's trough that dips below the clip has noise, and its peers have none.
            Ground::ClippedPatch(_) => lesser(
                self.own_noise(index),
                cell.peers.temporal + 2.0 * self.by_flicker(cell),
            ),
            Ground::Background | Ground::Patch(_) => cell.peers.temporal,
        };
        let noises = [self.baseline.pairs[index].middle(), usual];
        let factor = views::noise_factor(noises, slight, self.baseline);
        // Where the noise is far under what is slight, chance hardly moves that factor.
        let certainty = lesser(1.0 + (slight / usual).powi(2), MOST_CERTAINTY);
        Sum::of_cell(
            [certainty * factor],
            certainty * self.unrest.pairs_differ.ln(),
        )
    }

    /// The change that a sound cell may have for what it shows.
    fn by_its_content(&self, index: usize) -> f32 {
        let [own, of_luminance] =
            [self.baseline, self.luminance].map(|baseline| baseline.details[index].contrast());
        let cell = &self.luminance.cells[index];
        self.unrest.tremor * greater(own, of_luminance)
            + SHOT_NOISE[self.baseline.plane] * greater(cell.departure(cell.mean), 0.0)
    }

    /// A cell's temporal noise. Its quietest pair of frames can give too little by chance, so it is
    /// at least that of its peers.
    fn own_noise(&self, index: usize) -> f32 {
        let of_peers = self.baseline.cells[index].peers.temporal;
        greater(self.baseline.pairs[index].quietest(), of_peers)
    }
}

/// How far a lamp's flicker may change a level, in multiples of what matters there. It moves all
/// patches alike, so it is a few times what even the quietest quarter of the bright ones show.
fn flicker_of_patches(luminance: &Baseline) -> f32 {
    let usual_change = |has_raster: bool| {
        let change = |cell: &Cell| {
            let matters = cell.by_light;
            let is_bright =
                matches!(cell.ground, Ground::Patch(_)) && matters > cell.peers.temporal;
            let counts = is_bright && (cell.moire > 0.0) == has_raster;
            counts.then(|| f64::from(cell.peers.range / matters))
        };
        numeric::quantile(luminance.cells.iter().filter_map(change), 0.25)
    };
    // Under a raster only a larger change matters, so the same flicker counts for less there.
    let usual = usual_change(false).max(usual_change(true));
    (3.0 * usual as f32).min(FLICKER)
}
