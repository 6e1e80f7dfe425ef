//! What is reported of each field, and of the raster (§3.3.7).

use super::oecf::{Level, Oecf, State};
use super::sampling::{FieldStats, Sampled};
use super::{FieldResult, Measurement};
use crate::chart::{Chart, Field};
use crate::numeric;

/// Standard errors at which one field's raster counts as seen.
const RASTER_SIGMAS: f64 = 4.0;
/// The fields nearest to S, whose rasters are judged together.
const RASTER_FIELDS: usize = 3;
/// Their mean squared amplitude, in standard errors. Noise alone gives 2, and tops this in two
/// cases of a thousand.
const RASTER_POWER: f64 = 7.0;

/// Each field's result, in the order of the ids.
pub fn results(
    chart: &Chart,
    sampled: &Sampled,
    oecf: &Oecf,
    measurement: &Measurement,
) -> Vec<FieldResult> {
    let first_field_stops = measurement.conditions.first_field_stops(measurement.ei);
    let of_field = |(field, stats): (&Field, &FieldStats)| match oecf
        .levels
        .iter()
        .find(|level| level.id == field.id)
    {
        Some(level) => result(level, measurement.black),
        None => {
            let stops = first_field_stops + chart.stops_from_first(field);
            result(&Level::blemished(field.id, stats, stops), None)
        }
    };
    chart
        .fields
        .iter()
        .zip(&sampled.fields)
        .map(of_field)
        .collect()
}

fn result(level: &Level, black: Option<f64>) -> FieldResult {
    let stats = level.stats;
    let own_signal = stats.signal - level.stray_signal;
    let snr_db = black.and_then(|black| level.snr_db(own_signal - black));
    let linear_signal =
        Some(level.linear_signal).filter(|&signal| level.state != State::Clipped && signal != 0.0);
    let noise_is_true = black.is_some() || level.is_lit;
    let scene_snr_db = linear_signal
        .filter(|_| noise_is_true)
        .and_then(|signal| level.snr_db(signal));
    let modulation = stats
        .raster
        .zip(linear_signal)
        .map(|(raster, signal)| raster.amplitude / signal);

    FieldResult {
        id: level.id,
        x: tidy(stats.centre.x),
        y: tidy(stats.centre.y),
        exposure_stops: tidy(level.stops),
        fall_off_stops: tidy(level.fall_off),
        signal: tidy(stats.signal),
        stray_signal: tidy(level.stray_signal),
        noise: tidy(stats.noise),
        snr_db: snr_db.map(tidy),
        clipped: level.state == State::Clipped,
        partly_clipped: level.state == State::PartlyClipped,
        outlier: level.is_outlier(),
        scene_snr_db: scene_snr_db.map(tidy),
        temporal_noise: stats.temporal_noise.map(tidy),
        fixed_pattern_noise: stats.fixed_noise.map(tidy),
        rgb_signal: stats.rgb_signal.map(tidy),
        rgb_noise: stats.rgb_noise.map(tidy),
        raster_modulation: modulation.map(tidy),
        raster_detectable: stats
            .raster
            .map(|raster| raster.amplitude > RASTER_SIGMAS * raster.error),
        pixels: stats.pixels,
        defect_pixels: stats.defects,
    }
}

/// Eight places are far finer than any of it is known, and half the size to store.
fn tidy(value: f64) -> f64 {
    numeric::rounded(value, 8)
}

/// None where there is no raster, or it is too fine for the pixels.
pub fn raster_shows_at(oecf: &Oecf, stops: f64) -> Option<bool> {
    let distance = |level: &Level| (level.stops - stops).abs();
    let mut nearest: Vec<&Level> = oecf.on_curve().collect();
    nearest.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let mut powers = Vec::new();
    for level in nearest.into_iter().take(RASTER_FIELDS) {
        if let Some(raster) = level.stats.raster
            && raster.resolved
        {
            powers.push((raster.amplitude / raster.error).powi(2));
        }
    }
    if powers.is_empty() {
        return None;
    }
    Some(numeric::mean(powers) > RASTER_POWER)
}
