//! Cameras and lenses as they are really built.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::surveys::as_built;
use super::{JUDGED, errors, has, most_wrong, over_seeds};
use crate::chart::{Cover, Density, Raster};
use crate::frame::Cfa;
use crate::measure::{Code, Quantity};
use crate::sim::makes;
use crate::testing::{analyse, frames, measure, scene};

const BAYER: &str = "width=1280,height=720,bayer,oversampling=1.5,blur=0.5,read-noise=4";

#[test]
fn fall_off_is_measured_and_taken_out() {
    for (loss, shape) in [(0.0, 0.0), (0.5, 0.0), (1.2, 0.5), (1.2, -0.5)] {
        let scene = scene(
            &format!("{BAYER},full-well=45000,fall-off={loss},fall-off-shape={shape}"),
            800,
        );
        let measurement = measure(&scene, 2);
        assert_eq!(measurement.findings, [], "{loss}");
        let miss = measurement.figures[Quantity::FallOff].unwrap() - loss;
        assert!(miss.abs() < 0.12, "{loss}, {shape}: {miss}");
        let errors = errors(&scene, &measurement);
        assert!(
            errors.iter().all(|error| error.unwrap().abs() < 0.05),
            "{loss}: {errors:?}"
        );
    }
}

#[test]
fn where_fall_off_cannot_be_measured_the_intervals_widen_and_say_why() {
    // Neither the gradients of this film nor its densities can show it.
    let mut stated = scene("width=960,height=540,fall-off=0.6,film-slope=0.4", 800);
    Arc::make_mut(&mut stated.chart).density_tolerance = Some(Density(0.1));
    let covered = over_seeds(12, |seed| {
        let mut scene = as_built(&stated, seed);
        scene.rig.seed = seed;
        let measurement = analyse(stated.chart.clone(), &stated, &frames(&scene, 2));
        let is_covered = |(quantity, error): (Quantity, Option<f64>)| {
            Some(error?.abs() < measurement.uncertainty[quantity]?)
        };
        let figures = JUDGED.into_iter().zip(errors(&scene, &measurement));
        let covered = Vec::from_iter(figures.filter_map(is_covered));
        (has(&measurement, Code::FallOffUnknown), covered)
    });
    let (warned, covered): (Vec<bool>, Vec<Vec<bool>>) = covered.into_iter().unzip();
    let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
    let covered = covered.concat();
    // The warning comes where the doubt is largest. Of 36 intervals 2 should miss, and chance moves that by about 1.3.
    assert!(
        count(&warned) > 0 && covered.len() >= 30,
        "{warned:?} {}",
        covered.len()
    );
    assert!(covered.len() - count(&covered) <= 5);
}

#[test]
fn the_clip_holds_under_stuck_photosites_and_dead_lines() {
    let defects = [Code::DefectPixels].as_slice();
    for (fault, findings) in [
        ("stuck=1500", defects),
        ("stuck=1500,stuck-level=0", defects),
        ("hot-pixels=1500,sharpening=0.5", defects),
        ("dead-column=355", &[Code::DefectPixels, Code::Blemish]),
    ] {
        let scene = scene(&format!("{BAYER},saturation=1.3,{fault}"), 800);
        let measurement = measure(&scene, 3);
        let codes: Vec<Code> = measurement
            .findings
            .iter()
            .map(|finding| finding.code)
            .collect();
        assert_eq!(codes, findings, "{fault}");
        let errors = errors(&scene, &measurement);
        assert!(
            errors.iter().all(|error| error.unwrap().abs() < 0.06),
            "{fault}: {errors:?}"
        );
    }
}

