//! The analysis against the simulator's parameters, over seeded cameras, poses and faults.

use std::sync::Arc;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::{Code, Measurement, Quantity};
use crate::chart::{Chart, Cover, Raster};
use crate::sim::{Curve, Scene};
use crate::testing::{analyse, frames, measure, scene, seeded};

const JUDGED: [Quantity; 3] = [
    Quantity::Sensitivity,
    Quantity::Clip,
    Quantity::RatingOffset,
];

/// A sound camera on a sound rig, different for every seed.
fn sound(seed: u64) -> Scene {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut scene = scene(
        "width=960,height=540",
        [160, 200, 400, 800, 1600, 3200][random.random_range(0..6)],
    );
    let rig = &mut scene.rig;
    rig.seed = seed;
    rig.curve = [Curve::Logc, Curve::Logc, Curve::Rec709, Curve::Linear][random.random_range(0..4)];
    // More noise than this at a high EI reaches the lowest code, and that is no sound camera.
    rig.read_noise = random.random_range(4.0..11.0) * (800.0 / f64::from(scene.ei.0)).min(1.0);
    rig.full_well = random.random_range(30_000.0..80_000.0);
    rig.misrating = random.random_range(-0.3..0.3);
    rig.flare = random.random_range(0.0..1e-5);
    rig.fill = random.random_range(0.75..0.98);
    rig.mirror = random.random();
    rig.roll = random.random_range(-8.0..8.0) + [0.0, 180.0][random.random_range(0..2)];
    rig.tilt = random.random_range(-4.0..4.0);
    rig.pan = random.random_range(-4.0..4.0);
    let cover = [Cover::LowerHalf, Cover::LowerHalf, Cover::Full][random.random_range(0..3)];
    Arc::make_mut(&mut scene.chart).raster = Some(Raster { cover, period: 0.9 });
    scene
}

/// The errors of S, C and the rating offset, where they were given.
fn errors(scene: &Scene, measurement: &Measurement) -> [Option<f64>; 3] {
    let truth = scene.truth(&scene.rgb_format());
    let truths = [
        truth.sensitivity_stops,
        truth.clip_stops,
        truth.rating_offset_stops,
    ];
    [0, 1, 2].map(|i| Some(measurement.figures[JUDGED[i]]? - truths[i]))
}

