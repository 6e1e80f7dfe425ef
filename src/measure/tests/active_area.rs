//! Bars and crops are no part of the picture.

use super::errors_over;
use crate::frame::{Area, Crop, Frame};
use crate::measure::Quantity;
use crate::sim::SimulatedCamera;
use crate::testing::{Link, analyse, measure, scene};

const CAMERA: &str = "width=960,height=540,bayer,blur=0.4,glare=0.005,fall-off=0.5,full-well=45000";

#[test]
fn bars_are_left_out_of_every_scene() {
    // 960 / 2.39 is 402 rows, and 540 · 1.5 is 810 columns. A bar is an even number wide.
    for (aspect, active) in [
        (2.39, Area::new(0..960, 70..470)),
        (1.5, Area::new(76..884, 0..540)),
    ] {
        for (link, shown) in [Link::Rgb, Link::Sdi]
            .into_iter()
            .flat_map(|link| ["chart", "dark", "flat"].map(|shown| (link, shown)))
        {
            let scene = scene(
                &format!("{CAMERA},sensor-aspect={aspect},scene={shown}"),
                800,
            );
            let frames = link.shoot(&mut SimulatedCamera::new(scene.clone()), 5);
            let measurement = analyse(scene.chart.clone(), &scene, &frames);
            assert_eq!(measurement.active_area, Some(active), "{shown}");
            assert_eq!(measurement.findings, [], "{shown}");
            if shown == "dark" {
                // Log C3 has its black at 9.28%.
                assert!((measurement.figures[Quantity::Black].unwrap() - 9.3).abs() < 0.1);
            } else if shown == "chart" {
                let errors = errors_over(link, &scene, &measurement);
                assert!(errors.iter().all(|error| error.unwrap().abs() < 0.08));
                let centre = scene
                    .pose(0)
                    .unwrap()
                    .to_pixel(scene.chart.fields[9].centre);
                let field = &measurement.fields[9];
                assert!((field.x - centre.x).hypot(field.y - centre.y) < 1.0);
            }
        }
    }
}

#[test]
fn a_bar_on_one_side_is_a_fault_unless_a_crop_leaves_it_out() {
    let mut scene = scene(&format!("{CAMERA},scene=flat,sensor-dust=0.2"), 800);
    let format = scene.rgb_format();
    let mut codes = SimulatedCamera::new(scene.clone()).shoot_rgb(&format);
    codes[..3 * 960 * 20].fill(0);
    let frames = [Frame::from_samples(format, 3, codes).unwrap()];
    let measurement = analyse(scene.chart.clone(), &scene, &frames);
    assert_eq!(measurement.active_area, Some(format.area()));
    let blemishes = measurement.sensor.unwrap().blemishes;
    assert!(
        blemishes
            .iter()
            .any(|one| one.area.width == 960 && one.area.y < 20)
    );

    // The dust lies at 8% of the width and 70% of the height, and keeps that place.
    let crop = Area::new(31..901, 21..500);
    scene.conditions.crop = Some(Crop(crop));
    let measurement = analyse(scene.chart.clone(), &scene, &frames);
    assert_eq!(measurement.active_area, Some(crop));
    let [dust] = &measurement.sensor.unwrap().blemishes[..] else {
        panic!("only the dust is left");
    };
    let centre = dust.area.centre();
    assert!((centre.x - 76.8).hypot(centre.y - 378.0) < 2.0, "{dust}");
}

#[test]
fn a_plate_that_is_cut_off_at_black_has_no_bars() {
    for settings in ["curve=aces", "crush,read-noise=0,dark-pattern=0,flare=0"] {
        let scene = scene(&format!("width=960,height=540,roll=0,{settings}"), 400);
        let whole = scene.rgb_format().area();
        assert_eq!(measure(&scene, 1).active_area, Some(whole), "{settings}");
    }
}