#[test]
fn a_full_raster_of_four_pixels_that_runs_down_the_columns_gives_true_levels() {
    for settings in ["", ",bayer,oversampling=1.2,blur=0.4,read-noise=4"] {
        let mut scene = scene(
            &format!("width=960,height=540,roll=0,fill=0.785{settings}"),
            800,
        );
        let mut with_raster = |raster: Option<Raster>| {
            Arc::make_mut(&mut scene.chart).raster = raster;
            measure(&scene, 2).fields
        };
        let bare = with_raster(None);
        let rastered = with_raster(Some(Raster {
            cover: Cover::Full,
            period: 0.9,
        }));
        // Log C rises by 0.07 a stop there, so this is 0.04 stop.
        for (bare, rastered) in bare.iter().zip(&rastered).take(24).skip(6) {
            let miss = rastered.signal - bare.signal;
            assert!(miss.abs() < 0.003, "{settings}, field {}: {miss}", bare.id);
        }
    }
}

#[test]
fn channels_that_clip_apart_each_have_their_clip_and_c_is_the_last() {
    for (red, blue) in [(0.8f64, 0.7f64), (0.72, 0.95), (1.0, 0.8)] {
        let settings =
            format!("{BAYER},uncut,full-well=40000,red-response={red},blue-response={blue}");
        let scene = scene(&settings, 800);
        let measurement = measure(&scene, 2);
        assert_eq!(measurement.findings, [], "{red}, {blue}");
        // Each channel fills its 40,000 electrons from a grey of 400 times its response.
        for (quantity, response) in [
            (Quantity::RedClip, red),
            (Quantity::GreenClip, 1.0),
            (Quantity::BlueClip, blue),
        ] {
            let miss = measurement.figures[quantity].unwrap() - (100.0 / response).log2();
            assert!(miss.abs() < 0.05, "{quantity} at {response}: {miss}");
        }
        assert!(errors(&scene, &measurement)[1].unwrap().abs() < 0.05);
        assert!(measurement.uncertainty[Quantity::Clip].unwrap() > 0.15);
    }
}

#[test]
fn a_mosaic_is_measured_by_its_cells() {
    let mut scene = scene(
        "raw,curve=linear,red-response=0.5,blue-response=0.7,flare=0,fall-off=0.5",
        800,
    );
    scene.conditions.cfa = Some(Cfa::Rggb);
    let measurement = measure(&scene, 2);
    assert_eq!(measurement.findings, []);
    let figure = |quantity| measurement.figures[quantity].unwrap();

    // At S the signal e equals the noise of 0.21 R / 0.5 + 0.72 (G + G) / 2 + 0.07 B / 0.7.
    let variance = |e: f64| {
        let of = |weight: f64, response: f64| (weight / response).powi(2) * (26.0 + response * e);
        of(0.21, 0.5) + 2.0 * of(0.36, 1.0) + of(0.07, 0.7)
    };
    let electrons = crate::numeric::root(|e| e * e - variance(e), 0.0, 100.0).unwrap();
    assert!((figure(Quantity::Sensitivity) - (400.0 / electrons).log2()).abs() < 0.05);
    assert!((figure(Quantity::Clip) - (67_560.0f64 / 400.0).log2()).abs() < 0.03);
    assert!((figure(Quantity::RedBalance) + 1.0).abs() < 0.02);

    let centre = scene
        .pose(0)
        .unwrap()
        .to_pixel(scene.chart.fields[9].centre);
    assert!((measurement.fields[9].x - centre.x).hypot(measurement.fields[9].y - centre.y) < 1.0);
}

