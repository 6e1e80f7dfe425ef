//! The plateau, and C: where the curve meets it.

use super::local::Stretch;
use super::{Estimate, Level, Oecf};
use crate::numeric;

/// Signals this close, as a share of nominal range, are the same plateau: half a 10-bit code.
const PLATEAU: f64 = 0.0005;
/// The noise of a clipped field, as a share of that just below the clip.
const COLLAPSED: f64 = 0.4;
/// Noise that falls below this share of the trend shows that the curve has bent over.
const BENT: f64 = 0.78;
/// Standard deviations of luminance within which a colour channel's noise meets the plateau.
const NOISE_REACH: f64 = 3.0;
/// The most fields that the curve is extended from.
pub(super) const LONGEST: usize = 8;
/// The half-width, in stops, below which no extension of a curve is to be believed.
const MIN_MARGIN: f64 = 0.005;

impl Oecf<'_> {
    pub(super) fn mark_clipped(&mut self) {
        let top = numeric::extent(self.levels.iter().map(|level| level.signal)).1;
        let tolerance = PLATEAU.max(0.5 * self.quantum);
        let on_top: Vec<bool> =
            self.levels.iter().map(|level| top - level.signal < tolerance + 3.0 * level.stats.signal_error).collect();
        // The plateau is the run of brightest fields that agrees best with that, so one dusty field cannot end it.
        let agreement = |count: &usize| on_top[..*count].iter().map(|&on| if on { 1 } else { -1 }).sum::<i32>();
        let count = (1..=self.levels.len())
            .rev()
            .filter(|&count| on_top[count - 1])
            .max_by_key(agreement)
            .filter(|count| agreement(count) >= 0)
            .unwrap_or(0);
        let (plateau, below) = self.levels.split_at(count);
        let plateau: Vec<&Level> = plateau.iter().zip(&on_top).filter_map(|(level, &on)| on.then_some(level)).collect();
        let noise_below = numeric::median(below.iter().take(3).map(|level| level.stats.noise));
        let is_real = match plateau.as_slice() {
            [] => false,
            [only] => {
                // Where rounding hides the noise, the field must fall short of the curve, or be at the very top.
                let short =
                    Stretch::fit(&below[..below.len().min(4)]).is_some_and(|stretch| stretch.miss(only) < -0.08);
                only.stats.noise < COLLAPSED * noise_below.max(0.2 * self.quantum)
                    && (noise_below > 0.3 * self.quantum || short || top > 0.995)
            }
            [first, _] => first.stats.noise < 0.8 * noise_below.max(0.5 * self.quantum),
            _ => true,
        };
        if is_real {
            for (index, (level, on_top)) in self.levels.iter_mut().zip(on_top).enumerate() {
                (level.clipped, level.outlier) = (on_top && index < count, on_top != (index < count));
            }
        }
    }

    /// Marks the darkest clipped field if a regular curve says that it should not clip: its density is wrong.
    pub(super) fn mark_false_clip(&mut self) {
        let regular = self.longest_stretch(&self.usable(), LONGEST).filter(|(_, count)| *count > 4);
        let mut clipped = self.levels.iter_mut().filter(|level| level.clipped).rev();
        let (Some((stretch, _)), Some(darkest), Some(next)) = (regular, clipped.next(), clipped.next()) else { return };
        if stretch
            .exposure_of(darkest.signal)
            .is_some_and(|stops| (darkest.stops + 0.1..next.stops + 0.05).contains(&stops))
        {
            (darkest.clipped, darkest.outlier) = (false, true);
        }
    }

    /// Whether the noise of the brightest of `levels` has dropped, as it does on a knee and does not under dust.
    pub(super) fn bends(&self, levels: &[Level]) -> bool {
        let [top, second, third] = [0, 1, 2].map(|index| levels.get(index).map_or(f64::NAN, |level| level.stats.noise));
        second > 0.4 * self.quantum && top < BENT * second.min(1.2 * third) * (second / third).clamp(0.85, 1.2)
    }

    pub fn clip(&self) -> Option<Estimate> {
        let clipped = || self.levels.iter().filter(|level| level.clipped);
        let (plateau, highest) = (numeric::median(clipped().map(|level| level.signal)), clipped().next_back()?.stops);
        let mut usable = self.usable();
        // A field whose noise reaches the plateau is partly clipped, and lies below the curve.
        if plateau - usable.first()?.signal < NOISE_REACH * usable.get(1)?.stats.noise {
            usable.remove(0);
        }
        let top = usable[0];
        let between = Estimate { stops: (top.stops + highest) / 2.0, margin: (highest - top.stops) / 2.0 };
        let Some((stretch, count)) = self.longest_stretch(&usable, LONGEST) else { return Some(between) };
        let Some((mut stops, extended)) = self
            .past_knee(&usable, plateau)
            .map(|stops| (stops, false))
            .or(stretch.exposure_of(plateau).map(|stops| (stops, true)))
        else {
            return Some(between);
        };
        let reach = (stops - top.stops).abs();
        let noise = self.scatter.hypot(top.error / stretch.slope(top.stops));
        // The fewer fields it rests on, and the further it goes, the more an extension magnifies their errors.
        let magnified = (0.55 + 3.5 * reach / count as f64) * noise.max(if count > 4 { stretch.scatter } else { 0.0 });
        let bend = if extended && count > 4 { 0.0 } else { 0.25 * reach };
        // With no noise to dither it, the plateau is known only to half a code.
        let rounding = 0.5 * self.quantum / stretch.slope(top.stops);
        stops = stops.clamp(top.stops.min(highest), highest + 0.05);
        Some(Estimate { stops, margin: (numeric::z95() * magnified).hypot(bend).hypot(rounding).max(MIN_MARGIN) })
    }

    /// C for a knee so near the plateau that under three fields lie on it. Their signals cannot give
    /// the slope there, but their noise can: it is the sensor's shot noise times that slope.
    fn past_knee(&self, usable: &[Level], plateau: f64) -> Option<f64> {
        let on_knee = (0..2).rev().find(|&index| self.bends(&usable[index..]))? + 1;
        let (top, before) = (usable[0], usable.get(on_knee..on_knee + 3)?);
        let slope_before = Stretch::fit(before)?.slope(before[0].stops);
        let slope =
            slope_before * top.stats.noise / before[0].stats.noise * (0.5 * (top.stops - before[0].stops)).exp2();
        (top.stats.noise > self.quantum).then(|| top.stops + (plateau - top.signal) / slope)
    }
}
