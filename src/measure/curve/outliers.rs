//! Lit fields that are off the OECF (§3.3.3): dust, a finger, or a wrong density.

use super::stretch::Stretch;
use super::{Level, Oecf};
use crate::numeric::{self, MAD_TO_SIGMA};

/// A field is never an outlier within this many stops of the curve.
pub(super) const MIN_MISS_STOPS: f64 = 0.1;
/// Nor within this many standard deviations of the sound fields.
pub(super) const OUTLIER_SIGMAS: f64 = 5.0;
/// A field is predicted from so many neighbours on each side, which adds this factor to its error.
const NEIGHBOURS_EACH_SIDE: usize = 2;
const NEIGHBOURS_ADD: f64 = 1.3;
/// Noise changes smoothly along the curve, and never by this factor from a field to both its
/// neighbours.
const BLOTCHED: f64 = 2.0;
/// More light never costs this factor of the SNR. A change to a sensor's low gain costs under half.
const SNR_LOST: f64 = 4.0;
/// The search stops once one field in this many is out, since no curve is left by then.
const SEARCHED_ONE_IN: usize = 4;
/// The curve is trusted with one field in this many out, and on a small chart with three.
const TRUSTED_ONE_IN: usize = 10;
const ALWAYS_TRUSTED: usize = 3;
/// So few of the brightest fields can lie on a knee without making a stretch of their own.
const KNEE_FIELDS: usize = 3;

impl Oecf<'_> {
    pub(super) fn mark_outliers(&mut self) {
        self.mark_blotched();
        for _ in 0..self.levels.len() / SEARCHED_ONE_IN {
            self.scatter = self.scatter_of_lit_fields();
            match self.worst_lit_field() {
                Some(id) => self.set_aside(id),
                None => return,
            }
        }
    }

    /// More fields off the curve than this leave no curve to trust.
    pub fn most_outliers(&self) -> usize {
        (self.levels.len() / TRUSTED_ONE_IN).max(ALWAYS_TRUSTED)
    }

    /// Marks fields that something covers in part, which shows as far more noise than their
    /// neighbours have. Where a whole row is so, they have far less SNR than a darker field.
    fn mark_blotched(&mut self) {
        let mut best_snr: f64 = 0.0;
        for level in self.levels[..self.dark_from]
            .iter_mut()
            .rev()
            .filter(|level| level.is_usable())
        {
            let snr = (level.signal - self.floor) / level.stats.noise.max(self.quantum);
            level.outlier = SNR_LOST * snr < best_snr;
            best_snr = best_snr.max(snr);
        }
        for index in 1..self.dark_from.min(self.levels.len() - 1) {
            let above = self.levels[index - 1].stats.noise;
            let below = self.levels[index + 1].stats.noise;
            let level = &mut self.levels[index];
            if level.is_usable()
                && level.stats.noise > BLOTCHED * above.max(below).max(self.quantum)
            {
                level.outlier = true;
            }
        }
    }

    pub(super) fn scatter_of_lit_fields(&self) -> f64 {
        let usable = self.usable();
        let miss = |index| {
            Some(
                between_neighbours(&usable, index)?
                    .miss(&usable[index])
                    .abs(),
            )
        };
        let typical = numeric::median((0..self.lit().count()).filter_map(miss));
        (MAD_TO_SIGMA * typical / NEIGHBOURS_ADD).max(0.0)
    }

    /// An outlier drags its neighbours' predictions too. The true one is that whose removal mends
    /// the curve.
    fn worst_lit_field(&self) -> Option<u32> {
        let usable = self.usable();
        let scatter_without =
            |index| between_neighbours(&usable, index).map_or(f64::INFINITY, |rest| rest.scatter);
        let suspects =
            (0..self.lit().count()).filter(|&index| self.is_off_the_curve(&usable, index));
        let worst = suspects.min_by(|&a, &b| scatter_without(a).total_cmp(&scatter_without(b)))?;
        Some(usable[worst].id)
    }

    /// A knee puts a field off the curve from one side only, so every side must accuse it.
    fn is_off_the_curve(&self, usable: &[Level], index: usize) -> bool {
        let mut around = index.saturating_sub(1)..usable.len().min(index + 2);
        if index < KNEE_FIELDS && around.any(|near| self.bends(&usable[near..])) {
            return false;
        }

        let darker = &usable[index + 1..];
        let brighter: Vec<Level> = usable[..index].iter().rev().copied().collect();
        let sides = [
            self.longest_stretch(darker),
            self.longest_stretch(&brighter),
        ];
        let mut witnesses: Vec<Stretch> = sides.into_iter().flatten().collect();
        match between_neighbours(usable, index) {
            Some(across) if index > 0 => witnesses.push(across),
            // At the top there is only one side, which must itself be regular to accuse a field.
            _ => witnesses.retain(Stretch::is_well_founded),
        }

        let level = &usable[index];
        let accuses = |stretch: &Stretch| {
            let noise = self.scatter.hypot(stretch.error_of(level));
            stretch.miss(level).abs() > MIN_MISS_STOPS.max(OUTLIER_SIGMAS * NEIGHBOURS_ADD * noise)
        };
        !witnesses.is_empty() && witnesses.iter().all(accuses)
    }
}

/// The stretch through the fields around one, without it.
fn between_neighbours(usable: &[Level], index: usize) -> Option<Stretch> {
    let window = 2 * NEIGHBOURS_EACH_SIDE + 1;
    let last_start = usable.len().checked_sub(window)?;
    let start = index.saturating_sub(NEIGHBOURS_EACH_SIDE).min(last_start);
    let mut neighbours = usable[start..start + window].to_vec();
    neighbours.remove(index - start);
    Stretch::fit(&neighbours)
}
