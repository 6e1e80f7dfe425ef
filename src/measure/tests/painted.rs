//! Faults that are painted into sound frames, where they are hardest to see.

use std::f64::consts::{LN_2, PI, TAU};
use std::sync::Arc;

use super::over_seeds;
use crate::blemish::{Blemish, Look};
use crate::chart::{Cover, Point, Raster};
use crate::frame::{Area, Frame};
use crate::measure::{Figures, LIVE_FRAMES, Measurement, Quantity};
use crate::sim::{Scene, SimulatedCamera};
use crate::testing::{Link, analyse, measure, scene};

const BAYER: &str = "width=960,height=540,roll=2,bayer,blur=0.4,glare=0.005,read-noise=4.5";
const FULL_RASTER: Raster = Raster {
    cover: Cover::Full,
    period: 0.9,
};

fn camera(settings: &str) -> Scene {
    scene(&format!("{BAYER},{settings}"), 800)
}

/// Measures three frames. `paint` is given each pixel of `area`, with the number of its frame.
fn painted(scene: &Scene, area: Area, paint: impl Fn(usize, &mut [u16])) -> Measurement {
    painted_by_place(scene, area, |frame, _, pixel| paint(frame, pixel))
}

fn painted_by_place(
    scene: &Scene,
    area: Area,
    paint: impl Fn(usize, [usize; 2], &mut [u16]),
) -> Measurement {
    let format = scene.rgb_format();
    let mut camera = SimulatedCamera::new(scene.clone());
    let frames = [0, 1, 2].map(|number| {
        let mut codes = camera.shoot_rgb(&format);
        for [x, y] in area.places() {
            paint(
                number,
                [x, y],
                &mut codes[3 * (y * format.width + x)..][..3],
            );
        }
        Frame::from_samples(format, 3, codes).unwrap()
    });
    analyse(scene.chart.clone(), scene, &frames)
}

fn blemishes(measurement: Measurement) -> Vec<Blemish> {
    measurement.sensor.unwrap().blemishes
}

/// A box of pixels around a place in a field, which is given in the field's radii.
fn box_in(scene: &Scene, field: usize, radii: [f64; 2], [width, height]: [usize; 2]) -> Area {
    let field = &scene.chart.fields[field];
    let place = field.centre + Point::from(radii) * field.size.x / 2.0;
    let middle = scene.pose(0).unwrap().to_pixel(place);
    let [x, y] = [
        middle.x as usize - width / 2,
        middle.y as usize - height / 2,
    ];
    Area {
        x,
        y,
        width,
        height,
    }
}

fn words(blemishes: &[Blemish]) -> Vec<String> {
    blemishes.iter().map(ToString::to_string).collect()
}

fn assert_found_at(blemishes: &[Blemish], area: Area) {
    let is_there = |blemish: &Blemish| blemish.area.within(area.grown(4)).size() > 0;
    assert!(
        !blemishes.is_empty() && blemishes.iter().all(is_there),
        "{area:?}: {:?}",
        words(blemishes)
    );
}

#[test]
fn a_small_white_spot_is_a_blemish_and_hot_photosites_are_not() {
    let scene = camera("hot-pixels=10,sharpening=0.3");
    let area = Area::new(20..34, 420..425);
    let measurement = painted(&scene, area, |_, pixel| pixel.fill(800));
    let map = measurement.sensor.unwrap();
    assert_found_at(&map.blemishes, area);
    // Over half of the frame is examined.
    assert!((3..=10).contains(&map.defect_count), "{}", map.defect_count);
}

#[test]
fn a_slit_of_light_a_quarter_of_the_frame_long_does_not_run_across_it() {
    let scene = camera("fill=0.8");
    for top in (150..390).step_by(24) {
        let area = Area::new(20..24, top..top + 135);
        let found = blemishes(painted(&scene, area, |_, pixel| pixel.fill(250)));
        assert_found_at(&found, area);
        assert!(found.iter().all(|blemish| !blemish.in_camera), "{area:?}");
    }
}

#[test]
fn a_crack_in_the_glare_is_not_taken_for_noise_where_black_is_cut_off() {
    let rig = "curve=rec709,crack,fill=0.97,glare=0.01,glare-power=2,glare-radius=0.015";
    for seed in 0..6 {
        let scene = scene(&format!("{BAYER},{rig},read-noise=6,seed={seed}"), 400);
        let found = blemishes(measure(&scene, 3));
        // The crack is about 140 pixels long.
        let is_whole = |crack: &Blemish| crack.area.height > 100;
        assert!(found.iter().any(is_whole), "{seed}: {:?}", words(&found));
    }
}

#[test]
fn cosmic_rays_between_the_fields_are_no_blemishes() {
    for seed in 0..12 {
        let scene = scene(&format!("{BAYER},cosmic-rays=10,seed={seed}"), 400);
        let found = blemishes(measure(&scene, 3));
        assert!(found.is_empty(), "{seed}: {:?}", words(&found));
    }
}

