//! What the unit tests share.

use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};

use crate::chart::Chart;
use crate::exposure::{Conditions, Ei};
use crate::frame::{Colour, Format, Frame, Lane, Layout, Matrix, Packing, Range, v210};
use crate::measure::{Analyser, Measurement, Request};
use crate::sim::{OutputCurve, Rig, Scene, SimulatedCamera};

/// The same as the command's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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

/// The way that the frames come from a simulated camera.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Rgb,
    /// Y′CbCr in 10 bits, with the chroma of every other pixel.
    Sdi,
}

impl Link {
    /// SDI for about half of the seeds, but never for a linear camera, which needs 16 bits.
    pub fn drawn(scene: &Scene, seed: u64) -> Self {
        if scene.rig.curve != OutputCurve::Linear && seed.count_ones().is_multiple_of(2) {
            Self::Sdi
        } else {
            Self::Rgb
        }
    }

    pub fn format(self, scene: &Scene) -> Format {
        match self {
            Self::Rgb => scene.rgb_format(),
            Self::Sdi => Format {
                depth: 10,
                colour: Colour::YCbCr(Matrix::BT709),
                range: Range::Legal,
                ..scene.rgb_format()
            },
        }
    }

    /// The camera's next frames.
    pub fn shoot(self, camera: &mut SimulatedCamera, count: usize) -> Vec<Frame> {
        let format = self.format(&camera.scene);
        let next = |_| match self {
            Self::Rgb => Frame::from_samples(format, 3, camera.shoot_rgb(&format)).unwrap(),
            Self::Sdi => {
                let lanes = Lane::cbycry(0, v210::stride(format.width));
                let layout = Layout::new(Packing::V210, lanes);
                Frame::new(format, layout, Arc::new(camera.shoot_v210())).unwrap()
            }
        };
        (0..count).map(next).collect()
    }
}

pub fn frames(scene: &Scene, count: usize) -> Vec<Frame> {
    Link::Rgb.shoot(&mut SimulatedCamera::new(scene.clone()), count)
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
