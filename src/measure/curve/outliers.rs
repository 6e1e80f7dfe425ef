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
/// Noise changes smoothly along the curve, and never by this factor from one field to both its neighbours.
const BLOTCHED: f64 = 2.0;

impl Oecf<'_> {
    pub(super) fn mark_outliers(&mut self) {
        self.mark_blotched();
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

    /// Marks fields that something covers in part, which shows as far more noise than their neighbours have.
    fn mark_blotched(&mut self) {
        for at in 1..self.dark_from.min(self.levels.len() - 1) {
            let [above, own, below] = [at - 1, at, at + 1].map(|index| self.levels[index].stats.noise);
            self.levels[at].outlier |=
                self.levels[at].is_usable() && own > BLOTCHED * above.max(below).max(self.quantum);
        }
    }

    /// The fields that are behind a card: they stand far less above the plate than brighter ones say they must.
    pub fn hidden(&self) -> Vec<u32> {
        let levels: Vec<&Level> = self.levels.iter().filter(|level| !level.clipped).collect();
        let has_plate = self.darkest_plate().is_some();
        let contrast =
            |level: &Level| level.signal - level.stats.plate.filter(|_| has_plate).map_or(self.floor, |plate| plate.0);
        let is_hidden = |&at: &usize| {
            // A camera's curve only ever flattens towards the light, so a chord from any brighter field is a lower bound.
            let chords =
                levels[..at].iter().map(|brighter| contrast(brighter) * (levels[at].stops - brighter.stops).exp2());
            let expected = numeric::quantile(chords, 0.85);
            expected > (12.0 * levels[at].error).max(0.5 * levels[at].stats.noise).max(2.0 * self.quantum)
                && contrast(levels[at]) < 0.3 * expected
        };
        let hidden: Vec<usize> = (3..levels.len()).filter(is_hidden).collect();
        // A crushed black loses fields too, but on a slope and not over a cliff.
        let slope = |at: usize| (levels[at - 1].signal - levels[at].signal) / (levels[at - 1].stops - levels[at].stops);
        let is_cliff = hidden.first().is_some_and(|&first| {
            (first.saturating_sub(8).max(2)..=first).any(|at| slope(at) > 2.5 * slope(at - 1).max(self.quantum))
        });
        let is_covered = hidden.len() > self.most_outliers() && (is_cliff || !self.is_crushed());
        hidden.into_iter().filter(|_| is_covered).map(|at| levels[at].id).collect()
    }

    /// More fields off the curve than this leave no curve to trust.
    pub fn most_outliers(&self) -> usize {
        (self.levels.len() / 10).max(3)
    }
}

/// The stretch through the four fields around one.
fn between_neighbours(usable: &[Level], index: usize) -> Option<Stretch> {
    let start = index.saturating_sub(2).min(usable.len().checked_sub(5)?);
    Stretch::fit(&(start..start + 5).filter(|&near| near != index).map(|near| usable[near]).collect::<Vec<_>>())
}
