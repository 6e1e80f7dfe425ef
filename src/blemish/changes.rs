//! What changes between frames: a cell's *range*, from its lowest mean to its highest.

use rayon::prelude::*;

use super::baseline::{Baseline, Cell};
use super::detail::Detail;
use super::expectation::Ground;
use super::marks::{Look, Marks};
use super::planes::PLANES;
use super::scan::{Hit, scan_every_way};
use super::stack::Stack;
use super::views::{self, least_that_matters, level_matters};
use crate::numeric;

/// In each plane, noise moves a cell's mean by up to this share of itself, even with banding. A
/// demosaic and a link share each sample of colour among several pixels.
const MEAN_NOISE: [f32; PLANES] = [0.4, 0.8, 0.8];
/// The range that noise gives grows with the frames. To matter, a change must exceed it by this
/// share.
const RANGE_MATTERS: f32 = 0.6;
/// A lamp's flicker may move a level by this many times what matters. More is an error of its own.
const FLICKER: f32 = 8.0;
/// Under a clipped raster, a change must be this many times what matters.
const CLIPPED_TROUGHS: f32 = 2.0;

/// What moves the cells of a sound picture.
struct Unrest {
    /// The range of as many normal values as there are frames, in standard deviations.
    noise: f32,
    /// In multiples of what matters: in a patch, and on an edge.
    flicker: f32,
    of_edges: f32,
}

/// This runs before the other views, so that such a fault is named "flickering".
pub fn mark(marks: &mut Marks, stack: &Stack, baselines: &[Baseline]) {
    if stack.frames < 2 {
        return;
    }
    let luminance = &baselines[0];
    let unrest = Unrest {
        noise: 2.0 * (2.0 * (stack.frames as f32).ln()).sqrt(),
        flicker: flicker_of_patches(luminance),
        of_edges: unrest_of_edges(luminance),
    };
    let hits_in = |baseline: &Baseline| {
        let change = |index: usize, cell: &Cell, detail: &Detail| {
            let spread = cell.peers.spread;
            let by_noise = unrest.noise * MEAN_NOISE[baseline.plane] * spread;
            if cell.is_edge() {
                // It has no peers to tell what chance gives, so it must be well beyond any noise.
                let by_unrest = (unrest.of_edges + 1.0) * level_matters(cell, baseline);
                let is_plain = cell.range > 3.0 * by_noise + by_unrest;
                return is_plain.then_some(([cell.range / spread], 0.0));
            }
            let usual = cell
                .peers
                .range
                .min(by_noise + unrest.flicker * cell.matters);
            let mut matters = change_matters(cell, baseline)
                .max(by_its_content(detail, &luminance.cells[index]))
                .max(RANGE_MATTERS * cell.peers.range.min(by_noise));
            if stack.cells.is_at_the_border(index) {
                // A demosaic has fewer photosites to average there.
                matters += spread.max(cell.peers.range) / 2.0;
            }
            Some(([(cell.range - usual) / spread], matters / spread))
        };
        let mut hits = scan_every_way(views::sums(marks, baseline, change), marks.cells);
        hits.retain(|hit| hit.departure > 0.0);
        hits
    };
    let all: Vec<Vec<Hit>> = baselines.par_iter().map(hits_in).collect();
    for (hits, baseline) in all.iter().zip(baselines) {
        views::mark(marks, baseline, hits, |_| Look::Flickering);
    }
}

/// The least change that matters in a cell which is like its peers.
fn change_matters(cell: &Cell, baseline: &Baseline) -> f32 {
    // A raster's moiré changes only if the rig shakes, and then the peers change too.
    let moving_moire = cell
        .moire
        .min(3.0 * cell.peers.range + 2.0 * cell.peers.spread);
    let mut matters = cell.matters_without_moire() + moving_moire;
    if cell.moire > 0.0 && matches!(cell.ground, Ground::ClippedPatch(_)) {
        // A trough that dips below the clip has noise, and its clipped peers have none.
        matters = matters.max(CLIPPED_TROUGHS * cell.matters_without_moire());
    }
    // Near a cut at black, the noise differs much between peers.
    let near_a_cut = 1.5 * baseline.least_noise;
    matters
        .max(least_that_matters(cell, baseline))
        .max(near_a_cut)
}

/// What is brighter than its peers in every frame, as a crack is, has more noise than they have. A
/// tremor changes it too.
fn by_its_content(detail: &Detail, luminance: &Cell) -> f32 {
    detail.spread.max(luminance.departure(luminance.mean) / 2.0) / 2.0
}

/// How far a lamp's flicker may change a level, in multiples of what matters there. It moves all
/// patches alike, so it is a few times what even the quietest quarter of the bright ones show.
fn flicker_of_patches(luminance: &Baseline) -> f32 {
    let change = |cell: &Cell| {
        let matters = cell.matters_without_moire();
        let is_bright = matches!(cell.ground, Ground::Patch(_)) && matters > cell.peers.noise;
        is_bright.then(|| f64::from(cell.peers.range / matters))
    };
    let usual = numeric::quantile(luminance.cells.iter().filter_map(change), 0.25);
    (3.0 * usual as f32).min(FLICKER)
}

/// How far flicker and tremor may change a cell on an edge, in multiples of what matters there.
/// They move all edges alike, so it is a few times what nine in ten of the strong edges show.
fn unrest_of_edges(luminance: &Baseline) -> f32 {
    let cells = luminance.cells.iter();
    let strong = cells.filter(|cell| cell.is_edge() && cell.matters > cell.peers.spread);
    let usual = numeric::quantile(strong.map(|cell| f64::from(cell.range / cell.matters)), 0.9);
    (4.0 * usual as f32).min(2.0 * FLICKER)
}
