use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::sim::Scene;
use crate::testing::{frames, scene, seeded};

/// The furthest that any field is found from where the simulator put it.
fn worst_miss(scene: &Scene) -> Result<f64, String> {
    let found = locate(&scene.chart, &LumaImage::reduced(&frames(scene, 1)[0]))?;
    let truth = scene.pose(0).unwrap();
    Ok(numeric::extent(
        scene
            .chart
            .fields
            .iter()
            .map(|field| (found.to_pixel(field.centre) - truth.to_pixel(field.centre)).norm()),
    )
    .1)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn holes_are_found_in_any_pose(
        roll in -180.0..180.0f64, tilt in -6.0..6.0f64, pan in -6.0..6.0f64, fill in 0.62..1.0f64,
        mirror in any::<bool>(), controls in prop::bool::weighted(0.7), seed in 0..1000u64,
        curve in prop::sample::select(vec!["logc", "rec709", "linear"]),
    ) {
        let settings = format!("width=1280,height=720,hot-pixels=200,highlights=12,curve={curve},seed={seed},roll={roll},tilt={tilt},pan={pan},fill={fill}");
        let mut scene = scene(&settings, 800);
        scene.rig.mirror = mirror;
        if !controls {
            Arc::make_mut(&mut scene.chart).control_points.clear();
        }
        let miss = worst_miss(&scene);
        prop_assert!(miss.as_ref().is_ok_and(|&miss| miss < 1.5), "{miss:?}");
    }
}

#[test]
fn thousands_of_hot_pixels_and_glare_near_white_do_not_hide_the_holes() {
    let hot = scene(
        "width=960,height=540,bayer,late-sharpening=1,hot-pixels=3000,highlights=10",
        800,
    );
    // In Rec 709 at EI 1600, with its control point deep in the glare.
    let glaring = scene("bayer,curve=rec709,glare=0.01,glare-radius=0.03", 1600);
    for scene in [hot, glaring] {
        // What is sampled stays 8% of a field's size clear of its edge.
        let field = &scene.chart.fields[0];
        let clear = 0.08 * field.size.x * scene.pose(0).unwrap().scale_at(field);
        let miss = worst_miss(&scene);
        assert!(miss.as_ref().is_ok_and(|&miss| miss < clear), "{miss:?}");
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn touching_patches_are_found_through_a_distorting_lens(
        roll in -180.0..180.0f64, tilt in -4.0..4.0f64, fill in 0.6..0.95f64, distortion in -0.03..0.03f64,
        mirror in any::<bool>(), wedge in any::<bool>(),
    ) {
        let roll = if wedge { roll / 20.0 } else { roll };
        let mut scene = scene(&format!("width=1280,height=720,roll={roll},tilt={tilt},fill={fill},distortion={distortion}"), 800);
        scene.chart = Arc::new(Chart::load(Some(if wedge { "wedge-41" } else { "patches-36" }.as_ref())).unwrap());
        scene.rig.mirror = mirror;
        scene.rig.ground = if wedge { 0.0 } else { 0.1 };
        let miss = worst_miss(&scene);
        prop_assert!(miss.as_ref().is_ok_and(|&miss| miss < 3.0), "{miss:?}");
    }
}

#[test]
fn a_small_chart_and_a_4k_frame_are_found() {
    for settings in [
        "width=1280,height=720,fill=0.35",
        "width=4096,height=2160,fill=0.35,tilt=4",
        "width=3840,height=2160,fill=1,roll=0",
    ] {
        assert!(
            worst_miss(&scene(settings, 800)).unwrap() < 1.5,
            "{settings}"
        );
    }
}

#[test]
fn another_chart_is_not_taken_for_this_one() {
    let picture = LumaImage::reduced(&frames(&scene("width=1280,height=720", 800), 1)[0]);
    let mut moved_control = Chart::load(None).unwrap();
    moved_control.control_points[1].y = -10.0;
    let others = ["patches-36", "wedge-41"].map(|name| Chart::load(Some(name.as_ref())).unwrap());
    for chart in others.iter().chain([&moved_control]) {
        assert!(locate(chart, &picture).is_err(), "{}", chart.name);
    }
}

#[test]
fn corners_given_by_hand_place_the_fields() {
    let scene = scene("tilt=5,roll=20", 800);
    let truth = scene.pose(0).unwrap();
    let mut corners = box_corners(bounds(&scene.chart.fields)).map(|corner| truth.to_pixel(corner));
    let size = Point::new(1920.0, 1080.0);
    let centre = scene.chart.fields[17].centre;
    assert!(
        (from_corners(&scene.chart, corners, size)
            .unwrap()
            .to_pixel(centre)
            - truth.to_pixel(centre))
        .norm()
            < 0.01
    );
    corners.swap(0, 1);
    assert!(from_corners(&scene.chart, corners, size).is_err());
}

#[test]
fn charts_of_hundreds_of_fields_are_found() {
    for (columns, rows) in [(20, 10), (31, 16)] {
        // Holes with control points, holes without, and patches that touch.
        for (size, has_controls) in [(7.0, true), (7.0, false), (10.0, false)] {
            let mut scene = scene("roll=3,tilt=2", 800);
            let name = if size < 10.0 { "drtc-40" } else { "patches-36" };
            let mut chart = Chart::load(Some(name.as_ref())).unwrap();
            let count = columns * rows;
            // Patches that touch show an edge only if they differ, so they are not in order.
            let rank = |index: u32| {
                if size < 10.0 {
                    index
                } else {
                    index * 37 % count
                }
            };
            let field = |index: u32| crate::chart::Field {
                id: index + 1,
                centre: Point::new(f64::from(index % columns), f64::from(index / columns)) * 10.0,
                size: Point::new(size, size),
                density: crate::chart::Density(4.0 * f64::from(rank(index)) / f64::from(count)),
                ..chart.fields[0]
            };
            chart.fields = (0..count).map(field).collect();
            chart.control_points.clear();
            if has_controls {
                let right = 10.0 * f64::from(columns);
                for (name, x) in [("left", -10.0), ("right", right)] {
                    let (name, y, size) = (name.into(), 20.0, 2.5);
                    chart
                        .control_points
                        .push(crate::chart::ControlPoint { name, x, y, size });
                }
            }
            scene.chart = Arc::new(chart);
            let miss = worst_miss(&scene);
            let case = format!("{count} fields of {size}, {has_controls}: {miss:?}");
            assert!(miss.is_ok_and(|miss| miss < 3.0), "{case}");
        }
    }
}
