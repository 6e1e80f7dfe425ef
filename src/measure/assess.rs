//! From the fields' statistics to figures, uncertainties and findings.

use super::curve::{Estimate, Level, Oecf, Shadows, Threshold};
use super::sampling::{FieldStats, Sampled};
use super::{Code, FieldResult, Finding, Measurement, Quantity, warnings};
use crate::chart::Chart;
use crate::{numeric, text};

/// The signal of the mapping point M.
const MAPPING_POINT: f64 = 0.4;
/// Standard deviations of the light between frames, in stops, that draw a warning and an error.
const FLICKER_STOPS: [f64; 2] = [0.008, 0.3];
/// Standard errors at which a raster counts as seen.
const RASTER_DETECTION: f64 = 4.0;
/// The share of a density's tolerance that is left after a fit has averaged several fields.
const AVERAGED: f64 = 0.5;

pub fn assess(measurement: &mut Measurement, chart: &Chart, sampled: &Sampled) {
    let first_stops = measurement.conditions.first_field_stops(measurement.ei);
    let levels = chart.by_brightness().into_iter().map(|index| {
        let (field, stats) = (&chart.fields[index], &sampled.fields[index]);
        Level::new(field.id, first_stops + chart.stops_from_first(field), stats, sampled.quantum)
    });
    let mut oecf = Oecf::new(levels.collect(), sampled.quantum);
    let hidden = oecf.hidden();
    if !hidden.is_empty() {
        let message = format!("{} are hidden: uncover the chart, or check the chart file", text::fields(&hidden));
        return measurement.refuse(Code::ChartNotFound.error(message));
    }
    let shadows = Shadows::fit(&mut oecf);
    measurement.black = shadows.black;
    measurement.fields = field_results(&oecf, shadows.black);

    let sensitivity = sensitivity(measurement, &shadows);
    let clip = oecf.clip();
    if clip.is_none() {
        measurement.note(Code::ClipNotReached.error(format!(
            "no field clips, so C is only known to be above {} stops: raise the luminance or open the iris, and state the new conditions",
            text::signed(oecf.levels[0].stops, 1)
        )));
    }
    set_figures(measurement, chart, &oecf, sensitivity, clip);

    let threshold_stops = sensitivity.map(|estimate| -estimate.stops);
    measurement.raster_detectable = threshold_stops.and_then(|stops| raster_detectable(&oecf, stops));
    let dark: Vec<&FieldStats> = oecf.dark().map(|level| level.stats).collect();
    let filtered = warnings::of_filtering(&dark, measurement.raster_detectable).filter(|_| !oecf.is_crushed());
    let defects = warnings::of_defects(&oecf.levels.iter().map(|level| level.stats).collect::<Vec<_>>());
    filtered.into_iter().chain(defects).for_each(|finding| measurement.note(finding));
    for finding in outliers(&oecf, &shadows).into_iter().chain(flicker(&oecf, measurement.frames)) {
        if finding.severity == super::Severity::Error { measurement.refuse(finding) } else { measurement.note(finding) }
    }
}

fn sensitivity(measurement: &mut Measurement, shadows: &Shadows) -> Option<Estimate> {
    const SHIELD: &str = "darken the room, and shade the plate and the lens";
    if let Some(share) = shadows.stray.filter(|_| !matches!(shadows.threshold, Threshold::Stray)) {
        let message = format!(
            "the plate is unevenly lit, by up to {:.0}% of the signal at S, which was corrected for: {SHIELD}",
            100.0 * share
        );
        measurement.note(Code::StrayLight.warning(message));
    }
    measurement.note(match shadows.threshold {
        Threshold::Found(estimate) => return Some(estimate),
        Threshold::Disordered => return None,
        Threshold::Crushed => Code::BlackCrushed.error(
            "the dark fields are cut off at black or rounded flat, so their noise is understated: use a log output, more bits, or a raised black level",
        ),
        Threshold::Stray => Code::StrayLight.error(format!("the plate is lit too unevenly around the dark fields to correct for: {SHIELD}")),
        Threshold::Below(stops) => Code::ThresholdNotReached.error(format!(
            "no field falls to 0 dB, so S is only known to be above {} stops: lower the luminance or close the iris, and state the new conditions",
            text::figure(Some(-stops), 1)
        )),
    });
    None
}

