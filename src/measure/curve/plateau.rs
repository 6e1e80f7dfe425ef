//! Which fields clip (§3.3.8): more light gives them no more signal, and their noise collapses.

use super::level::FLAT_QUANTA;
use super::stretch::Stretch;
use super::{Level, Oecf};
use crate::numeric;

/// Signals this close, as a share of nominal range, are the same plateau: half a 10-bit code.
const PLATEAU_TOLERANCE: f64 = 0.0005;
/// Or this many code steps, if they are coarse.
const PLATEAU_QUANTA: f64 = 0.7;
/// The standard errors of its signal that a field may lie below that.
const PLATEAU_SIGMAS: f64 = 3.0;
/// The fields below the plateau whose noise and whose curve it is compared with.
const NOISE_WITNESSES: usize = 3;
const CURVE_WITNESSES: usize = 4;
/// A lone field clips if it has under this share of their noise. Of two that are level, less is
/// asked.
const LONE_COLLAPSE: f64 = 0.4;
const PAIR_COLLAPSE: f64 = 0.8;
/// The least noise, in quanta, that those shares are taken of.
const LONE_LEAST_NOISE_QUANTA: f64 = 0.2;
const PAIR_LEAST_NOISE_QUANTA: f64 = 0.5;
/// Noise under this many quanta is hidden by rounding, so its collapse cannot be seen.
const VISIBLE_NOISE_QUANTA: f64 = 0.3;
/// Then the field must fall this far short of the curve, or have the highest signal that there is.
const SHORT_STOPS: f64 = 0.08;
const FULL_SCALE: f64 = 0.995;
/// A clipped field has the wrong density if the curve meets the plateau this far above it.
const FALSE_CLIP_STOPS: f64 = 0.1;
/// An error of density may put the clip this far above a field that does clip.
pub(super) const CLIP_SLACK_STOPS: f64 = 0.05;

impl Oecf<'_> {
    pub(super) fn mark_clipped(&mut self) {
        let top = match self.levels.as_slice() {
            // Nothing is truly above two that are level and flat, but a codec's ringing can seem
            // so.
            [first, second, ..]
                if (first.signal - second.signal).abs() < FLAT_QUANTA * self.quantum
                    && first.stats.noise < FLAT_QUANTA * self.quantum =>
            {
                first.signal
            }
            all => numeric::greatest(all.iter().map(|level| level.signal)),
        };
        let tolerance = PLATEAU_TOLERANCE.max(PLATEAU_QUANTA * self.quantum);
        let is_on_top = |level: &Level| {
            top - level.signal < tolerance + PLATEAU_SIGMAS * level.stats.signal_error
        };
        let on_top: Vec<bool> = self.levels.iter().map(is_on_top).collect();

        let length = plateau_length(&on_top);
        let (above, below) = self.levels.split_at(length);
        let plateau: Vec<Level> = above.iter().copied().filter(is_on_top).collect();
        if !self.is_plateau(&plateau, below, top) {
            return;
        }
        for (index, level) in self.levels.iter_mut().enumerate() {
            let should_clip = index < length;
            level.clipped = should_clip && on_top[index];
            level.outlier = should_clip != on_top[index];
        }
    }

    /// Some field is always the brightest. Only three that are level, or a collapse of the noise,
    /// make a plateau.
    fn is_plateau(&self, plateau: &[Level], below: &[Level], top: f64) -> bool {
        let witnesses = below.iter().take(NOISE_WITNESSES);
        let noise_below = numeric::median(witnesses.map(|level| level.stats.noise));
        match plateau {
            [] => false,
            [only] => {
                let usual = noise_below.max(LONE_LEAST_NOISE_QUANTA * self.quantum);
                let has_collapsed = only.stats.noise < LONE_COLLAPSE * usual;
                let noise_shows = noise_below > VISIBLE_NOISE_QUANTA * self.quantum;
                let curve = Stretch::fit(&below[..below.len().min(CURVE_WITNESSES)]);
                let falls_short = curve.is_some_and(|curve| curve.miss(only) < -SHORT_STOPS);
                has_collapsed && (noise_shows || falls_short || top > FULL_SCALE)
            }
            [first, _] => {
                let usual = noise_below.max(PAIR_LEAST_NOISE_QUANTA * self.quantum);
                first.stats.noise < PAIR_COLLAPSE * usual
            }
            _ => true,
        }
    }

    /// Marks the darkest clipped field if a regular curve says that it should not clip.
    pub(super) fn mark_false_clip(&mut self) {
        let Some(curve) = self
            .longest_stretch(&self.usable())
            .filter(Stretch::is_well_founded)
        else {
            return;
        };
        let mut clipped = self.levels.iter_mut().filter(|level| level.clipped).rev();
        let (Some(darkest), Some(next)) = (clipped.next(), clipped.next()) else {
            return;
        };
        let between = darkest.stops + FALSE_CLIP_STOPS..next.stops + CLIP_SLACK_STOPS;
        if curve
            .exposure_of(darkest.signal)
            .is_some_and(|clip| between.contains(&clip))
        {
            darkest.clipped = false;
            darkest.outlier = true;
        }
    }
}

/// The run of brightest fields in which those on top most outnumber the others, so that one dusty
/// field cannot end it.
fn plateau_length(on_top: &[bool]) -> usize {
    let mut length = 0;
    let mut best_lead = -1;
    let mut lead = 0;
    for (index, &is_on_top) in on_top.iter().enumerate() {
        lead += if is_on_top { 1 } else { -1 };
        if is_on_top && lead > best_lead {
            best_lead = lead;
            length = index + 1;
        }
    }
    length
}
