//! The weakest fault that is found at each size, on a Log C camera at 1080p.

use rayon::prelude::*;

use crate::frame::Area;
use crate::frame::Frame;
use crate::sim::{Scene, SimulatedCamera};
use crate::testing::{analyse, scene};

const CAMERA: &str = "bayer,blur=0.5,fall-off=0.5,glare=0.005,full-well=50000,row-noise=0.1";
/// The slope of Log C3 at mid grey, in 10-bit codes for each 1% of light.
const CODES_A_PERCENT: f64 = 1.04;
/// A width and a height. Then the weakest that must be found: in a dark scene in multiples of the
/// noise, and on a flat in percent of the light. What is much smaller than a cell is found by its
/// single pixels.
const SIZES: [(usize, usize, f64, f64); 7] = [
    (1, 1, 16.0, 60.0),
    (4, 4, 12.0, 60.0),
    (8, 8, 6.0, 25.0),
    (16, 16, 3.0, 12.0),
    (64, 64, 1.5, 8.0),
    (1, 200, 3.0, 15.0),
    (200, 1, 3.0, 15.0),
];

/// The weakest fault that is found, in codes. It lies across the cells, as most faults do.
fn weakest(scene: &Scene, shots: &[Vec<u16>], width: usize, height: usize) -> f64 {
    let format = scene.rgb_format();
    let area = Area::new(51..51 + width, 853..853 + height);
    let is_found = |codes: u16| {
        let frame = |shot: &Vec<u16>| {
            let mut shot = shot.clone();
            for [x, y] in area.places() {
                for code in &mut shot[3 * (y * format.width + x)..][..3] {
                    *code += codes;
                }
            }
            Frame::from_samples(format, 3, shot).unwrap()
        };
        let frames: Vec<_> = shots.iter().map(frame).collect();
        let map = analyse(scene.chart.clone(), scene, &frames).sensor.unwrap();
        let defects = map.defects.iter().map(|&defect| Area::point(defect));
        let mut found = defects.chain(map.blemishes.iter().map(|blemish| blemish.area));
        found.any(|found| found.within(area).size() > 0)
    };
    let ladder = Vec::from_iter(1..256);
    f64::from(ladder[ladder.partition_point(|&codes| !is_found(codes)).min(254)])
}

#[test]
#[ignore = "takes half a minute; .ci/run runs it"]
fn survey_the_weakest_fault_that_is_found_at_each_size() {
    let shoot = |settings: &str| {
        let scene = scene(&format!("{CAMERA},{settings}"), 800);
        let mut camera = SimulatedCamera::new(scene.clone());
        let shots = [0; 3].map(|_| camera.shoot_rgb(&scene.rgb_format()));
        (scene, shots)
    };
    let (dark, of_dark) = shoot("scene=dark");
    let (flat, of_flat) = shoot("scene=flat");
    let noise = 1023.0 * crate::testing::measure(&dark, 1).uniformity.unwrap().noise;

    let is_found = |&(width, height, in_the_dark, in_the_light): &(usize, usize, f64, f64)| {
        let noises = weakest(&dark, &of_dark, width, height) / noise;
        let percent = weakest(&flat, &of_flat, width, height) / CODES_A_PERCENT;
        println!("{width} × {height}: {noises:.1} times the noise, {percent:.0}% of the light");
        noises <= in_the_dark && percent <= in_the_light
    };
    assert_eq!(
        Vec::from_par_iter(SIZES.par_iter().map(is_found)),
        [true; 7]
    );
}