/// Some noise reduction, in the shadows or between frames, of any strength.
#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_noise_reduction_that_gains_0_15_stop_is_seen() {
    let trials = over_seeds(45, |seed| {
        let mut random = Pcg64Mcg::seed_from_u64(!seed);
        let mut scene = makes::real(seed);
        (scene.rig.width, scene.rig.height) = (1920, 1080);
        let format = scene.rgb_format();
        let unfiltered = scene.truth(&format).sensitivity_stops;
        if seed % 3 == 0 {
            scene.rig.persistence = random.random_range(0.09..0.2);
        } else {
            scene.rig.denoise = random.random_range(0.14..0.3);
            scene.rig.denoise_radius = random.random_range(0.6..1.4);
        }
        let gain = scene.truth(&format).sensitivity_stops - unfiltered;

        (seed, gain, has(&measure(&scene, 3), Code::NoiseFiltered))
    });
    let flattering: Vec<_> = trials.iter().filter(|(_, gain, _)| *gain >= 0.15).collect();
    let missed: Vec<_> = flattering.iter().filter(|(.., seen)| !seen).collect();
    let slight = flattering
        .iter()
        .filter(|(_, gain, _)| *gain < 0.25)
        .count();
    println!(
        "{} filters gained 0.15 stop or more, {slight} of them under 0.25; {} were missed",
        flattering.len(),
        missed.len()
    );
    // Users accept one miss in a hundred, since a learned plan limits the correlation too.
    assert!(
        missed.len() <= most_wrong(0.01, flattering.len()),
        "{missed:?}"
    );
    assert!(slight >= 10);
}

#[test]
fn a_steep_gradient_of_stray_light_is_corrected_or_refused() {
    let trials = over_seeds(60, |seed| {
        let mut random = Pcg64Mcg::seed_from_u64(!seed);
        let mut scene = makes::real(seed);
        // From a tenth of the signal at S to as much again.
        scene.rig.stray = random.random_range(0.1..1.0) * scene.rig.read_noise / 95_000.0;
        scene.rig.stray_radius = Some(random.random_range(0.5..1.5));
        let measurement = measure(&scene, 3);
        (
            seed,
            errors(&scene, &measurement)[0],
            measurement.uncertainty[Quantity::Sensitivity],
        )
    });
    let given: Vec<_> = trials
        .iter()
        .filter(|(_, error, _)| error.is_some())
        .collect();
    let wrong: Vec<_> = given
        .iter()
        .filter(|(_, error, _)| error.unwrap().abs() > 0.12)
        .collect();
    let worst = crate::numeric::greatest(given.iter().map(|(_, error, _)| error.unwrap().abs()));
    println!(
        "S was given for {} of {}, and was out by {worst:.3} at most",
        given.len(),
        trials.len()
    );
    assert!(wrong.is_empty() && given.len() >= 50, "{wrong:?}");
}

#[test]
fn a_half_covered_chart_without_control_points_shows_no_wrong_s() {
    let errors = over_seeds(60, |seed| {
        let mut scene = makes::ideal(seed);
        Arc::make_mut(&mut scene.chart).control_points.clear();
        // Every third card stays clear of the fields, so those must be measured.
        let is_clear = seed % 3 == 0;
        scene.rig.fill = scene.rig.fill.min(if is_clear { 0.8 } else { 1.0 });
        scene.rig.cover = if is_clear {
            0.08
        } else {
            0.2 + 0.01 * (seed % 45) as f64
        };
        (seed, is_clear, errors(&scene, &measure(&scene, 1))[0])
    });
    for (seed, is_clear, error) in errors {
        assert!(
            error.map_or(!is_clear, |error| error.abs() <= 0.15),
            "{seed}: {error:?}"
        );
    }
}

#[test]
fn the_balance_is_given_where_a_full_raster_beats_with_the_mosaic() {
    let settings = "width=960,height=540,bayer,demosaic=gradient,blur=0.3,late-sharpening=0.5,\
        full-well=45000,red-balance=0.3";
    let mut scene = scene(settings, 160);
    let raster = Raster {
        cover: Cover::Full,
        period: 0.9,
    };
    Arc::make_mut(&mut scene.chart).raster = Some(raster);
    let figures = measure(&scene, 2).figures;
    let red = figures[Quantity::RedBalance].unwrap();
    let blue = figures[Quantity::BlueBalance].unwrap();
    // The moiré moves both alike.
    assert!((red - blue - 0.3).abs() < 0.1, "{red}, {blue}");
}
