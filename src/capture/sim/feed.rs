//! The simulated camera as a live source: v210 through a real pipeline, as a card would deliver it.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSrc;

use super::Scene;
use super::camera::Camera;
use crate::capture::ClipFormat;
use crate::capture::pipeline::Pipeline;
use crate::error::Result;

/// However slow the frame rate that is being tested, frames come at least this often.
const SLOWEST_FPS: f64 = 8.0;

/// The camera runs until this is dropped.
pub struct Feed {
    scene: Arc<Mutex<Scene>>,
    _running: Sender<()>,
}

impl Feed {
    pub fn start(scene: Scene) -> Result<(Pipeline, Self)> {
        let pipeline =
            Pipeline::build("appsrc name=camera is-live=true format=time", "the simulated camera", 2)?.play()?;
        let source = pipeline.element("camera")?;
        let (scene, (running, stopped)) = (Arc::new(Mutex::new(scene)), channel());
        let shared = scene.clone();
        std::thread::spawn(move || run(&source, &shared, &stopped));
        Ok((pipeline, Self { scene, _running: running }))
    }

    /// Alters the scene for every frame that starts from now on.
    pub fn change(&self, alter: impl FnOnce(&mut Scene)) {
        alter(&mut self.scene.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

impl Scene {
    pub(super) fn clip_format(&self) -> ClipFormat {
        ClipFormat {
            ten_bit: true,
            width: self.rig.width,
            height: self.rig.height,
            fps: self.conditions.fps,
            simulated: true,
        }
    }
}

fn run(source: &AppSrc, scene: &Mutex<Scene>, stopped: &Receiver<()>) {
    let (mut camera, mut rest) = (None::<Camera>, Duration::ZERO);
    while stopped.recv_timeout(rest) == Err(RecvTimeoutError::Timeout) {
        // The stamp is taken before the scene is read, so that no frame is newer than what it shows.
        let (began, stamp) = (Instant::now(), source.current_running_time());
        let scene = scene.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let period = Duration::from_secs_f64(1.0 / scene.conditions.fps.max(SLOWEST_FPS));
        if source.current_level_bytes() == 0 {
            camera.take_if(|camera| camera.scene != scene);
            let camera = camera.get_or_insert_with(|| {
                source.set_caps(Some(&scene.clip_format().caps()));
                Camera::new(scene)
            });
            let mut buffer = gst::Buffer::from_mut_slice(camera.shoot_v210());
            buffer.make_mut().set_pts(stamp.unwrap_or_default());
            if camera.scene.rig.unplugged {
                buffer.make_mut().set_flags(gst::BufferFlags::GAP);
            }
            // This fails only while the pipeline is being taken down.
            let _ = source.push_buffer(buffer);
        }
        rest = period.saturating_sub(began.elapsed());
    }
}
