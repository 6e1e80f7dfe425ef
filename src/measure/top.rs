//! The highest signal in the picture, and the fields that touch it (§3.3.8).
//!
//! Those are kept out of the fit. Whether the top is a clip is judged afterwards, in `clip`.

use super::readings::{FLAT_QUANTA, Reading, Readings, WITNESSES};
use super::sampling::FieldStats;
use crate::numeric;

/// Signals this close, as a share of nominal range, are level: half a 10-bit code.
const LEVEL: f64 = 0.0005;
/// Where code steps are coarse, signals within this distance are also level.
const LEVEL_QUANTA: f64 = 0.7;
/// A field can seem this far above the plateau.
const RINGING: f64 = 0.01;
/// How far noise reaches from a mean.
const REACH_SIGMAS: f64 = 3.0;
/// A channel within this share of nominal range of its top is there. It is three 10-bit codes, by
/// which the rounding of chroma moves a clipped channel while another still rises.
pub const AT_ITS_TOP: f64 = 0.003;
/// Neighbours that correlate by this much have been through a demosaic or a scaler.
const DEMOSAICED: f64 = 0.1;
/// A demosaic leaves at least this share of a photosite's noise.
const NOISE_LEFT: f64 = 0.5;
/// On the sensor, a raster's peaks have up to this share more light than the field's level.
const MOST_MODULATION: f64 = 0.75;
/// That is 0.8 stop, and the clip may be a field below the darkest one that gets to the top.
const REACH_STOPS: f64 = 1.4;
/// Smearing moves a raster's peaks off the plateau by up to this share of their height above the
/// field's level.
pub const PEAK_DOUBT: f64 = 0.3;
/// The number of fields below the top from which the raster's shape is read.
const SHAPE_FIELDS: usize = 7;
/// The curve puts a raster's median above its mean. Sharpening after the curve can double that,
/// so this share of it is in doubt.
const SHAPE_DOUBT: f64 = 0.5;

pub struct Top<'a> {
    /// The field that shows it.
    pub reading: Reading<'a>,
    pub signal: f64,
    /// A full raster's peaks clip on the sensor, and a demosaic has smeared that over the whole
    /// wave. No pixel can be left out to correct such a field, so the top is that of the peaks.
    pub has_smeared_peaks: bool,
    tolerance: f64,
    /// No field below this exposure touches the top, however near its signal is on a shoulder.
    lowest_stops: f64,
    /// The factor by which smeared peaks, or else the noise, reach further on the sensor.
    reach_factor: f64,
}

impl<'a> Top<'a> {
    pub fn find(readings: &Readings<'a>) -> Self {
        let by_signal = |a: &&Reading, b: &&Reading| a.stats.signal.total_cmp(&b.stats.signal);
        // A denser field that is brighter still has something else on it.
        let clearest = readings.all.iter().take(WITNESSES);
        let highest = clearest.max_by(by_signal).expect("a chart has fields");
        // Nothing is truly above a clip, but a codec's ringing or a clipped raster can seem so.
        let first = &readings.all[0];
        let is_flat = first.stats.noise < FLAT_QUANTA * readings.rounding.quantum;
        let is_about_as_high = highest.stats.signal - first.stats.signal < RINGING;
        let reading = if is_flat && is_about_as_high {
            *first
        } else {
            *highest
        };
        let correlations = readings
            .dark()
            .map(|dark| numeric::mean(dark.stats.correlation.before_sharpening()));
        let is_demosaiced = numeric::median(correlations) > DEMOSAICED;
        let peak = reading.stats.peak.filter(|_| is_demosaiced);
        let mut top = Self {
            reading,
            signal: peak.unwrap_or(reading.stats.signal),
            has_smeared_peaks: peak.is_some(),
            tolerance: LEVEL.max(LEVEL_QUANTA * readings.rounding.coarse_quantum),
            lowest_stops: reading.stops,
            reach_factor: if is_demosaiced { 1.0 / NOISE_LEFT } else { 1.0 },
        };
        if let Some(darkest) = readings.all.iter().rfind(|one| top.is_reached_by(one)) {
            top.lowest_stops = darkest.stops;
        }
        top.lowest_stops -= REACH_STOPS;
        if top.has_smeared_peaks {
            let stops = top.in_stops(readings, |stats| stats.peak.unwrap_or(0.0) - stats.signal);
            top.reach_factor = (MOST_MODULATION / (stops.exp2() - 1.0)).max(1.0 + PEAK_DOUBT);
        }
        top
    }

    /// Whether a field's level is at the top, or its smeared peaks are.
    fn is_reached_by(&self, reading: &Reading) -> bool {
        let peak = reading.stats.peak.filter(|_| self.has_smeared_peaks);
        self.is_level_with(reading) || peak.is_some_and(|peak| peak > self.signal - self.tolerance)
    }

    /// The usual size of a difference of signals, in the brightest fields that are below the top.
    fn in_stops(&self, readings: &Readings, difference: fn(&FieldStats) -> f64) -> f64 {
        let is_below = |reading: &&Reading| reading.is_lit && !self.is_reached_by(reading);
        let fields = Vec::from_iter(readings.all.iter().filter(is_below));
        let of_the_second = |pair: &[&Reading]| {
            let signal_a_stop =
                (pair[0].stats.signal - pair[1].stats.signal) / (pair[0].stops - pair[1].stops);
            (difference(pair[1].stats) / signal_a_stop).abs()
        };
        numeric::median(fields.windows(2).take(SHAPE_FIELDS).map(of_the_second))
    }

    /// How far every exposure may be out, because a filter has changed the raster's shape.
    pub fn smear_stops(&self, readings: &Readings) -> f64 {
        if !self.has_smeared_peaks {
            return 0.0;
        }
        (SHAPE_DOUBT * self.in_stops(readings, |stats| stats.above_mean)).max(0.0)
    }

    /// How far red or blue lies from green there.
    pub fn tint(&self) -> f64 {
        let [red, green, blue] = self.reading.stats.rgb_signal;
        (red - green).abs().max((blue - green).abs())
    }

    pub fn is_level_with(&self, reading: &Reading) -> bool {
        let stats = reading.stats;
        let below = self.signal - stats.signal;
        (-2.0 * RINGING..self.tolerance + REACH_SIGMAS * stats.signal_error).contains(&below)
    }

    /// Such a field has something else on it.
    pub fn is_exceeded_by(&self, reading: &Reading) -> bool {
        reading.stats.signal > self.signal + 2.0 * RINGING
    }

    pub fn has_channel_at_top(&self, reading: &Reading, channel: usize) -> bool {
        reading.stats.rgb_signal[channel] > self.reading.stats.rgb_signal[channel] - AT_ITS_TOP
    }

    /// Whether any of a field's pixels, in any channel, may have clipped.
    pub fn touches(&self, reading: &Reading) -> bool {
        let stats = reading.stats;
        let seen = match stats.peak {
            Some(peak) if self.has_smeared_peaks => peak - stats.signal,
            _ => REACH_SIGMAS * stats.noise,
        };
        // A field that slopes clips first at its brighter side.
        let by_its_slope = stats.gradient.norm() * (stats.pixels as f64).sqrt() / 2.0;
        let reach = self.reach_factor * seen + by_its_slope;
        let has_clipped_channel = (0..3).any(|channel| self.has_channel_at_top(reading, channel));
        reading.is_lit
            && (self.is_reached_by(reading)
                || has_clipped_channel
                || (stats.signal + reach > self.signal && reading.stops > self.lowest_stops))
    }
}
