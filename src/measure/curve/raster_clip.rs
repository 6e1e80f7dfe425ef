//! The plateau under a full raster that a demosaic has rounded off (§3.3.8).
//!
//! The raster's peaks clip on the sensor, and the demosaic then smears that over the whole wave. No
//! pixel can be left out to mend such a field, so the plateau is read from the brightest peaks, and
//! the curve is extended to it from the fields whose peaks stay clear.

use std::f64::consts::LN_2;

use super::plateau::CLIP_SLACK_STOPS;
use super::stretch::Stretch;
use super::{Level, Oecf};
use crate::numeric;

/// Neighbours that correlate by this much have been through a demosaic or a scaler.
const DEMOSAICED: f64 = 0.1;
/// A peak that is seen within this share of the wave's amplitude from the plateau has plainly
/// clipped.
const ROUNDED_OFF: f64 = 0.6;
/// How far they stood above a field's level on the sensor cannot be seen. This allows for lines
/// that modulate by 75%.
const PEAKS_ABOVE_STOPS: f64 = 0.8;
/// On a bent curve, smearing also moves the wave's median by up to this much.
const SMEAR_DOUBT_STOPS: f64 = 0.07;
/// The brightest peaks have clipped if they fall this far short of where the raster would put them.
const SHORT_STOPS: f64 = 0.15;
/// Smearing moves a peak off the plateau by up to this share of its height above the field's level.
const PEAK_DOUBT: f64 = 0.3;

impl Oecf<'_> {
    pub(super) fn has_smeared_raster(&self) -> bool {
        let dark = self.levels[self.dark_from..].iter();
        let correlation = numeric::median(dark.map(|level| level.stats.correlation.neighbours()));
        self.levels[0].stats.peak.is_some() && correlation > DEMOSAICED
    }

    pub(super) fn mark_clipped_by_peaks(&mut self) {
        self.scatter = self.scatter_of_lit_fields();
        let peak = |level: &Level| level.stats.peak.unwrap_or(level.signal);
        let top = *self.top();
        let plateau = peak(&top);
        let reaches =
            |level: &Level| peak(level) + ROUNDED_OFF * (peak(level) - level.signal) >= plateau;
        let last = self.levels[..self.dark_from]
            .iter()
            .rposition(reaches)
            .unwrap_or(0);

        let Some((curve, rough_clip)) = self.extended_from(last + 1, plateau) else {
            return;
        };
        let first_clear = &self.levels[last + 1];
        let modulation =
            (peak(first_clear) - first_clear.signal) / (curve.slope(first_clear.stops) / LN_2);
        let brightest = self.levels[0].stops;
        let unclipped_peak = brightest + (1.0 + modulation).log2();
        if rough_clip > brightest + CLIP_SLACK_STOPS || rough_clip > unclipped_peak - SHORT_STOPS {
            return;
        }

        let touches = |level: &&Level| level.stops + PEAKS_ABOVE_STOPS > rough_clip;
        let count = self.levels[..self.dark_from]
            .iter()
            .take_while(touches)
            .count()
            .max(last + 1);
        let Some((curve, clip)) = self.extended_from(count, plateau) else {
            return;
        };

        let off_the_plateau = PEAK_DOUBT * (plateau - top.signal).abs() / curve.slope(clip);
        self.plateau_doubt_stops = off_the_plateau.hypot(SMEAR_DOUBT_STOPS);
        for level in &mut self.levels[..count] {
            level.clipped = level.stops + CLIP_SLACK_STOPS >= clip.min(brightest);
            level.partly_clipped = !level.clipped;
            if level.clipped {
                level.signal = plateau;
            }
        }
    }

    /// The curve through the fields from one on, and where it meets the plateau.
    fn extended_from(&self, first: usize, plateau: f64) -> Option<(Stretch, f64)> {
        let curve = self.longest_stretch(&self.levels[first..])?;
        Some((curve, curve.exposure_of(plateau)?))
    }
}
