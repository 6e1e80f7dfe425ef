//! Fields behind a card: they stand far less above the plate than brighter ones say they must.
//!
//! The paper takes it for granted that the whole chart is in view (§3.3.3).

use super::{Level, Oecf};
use crate::numeric;

/// The brighter fields that it takes to say what a field should show.
const MIN_WITNESSES: usize = 3;
/// Among their bounds this quantile is taken: near the tightest, but past a wrong density or two.
const TIGHT_BOUND: f64 = 0.85;
/// A field that should show by less than any of these may be lost without a card: so many standard
/// errors, so much of its noise, and so many quanta.
const PLAIN_SIGMAS: f64 = 12.0;
const PLAIN_NOISE: f64 = 0.5;
const PLAIN_QUANTA: f64 = 2.0;
/// A hidden field shows under this share of its bound. Dust takes less.
const HIDDEN_SHARE: f64 = 0.3;
/// A cliff is a step this many times as steep as the one before, within a row of fields of the
/// first hidden one.
const CLIFF: f64 = 2.5;
const CLIFF_FIELDS: usize = 8;

/// A field within this many standard errors of the plate is blank.
const BLANK_SIGMAS: f64 = 2.5;

impl Oecf<'_> {
    /// Their ids. A few are left to be named as outliers.
    pub fn hidden(&self) -> Vec<u32> {
        let levels: Vec<Level> = self
            .levels
            .iter()
            .copied()
            .filter(|level| !level.clipped)
            .collect();
        let hidden: Vec<usize> = (MIN_WITNESSES..levels.len())
            .filter(|&index| self.is_hidden(&levels, index))
            .collect();
        if hidden.len() <= self.most_outliers() {
            return Vec::new();
        }
        // A crushed black loses fields too, but on a slope and not over a cliff.
        if self.is_crushed() && !self.has_cliff_before(&levels, hidden[0]) {
            return Vec::new();
        }
        hidden.into_iter().map(|index| levels[index].id).collect()
    }

    /// The fields that show no light at all. Without a clip, the chart may have been matched a row
    /// out, with these on bare plate.
    pub fn blank_fields(&self) -> usize {
        let Some(darkest) = self.darkest_plate() else {
            return 0;
        };
        let is_blank = |level: &&Level| {
            let plate = level.stats.plate.as_ref();
            let error = plate.map_or(level.error, |plate| plate.error.hypot(level.error));
            level.stats.signal - plate.map_or(darkest, |plate| plate.level) < BLANK_SIGMAS * error
        };
        self.levels.iter().filter(is_blank).count()
    }

    fn is_hidden(&self, levels: &[Level], index: usize) -> bool {
        let has_plate = self.darkest_plate().is_some();
        let contrast = |level: &Level| match &level.stats.plate {
            Some(plate) if has_plate => level.signal - plate.level,
            _ => level.signal - self.floor,
        };
        // A camera's curve only ever flattens towards the light, so a chord from any brighter field
        // is a lower bound.
        let level = &levels[index];
        let chord = |brighter: &Level| contrast(brighter) * (level.stops - brighter.stops).exp2();
        let expected = numeric::quantile(levels[..index].iter().map(chord), TIGHT_BOUND);

        let plain = (PLAIN_SIGMAS * level.error)
            .max(PLAIN_NOISE * level.stats.noise)
            .max(PLAIN_QUANTA * self.quantum);
        expected > plain && contrast(level) < HIDDEN_SHARE * expected
    }

    fn has_cliff_before(&self, levels: &[Level], first_hidden: usize) -> bool {
        let slope_into = |index: usize| {
            let [above, own] = [&levels[index - 1], &levels[index]];
            (above.signal - own.signal) / (above.stops - own.stops)
        };
        let mut near = first_hidden.saturating_sub(CLIFF_FIELDS).max(2)..=first_hidden;
        near.any(|index| slope_into(index) > CLIFF * slope_into(index - 1).max(self.quantum))
    }
}
