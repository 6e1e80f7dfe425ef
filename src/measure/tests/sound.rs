//! Sound cameras on sound rigs: the figures are true, the intervals honest, and the screen quiet.

use std::sync::Arc;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::{JUDGED, errors, over_seeds};
use crate::chart::{Chart, Density};
use crate::measure::{Measurement, Quantity};
use crate::numeric;
use crate::sim::{Scene, makes};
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

/// Measures one to three frames. On odd seeds the chart and the rig's settings are as wrong as
/// their tolerances allow, and on even ones they are exact and said to be so.
fn on_the_rig(mut stated: Scene, seed: u64) -> ([Option<f64>; 3], Measurement) {
    if seed % 2 == 1 {
        stated.conditions.t_stop_tolerance_stops = Some(0.05);
        stated.conditions.shutter_tolerance_percent = Some(1.0);
    } else {
        stated.conditions.luminance_tolerance_percent = 0.0;
        stated.chart = Arc::new(Chart {
            density_tolerance: Some(Density(0.0)),
            ..(*stated.chart).clone()
        });
    }
    let mut random = Pcg64Mcg::seed_from_u64(!seed);
    let mut off = |tolerance: f64| tolerance / 1.96 * random.sample::<f64, _>(StandardNormal);
    let mut real = stated.clone();
    let conditions = &mut real.conditions;
    conditions.luminance *= 1.0 + off(conditions.luminance_tolerance_percent / 100.0);
    conditions.t_stop *= off(conditions.t_stop_tolerance_stops.unwrap_or(0.0) / 2.0).exp2();
    conditions.shutter *= 1.0 + off(conditions.shutter_tolerance_percent.unwrap_or(0.0) / 100.0);
    for field in &mut Arc::make_mut(&mut real.chart).fields {
        field.density.0 += off(stated.chart.tolerance().0);
    }
    let shots = frames(&real, 1 + seed as usize % 3);
    let measurement = analyse(stated.chart.clone(), &stated, &shots);
    (errors(&real, &measurement), measurement)
}

/// Returns how many drew any finding, and for S, C and the offset how many intervals cover the
/// truth.
fn survey(count: u64, make: fn(u64) -> Scene) -> (usize, [f64; 3]) {
    let trials = over_seeds(count, |seed| (seed, on_the_rig(make(seed), seed)));
    let mut doubted = 0;
    for (seed, (_, measurement)) in &trials {
        if let Some(finding) = measurement.findings.first() {
            println!("seed {seed}: {finding}");
            doubted += 1;
        }
    }
    println!("{doubted} of {count} drew a finding");

    let coverage = |index: usize, rigs: &str, takes: fn(u64) -> bool| {
        let taken = trials.iter().filter(|(seed, _)| takes(*seed));
        let pairs = taken.filter_map(|(_, (errors, measurement))| {
            errors[index].zip(measurement.uncertainty[JUDGED[index]])
        });
        let (errors, margins): (Vec<f64>, Vec<f64>) = pairs.unzip();
        let covered = numeric::mean(
            errors
                .iter()
                .zip(&margins)
                .map(|(error, margin)| f64::from(error.abs() <= *margin)),
        );
        println!(
            "{}, {rigs}: bias {:+.3}, rms {:.3}, worst {:.3}, mean interval ±{:.3}, covered \
             {covered:.3}",
            JUDGED[index],
            numeric::mean(errors.iter().copied()),
            numeric::mean(errors.iter().map(|error| error * error)).sqrt(),
            numeric::greatest(errors.iter().map(|error| error.abs())),
            numeric::mean(margins),
        );
        covered
    };
    let worse_coverage = |index| {
        let exact = coverage(index, "exact", |seed| seed % 2 == 0);
        exact.min(coverage(index, "within tolerance", |seed| seed % 2 == 1))
    };
    (doubted, [0, 1, 2].map(worse_coverage))
}

#[test]
fn a_few_real_cameras_are_quiet_and_true() {
    let (doubted, coverages) = survey(40, makes::real);
    // 95% of 20 is 19 ± 1.
    assert!(doubted <= 1 && coverages.iter().all(|&covered| covered >= 0.8));
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_ideal_cameras_are_quiet_and_the_intervals_cover_the_truth() {
    let (doubted, coverages) = survey(400, makes::ideal);
    assert!(doubted <= 4);
    // 95% of 200 is 190 ± 3, so 90% is over three standard deviations short.
    assert!(coverages.iter().all(|&covered| covered >= 0.90));
    assert!(
        coverages[0] < 1.0,
        "the interval of S is wider than it need be"
    );
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_real_cameras_are_quiet_and_the_intervals_cover_the_truth() {
    let (doubted, coverages) = survey(500, makes::real);
    assert!(doubted <= 5);
    assert!(coverages.iter().all(|&covered| covered >= 0.90));
    assert!(
        coverages[0] < 1.0,
        "the interval of S is wider than it need be"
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
