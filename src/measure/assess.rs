//! From the fields' statistics to figures and findings, in the order of `docs/method.md`.
//!
//! Sections (§) are those of ARRI's paper on the Dynamic Range Test Chart.

use super::curve::{FallOff, Level, Oecf, Seam, Shadows};
use super::sampling::Sampled;
use super::uncertainty::Tolerances;
use super::{Measurement, Quantity, doubts, fields, filtering, health};
use crate::chart::{Chart, Point};

/// The ranges from C down to an SNR, with that SNR in dB.
const RANGES: [(Quantity, f64); 4] = [
    (Quantity::Range6, 6.0),
    (Quantity::Range10, 10.0),
    (Quantity::Range20, 20.0),
    (Quantity::Range40, 40.0),
];
const CHANNEL_CLIPS: [Quantity; 3] = [Quantity::RedClip, Quantity::GreenClip, Quantity::BlueClip];

pub fn assess(measurement: &mut Measurement, chart: &Chart, sampled: &Sampled) {
    // 1. Each field's exposure (§3.3.4).
    let nominal = levels(measurement, chart, sampled);

    // 2. The OECF (§3.3.3), corrected for the lens (§3.2) and for any step in the sensor's gain.
    let frame_size = Point::new(sampled.format.width as f64, sampled.format.height as f64);
    let (oecf, fall_off) = FallOff::correct(&nominal, frame_size, sampled.rounding.coarse_quantum);
    let (mut oecf, seam) = Seam::correct(oecf, (frame_size / 2.0).into());
    if let Some(finding) = doubts::hidden_fields(&oecf) {
        measurement.refuse(finding);
        return;
    }

    // 3. Black, the SNR (§3.3.6) and the sensitivity S (§3.3.7).
    let shadows = Shadows::fit(&mut oecf);
    measurement.black = shadows.black;
    measurement.fields = fields::results(&oecf, shadows.black);
    if let Some(threshold) = shadows.at_0_db() {
        measurement.raster_detectable = fields::raster_shows_at(&oecf, threshold.stops);
    }

    // 4. The rating (§3.3.5), the clip C and the dynamic range (§3.3.8), with their uncertainties.
    let tolerances = Tolerances::new(chart, &measurement.conditions, &oecf, &fall_off);
    set_rating(measurement, &oecf, &shadows, &tolerances);
    let corner = fall_off.at_the_corner();
    if doubts::fall_off(&oecf, &fall_off).is_none() {
        measurement.set(Quantity::FallOff, corner.stops, corner.margin);
    }

    // 5. The health of the unit.
    health::assess(measurement, sampled, &oecf, &shadows, seam);

    // 6. Findings. The first kind explains a figure that is missing, or warns of one that stands.
    let has_clip = measurement.figures[Quantity::Clip].is_some();
    let about_one_figure = [
        doubts::stray_light(&shadows),
        doubts::no_sensitivity(&shadows),
        doubts::no_clip(&oecf, has_clip),
        filtering::finding(&oecf, sampled),
        doubts::defects(measurement),
        doubts::fall_off(&oecf, &fall_off),
    ];
    for finding in about_one_figure.into_iter().flatten() {
        measurement.note(finding);
    }
    let about_the_whole_curve = [
        doubts::wrong_place(chart, &oecf, has_clip),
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

/// In the chart's order.
fn levels<'a>(measurement: &Measurement, chart: &Chart, sampled: &'a Sampled) -> Vec<Level<'a>> {
    let first_field_stops = measurement.conditions.first_field_stops(measurement.ei);
    let mut levels = Vec::new();
    for (field, stats) in chart.fields.iter().zip(&sampled.fields) {
        let stops = first_field_stops + chart.stops_from_first(field);
        levels.push(Level::new(field.id, stops, stats, sampled.rounding));
    }
    levels
}

fn set_rating(
    measurement: &mut Measurement,
    oecf: &Oecf,
    shadows: &Shadows,
    tolerances: &Tolerances,
) {
    let threshold = shadows.at_0_db();
    if let Some(threshold) = threshold {
        measurement.set(
            Quantity::Sensitivity,
            -threshold.stops,
            tolerances.of_exposure(threshold),
        );
    }

    let clips = oecf.clips();
    let mut points = vec![
        (Quantity::RatingOffset, oecf.rating_offset()),
        (Quantity::Clip, clips.luminance),
    ];
    points.extend(CHANNEL_CLIPS.into_iter().zip(clips.channels));
    for (quantity, point) in points {
        if let Some(point) = point {
            measurement.set(quantity, point.stops, tolerances.of_exposure(point));
        }
    }

    let (Some(clip), Some(threshold), Some(black)) = (clips.luminance, threshold, shadows.black)
    else {
        return;
    };
    let mut ranges = vec![(Quantity::DynamicRange, Some(threshold))];
    ranges.extend(RANGES.map(|(quantity, snr_db)| (quantity, oecf.snr_crossing(black, snr_db))));
    for (quantity, low) in ranges {
        if let Some(low) = low {
            measurement.set(
                quantity,
                clip.stops - low.stops,
                tolerances.of_range(clip, low),
            );
        }
    }
}