#[test]
fn a_raster_that_is_coarser_than_the_cells_is_no_blemish() {
    for period in [1.5, 2.0, 3.0] {
        let mut scene = camera("sharpening=0.3");
        let cover = Cover::LowerHalf;
        Arc::make_mut(&mut scene.chart).raster = Some(Raster { cover, period });
        let found = blemishes(measure(&scene, 3));
        assert!(found.is_empty(), "{period}: {:?}", words(&found));
    }
}

#[test]
fn half_of_one_frame_that_is_brighter_is_found_and_a_flickering_lamp_is_not() {
    let half = Area::new(480..960, 0..540);
    // In Log C, 35 codes are half a stop.
    let brighten = |frame: usize, pixel: &mut [u16]| {
        for code in pixel.iter_mut().filter(|code| frame == 1 && **code > 300) {
            *code += 35;
        }
    };
    let found = blemishes(painted(&camera("full-well=200000"), half, brighten));
    assert_found_at(&found, half);
    assert!(found.iter().all(|blemish| blemish.look == Look::Flickering));

    let flickering = painted(&camera("flicker=0.08"), half, |_, _| {});
    let found = blemishes(flickering);
    assert!(found.is_empty(), "{:?}", words(&found));
}

#[test]
fn one_frame_that_is_smoother_than_the_others_is_found() {
    let scene = camera("full-well=45000");
    let format = scene.rgb_format();
    let mut camera = SimulatedCamera::new(scene.clone());
    let mut shots = [0; 10].map(|_| camera.shoot_rgb(&format));
    // The mean of eight frames has the same picture, with an eighth of the variance.
    let mean = |index: usize| (shots[2..].iter().map(|shot| shot[index]).sum::<u16>() + 4) / 8;
    shots[2] = (0..shots[0].len()).map(mean).collect();
    let frames = shots.map(|codes| Frame::from_samples(format, 3, codes).unwrap());
    let found = blemishes(analyse(scene.chart.clone(), &scene, &frames[..3]));
    assert!(
        found.iter().any(|blemish| blemish.look == Look::Smooth),
        "{:?}",
        words(&found)
    );
}

#[test]
fn noise_that_lingers_between_frames_is_no_blemish() {
    for frames in [3, LIVE_FRAMES] {
        let found = blemishes(measure(&camera("persistence=0.7"), frames));
        assert_eq!(words(&found), [""; 0], "{frames} frames");
    }
}

#[test]
fn the_moire_of_a_full_raster_is_within_the_interval_of_the_gain_pattern() {
    let mut scene = camera("gain-pattern=0");
    Arc::make_mut(&mut scene.chart).raster = Some(FULL_RASTER);
    let measurement = measure(&scene, 3);
    let [pattern, margin] = [measurement.figures, measurement.uncertainty]
        .map(|figures| figures[Quantity::GainPattern].unwrap());
    assert!(pattern <= margin, "{pattern} ± {margin}");
}

#[test]
fn blue_that_is_lifted_at_black_is_a_tint() {
    let whole = Area::new(0..960, 0..540);
    for lift in [0, 20] {
        let lifted = painted(&camera("full-well=45000"), whole, |_, pixel| {
            pixel[2] += lift
        });
        let tint = lifted.figures[Quantity::BlackTint].unwrap();
        assert!(
            (tint - 100.0 * f64::from(lift) / 1023.0).abs() < 0.2,
            "{tint}"
        );
    }
}

#[test]
fn hot_photosites_under_a_full_raster_are_no_blemishes() {
    let counts = over_seeds(12, |seed| {
        let mut scene = camera(&format!("demosaic=bilinear,hot-pixels=12,seed={seed}"));
        Arc::make_mut(&mut scene.chart).raster = Some(FULL_RASTER);
        let frames = Link::Sdi.shoot(&mut SimulatedCamera::new(scene.clone()), 2);
        let map = analyse(scene.chart.clone(), &scene, &frames)
            .sensor
            .unwrap();
        assert_eq!(words(&map.blemishes), [""; 0], "seed {seed}");
        (map.defect_count, map.examined_share.unwrap())
    });
    // Of 144, those on the examined share are counted. Chance moves that by about 6.
    let found: f64 = counts.iter().map(|&(count, _)| count as f64).sum();
    let due: f64 = counts.iter().map(|&(_, share)| 12.0 * share).sum();
    assert!((found - due).abs() < 18.0, "{found} for {due}");
}

#[test]
fn a_flat_spot_of_one_colour_is_too_wide_for_a_photosite() {
    let area = Area::new(30..44, 440..446);
    let measurement = painted(&camera("curve=linear"), area, |_, pixel| pixel[2] = 25_000);
    assert_found_at(&blemishes(measurement), area);
}

