//! From the fields' statistics to figures and findings, in the order of `docs/method.md`.
//!
//! Sections (§) are those of ARRI's paper on the Dynamic Range Test Chart.

use super::clip::{Clips, Exposure};
use super::fit::Fit;
use super::oecf::Oecf;
use super::readings::Readings;
use super::sampling::Sampled;
use super::sensitivity::Sensitivity;
use super::top::Top;
use super::uncertainty::Intervals;
use super::{Measurement, Quantity, doubts, fields, filtering, health, rating};
use crate::chart::Chart;

/// The ranges from C down to an SNR, with that SNR in dB.
const RANGES: [(Quantity, f64); 5] = [
    (Quantity::DynamicRange, 0.0),
    (Quantity::Range6, 6.0),
    (Quantity::Range10, 10.0),
    (Quantity::Range20, 20.0),
    (Quantity::Range40, 40.0),
];
const CHANNEL_CLIPS: [Quantity; 3] = [Quantity::RedClip, Quantity::GreenClip, Quantity::BlueClip];

pub fn assess(measurement: &mut Measurement, chart: &Chart, sampled: &Sampled) {
    // 1. Each field's exposure (§3.3.4), and what shows before any fit.
    let first_field_stops = measurement.conditions.first_field_stops(measurement.ei);
    let readings = Readings::new(chart, sampled, first_field_stops);
    let top = Top::of(&readings);
    if let Some(finding) = doubts::hidden_fields(&readings, &top) {
        return measurement.refuse(finding);
    }

    // 2. One fit of the OECF (§3.3.3), the noise, the lens (§3.2) and the stray light (§2.2).
    let Some(fit) = Fit::new(&readings, &top, chart, sampled) else {
        return measurement.refuse(doubts::no_curve());
    };
    let intervals = Intervals::new(
        &fit,
        chart,
        &measurement.conditions,
        top.smear_stops(&readings),
    );

    // 3. The plateau (§3.3.8), and with it each field's state.
    let clips = Clips::of(&readings, &top, &fit);
    let oecf = Oecf::new(&readings, &top, &fit, &clips);

    // 4. The sensitivity S (§3.3.7), unless something undermines it, and black.
    let sensitivity = Sensitivity::of(&readings, &fit, &oecf, &intervals);
    if let Some(threshold) = sensitivity.threshold() {
        let margin = intervals.of_exposure(threshold);
        measurement.set(Quantity::Sensitivity, -threshold.stops.value, margin);
        measurement.raster_detectable = fields::raster_shows_at(&oecf, threshold.stops.value);
    }
    if !matches!(sensitivity, Sensitivity::Spoiled(_)) {
        let black = fit.model.curve.black();
        measurement.black = Some(black.value);
        measurement.set(
            Quantity::Black,
            100.0 * black.value,
            100.0 * intervals.of(&black),
        );
    }
    measurement.fields = fields::results(&oecf, measurement.black);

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
    if let (Some(clip), Some(threshold)) = (clips.luminance, sensitivity.threshold()) {
        set_ranges(measurement, &fit, &intervals, clip, threshold);
    }

    // 6. The lens, and the health of the unit.
    let unknown_fall_off = doubts::fall_off(&fit, &intervals);
    if unknown_fall_off.is_none() {
        let loss = fit.model.lens.loss();
        measurement.set(Quantity::FallOff, loss.value, intervals.of(&loss));
    }
    if readings.has_plate {
        let glare = fit.model.stray.glare() * 100.0;
        measurement.set(Quantity::Glare, glare.value.max(0.0), intervals.of(&glare));
    }
    health::assess(measurement, sampled, &readings, &fit, &oecf);

    // 7. Findings. The first kind explains a figure that is missing, or warns of one that stands.
    let has_clip = clips.luminance.is_some();
    let about_one_figure = [
        doubts::no_clip(&oecf, has_clip),
        filtering::finding(&readings, &oecf, sampled),
        doubts::defects(measurement),
        unknown_fall_off,
    ];
    let mut findings = sensitivity.into_findings();
    findings.extend(about_one_figure.into_iter().flatten());
    for finding in findings {
        measurement.note(finding);
    }
    let about_the_whole_curve = [
        doubts::wrong_place(chart, &readings, has_clip),
        doubts::outliers(&readings, &oecf),
        doubts::flicker(&oecf, measurement.frames),
    ];
    for finding in about_the_whole_curve.into_iter().flatten() {
        if finding.is_error() {
            measurement.refuse(finding);
        } else {
            measurement.note(finding);
        }
    }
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
