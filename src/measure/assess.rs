//! From the fields' statistics to figures and findings, in the order of `docs/method.md`.
//!
//! Sections (§) are those of ARRI's paper on the Dynamic Range Test Chart.

use super::clip::{Clips, Exposure};
use super::fit::Fit;
use super::fitted::Fitted;
use super::oecf::Oecf;
use super::picture::ChartPicture;
use super::readings::Readings;
use super::sampling::{Codes, Damage, Rounding, Sampled, Sampler};
use super::sensitivity::Sensitivity;
use super::top::Top;
use super::uncertainty::Intervals;
use super::{Finding, Measurement, Quantity, doubts, fields, filtering, health, picture, rating};
use crate::chart::Chart;
use crate::numeric;

/// The ranges from C down to an SNR, with that SNR in dB.
const RANGES: [(Quantity, f64); 5] = [
    (Quantity::DynamicRange, 0.0),
    (Quantity::Range6, 6.0),
    (Quantity::Range10, 10.0),
    (Quantity::Range20, 20.0),
    (Quantity::Range40, 40.0),
];
const CHANNEL_CLIPS: [Quantity; 3] = [Quantity::RedClip, Quantity::GreenClip, Quantity::BlueClip];
/// Blemishes are widespread if they take up this share of the frame. Dead lines take less.
const WIDESPREAD: f64 = 0.25;

/// `codes` are those that the camera sent.
pub fn assess(
    measurement: &mut Measurement,
    picture: &ChartPicture,
    sampler: &Sampler,
    codes: Codes,
) {
    // 1. The whole picture is searched, and what is found is left out of the fields.
    let first_frame = &picture.frames[0];
    let quantum = Rounding::new(codes, &first_frame.format).coarse_quantum;
    let (masks, darkest_zone) = picture.search(measurement, quantum);
    let sampled = sampler.statistics(codes, &masks);
    if is_all_blemishes(&sampled, &masks.blemishes.values) {
        return measurement.invalidate(doubts::all_blemished());
    }

    // 2. One fit of the rest.
    let fitted = Fitted::new(measurement, picture.chart, &sampled);
    picture::set_edge_figures(measurement, &fitted, first_frame);
    fitted.set_figures(measurement, darkest_zone);
}

/// Whether blemishes hide most fields, or are widespread and touch most fields.
fn is_all_blemishes(sampled: &Sampled, is_blemished: &[bool]) -> bool {
    let are_most = |least: Damage| {
        let fields = sampled.fields.iter();
        2 * fields.filter(|field| field.damage >= least).count() > sampled.fields.len()
    };
    let share = numeric::mean(is_blemished.iter().copied().map(f64::from));
    are_most(Damage::Covered) || (share > WIDESPREAD && are_most(Damage::Touched))
}

impl<'a> Fitted<'a> {
    /// Each field's exposure (§3.3.4); then one fit of the OECF (§3.3.3), the noise, the lens
    /// (§3.2) and the stray light (§2.2).
    pub fn new(measurement: &Measurement, chart: &'a Chart, sampled: &'a Sampled) -> Self {
        let first_field_stops = measurement.conditions.first_field_stops(measurement.ei);
        let readings = Readings::new(chart, sampled, first_field_stops);
        let top = Top::find(&readings);
        let fit = match doubts::hidden_fields(&readings, &top) {
            Some(finding) => Err(finding),
            None => Fit::new(&readings, &top, chart, sampled).ok_or_else(doubts::no_curve),
        };
        Self {
            chart,
            sampled,
            readings,
            top,
            fit,
        }
    }

