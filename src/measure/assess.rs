//! From the fields' statistics to figures and findings, in the order of `docs/method.md`.
//!
//! Sections (§) are those of ARRI's paper on the Dynamic Range Test Chart.

use super::curve::{Level, Oecf, Shadows};
use super::sampling::Sampled;
use super::uncertainty::Tolerances;
use super::{Measurement, Quantity, doubts, fields};
use crate::chart::Chart;

/// The ranges from C down to an SNR, with that SNR in dB.
const RANGES: [(Quantity, f64); 4] = [
    (Quantity::Range6, 6.0),
    (Quantity::Range10, 10.0),
    (Quantity::Range20, 20.0),
    (Quantity::Range40, 40.0),
];

pub fn assess(measurement: &mut Measurement, chart: &Chart, sampled: &Sampled) {
    // 1. Each field's exposure (§3.3.4).
    let levels = levels(measurement, chart, sampled);

    // 2. The OECF (§3.3.3).
    let mut oecf = Oecf::new(levels, sampled.quantum);
    if let Some(finding) = doubts::hidden_fields(&oecf) {
        measurement.refuse(finding);
        return;
    }

    // 3. Black, the SNR (§3.3.6) and the sensitivity S (§3.3.7).
    let shadows = Shadows::fit(&mut oecf);
    let sensitivity = shadows.sensitivity();
    measurement.black = shadows.black;
    measurement.fields = fields::results(&oecf, shadows.black);
    if let Some(sensitivity) = sensitivity {
        measurement.raster_detectable = fields::raster_shows_at(&oecf, -sensitivity.stops);
    }

    // 4. The rating (§3.3.5) and the clip C (§3.3.8).
    let offset = oecf.rating_offset();
    let clip = oecf.clip();

    // 5. The figures, with their uncertainties. The dynamic range is S + C (§3.3.8).
    let tolerances = Tolerances::new(chart, &measurement.conditions);
    for (quantity, estimate) in [
        (Quantity::Sensitivity, sensitivity),
        (Quantity::RatingOffset, offset),
        (Quantity::Clip, clip),
    ] {
        if let Some(estimate) = estimate {
            measurement.set(quantity, estimate.stops, tolerances.of_exposure(estimate));
        }
    }
    if let (Some(clip), Some(sensitivity), Some(black)) = (clip, sensitivity, shadows.black) {
        let margin = tolerances.of_range(clip, sensitivity);
        measurement.set(
            Quantity::DynamicRange,
            clip.stops + sensitivity.stops,
            margin,
        );
        for (quantity, snr_db) in RANGES {
            if let Some(low) = oecf.snr_crossing(black, snr_db) {
                measurement.set(
                    quantity,
                    clip.stops - low.stops,
                    tolerances.of_range(clip, low),
                );
            }
        }
    }

    // 6. Findings. The first kind explains a figure that is missing, or warns of one that stands.
    let about_one_figure = [
        doubts::stray_light(&shadows),
        doubts::no_sensitivity(&shadows),
        doubts::no_clip(&oecf, clip),
        doubts::filtering(&oecf, measurement.raster_detectable),
        doubts::defects(&oecf),
    ];
    for finding in about_one_figure.into_iter().flatten() {
        measurement.note(finding);
    }
    let about_the_whole_curve = [
        doubts::outliers(&oecf, &shadows),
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

/// Brightest first.
fn levels<'a>(measurement: &Measurement, chart: &Chart, sampled: &'a Sampled) -> Vec<Level<'a>> {
    let first_field_stops = measurement.conditions.first_field_stops(measurement.ei);
    let level = |index: usize| {
        let field = &chart.fields[index];
        let stops = first_field_stops + chart.stops_from_first(field);
        Level::new(field.id, stops, &sampled.fields[index], sampled.quantum)
    };
    chart.by_brightness().into_iter().map(level).collect()
}
