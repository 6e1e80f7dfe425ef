//! Sound cameras on sound rigs, one property at a time.

use proptest::prelude::*;

use super::errors;
use crate::measure::{Measurement, Quantity};
use crate::sim::makes;
use crate::testing::{analyse, frames, measure, scene, seeded};

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn the_simulators_parameters_are_recovered(seed in 1000..100_000u64) {
        let mut scene = makes::ideal(seed);
        scene.rig.width = 1280;
        scene.rig.height = 720;
        scene.rig.hot_pixels = 40;
        let measurement = measure(&scene, 2);
        for error in errors(&scene, &measurement) {
            let is_close = error.is_some_and(|error| error.abs() < 0.05);
            prop_assert!(is_close, "{error:?} {:?}", measurement.findings);
        }
    }
}

#[test]
fn temporal_and_fixed_noise_are_told_apart() {
    let scene = scene(
        "width=1280,height=720,curve=linear,read-noise=4,dark-pattern=3,flare=0",
        800,
    );
    let measurement = measure(&scene, 4);
    // One electron in luminance: the curve spans 96% over the full well, and the weights average
    // three channels.
    let electron =
        0.96 / scene.rig.full_well * (0.21f64.powi(2) + 0.72f64.powi(2) + 0.07f64.powi(2)).sqrt();
    let darkest = &measurement.fields[39];
    let light = 400.0 * darkest.exposure_stops.exp2();
    assert!(
        (darkest.temporal_noise.unwrap() / electron / (16.0 + light).sqrt() - 1.0).abs() < 0.04
    );
    assert!((darkest.fixed_pattern_noise.unwrap() / electron / 3.0 - 1.0).abs() < 0.08);
    assert!(
        (darkest.rgb_noise[0] * scene.rig.full_well / 0.96 / (25.0 + light).sqrt() - 1.0).abs()
            < 0.05
    );
    // On a straight curve the two kinds of SNR agree, and the raster shows its true depth.
    let middle = &measurement.fields[20];
    assert!((middle.scene_snr_db.unwrap() - middle.snr_db.unwrap()).abs() < 0.1);
    assert!((middle.raster_modulation.unwrap() - 0.6).abs() < 0.02);
    // 20 dB is where e = 10 · 0.753 · √(25 + e), at 75.5 electrons.
    assert!(
        (measurement.figures[Quantity::Range20].unwrap() - (scene.rig.full_well / 75.5).log2())
            .abs()
            < 0.05
    );
}

#[test]
fn repeated_frames_count_once() {
    let scene = scene("width=960,height=540", 800);
    let two = frames(&scene, 2);
    let doubled = analyse(
        scene.chart.clone(),
        &scene,
        &[0, 0, 1, 0, 1].map(|i| two[i].clone()),
    );
    assert_eq!((doubled.frames, doubled.repeated_frames), (2, 3));
    assert_eq!(
        doubled.fields,
        analyse(scene.chart.clone(), &scene, &two).fields
    );
}

#[test]
fn a_measurement_survives_json() {
    let measurement = measure(&scene("width=960,height=540", 800), 2);
    assert_eq!(
        serde_json::from_str::<Measurement>(&serde_json::to_string(&measurement).unwrap()).unwrap(),
        measurement
    );
}
