//! The clip C (§3.3.8): where the OECF, extended from its brightest fields, meets the plateau.

use super::plateau::CLIP_SLACK_STOPS;
use super::stretch::{PARAMETERS, Stretch};
use super::{Estimate, Level, Oecf};
use crate::numeric;

/// Standard deviations of luminance within which a colour channel's noise meets the plateau.
const NOISE_REACH: f64 = 3.0;
/// Noise that falls below this share of its trend shows that the curve has bent over.
const BENT: f64 = 0.78;
/// From one field to the next, noise changes by a factor between these on log and on linear curves.
const LEAST_NOISE_TREND: f64 = 0.85;
const GREATEST_NOISE_TREND: f64 = 1.2;
/// Noise under this many quanta is too coarse to show a bend.
const MIN_NOISE_QUANTA: f64 = 0.4;
/// The error of an extension, in errors of one field: this much at the last field, and this much
/// more a stop, shared among its fields. A line through the covariance of stretches of 3 to 8
/// fields.
const ERROR_AT_THE_END: f64 = 0.55;
const ERROR_A_STOP: f64 = 3.5;
/// Where the curve's form is in doubt, so is this share of the extension's length.
const BEND_SHARE: f64 = 0.25;
const MEDIAN_EFFICIENCY: f64 = 0.37;
/// The half-width below which no extension of a curve is to be believed.
const MIN_MARGIN_STOPS: f64 = 0.005;

impl<'a> Oecf<'a> {
    /// None if no field clips.
    pub(super) fn straight_clip(&self) -> Option<Estimate> {
        let clipped: Vec<&Level> = self.levels.iter().filter(|level| level.clipped).collect();
        let first_clipped = clipped.last()?.stops;
        let plateau = numeric::median(clipped.iter().map(|level| level.signal));

        let usable = self.below_the_clip(plateau)?;
        let last_unclipped = usable[0].stops;

        let Some(mut clip) = self.extend_to(plateau, &usable) else {
            return Some(Estimate {
                stops: (last_unclipped + first_clipped) / 2.0,
                margin: (first_clipped - last_unclipped) / 2.0,
            });
        };
        clip.stops = clip.stops.clamp(
            last_unclipped.min(first_clipped),
            first_clipped + CLIP_SLACK_STOPS,
        );
        Some(clip)
    }

    /// A field whose noise reaches the plateau has some pixels clipped, and lies below the curve.
    pub(super) fn below_the_clip(&self, plateau: f64) -> Option<Vec<Level<'a>>> {
        let mut usable = self.usable();
        if plateau - usable.first()?.signal < NOISE_REACH * usable.get(1)?.stats.noise {
            usable.remove(0);
        }
        Some(usable)
    }

    fn extend_to(&self, plateau: f64, usable: &[Level]) -> Option<Estimate> {
        let stretch = self.longest_stretch(usable)?;
        let past_knee = self.past_knee(usable, plateau);
        let stops = past_knee.or(stretch.exposure_of(plateau))?;
        let top = &usable[0];
        let reach = (stops - top.stops).abs();

        let mut field_error = self.scatter.hypot(stretch.error_of(top));
        if stretch.is_well_founded() {
            field_error = field_error.max(stretch.scatter);
        }
        let extension =
            (ERROR_AT_THE_END + ERROR_A_STOP * reach / stretch.fields as f64) * field_error;
        let form_is_known = past_knee.is_none() && stretch.is_well_founded();
        let bend = if form_is_known {
            0.0
        } else {
            BEND_SHARE * reach
        };
        // With no noise to dither it, the plateau is known only to half a code.
        let rounding = self.quantum / 2.0 / stretch.slope(top.stops);

        // The scatter is a median over the lit fields, which is as good as a third as many squares.
        let coverage = numeric::t95(self.lit().count() as f64 * MEDIAN_EFFICIENCY);
        let margin = (coverage * extension)
            .hypot(bend)
            .hypot(rounding)
            .hypot(self.plateau_doubt_stops);
        Some(Estimate {
            stops,
            margin: margin.max(MIN_MARGIN_STOPS),
        })
    }

    /// C for a knee so near the plateau that under three fields lie on it. Their signals cannot
    /// give the slope there, but their noise can: it is the sensor's shot noise times that slope.
    fn past_knee(&self, usable: &[Level], plateau: f64) -> Option<f64> {
        let on_knee = (1..PARAMETERS)
            .rev()
            .find(|&count| self.bends(&usable[count - 1..]))?;
        let before_knee = usable.get(on_knee..on_knee + PARAMETERS)?;
        let top = usable[0];
        let before = before_knee[0];
        if top.stats.noise <= self.quantum {
            return None;
        }
        // In stops, shot noise falls as the root of the light.
        let shot_noise_fall = ((top.stops - before.stops) / 2.0).exp2();
        let slope_before = Stretch::fit(before_knee)?.slope(before.stops);
        let slope = slope_before * top.stats.noise / before.stats.noise * shot_noise_fall;
        Some(top.stops + (plateau - top.signal) / slope)
    }

    /// Whether the noise of the brightest of `levels` has dropped, as it does on a knee and does
    /// not under dust.
    pub(super) fn bends(&self, levels: &[Level]) -> bool {
        let [top, second, third, ..] = levels else {
            return false;
        };
        let [top, second, third] = [top, second, third].map(|level| level.stats.noise);
        let trend = (second / third).clamp(LEAST_NOISE_TREND, GREATEST_NOISE_TREND);
        let usual = second.min(GREATEST_NOISE_TREND * third);
        second > MIN_NOISE_QUANTA * self.quantum && top < BENT * usual * trend
    }
}
