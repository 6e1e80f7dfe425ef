//! Fields behind a card: they stand far less above the plate than brighter ones say they must.
//!
//! This needs no fit, and no fit would survive a group of wrong fields. The paper takes it for
//! granted that the whole chart is in view (§3.3.3).

use super::readings::{NoiseAtBlack, Reading, Readings, WITNESSES};
use super::top::Top;
use crate::numeric;

/// Among the bounds that brighter fields give, this quantile is taken: near the tightest, but past
/// a wrong density or two.
const TIGHT_BOUND: f64 = 0.85;
/// A field may be lost without a card unless its expected signal exceeds all of `PLAIN_SIGMAS` ·
/// standard error, `PLAIN_NOISE` · noise and `PLAIN_QUANTA` · quantum.
const PLAIN_SIGMAS: f64 = 12.0;
const PLAIN_NOISE: f64 = 0.5;
const PLAIN_QUANTA: f64 = 2.0;
/// A hidden field shows under this share of its bound. Dust takes less.
const HIDDEN_SHARE: f64 = 0.3;
/// A cliff is a step that is steeper than the one before by this factor.
const CLIFF: f64 = 2.5;
/// It lies within one row of fields of the first hidden one.
const CLIFF_FIELDS: usize = 8;

/// Returns the ids of the hidden fields. If they are few it returns none, and they become outliers.
pub fn hidden_fields(readings: &Readings, top: &Top) -> Vec<u32> {
    let mut fields = readings.all.clone();
    fields.retain(|reading| !top.is_level_with(reading));
    let hidden: Vec<usize> = (WITNESSES..fields.len())
        .filter(|&index| is_hidden(readings, &fields[..index], &fields[index]))
        .collect();
    if hidden.len() <= readings.most_outliers() {
        return Vec::new();
    }
    // A cut at black loses fields too, but on a slope and not over a cliff.
    let quantum = readings.rounding.coarse_quantum;
    if readings.black != NoiseAtBlack::Intact && !has_cliff_before(&fields, hidden[0], quantum) {
        return Vec::new();
    }
    hidden.iter().map(|&index| fields[index].field.id).collect()
}

fn is_hidden(readings: &Readings, brighter: &[Reading], reading: &Reading) -> bool {
    let contrast = |reading: &Reading| match &reading.stats.plate {
        Some(plate) if readings.has_plate => reading.stats.signal - plate.level,
        _ => reading.stats.signal - readings.floor,
    };
    // A camera's curve only ever flattens towards the light, so a chord from any brighter field is
    // a lower bound.
    let chord = |other: &Reading| contrast(other) * (reading.stops - other.stops).exp2();
    let expected = numeric::quantile(brighter.iter().map(chord), TIGHT_BOUND);

    let plain = (PLAIN_SIGMAS * reading.error)
        .max(PLAIN_NOISE * reading.stats.noise)
        .max(PLAIN_QUANTA * readings.rounding.coarse_quantum);
    expected > plain && contrast(reading) < HIDDEN_SHARE * expected
}

fn has_cliff_before(fields: &[Reading], first_hidden: usize, quantum: f64) -> bool {
    let slope_into = |index: usize| {
        let [above, own] = [&fields[index - 1], &fields[index]];
        (above.stats.signal - own.stats.signal) / (above.stops - own.stops)
    };
    let mut near = first_hidden.saturating_sub(CLIFF_FIELDS).max(2)..=first_hidden;
    // Errors of density move single steps, so the steepest of the last few is the measure.
    let steepest_before = |index: usize| {
        let before = index.saturating_sub(WITNESSES).max(1)..index;
        numeric::greatest(before.map(slope_into)).max(quantum)
    };
    near.any(|index| slope_into(index) > CLIFF * steepest_before(index))
}