fn set_figures(
    measurement: &mut Measurement,
    chart: &Chart,
    oecf: &Oecf,
    sensitivity: Option<Estimate>,
    clip: Option<Estimate>,
) {
    let density = chart.tolerance().stops();
    // The photometer and the first field's density shift every exposure alike, so they cancel in a range.
    let shared = density.hypot((1.0 + measurement.conditions.luminance_tolerance_percent / 100.0).log2());
    // A fit's own scatter already holds its fields' density errors, so only the larger of the two counts.
    let own = |estimate: Estimate| estimate.margin.max(AVERAGED * density);
    let mut set = |quantity, stops: f64, margin: f64| {
        if stops.is_finite() && margin.is_finite() {
            (measurement.figures[quantity], measurement.uncertainty[quantity]) = (Some(stops), Some(margin));
        }
    };
    for (quantity, estimate) in [
        (Quantity::Sensitivity, sensitivity),
        (Quantity::Clip, clip),
        (Quantity::RatingOffset, oecf.crossing(MAPPING_POINT)),
    ] {
        estimate.into_iter().for_each(|estimate| set(quantity, estimate.stops, own(estimate).hypot(shared)));
    }
    let (Some(clip), Some(sensitivity), Some(black)) = (clip, sensitivity, measurement.black) else { return };
    set(Quantity::DynamicRange, clip.stops + sensitivity.stops, own(clip).hypot(own(sensitivity)));
    for (quantity, snr_db) in Quantity::RANGES {
        if let Some(low) = oecf.snr_crossing(black, snr_db) {
            set(quantity, clip.stops - low.stops, own(clip).hypot(own(low)));
        }
    }
}

fn field_results(oecf: &Oecf, black: Option<f64>) -> Vec<FieldResult> {
    // Far finer than any of it is known, and half the size to store.
    let tidy = |value: f64| (value * 1e8).round() / 1e8;
    let result = |level: &Level| {
        let stats = level.stats;
        // L · dY/dL: the signal that the field's light would give if the curve were straight here.
        let linear = oecf
            .slope(level.stops)
            .filter(|&slope| slope > 0.0 && !level.clipped)
            .map(|slope| slope / std::f64::consts::LN_2);
        FieldResult {
            id: level.id,
            x: tidy(stats.centre.x),
            y: tidy(stats.centre.y),
            exposure_stops: tidy(level.stops),
            signal: tidy(stats.signal),
            noise: tidy(stats.noise),
            snr_db: black.and_then(|black| level.snr_db(level.signal - black)).map(tidy),
            clipped: level.clipped,
            outlier: level.outlier,
            scene_snr_db: linear
                .and_then(|linear| level.snr_db(linear))
                .filter(|_| black.is_some() || !level.is_crushed())
                .map(tidy),
            temporal_noise: stats.temporal_noise.map(tidy),
            fixed_pattern_noise: stats.fixed_noise.map(tidy),
            rgb_signal: stats.rgb_signal.map(tidy),
            rgb_noise: stats.rgb_noise.map(tidy),
            raster_modulation: stats.raster.zip(linear).map(|(raster, linear)| tidy(raster.amplitude / linear)),
            raster_detectable: stats.raster.map(|raster| raster.amplitude > RASTER_DETECTION * raster.error),
            pixels: stats.pixels,
            defect_pixels: stats.defects,
        }
    };
    let mut results: Vec<_> = oecf.levels.iter().map(result).collect();
    results.sort_by_key(|result| result.id);
    results
}

/// Judged on the three fields nearest S together. None where the raster is too fine for the pixels.
fn raster_detectable(oecf: &Oecf, stops: f64) -> Option<bool> {
    let rasters: Vec<_> =
        oecf.nearest(stops, 3).iter().filter_map(|level| level.stats.raster.filter(|raster| raster.resolved)).collect();
    let power = numeric::mean(rasters.iter().map(|raster| (raster.amplitude / raster.error).powi(2)));
    // Noise alone gives a power of 2, and tops 7 in two cases of a thousand.
    (!rasters.is_empty()).then_some(power > 7.0)
}

fn outliers(oecf: &Oecf, shadows: &Shadows) -> Option<Finding> {
    const REMEDY: &str = "clean and uncover the chart, and check the densities in its file";
    let ids: Vec<u32> = oecf.levels.iter().filter(|level| level.outlier).map(|level| level.id).collect();
    let fields = text::fields(&ids);
    if ids.len() > oecf.most_outliers() {
        Some(Code::FieldOutlier.error(format!("{fields} are off the curve, too many to trust the rest: {REMEDY}")))
    } else if matches!(shadows.threshold, Threshold::Disordered) {
        Some(Code::FieldOutlier.error(format!("the dark fields do not follow their densities: {REMEDY}")))
    } else {
        (!ids.is_empty()).then(|| Code::FieldOutlier.warning(format!("off the curve and left out, {fields}: {REMEDY}")))
    }
}

fn flicker(oecf: &Oecf, frames: usize) -> Option<Finding> {
    let stops = numeric::median(oecf.lit().filter_map(|level| Some(level.stats.flicker / oecf.slope(level.stops)?)));
    let message = format!(
        "the light varies by {stops:.2} stop between frames: use a DC lamp, and leave the camera's settings alone"
    );
    (frames > 1 && stops > FLICKER_STOPS[0])
        .then(|| if stops > FLICKER_STOPS[1] { Code::Flicker.error(message) } else { Code::Flicker.warning(message) })
}
