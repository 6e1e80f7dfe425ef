//! What the unit tests share.

use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};

use crate::chart::Chart;
use crate::exposure::{Conditions, Ei};
use crate::frame::Frame;
use crate::measure::{Analyser, Measurement, Request};
use crate::sim::{Rig, Scene, SimulatedCamera};

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(35),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..Config::default()
    }
}

/// The default chart, as if certified, before a camera with `sim:` settings.
pub fn scene(settings: &str, ei: u32) -> Scene {
    let chart = Chart {
        calibrated: true,
        ..Chart::load(None).unwrap()
    };
    Scene {
        rig: Rig::parse(settings).unwrap(),
        chart: Arc::new(chart),
        conditions: Conditions::default(),
        ei: Ei(ei),
    }
}

pub fn frames(scene: &Scene, count: usize) -> Vec<Frame> {
    let mut camera = SimulatedCamera::new(scene.clone());
    let format = scene.rgb_format();
    (0..count)
        .map(|_| Frame::from_samples(format, 3, camera.shoot_rgb(&format)).unwrap())
        .collect()
}

/// Measures frames as if they came live, knowing only the chart file, the conditions and the EI.
pub fn analyse(chart: Arc<Chart>, scene: &Scene, frames: &[Frame]) -> Measurement {
    let conditions = Conditions {
        frames: Some(frames.len()),
        ..scene.conditions
    };
    let request = Request {
        scene: scene.rig.scene.unwrap_or_default(),
        source: "test".into(),
        ..Request::new(chart, conditions, scene.ei)
    };
    let mut analyser = Analyser::new(request, frames.len() > 1);
    for frame in frames {
        analyser.push(frame.clone()).unwrap();
    }
    analyser.finish().measurement
}

pub fn measure(scene: &Scene, count: usize) -> Measurement {
    analyse(scene.chart.clone(), scene, &frames(scene, count))
}
