//! Lit fields that are off the curve, and charts that are partly hidden.

use super::clip::LONGEST;
use super::local::Stretch;
use super::{Level, Oecf};
use crate::numeric::{self, MAD_TO_SIGMA};

/// A field is never an outlier within this many stops of the curve.
pub(super) const MIN_MISS: f64 = 0.08;
/// Nor within this many standard deviations of the sound fields.
pub(super) const SIGMAS: f64 = 5.0;
/// What a prediction from four neighbours adds to a field's own error.
const NEIGHBOURS_ADD: f64 = 1.3;

impl Oecf<'_> {
    pub(super) fn mark_outliers(&mut self) {
        for _ in 0..self.levels.len() / 4 {
            let usable = self.usable();
            let lit = self.lit().count();
            let misses =
                (0..lit).filter_map(|index| Some(between_neighbours(&usable, index)?.miss(&usable[index]).abs()));
            self.scatter = (MAD_TO_SIGMA * numeric::median(misses) / NEIGHBOURS_ADD).max(0.0);
            let excesses = (0..lit).map(|index| (self.excess(&usable, index), index));
            // An outlier drags its neighbours' predictions too. The true one is that whose removal mends the curve.
            let left =
                |index: usize| between_neighbours(&usable, index).map_or(f64::INFINITY, |stretch| stretch.scatter);
            let Some((_, worst)) =
                excesses.filter(|(excess, _)| *excess > 1.0).min_by(|a, b| left(a.1).total_cmp(&left(b.1)))
            else {
                return;
            };
            self.levels.iter_mut().filter(|level| level.id == usable[worst].id).for_each(|level| level.outlier = true);
        }
    }

    /// A field's miss over what is allowed. A knee puts a field off the curve from one side only, so the best side counts.
    fn excess(&self, usable: &[Level], index: usize) -> f64 {
        let level = &usable[index];
        let bent = (index.saturating_sub(1)..=index + 1).any(|near| near < usable.len() && self.bends(&usable[near..]));
        if index < 3 && bent {
            return 0.0;
        }
        let brighter: Vec<Level> = usable[..index].iter().rev().copied().collect();
        let sides = [&usable[index + 1..], &brighter[..]].map(|side| self.longest_stretch(side, LONGEST));
        let excess = |stretch: Stretch, spread: f64| {
            let noise = self.scatter.hypot(level.error / stretch.slope(level.stops));
            stretch.miss(level).abs() / MIN_MISS.max(SIGMAS * spread * noise)
        };
        let across =
            between_neighbours(usable, index).filter(|_| index > 0).map(|stretch| excess(stretch, NEIGHBOURS_ADD));
        // At the top there is only one side, which must itself be regular to accuse a field.
        let one_sided = sides.into_iter().flatten().filter(|&(_, count)| across.is_some() || count > 4);
        let excesses = one_sided.map(|(stretch, _)| excess(stretch, NEIGHBOURS_ADD)).chain(across);
        excesses.min_by(f64::total_cmp).unwrap_or(0.0)
    }

    /// The field at which the signal falls off a cliff to black and stays there, as it does behind a card.
    pub fn first_hidden(&self) -> Option<u32> {
        let levels: Vec<&Level> = self.levels.iter().filter(|level| !level.clipped).collect();
        let slope = |upper: &Level, lower: &Level| (upper.signal - lower.signal) / (upper.stops - lower.stops);
        let is_cliff = |&at: &usize| {
            let (before, edge, beyond) = (levels[at - 2], levels[at - 1], &levels[at..]);
            let height = edge.signal - self.floor;
            let expected = height * (beyond[0].stops - edge.stops).exp2();
            height > (2.0 * edge.stats.noise).min(40.0 * edge.error).max(4.0 * self.quantum)
                && beyond.iter().all(|level| level.signal - self.floor < 0.25 * expected)
                && slope(edge, beyond[0]) > 2.0 * slope(before, edge)
        };
        (2..levels.len().saturating_sub(3)).find(is_cliff).map(|at| levels[at].id)
    }
}

/// The stretch through the four fields around one.
fn between_neighbours(usable: &[Level], index: usize) -> Option<Stretch> {
    let start = index.saturating_sub(2).min(usable.len().checked_sub(5)?);
    Stretch::fit(&(start..start + 5).filter(|&near| near != index).map(|near| usable[near]).collect::<Vec<_>>())
}
