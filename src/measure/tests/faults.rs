//! Faults of the rig and of the settings: each is measured through, or explained.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{JUDGED, errors, has, most_wrong, over_seeds};
use crate::chart::{Cover, Raster};
use crate::exposure::Conditions;
use crate::measure::{Code, Measurement};
use crate::sim::{Scene, SimulatedCamera, makes};
use crate::testing::{Link, analyse, measure, scene};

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
            rig.denoise = between(0.03, 1.0);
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
            // Glare can lift the whole chart above the cut, and then no picture of it shows one.
            rig.glare = 0.0;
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
            // The lens scatters their light too, and the chart's file does not say where they are.
            rig.highlights = 10;
            &[Code::StrayLight]
        }
        _ => {
            rig.shift = between(0.03, 0.4);
            &[Code::ChartNotFound]
        }
    }
}

fn asks_for_less_light(measurement: &Measurement) -> bool {
    let mut findings = measurement.findings.iter();
    findings.any(|finding| finding.message.contains("lower the luminance"))
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_a_faulty_rig_is_measured_truly_or_explained() {
    let trial = |seed: u64| {
        let mut scene = if seed % 24 < 12 {
            makes::ideal(seed)
        } else {
            makes::real(seed)
        };
        let explanations = spoil(&mut scene, seed);
        let measurement = measure(&scene, 3);
        let errors = errors(&scene, &measurement);
        let true_enough = measurement.valid
            && errors
                .iter()
                .all(|error| error.is_some_and(|error| error.abs() <= 0.15));
        // The chart cannot be found in far too much light, and the remedy must then say so.
        let is_too_bright = scene.conditions.luminance > 4.0 * Conditions::default().luminance;
        let explained = explanations.iter().any(|&code| has(&measurement, code))
            || (is_too_bright && asks_for_less_light(&measurement));
        (
            true_enough,
            (!true_enough && !explained)
                .then(|| format!("seed {seed}: {errors:?} {:?}", measurement.findings)),
        )
    };
    let trials: Vec<_> = over_seeds(240, trial);
    let fooled: Vec<_> = trials.iter().filter_map(|trial| trial.1.as_ref()).collect();
    let true_enough = trials.iter().filter(|trial| trial.0).count();
    for case in &fooled {
        println!("{case}");
    }
    println!(
        "of 240 faulty rigs {} were within 0.15 stop, and {} fooled the analysis",
        true_enough,
        fooled.len()
    );
    // A wrong figure with no word is the worst fault, so users accept one faulty rig in 500.
    assert!(fooled.len() <= most_wrong(0.002, 240));
    // Dust, hot pixels and flicker make a third of the rigs, and leave the figures standing. So do
    // the mild half of the other faults.
    assert!(240 - true_enough <= most_wrong(1.0 / 3.0, 240));
}

#[test]
fn a_card_over_the_darkest_row_is_not_taken_for_stray_light() {
    for camera in ["glare=0.004", "glare=0.008,bayer,fall-off=0.5"] {
        let settings = format!("width=960,height=540,roll=0,fill=0.9,cover=0.27,{camera}");
        let scene = scene(&settings, 800);
        let measurement = measure(&scene, 3);
        assert!(has(&measurement, Code::FieldOutlier) && !has(&measurement, Code::StrayLight));
        assert_eq!(measurement.figures[JUDGED[0]], None);
    }
}

#[test]
fn the_camera_is_not_blamed_for_flicker_or_for_lamps_beside_the_chart() {
    for (flicker, is_valid) in [(0.16, true), (0.6, false)] {
        let scene = scene(&format!("width=960,height=540,flicker={flicker}"), 800);
        let measurement = measure(&scene, 3);
        assert!(has(&measurement, Code::Flicker) && !has(&measurement, Code::Blemish));
        assert_eq!(measurement.valid, is_valid);
    }

    // Its hot photosites touch most fields, and the lamps take a tenth of the frame.
    let among_lamps = scene(
        "width=960,height=540,bayer,glare=0.005,hot-pixels=2500,highlights=10",
        800,
    );
    let [_, clip, _] = errors(&among_lamps, &measure(&among_lamps, 3));
    assert!(clip.unwrap().abs() < 0.15, "{clip:?}");
}

#[test]
fn fields_that_are_lost_in_their_own_glare_are_not_called_covered() {
    let mut scene = scene(
        "width=960,height=540,curve=rec709,glare=0.01,glare-radius=0.03",
        3200,
    );
    scene.conditions.luminance *= 10.0;
    let measurement = measure(&scene, 1);
    assert!(has(&measurement, Code::ChartNotFound) && asks_for_less_light(&measurement));
}

#[test]
fn a_tremor_and_a_flickering_lamp_draw_no_blemish() {
    let trials = over_seeds(12, |seed| {
        let mut scene = makes::real(seed);
        scene.rig.drift = [0.03, 0.1, 0.2][seed as usize % 3];
        scene.rig.flicker = [0.0, 0.05][seed as usize % 2];
        let measurement = measure(&scene, 3);
        assert!(
            !has(&measurement, Code::Blemish),
            "seed {seed}: {:?}",
            measurement.findings
        );
        measurement.valid
    });
    assert!(trials.iter().filter(|&&is_valid| is_valid).count() >= 10);
}

#[test]
fn movement_is_seen_where_a_full_raster_lies_on_every_edge() {
    let mut scene = scene(
        "width=960,height=540,roll=8,curve=linear,full-well=90000,drift=2",
        800,
    );
    Arc::make_mut(&mut scene.chart).raster = Some(Raster {
        cover: Cover::Full,
        period: 0.9,
    });
    assert!(has(&measure(&scene, 3), Code::ChartMoved));
}

#[test]
fn a_full_raster_that_trembles_leaves_the_clip_true() {
    let settings = "width=960,height=540,bayer,blur=0.4,read-noise=4,curve=rec709,drift=0.15";
    let mut scene = scene(settings, 800);
    Arc::make_mut(&mut scene.chart).raster = Some(Raster {
        cover: Cover::Full,
        period: 0.9,
    });
    let [_, clip, _] = errors(&scene, &measure(&scene, 3));
    assert!(clip.unwrap().abs() < 0.1, "{clip:?}");
}

#[test]
fn each_fault_gives_its_finding_and_nulls_what_it_undermines() {
    for (fault, code, given) in [
        ("stray=1e-3", Code::StrayLight, [false, true]),
        ("dust=12", Code::FieldOutlier, [true, true]),
        ("dust=35", Code::FieldOutlier, [true, true]),
        ("smoothing=0.4", Code::NoiseFiltered, [true, true]),
        ("denoise=0.5", Code::NoiseFiltered, [true, true]),
        ("persistence=0.5", Code::NoiseFiltered, [true, true]),
        ("flicker=0.03", Code::Flicker, [true, true]),
        ("hot-pixels=300", Code::DefectPixels, [true, true]),
        ("crush", Code::BlackCrushed, [true, true]),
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
fn a_cut_at_black_is_seen_over_sdi_where_glare_lifts_the_luminance_off_it() {
    let settings = "width=960,height=540,bayer,demosaic=bilinear,blur=0.4,read-noise=3";
    let scene = scene(&format!("{settings},curve=pq,glare=0.009"), 1600);
    for link in [Link::Rgb, Link::Sdi] {
        let frames = link.shoot(&mut SimulatedCamera::new(scene.clone()), 1);
        let findings = analyse(scene.chart.clone(), &scene, &frames).findings;
        let codes = Vec::from_iter(findings.iter().map(|finding| finding.code));
        assert_eq!(codes, [Code::BlackCrushed], "{link:?}");
    }
}

#[test]
fn thousands_of_hot_photosites_do_not_lift_the_plate() {
    let settings = "width=960,height=540,bayer,demosaic=bilinear,curve=linear,full-well=45000";
    let scene = scene(&format!("{settings},oversampling=1.2,hot-pixels=3000"), 400);
    let measurement = measure(&scene, 3);
    for error in errors(&scene, &measurement) {
        assert!(
            error.is_some_and(|error| error.abs() < 0.1),
            "{error:?} {:?}",
            measurement.findings
        );
    }
}
