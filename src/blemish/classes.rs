//! Classes of cells that should have the same noise: those of one field, or of one ground at one
//! level.

use super::expectation::{Ground, SAMPLED_CELLS};
use super::grid::Grid;
use super::planes::greater;
use crate::numeric;

/// A class with fewer samples than this is too small to be trusted by itself.
const LEAST_SAMPLES: usize = 12;
/// Half stops of signal above black that are told apart.
const LEVEL_CLASSES: usize = 40;
/// Plain ground and detail each have their levels. The fields come after them.
const FIRST_FIELD: usize = 2 * LEVEL_CLASSES;

pub struct Classes {
    classes: Grid<u16>,
    /// The cells that are sampled, for each class.
    samples: Vec<Vec<usize>>,
}

impl Classes {
    /// Levels are classed in half stops of `1 + (level − black) / quantum`.
    pub fn new(grounds: &Grid<Ground>, levels: &Grid<f32>, black: f32, quantum: f32) -> Self {
        let classes = grounds.with(|cell| {
            let ratio = 1.0 + greater(levels.values[cell] - black, 0.0) / quantum;
            let by_level = ((ratio * ratio) as u64).max(1).ilog2() as usize;
            let by_level = by_level.min(LEVEL_CLASSES - 1);
            let class = match grounds.values[cell] {
                Ground::Dark | Ground::Flat => by_level,
                Ground::Border | Ground::Detail => LEVEL_CLASSES + by_level,
                Ground::Field { rank, .. } => FIRST_FIELD + usize::from(rank),
            };
            class as u16
        });
        let last = classes.values.iter().copied().max().unwrap_or(0);
        let mut samples = vec![Vec::new(); usize::from(last) + 1];
        for cell in classes.sample(SAMPLED_CELLS) {
            samples[usize::from(classes.values[cell])].push(cell);
        }
        Self { classes, samples }
    }

    /// For each cell, a quantile of `value` over its class. A small class gets at least that of the
    /// larger class below it, and a small field that of the next brighter field.
    pub fn quantile(&self, share: f64, value: impl Fn(usize) -> f32) -> Grid<f32> {
        let of_class = |cells: &Vec<usize>| {
            numeric::quantile(cells.iter().map(|&cell| value(cell).into()), share) as f32
        };
        let is_large = |cells: &&Vec<usize>| cells.len() >= LEAST_SAMPLES;
        let mut below = self.samples.iter().find(is_large).map_or(0.0, of_class);
        let mut usual = Vec::new();
        for (class, cells) in self.samples.iter().enumerate() {
            let own = of_class(cells);
            usual.push(if is_large(&cells) {
                own
            } else {
                own.max(below)
            });
            if is_large(&cells) || (class >= FIRST_FIELD && !cells.is_empty()) {
                below = own;
            }
        }
        let classes = &self.classes;
        classes.with(|cell| usual[usize::from(classes.values[cell])])
    }
}
