//! The clip C (§3.3.8): where the curve meets the plateau.
//!
//! If the channels clip apart, the luminance reaches its plateau in steps, and C is at the last. A
//! channel that is late only because it is too weak adds nothing to C, but widens its interval.

use super::fit::{Cause, Dual, Fit, FittedField};
use super::readings::Readings;
use super::top::{AT_ITS_TOP, PEAK_DOUBT, Top};
use crate::numeric;

const GREEN: usize = 1;
/// A field has clipped if it has under this share of the noise that the model gives it.
const COLLAPSED: f64 = 0.4;
/// Less noise than this is hidden by rounding, so its collapse cannot be seen.
const VISIBLE_NOISE_QUANTA: f64 = 0.4;
/// A field or a channel has also clipped if it falls this far short of the curve.
const SHORT_STOPS: f64 = 0.08;
/// A curve that gets to the top only this far above the brightest field is not to be believed.
const BEYOND_THE_CHART_STOPS: f64 = 2.0;
/// No signal is higher than this.
const FULL_SCALE: f64 = 0.995;
/// The half-width below which no extension of a curve is to be believed.
const MIN_MARGIN_STOPS: f64 = 0.005;
/// Under smeared peaks: the error that sharpening gives C, over the error that it gives the other
/// figures.
const SMEAR_FACTOR: f64 = 1.5;
/// A curve has a shoulder if it keeps under `SHOULDER_SLOPE` of its signal a stop over the last
/// `SHOULDER_STOPS`. Smeared peaks then leave C in doubt by `SHOULDER_DOUBT_STOPS`.
const SHOULDER_SLOPE: f64 = 0.5;
const SHOULDER_STOPS: f64 = 2.0;
const SHOULDER_DOUBT_STOPS: f64 = 1.2;
/// The brightest fields on the curve, which show how each channel lies against the luminance.
const BALANCE_FIELDS: usize = 5;
/// A last step shorter than the first of these is the same clip: white balance is seldom better.
/// From the second on it is C, and between the two C moves over to it.
const SAME_CLIP_STOPS: f64 = 0.15;
const OWN_CLIP_STOPS: f64 = 0.25;

/// An exposure that follows from the fit.
#[derive(Debug, Clone, Copy)]
pub struct Exposure {
    pub stops: Dual,
    /// What its 95% interval must hold beyond the fit's own errors.
    pub doubt: f64,
}

impl Exposure {
    pub fn from_light(light: Dual) -> Self {
        Self {
            stops: light.log2(),
            doubt: 0.0,
        }
    }

    fn moved_to(self, stops: f64, more_doubt: f64) -> Self {
        Self {
            stops: self.stops + (stops - self.stops.value),
            doubt: self.doubt + more_doubt,
        }
    }
}

#[derive(Default)]
pub struct Clips {
    /// Where the luminance would meet its plateau if the channels clipped together. None if no
    /// field is on a plateau.
    pub plateau: Option<Exposure>,
    pub luminance: Option<Exposure>,
    /// None for one that does not clip on the chart.
    pub channels: [Option<Exposure>; 3],
}

struct ClipSearch<'a> {
    readings: &'a Readings<'a>,
    top: &'a Top<'a>,
    fit: &'a Fit<'a>,
}

impl Clips {
    pub fn find(readings: &Readings, top: &Top, fit: &Fit) -> Self {
        let search = ClipSearch { readings, top, fit };
        let is_on_the_chart =
            |reach: &Exposure| reach.stops.value < fit.fields[0].stops() + BEYOND_THE_CHART_STOPS;
        let by_curve = search.reach_of_curve();
        let by_fields = search.reach_on_a_shoulder(by_curve);
        let Some(reach) = by_fields.or(by_curve).filter(is_on_the_chart) else {
            return Self::default();
        };
        let plateau = search.is_plateau(reach).then_some(reach);
        let together = Self {
            plateau,
            luminance: plateau,
            channels: [None; 3],
        };
        // The channels' own clips are not seen under a smeared raster, or on a shoulder.
        if top.has_smeared_peaks || by_fields.is_some() {
            return together;
        }
        search.staircase(reach, plateau).unwrap_or(together)
    }
}

