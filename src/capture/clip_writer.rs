//! Writing uncompressed 4:2:2 QuickTime.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSrc;
use gstreamer_video::{ValidVideoTimeCode, VideoTimeCodeFlags, VideoTimeCodeMeta};
use tempfile::NamedTempFile;

use super::{elements, quicktime};
use crate::error::{Error, InFile, Result};
use crate::files;
use crate::frame::{Metadata, SIMULATED_CREATOR};

/// How long the disk may take over one frame, or over closing the file.
const PATIENCE: Duration = Duration::from_secs(30);

/// QuickTime's least width and height.
const MIN_SIDE: usize = 16;
/// The lowest rate that can be an NTSC one, n · 1000 / 1001, such as 23.976.
const SLOWEST_NTSC_FPS: f64 = 20.0;
/// How far a stated rate, such as 23.98, may be from the exact NTSC rate.
const NTSC_ROUNDING: f64 = 0.005;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ClipFormat {
    /// v210 with the 709 matrix, or else UYVY with the 601 matrix.
    pub ten_bit: bool,
    pub width: usize,
    pub height: usize,
    pub fps: f64,
    pub simulated: bool,
}

impl ClipFormat {
    fn rate(&self) -> gst::Fraction {
        let is_ntsc = (self.fps * 1.001 - self.fps.round()).abs() < NTSC_ROUNDING
            && self.fps >= SLOWEST_NTSC_FPS;
        if is_ntsc {
            gst::Fraction::new(self.fps.round() as i32 * 1000, 1001)
        } else {
            gst::Fraction::new((self.fps * 1000.0).round() as i32, 1000)
        }
    }

    pub(super) fn caps(&self) -> gst::Caps {
        let (format, colorimetry) = if self.ten_bit {
            ("v210", "bt709")
        } else {
            ("UYVY", "bt601")
        };
        gst::Caps::builder("video/x-raw")
            .field("format", format)
            .field("width", self.width as i32)
            .field("height", self.height as i32)
            .field("framerate", self.rate())
            .field("colorimetry", colorimetry)
            .field("interlace-mode", "progressive")
            .build()
    }
}

pub struct ClipWriter {
    pipeline: gst::Pipeline,
    source: AppSrc,
    draft: Option<NamedTempFile>,
    path: PathBuf,
    format: ClipFormat,
    /// That of the first frame. QuickTime counts on from it.
    time_code: Option<ValidVideoTimeCode>,
    written: u32,
}

impl ClipWriter {
    pub fn create(path: &Path, format: &ClipFormat) -> Result<Self> {
        if format.width.min(format.height) < MIN_SIDE {
            return Err(Error::file(
                path,
                "a QuickTime picture is at least 16 pixels each way",
            ));
        }
        let pipeline = elements::parse(
            "appsrc name=frames format=time ! mux.video_0 qtmux name=mux ! filesink name=file",
        )?;
        let source = elements::named::<AppSrc>(&pipeline, "frames")?;
        let draft = files::draft(path)?;
        source.set_caps(Some(&format.caps()));
        elements::set_location(&pipeline, draft.path())?;
        if format.simulated {
            let mux: gst::TagSetter = elements::named(&pipeline, "mux")?;
            mux.add_tag::<gst::tags::Comment>(&SIMULATED_CREATOR, gst::TagMergeMode::Replace);
        }
        let writer = Self {
            pipeline,
            source,
            draft: Some(draft),
            path: path.into(),
            format: *format,
            time_code: None,
            written: 0,
        };
        if elements::set_state(&writer.pipeline, gst::State::Playing) {
            Ok(writer)
        } else {
            Err(Error::file(path, "GStreamer cannot write to it"))
        }
    }

    /// Starts the clip at the time code of a frame, if it has one that fits the rate.
    pub fn start_at(&mut self, first: &Metadata) {
        let mut flags = VideoTimeCodeFlags::empty();
        flags.set(VideoTimeCodeFlags::DROP_FRAME, first.is_drop_frame);
        let rate = self.format.rate();
        self.time_code = first.time_code.and_then(|code| {
            let [hours, minutes, seconds, frames] = quicktime::unpacked(code);
            ValidVideoTimeCode::new(rate, None, flags, hours, minutes, seconds, frames, 0).ok()
        });
    }

    pub fn push(&mut self, frame: Vec<u8>) -> Result<()> {
        self.wait(|writer| writer.source.current_level_bytes() == 0)?;
        let time =
            |frames: u32| gst::ClockTime::from_seconds_f64(f64::from(frames) / self.format.fps);
        let mut buffer = gst::Buffer::from_mut_slice(frame);
        buffer.make_mut().set_pts(time(self.written));
        buffer
            .make_mut()
            .set_duration(time(self.written + 1) - time(self.written));
        if let Some(code) = self.time_code.take() {
            VideoTimeCodeMeta::add(buffer.make_mut(), &code);
        }
        self.written += 1;
        self.source.push_buffer(buffer).in_file(&self.path)?;
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.source.end_of_stream().in_file(&self.path)?;
        self.wait(|_| false)?;
        elements::set_state(&self.pipeline, gst::State::Null);
        if let Some(draft) = self.draft.take() {
            files::publish(draft, &self.path)?;
        }
        Ok(())
    }

    /// Waits until `ready`, or until the file is complete.
    fn wait(&self, ready: impl Fn(&Self) -> bool) -> Result<()> {
        let deadline = Instant::now() + PATIENCE;
        let kinds = [gst::MessageType::Eos, gst::MessageType::Error];
        while !ready(self) {
            let message = self
                .pipeline
                .bus()
                .and_then(|bus| bus.timed_pop_filtered(gst::ClockTime::MSECOND, &kinds));
            match message.as_ref().map(|message| message.view()) {
                Some(gst::MessageView::Error(error)) => {
                    return Err(Error::file(&self.path, elements::explain(error)));
                }
                Some(_) => break,
                None if Instant::now() > deadline => {
                    return Err(Error::file(&self.path, "writing has stalled"));
                }
                None => {}
            }
        }
        Ok(())
    }
}

impl Drop for ClipWriter {
    fn drop(&mut self) {
        elements::set_state(&self.pipeline, gst::State::Null);
    }
}
