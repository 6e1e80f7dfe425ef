//! Frames that are made in this process, as a live source: through a real pipeline, as a card would
//! deliver them.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSrc;

use super::ClipFormat;
use super::pipeline::Pipeline;
use crate::error::Result;

/// However slow the frame rate that is being tested, frames come at least this often.
const SLOWEST_FPS: f64 = 8.0;
/// A generator waits for the sink, so few frames need to.
const QUEUE: u32 = 2;

pub trait Generator: std::fmt::Debug + Send + Sync {
    /// What messages call the source.
    fn name(&self) -> &'static str;

    fn start(&self) -> Shoot;
}

/// Makes the next frame.
pub type Shoot = Box<dyn FnMut() -> Shot + Send>;

pub struct Shot {
    pub format: ClipFormat,
    pub bytes: Vec<u8>,
    /// If not, the frame is marked as a card marks those that it makes up.
    pub has_signal: bool,
}

/// The generator runs until this is dropped.
pub struct Feed {
    _running: Sender<()>,
}

impl Feed {
    pub fn start(generator: &dyn Generator) -> Result<(Pipeline, Self)> {
        let description = "appsrc name=camera is-live=true format=time";
        let pipeline = Pipeline::build(description, generator.name(), QUEUE)?.play()?;
        let source = pipeline.element("camera")?;
        let shoot = generator.start();
        let (running, stopped) = channel();
        std::thread::spawn(move || run(&source, shoot, &stopped));
        Ok((pipeline, Self { _running: running }))
    }
}

fn run(source: &AppSrc, mut shoot: Shoot, stopped: &Receiver<()>) {
    let mut format: Option<ClipFormat> = None;
    let mut rest = Duration::ZERO;
    while stopped.recv_timeout(rest) == Err(RecvTimeoutError::Timeout) {
        let began = Instant::now();
        if source.current_level_bytes() == 0 {
            // The stamp is taken first, so that no frame is newer than what it shows.
            let stamp = source.current_running_time().unwrap_or_default();
            let shot = shoot();
            if format != Some(shot.format) {
                source.set_caps(Some(&shot.format.caps()));
                format = Some(shot.format);
            }
            // This fails only while the pipeline is being taken down.
            let _ = source.push_buffer(buffer(shot, stamp));
        }
        let fps = format.map_or(SLOWEST_FPS, |format| format.fps.max(SLOWEST_FPS));
        rest = Duration::from_secs_f64(1.0 / fps).saturating_sub(began.elapsed());
    }
}

fn buffer(shot: Shot, stamp: gst::ClockTime) -> gst::Buffer {
    let mut buffer = gst::Buffer::from_mut_slice(shot.bytes);
    buffer.make_mut().set_pts(stamp);
    if !shot.has_signal {
        buffer.make_mut().set_flags(gst::BufferFlags::GAP);
    }
    buffer
}