    /// `darkest_zone` is the signal of the darkest part of the whole frame.
    pub fn set_figures(&self, measurement: &mut Measurement, darkest_zone: f64) {
        let Self {
            chart,
            sampled,
            readings,
            top,
            ..
        } = self;
        let fit = match &self.fit {
            Ok(fit) => fit,
            Err(finding) => return measurement.invalidate(finding.clone()),
        };
        let smear = top.smear_stops(readings);
        let intervals = Intervals::new(fit, chart, &measurement.conditions, smear);

        // 3. The plateau (§3.3.8), and with it each field's state.
        let clips = Clips::find(readings, top, fit);
        let oecf = Oecf::new(readings, top, fit, &clips);

        // 4. The sensitivity S (§3.3.7), unless something undermines it, and black.
        let sensitivity = Sensitivity::find(readings, fit, &oecf, &intervals, darkest_zone);
        set_dark_end(measurement, fit, &oecf, &intervals, &sensitivity);
        measurement.fields = fields::results(chart, sampled, &oecf, measurement);

        // 5. The rating (§3.3.5), the clip C and the ranges (§3.3.8).
        let offset = rating::mapping_point(&fit.model, readings.floor, top.signal);
        let mut points = vec![
            (Quantity::RatingOffset, offset),
            (Quantity::Clip, clips.luminance),
        ];
        points.extend(CHANNEL_CLIPS.into_iter().zip(clips.channels));
        for (quantity, point) in points {
            if let Some(point) = point {
                measurement.set(quantity, point.stops.value, intervals.of_exposure(point));
            }
        }
        if clips.luminance.is_some() {
            measurement.figures[Quantity::White] = Some(100.0 * top.signal);
            measurement.figures[Quantity::WhiteTint] = Some(100.0 * top.tint());
        }
        if let (Some(clip), Some(threshold)) = (clips.luminance, sensitivity.threshold()) {
            set_ranges(measurement, fit, &intervals, clip, threshold);
        }

        // 6. The lens, and the health of the unit.
        let unknown_fall_off = set_lens(measurement, readings, fit, &intervals);
        health::assess(measurement, self, fit, &oecf, &intervals);
        picture::set_raster_figures(measurement, &oecf);

        // 7. Findings. Each of these explains a missing figure, or warns of one that stands.
        let mut findings = sensitivity.into_findings();
        let has_clip = clips.luminance.is_some();
        findings.extend(doubts::no_clip(&oecf, has_clip));
        findings.extend(filtering::finding(readings, &oecf, sampled));
        findings.extend(unknown_fall_off);
        for finding in findings {
            measurement.add_finding(finding);
        }
        self.check_the_whole_curve(measurement, &oecf, has_clip);
    }

    /// An error of this kind takes every figure away.
    fn check_the_whole_curve(&self, measurement: &mut Measurement, oecf: &Oecf, has_clip: bool) {
        let findings = [
            doubts::wrong_place(self.chart, &self.readings, has_clip),
            doubts::outliers(&self.readings, oecf),
            doubts::flicker(oecf, measurement.frames),
        ];
        for finding in findings.into_iter().flatten() {
            if finding.is_error() {
                measurement.invalidate(finding);
            } else {
                measurement.add_finding(finding);
            }
        }
    }
}

fn set_dark_end(
    measurement: &mut Measurement,
    fit: &Fit,
    oecf: &Oecf,
    intervals: &Intervals,
    sensitivity: &Sensitivity,
) {
    if let Some(threshold) = sensitivity.threshold() {
        let margin = intervals.of_exposure(threshold);
        measurement.set(Quantity::Sensitivity, -threshold.stops.value, margin);
        measurement.raster_detectable = fields::raster_shows_at(oecf, threshold.stops.value);
    }
    if !matches!(sensitivity, Sensitivity::Spoiled(_)) {
        let black = fit.model.curve.black();
        measurement.black = Some(black.value);
        let percent = black * 100.0;
        measurement.set(
            Quantity::Black,
            percent.value,
            intervals.half_width(&percent),
        );
    }
}

/// Returns the warning, if the fall-off is unknown.
fn set_lens(
    measurement: &mut Measurement,
    readings: &Readings,
    fit: &Fit,
    intervals: &Intervals,
) -> Option<Finding> {
    if readings.has_plate {
        let glare = fit.model.stray.glare() * 100.0;
        measurement.set(
            Quantity::Glare,
            glare.value.max(0.0),
            intervals.half_width(&glare),
        );
    }
    let unknown_fall_off = doubts::fall_off(fit, intervals);
    if unknown_fall_off.is_none() {
        let loss = fit.model.lens.loss();
        measurement.set(Quantity::FallOff, loss.value, intervals.half_width(&loss));
    }
    unknown_fall_off
}

fn set_ranges(
    measurement: &mut Measurement,
    fit: &Fit,
    intervals: &Intervals,
    clip: Exposure,
    threshold: Exposure,
) {
    for (quantity, snr_db) in RANGES {
        let from = threshold.stops.value - 1.0;
        if let Some(low) = rating::snr_crossing(&fit.model, snr_db, from, clip.stops.value) {
            let stops = clip.stops.value - low.stops.value;
            measurement.set(quantity, stops, intervals.of_range(clip, low));
        }
    }
}
