//! What is reported of each field, and of the raster (§3.3.7).

use std::f64::consts::LN_2;

use super::FieldResult;
use super::curve::{Level, Oecf};
use crate::numeric;

/// Standard errors at which one field's raster counts as seen.
const RASTER_SIGMAS: f64 = 4.0;
/// The fields nearest to S, whose rasters are judged together.
const RASTER_FIELDS: usize = 3;
/// Their mean squared amplitude, in standard errors. Noise alone gives 2, and tops this in two
/// cases of a thousand.
const RASTER_POWER: f64 = 7.0;

/// In the order of their ids.
pub fn results(oecf: &Oecf, black: Option<f64>) -> Vec<FieldResult> {
    let mut results: Vec<_> = oecf
        .levels
        .iter()
        .map(|level| result(oecf, level, black))
        .collect();
    results.sort_by_key(|result| result.id);
    results
}

fn result(oecf: &Oecf, level: &Level, black: Option<f64>) -> FieldResult {
    let stats = level.stats;
    let snr_db = black.and_then(|black| level.snr_db(level.signal - black));

    // L · dY/dL: the signal that the field's light would give if the curve were straight here.
    let slope = oecf
        .slope(level.stops)
        .filter(|&slope| slope > 0.0 && !level.clipped);
    let linear_signal = slope.map(|slope| slope / LN_2);
    let noise_is_true = black.is_some() || !level.is_crushed();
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
        noise: tidy(stats.noise),
        snr_db: snr_db.map(tidy),
        clipped: level.clipped,
        partly_clipped: level.partly_clipped,
        outlier: level.outlier,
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
    let mut powers = Vec::new();
    for level in oecf.nearest(stops, RASTER_FIELDS) {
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
