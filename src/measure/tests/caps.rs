//! Dark and flat scenes that are measured by themselves, and what real sensors and lenses do.

use super::{errors, over_seeds};
use crate::blemish::Look;
use crate::frame::{Area, Cfa, Frame};
use crate::measure::{Code, Quantity};
use crate::sim::SimulatedCamera;
use crate::testing::{analyse, measure, scene};

const SIZE: &str = "width=960,height=540";

#[test]
fn a_lens_with_dark_corners_is_no_blemish() {
    for camera in ["curve=rec709", "bayer", "raw,curve=linear,grey=20000"] {
        let lens = "fall-off=0.7,dark-corners=1";
        let mut scene = scene(&format!("{SIZE},scene=flat,{lens},{camera}"), 800);
        scene.conditions.cfa = scene.rig.raw.then_some(Cfa::Rggb);
        for frames in [1, 3] {
            assert_eq!(measure(&scene, frames).findings, [], "{camera}");
        }
    }
}

#[test]
fn a_flat_whose_curve_is_unknown_gives_no_share_of_the_light() {
    let measurement = measure(&scene(&format!("{SIZE},scene=flat"), 800), 3);
    assert!(measurement.valid && measurement.figures[Quantity::Blemishes] == Some(0.0));
    for quantity in Quantity::FROM_THE_CURVE {
        assert_eq!(measurement.figures[quantity], None, "{quantity}");
    }
}

#[test]
fn blinking_photosites_and_cosmic_rays_are_defects() {
    over_seeds(6, |seed| {
        let camera = ["bayer", "bayer,sharpening=0.3", "curve=linear"][seed as usize % 3];
        let settings = format!("{SIZE},scene=dark,blinking=6,cosmic-rays=1,seed={seed},{camera}");
        let frames = [2, 3, 8][seed as usize / 2 % 3];
        let map = measure(&scene(&settings, 800), frames).sensor.unwrap();
        assert_eq!(map.blemishes, [], "{settings}");
        // A photosite may be off in all three frames that are searched, and a track may count twice.
        assert!((3..=12).contains(&map.defect_count), "{}", map.defect_count);
    });
}

#[test]
fn a_faint_block_in_one_of_many_frames_is_found_among_cosmic_rays() {
    let scene = scene(&format!("{SIZE},scene=dark,bayer,cosmic-rays=2"), 800);
    let format = scene.rgb_format();
    let mut camera = SimulatedCamera::new(scene.clone());
    let block = Area::new(300..360, 200..240);
    let frame = |number: usize| {
        let mut codes = camera.shoot_rgb(&format);
        for [x, y] in block.places().filter(|_| number == 13) {
            // That is about three times the noise.
            for code in &mut codes[3 * (y * format.width + x)..][..3] {
                *code += 30;
            }
        }
        Frame::from_samples(format, 3, codes).unwrap()
    };
    let frames = Vec::from_iter((0..20).map(frame));
    let map = analyse(scene.chart.clone(), &scene, &frames)
        .sensor
        .unwrap();
    let [found] = &map.blemishes[..] else {
        panic!("{:?}", map.blemishes);
    };
    assert_eq!(found.look, Look::Flickering);
    assert_eq!(found.area.within(block.grown(3)), found.area);
    assert!(4 * found.area.size() > 3 * block.size());
}

#[test]
fn a_plateau_with_a_fixed_pattern_is_the_clip() {
    for camera in [
        "curve=linear",
        "curve=logc",
        "raw,curve=linear,red-response=0.5",
    ] {
        for spread in [0.002f64, 0.02] {
            let settings = format!("{camera},full-well=40000,full-well-spread={spread},uncut");
            let mut scene = scene(&format!("width=1280,height=720,{settings}"), 800);
            scene.conditions.cfa = scene.rig.raw.then_some(Cfa::Rggb);
            for frames in [1, 3] {
                let measurement = measure(&scene, frames);
                // Green fills its 40,000 electrons from a grey of 400. The first photosites fill
                // three standard deviations sooner.
                let short = 100f64.log2() - measurement.figures[Quantity::Clip].unwrap_or(0.0);
                let most = 0.03 - (1.0 - 3.0 * spread).log2();
                assert!((-0.03..most).contains(&short), "{settings}: {short}");
            }
        }
    }
}

#[test]
fn a_weak_channel_does_not_lengthen_the_clip() {
    let camera = format!("{SIZE},bayer,blur=0.4,full-well=35000");
    let sound = measure(&scene(&camera, 800), 2).figures[Quantity::Clip].unwrap();
    for fault in ["blue-balance=-0.8", "red-balance=-0.5", "blue-balance=-0.3"] {
        let measurement = measure(&scene(&format!("{camera},{fault}"), 800), 2);
        let clip = measurement.figures[Quantity::Clip].unwrap();
        assert!((clip - sound).abs() < 0.1, "{fault}: {clip} for {sound}");
    }
}

#[test]
fn behind_a_noise_filter_the_sensitivity_is_an_upper_bound() {
    let measurement = measure(&scene(&format!("{SIZE},denoise=0.6"), 800), 3);
    assert!(measurement.rating().unwrap().ends_with("at best"));
    assert!(
        measurement
            .with_uncertainty(Quantity::DynamicRange)
            .starts_with('≤')
    );
    assert!(measurement.with_uncertainty(Quantity::Clip).contains('±'));
}

#[test]
fn sharpening_is_no_noise_filter_and_no_blemish() {
    let camera = "width=1280,height=720,bayer,blur=0.4,glare=0.004,full-well=45000,read-noise=3";
    let trials = over_seeds(12, |seed| {
        let sharpening = [
            "sharpening=0.5",
            "sharpening=1.5",
            "late-sharpening=1",
            "late-sharpening=2",
            "late-sharpening=0.5,sharpening-limit=0.0005",
            "late-sharpening=1.5,sharpening-limit=0.001",
        ][seed as usize % 6];
        let demosaic = ["gradient", "bilinear"][seed as usize / 6 % 2];
        let settings = format!("{sharpening},demosaic={demosaic},seed={seed}");
        let scene = scene(&format!("{camera},{settings}"), 400);
        let measurement = measure(&scene, 3);
        let is_wrong = |code: &Code| matches!(code, Code::NoiseFiltered | Code::Blemish);
        let codes = measurement.findings.iter().map(|finding| finding.code);
        let wrong = Vec::from_iter(codes.filter(is_wrong));
        let error = errors(&scene, &measurement)[0];
        (!wrong.is_empty() || error.is_none_or(|error| error.abs() > 0.1))
            .then(|| format!("{settings}: {wrong:?}, {error:?}"))
    });
    // A strong limiter leaves the shadows nearly alone, and can pass for a filter there.
    let wrong = Vec::from_iter(trials.into_iter().flatten());
    let has_a_limiter = |settings: &String| settings.contains("limit");
    assert!(
        wrong.len() <= 1 && wrong.iter().all(has_a_limiter),
        "{wrong:?}"
    );
}