fn has(measurement: &Measurement, code: Code) -> bool {
    measurement
        .findings
        .iter()
        .any(|finding| finding.code == code)
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn the_simulators_parameters_are_recovered(seed in 1000..100_000u64) {
        let mut scene = sound(seed);
        scene.rig.width = 1280;
        scene.rig.height = 720;
        scene.rig.hot_pixels = 40;
        let measurement = measure(&scene, 2);
        for error in errors(&scene, &measurement) {
            prop_assert!(error.is_some_and(|error| error.abs() < 0.05), "{error:?} {:?}", measurement.findings);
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

/// 200 sound rigs whose chart and photometer are as wrong as their tolerances allow, and 200 that
/// are exact.
#[test]
fn sound_rigs_are_valid_and_the_intervals_cover_the_truth() {
    for tolerant in [false, true] {
        let trial = |seed: u64| {
            let mut scene = sound(seed);
            let stated = Arc::new(Chart {
                density_tolerance: (!tolerant).then_some(crate::chart::Density(0.0)),
                ..(*scene.chart).clone()
            });
            scene.conditions.luminance_tolerance_percent = if tolerant { 2.0 } else { 0.0 };
            let mut real = scene.clone();
            let mut random = Pcg64Mcg::seed_from_u64(!seed);
            let mut off =
                |tolerance: f64| tolerance / 1.96 * random.sample::<f64, _>(StandardNormal);
            real.conditions.luminance *=
                1.0 + off(scene.conditions.luminance_tolerance_percent / 100.0);
            for field in &mut Arc::make_mut(&mut real.chart).fields {
                field.density.0 += off(stated.tolerance().0);
            }
            let measurement = analyse(stated, &scene, &frames(&real, 1 + seed as usize % 2));
            (errors(&real, &measurement), measurement)
        };
        let trials: Vec<_> = (0..200).into_par_iter().map(trial).collect();
        let invalid = trials
            .iter()
            .filter(|(_, measurement)| !measurement.valid)
            .count();
        let warned = trials
            .iter()
            .filter(|(_, measurement)| !measurement.findings.is_empty())
            .count();
        println!(
            "tolerances {tolerant}: {invalid} of 200 sound rigs invalid, {warned} with any finding"
        );
        let coverages = [0, 1, 2].map(|i| {
            let pairs: Vec<_> = trials
                .iter()
                .filter_map(|(errors, m)| errors[i].zip(m.uncertainty[JUDGED[i]]))
                .collect();
            let covered = pairs
                .iter()
                .filter(|(error, margin)| error.abs() <= *margin)
                .count() as f64
                / pairs.len() as f64;
            let mean = |of: fn(&(f64, f64)) -> f64| crate::numeric::mean(pairs.iter().map(of));
            println!(
                "  {}: bias {:+.3}, rms {:.3}, mean interval ±{:.3}, covered {covered:.3}",
                JUDGED[i],
                mean(|p| p.0),
                mean(|p| p.0 * p.0).sqrt(),
                mean(|p| p.1)
            );
            covered
        });
        assert!(
            invalid <= 2 && warned <= 6,
            "{:#?}",
            trials
                .iter()
                .flat_map(|(_, m)| &m.findings)
                .collect::<Vec<_>>()
        );
        // 95% of 200 is 190 ± 3, so 90% is over three standard deviations short.
        assert!(coverages.iter().all(|&covered| covered >= 0.90));
        assert!(
            coverages[0] < 1.0,
            "the interval of S is wider than it need be"
        );
    }
}

/// Spoils a sound rig, by anything from a trace to a gross fault. Returns the findings that would
/// explain it.
fn spoil(scene: &mut Scene, seed: u64) -> &'static [Code] {
    let mut random = Pcg64Mcg::seed_from_u64(!seed);
    let mut between = |low: f64, high: f64| low * (high / low).powf(random.random());
    let rig = &mut scene.rig;
    match seed % 12 {
        0 => {
            rig.stray = between(2e-6, 5e-4);
            &[Code::StrayLight]
        }
        1 | 2 => {
            rig.dust = Some((seed / 12 * 7 + seed % 12 * 3) as u32 % 40 + 1);
            rig.dust_stops = between(0.1, 3.0);
            &[Code::FieldOutlier]
        }
        3 => {
            rig.smoothing = between(0.03, 0.5);
            &[Code::NoiseFiltered]
        }
        4 => {
            rig.persistence = between(0.05, 0.8);
            &[Code::NoiseFiltered]
        }
        5 => {
            rig.drift = between(0.1, 20.0);
            &[Code::ChartMoved]
        }
        6 => {
            rig.flicker = between(0.005, 0.3);
            &[Code::Flicker]
        }
        7 => {
            rig.frozen = seed % 24 == 7;
            rig.crush = seed % 24 != 7;
            &[Code::FrozenFrames, Code::BlackCrushed]
        }
        8 => {
            rig.cover = between(0.15, 0.7);
            &[Code::ChartNotFound, Code::FieldOutlier]
        }
        9 => {
            scene.conditions.luminance *= between(0.01, 30.0);
            &[Code::ClipNotReached, Code::ThresholdNotReached]
        }
        10 => {
            rig.hot_pixels = between(10.0, 3000.0) as usize;
            rig.highlights = 10;
            &[]
        }
        _ => {
            rig.shift = between(0.03, 0.4);
            &[Code::ChartNotFound]
        }
    }
}

#[test]
fn a_faulty_rig_is_measured_truly_or_explained() {
    let trial = |seed: u64| {
        let mut scene = sound(seed);
        let explanations = spoil(&mut scene, seed);
        let measurement = measure(&scene, 3);
        let errors = errors(&scene, &measurement);
        let true_enough = measurement.valid
            && errors
                .iter()
                .all(|error| error.is_some_and(|error| error.abs() <= 0.15));
        let explained = explanations.iter().any(|&code| has(&measurement, code));
        (
            true_enough,
            (!true_enough && !explained)
                .then(|| format!("seed {seed}: {errors:?} {:?}", measurement.findings)),
        )
    };
    let trials: Vec<_> = (0..240).into_par_iter().map(trial).collect();
    let fooled: Vec<_> = trials.iter().filter_map(|trial| trial.1.as_ref()).collect();
    println!(
        "of 240 faulty rigs {} were within 0.15 stop, and {} fooled the analysis",
        trials.iter().filter(|t| t.0).count(),
        fooled.len()
    );
    assert!(fooled.is_empty(), "{fooled:#?}");
}

#[test]
fn each_fault_gives_its_finding_and_nulls_what_it_undermines() {
    for (fault, code, given) in [
        ("stray=1.5e-5", Code::StrayLight, [true, true]),
        ("stray=1e-3", Code::StrayLight, [false, true]),
        ("dust=12", Code::FieldOutlier, [true, true]),
        ("dust=35", Code::FieldOutlier, [true, true]),
        ("smoothing=0.4", Code::NoiseFiltered, [true, true]),
        ("persistence=0.5", Code::NoiseFiltered, [true, true]),
        ("flicker=0.03", Code::Flicker, [true, true]),
        ("hot-pixels=300", Code::DefectPixels, [true, true]),
        ("crush", Code::BlackCrushed, [false, true]),
        ("full-well=200000", Code::ClipNotReached, [true, false]),
        ("misrating=5", Code::BlackCrushed, [false, true]),
        (
            "grey=8000,full-well=1000000,misrating=-2",
            Code::ThresholdNotReached,
            [false, true],
        ),
        ("drift=2", Code::ChartMoved, [false, false]),
        ("frozen", Code::FrozenFrames, [false, false]),
        ("cover=0.5", Code::ChartNotFound, [false, false]),
        ("cover=0.35", Code::ChartNotFound, [false, false]),
    ] {
        let measurement = measure(&scene(&format!("width=1280,height=720,{fault}"), 800), 3);
        assert!(
            measurement
                .findings
                .first()
                .is_some_and(|finding| finding.code == code),
            "{fault}: {:?}",
            measurement.findings
        );
        assert_eq!(
            [0, 1].map(|i| measurement.figures[JUDGED[i]].is_some()),
            given,
            "{fault}"
        );
        assert_eq!(measurement.valid, given == [true, true], "{fault}");
    }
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