/// The figures of one frame in which row y is moved to the right by `pixels(y)`.
fn with_rows_moved(scene: &Scene, pixels: impl Fn(usize) -> usize) -> Figures {
    let format = scene.rgb_format();
    let mut codes = SimulatedCamera::new(scene.clone()).shoot_rgb(&format);
    for (y, row) in codes.chunks_mut(3 * format.width).enumerate() {
        row.rotate_right(3 * pixels(y));
    }
    let frame = Frame::from_samples(format, 3, codes).unwrap();
    analyse(scene.chart.clone(), scene, &[frame]).figures
}

#[test]
fn rows_that_are_out_of_place_show_on_the_edges_of_clipped_fields() {
    let scene = camera("curve=rec709");
    let sound = with_rows_moved(&scene, |_| 0);
    assert!(sound[Quantity::EdgeMisfit].unwrap() < 0.7);
    assert!((1.0..1.15).contains(&sound[Quantity::EdgeRoughness].unwrap()));

    let strip = box_in(&scene, 3, [0.0, 0.0], [1, 16]).span(1);
    let shifted = with_rows_moved(&scene, |y| 2 * usize::from(strip.contains(&y)));
    let misfit = shifted[Quantity::EdgeMisfit].unwrap();
    assert!((1.6..2.6).contains(&misfit), "{misfit}");

    // Each step of a pixel adds up to that much to an edge, on both sides of a field: an eighth
    // more for one step in four rows. Where the edge slopes more than the step, it adds nothing.
    let torn = with_rows_moved(&scene, |y| y / 4 % 2);
    let more = torn[Quantity::EdgeRoughness].unwrap() - sound[Quantity::EdgeRoughness].unwrap();
    assert!((0.02..0.125).contains(&more), "{more}");
}

#[test]
fn a_control_point_that_is_wider_than_the_others_is_a_misfit() {
    let scene = camera("full-well=45000");
    let point = scene.chart.control_points[0].as_field();
    let pose = scene.pose(0).unwrap();
    let middle = pose.to_pixel(point.centre);
    let radius = pose.scale_at(&point) * point.size.x / 2.0;
    let [x, y] = [middle.x as usize, middle.y as usize];
    let area = Area::point([x, y]).grown(radius as usize + 4);
    let white = (1023.0 * measure(&scene, 1).fields[0].signal) as u16;
    let widened = painted_by_place(&scene, area, |_, [x, y], pixel| {
        if (Point::new(x as f64, y as f64) - middle).norm() < radius + 3.0 {
            pixel.fill(white);
        }
    });
    let misfit = widened.figures[Quantity::EdgeMisfit].unwrap();
    assert!((1.5..3.5).contains(&misfit), "{misfit}");
}

#[test]
fn a_gain_in_one_channel_of_the_link_is_a_tint_of_white() {
    let whole = Area::new(0..960, 0..540);
    let tinted = painted(&camera("curve=rec709"), whole, |_, pixel| {
        pixel[2] = (f64::from(pixel[2]) * 0.96).round() as u16;
    });
    let tint = tinted.figures[Quantity::WhiteTint].unwrap();
    assert!((tint - 100.0 * 0.04 * 1019.0 / 876.0).abs() < 0.2, "{tint}");
}

#[test]
fn the_white_level_shows_a_gain_on_the_link() {
    let whole = Area::new(0..960, 0..540);
    let dimmed = painted(&camera("curve=rec709"), whole, |_, pixel| {
        for code in pixel {
            *code = (f64::from(*code) * 0.93).round() as u16;
        }
    });
    let white = dimmed.figures[Quantity::White].unwrap();
    // Legal range runs from code 64 to 940, and the camera clips at code 1019.
    let expected = 100.0 * (0.93 * 1019.0 - 64.0) / 876.0;
    assert!((white - expected).abs() < 0.2, "{white}");
}

#[test]
fn the_raster_and_the_edges_show_a_gaussian_blur() {
    let blurred = |sigma: f64| {
        let settings = "width=960,height=540,roll=2,curve=linear,full-well=120000";
        let mut scene = scene(&format!("{settings},blur={sigma}"), 800);
        Arc::make_mut(&mut scene.chart).raster = Some(Raster {
            cover: Cover::LowerHalf,
            period: 1.5,
        });
        let period = 1.5 * scene.pose(0).unwrap().scale_at(&scene.chart.fields[19]);
        (measure(&scene, 1).figures, period)
    };
    let [(sharp, period), (soft, _)] = [0.8, 1.3].map(blurred);

    // A Gaussian keeps exp(−2π²σ² / period²) of a wave, and moves σ / √(2π) over an edge.
    let lost_stops = 2.0 * (PI / period).powi(2) * (1.3f64.powi(2) - 0.8f64.powi(2)) / LN_2;
    let more = |quantity| soft[quantity].unwrap() - sharp[quantity].unwrap();
    let contrast = more(Quantity::RasterContrast);
    assert!((contrast / lost_stops + 1.0).abs() < 0.05, "{contrast}");
    let spread = more(Quantity::EdgeSpread);
    assert!((spread - 0.5 / TAU.sqrt()).abs() < 0.03, "{spread}");
}