impl ClipSearch<'_> {
    fn stops_of(&self, signal: f64) -> Option<f64> {
        Some(self.fit.model.curve.light(signal)?.value.log2())
    }

    /// The fields that were fitted, brightest first.
    fn on_the_curve(&self) -> impl Iterator<Item = &FittedField<'_>> {
        let fields = self.fit.fields.iter();
        fields.filter(|field| !field.is_outlier && !self.top.touches(&field.site.reading))
    }

    fn level_with_top(&self) -> impl Iterator<Item = &FittedField<'_>> {
        let fields = self.fit.fields.iter();
        fields.filter(|field| self.top.is_level_with(&field.site.reading))
    }

    /// The signal that a stop more would add, at an exposure.
    fn signal_a_stop(&self, stops: f64) -> f64 {
        let light = stops.exp2();
        self.fit.model.curve.slope(Dual::constant(light)).value * light * std::f64::consts::LN_2
    }

    /// A shoulder that levels off reaches the highest signal somewhere between two fields. None if
    /// the curve tells that better.
    fn reach_on_a_shoulder(&self, by_curve: Option<Exposure>) -> Option<Exposure> {
        let fields = &self.fit.fields;
        let first_level = fields
            .iter()
            .rposition(|field| self.top.is_level_with(&field.site.reading))?;
        let pair = [&fields[first_level], fields.get(first_level + 1)?];
        let [above, below] = pair.map(|field| field.light.total().log2());
        let half = (above.value - below.value).abs() / 2.0;
        // A field within half a code of the plateau may still be well short of the clip.
        let rise = self.top.signal - pair[1].site.reading.stats.signal;
        let by_rounding = self.readings.rounding.coarse_quantum / rise.abs();
        let by_fields = Exposure {
            stops: (above + below) / 2.0,
            doubt: half * (1.0 + by_rounding.min(2.0)),
        };

        let Some(by_curve) = by_curve else {
            return Some(by_fields);
        };
        let margin = |stops: &Dual| numeric::z95() * self.fit.variances_of(stops).sum().sqrt();
        let is_vague =
            by_curve.doubt.hypot(margin(&by_curve.stops)) > half + margin(&by_fields.stops);
        // The brightest field is level with the top in any picture.
        (is_vague && first_level > 0 && !self.top.has_smeared_peaks).then_some(by_fields)
    }

    /// The exposure at which the curve reaches the highest signal. None if it never does.
    fn reach_of_curve(&self) -> Option<Exposure> {
        let top = self.top;
        let light = self.fit.model.curve.light(top.signal)?;
        let mut reach = Exposure::from_light(light);
        // With no noise to dither it, the plateau is known only to half a code.
        let mut signal_doubt = self.readings.rounding.coarse_quantum / 2.0;
        reach.doubt = MIN_MARGIN_STOPS;
        if top.has_smeared_peaks {
            signal_doubt += PEAK_DOUBT * (top.signal - top.reading.stats.signal).abs();
            let [at_the_top, below] =
                [0.0, SHOULDER_STOPS].map(|down| self.signal_a_stop(reach.stops.value - down));
            reach.doubt = if at_the_top < SHOULDER_SLOPE * below {
                SHOULDER_DOUBT_STOPS
            } else {
                SMEAR_FACTOR * top.smear_stops(self.readings)
            };
        }
        reach.doubt = reach
            .doubt
            .hypot(signal_doubt / self.signal_a_stop(reach.stops.value));
        Some(reach)
    }

    /// Some field is always the brightest. It takes more than that to make a plateau.
    fn is_plateau(&self, reach: Exposure) -> bool {
        let beyond = self.fit.fields[0].stops() - reach.stops.value;
        if self.top.has_smeared_peaks {
            return beyond > -SHORT_STOPS;
        }
        let falls_short = beyond > SHORT_STOPS + 3.0 * self.fit.size_of(Cause::Density);
        let due = self
            .fit
            .model
            .noise_of(reach.stops.exp2(), Dual::constant(1.0))
            .value;
        let has_collapsed = self.top.reading.stats.noise < COLLAPSED * due;
        let noise_shows = due > VISIBLE_NOISE_QUANTA * self.readings.rounding.coarse_quantum;
        let is_shared = self.level_with_top().count() > 1;
        let is_full_scale = self.top.signal > FULL_SCALE;
        (has_collapsed && (noise_shows || is_full_scale))
            || (falls_short && (is_shared || has_collapsed))
    }

    /// How many stops more a channel reads than the luminance does, just below the clip.
    fn balance(&self, channel: usize) -> f64 {
        let lead = |field: &FittedField| {
            let stats = field.site.reading.stats;
            Some(self.stops_of(stats.rgb_signal[channel])? - self.stops_of(stats.signal)?)
        };
        numeric::median(self.on_the_curve().take(BALANCE_FIELDS).filter_map(lead))
    }

    fn staircase(&self, reach: Exposure, plateau: Option<Exposure>) -> Option<Clips> {
        let tops = self.top.reading.stats.rgb_signal;
        let at_top = [0, 1, 2].map(|channel| {
            let readings = self.readings.all.iter();
            readings
                .filter(|reading| self.top.has_channel_at_top(reading, channel))
                .count()
        });
        let has_stairs = at_top.iter().any(|&fields| fields != at_top[0]);
        if plateau.is_none() && !has_stairs {
            return None;
        }
        let brightest = self.fit.fields[0].stops();
        let rounding =
            self.readings.rounding.coarse_quantum / self.signal_a_stop(reach.stops.value);
        let reaches = |channel: usize, signal: f64| {
            Some(self.stops_of(signal)? - self.balance(channel)).filter(|stops| stops.is_finite())
        };

        let mut channels = [None; 3];
        // Where each channel stops rising. None for one that never does.
        let mut ends = Vec::new();
        for channel in 0..3 {
            let stops = reaches(channel, tops[channel])?;
            if !has_stairs || at_top[channel] > 1 || stops < brightest - SHORT_STOPS {
                channels[channel] = Some(reach.moved_to(stops, rounding));
                ends.push(Some(stops));
            } else if tops[channel] < tops[GREEN] - AT_ITS_TOP {
                // A weak channel is still on its way up to the others' plateau.
                ends.push(reaches(channel, tops[GREEN]));
            } else {
                ends.push(None);
            }
        }
        let ends: Option<Vec<f64>> = ends.into_iter().collect();
        // Green is most of the luminance, which rises for as long as green does.
        let green = channels[GREEN];
        let more_doubt = if plateau.is_some() { 0.0 } else { SHORT_STOPS };
        let lag = if has_stairs {
            self.balance(GREEN).max(0.0)
        } else {
            0.0
        };
        let first = |green: Exposure| {
            reach.moved_to((reach.stops.value - lag).max(green.stops.value), more_doubt)
        };
        let weakness = |channel: usize| (self.balance(GREEN) - self.balance(channel)).max(0.0);
        let luminance = |(green, ends): (Exposure, Vec<f64>)| {
            let balanced = (0..3).map(|channel| ends[channel] - weakness(channel));
            let mut clip = last_step(first(green), numeric::greatest(balanced), rounding);
            let to_the_last = numeric::greatest(ends) - clip.stops.value - rounding;
            clip.doubt = clip.doubt.max(to_the_last);
            clip
        };
        Some(Clips {
            plateau,
            luminance: green.zip(ends).map(luminance),
            channels,
        })
    }
}

/// C, from where the luminance would clip and where the last channel does. The interval holds the
/// whole step.
fn last_step(together: Exposure, last: f64, rounding: f64) -> Exposure {
    let first = together.stops.value;
    let length = (last - first - rounding).max(0.0);
    let share = ((length - SAME_CLIP_STOPS) / (OWN_CLIP_STOPS - SAME_CLIP_STOPS)).clamp(0.0, 1.0);
    let stops = first + share * (last - first);
    let still_to_go = if length > 0.0 { last - stops } else { 0.0 };
    together.moved_to(stops, still_to_go.max((stops - first) / 2.0))
}
