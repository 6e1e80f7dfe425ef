//! A GStreamer pipeline that ends in an appsink.

use std::path::Path;
use std::time::{Duration, Instant};

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSink;

use super::time_code::TimeCodes;
use super::{Poll, caps, elements};
use crate::error::{Error, Result};
use crate::frame::{Metadata, SIMULATED_CREATOR};

/// Frames that may wait in the sink: enough to ride out the search for the chart at 60 frames a second.
const LIVE_QUEUE: u32 = 10;
const FILE_QUEUE: u32 = 3;
/// The longest that frames are discarded for their time stamps, which not every source takes from the clock.
const MAX_LATENCY: Duration = Duration::from_secs(1);
const SOUND_OVERRUN: Duration = Duration::from_secs(2);
/// Encoded formats that keep every sample.
const LOSSLESS: [&str; 6] =
    ["video/x-ffv", "video/x-huffyuv", "video/x-utvideo", "video/x-raw", "image/png", "image/tiff"];

pub struct Pipeline {
    pipeline: gst::Pipeline,
    sink: AppSink,
    /// What messages call the source.
    name: String,
    is_file: bool,
    time_codes: Option<TimeCodes>,
    taken: u64,
    /// What the elements reveal about the samples, known from the first frame on.
    origin: Option<Metadata>,
    /// The last buffer held a picture. While a card looks for its signal, none does.
    receiving: bool,
    /// Frames stamped before this running time are stale, until that instant.
    stale: Option<(gst::ClockTime, Instant)>,
    last_stamp: Option<gst::ClockTime>,
    frame_time: Option<f64>,
    /// The first stamp since the last break, and the frames since then.
    unbroken: Option<(gst::ClockTime, u64)>,
}

impl Pipeline {
    pub fn launch(description: &str, name: &str) -> Result<Self> {
        Self::build(description, name, LIVE_QUEUE)?.play()
    }

    pub fn of_file(path: &Path) -> Result<Self> {
        let description = "filesrc name=file ! decodebin name=decoder";
        let mut built = Self::build(description, &path.display().to_string(), FILE_QUEUE)?;
        elements::set_location(&built.pipeline, path)?;
        (built.is_file, built.time_codes) = (true, TimeCodes::read(path));
        built.play()
    }

    pub fn of_decklink(device: u16, mode: &str) -> Result<Self> {
        let name = format!("DeckLink card {device}");
        Self::build(&decklink(device, mode), &name, LIVE_QUEUE)?.play().map_err(|cause| {
            Error::Source(format!("{cause}: check that the card is fitted, its Desktop Video driver installed, and no other program using it"))
        })
    }

    pub(super) fn build(description: &str, name: &str, queue: u32) -> Result<Self> {
        let ending = format!("appsink name=sensito sync=false enable-last-sample=false max-buffers={queue}");
        let pipeline = elements::parse(&format!("{} ! {ending}", description.trim().trim_end_matches('!')))?;
        let sink: AppSink = elements::named(&pipeline, "sensito")?;
        sink.set_caps(Some(&caps::readable()));
        Ok(Self {
            pipeline,
            sink,
            name: name.into(),
            is_file: false,
            time_codes: None,
            taken: 0,
            origin: None,
            receiving: false,
            stale: None,
            last_stamp: None,
            frame_time: None,
            unbroken: None,
        })
    }

    pub(super) fn play(mut self) -> Result<Self> {
        if !elements::set_state(&self.pipeline, gst::State::Playing) {
            self.read_bus()?;
            return Err(Error::Source(format!("{} cannot be opened", self.name)));
        }
        Ok(self)
    }

    pub(super) fn element<T: IsA<gst::Element>>(&self, name: &str) -> Result<T> {
        elements::named(&self.pipeline, name)
    }

    pub fn poll(&mut self, patience: Duration) -> Result<Poll> {
        let sample = self.sink.try_pull_sample(gst::ClockTime::try_from(patience).ok());
        // An error is followed by the end of the stream, which must not pass for a clean one.
        self.read_bus()?;
        let Some((sample, buffer)) = sample.as_ref().and_then(|sample| Some((sample, sample.buffer()?))) else {
            // The sink also claims to be at the end while it is still starting.
            let ended = self.sink.is_eos()
                && self.sink.static_pad("sink").is_some_and(|pad| pad.pad_flags().contains(gst::PadFlags::EOS));
            if self.sink.is_eos() && !ended {
                std::thread::sleep(Duration::from_millis(1));
            }
            return if ended { self.check_whole().map(|()| Poll::End) } else { Ok(Poll::Waiting) };
        };
        if buffer.flags().contains(gst::BufferFlags::GAP) {
            return self.lose_signal().map(|()| Poll::Waiting);
        }
        self.receiving = true;
        let mut frame = caps::frame(sample).map_err(|cause| Error::Source(format!("{}: {cause}", self.name)))?;
        let origin = *self.origin.get_or_insert_with(|| origin(&self.pipeline, &self.sink));
        let Metadata { time_code, frames_per_second, .. } = frame.metadata;
        let time_code = time_code.or(self.time_codes.map(|codes| codes.of_frame(self.taken)));
        self.taken += 1;
        frame.metadata = Metadata { time_code, frames_per_second, ..origin };
        self.frame_time =
            frames_per_second.map(|rate| 1.0 / f64::from(rate)).or(buffer.duration().map(|time| time.seconds_f64()));

        let segment = sample.segment().and_then(|segment| segment.downcast_ref::<gst::ClockTime>());
        let stamp = segment.and_then(|segment| segment.to_running_time(buffer.pts()));
        self.last_stamp = stamp;
        self.unbroken = self.unbroken.map(|(first, since)| (first, since + 1)).or(stamp.map(|first| (first, 0)));
        let is_stale = |(fresh, until)| stamp.is_some_and(|stamp| stamp < fresh) && Instant::now() < until;
        Ok(if self.stale.is_some_and(is_stale) { Poll::Waiting } else { Poll::Frame(frame) })
    }

    pub fn discard_pending(&mut self) {
        self.stale = self.pipeline.current_running_time().map(|now| (now, Instant::now() + MAX_LATENCY));
        // One more than the queue holds, for the frame that may be waiting to enter it.
        for _ in 0..=LIVE_QUEUE {
            self.sink.try_pull_sample(gst::ClockTime::from_mseconds(2));
        }
        self.unbroken = None;
    }

    /// Counted over the whole stretch, since a frame that is stamped late on arrival was not lost.
    pub fn dropped(&self) -> u64 {
        let (Some((first, since)), Some(last), Some(period)) = (self.unbroken, self.last_stamp, self.frame_time) else {
            return 0;
        };
        ((last.saturating_sub(first).seconds_f64() / period + 0.25) as u64).saturating_sub(since)
    }

    pub fn length(&self) -> Option<u64> {
        Some((self.pipeline.query_duration::<gst::ClockTime>()?.seconds_f64() / self.frame_time?).round() as u64)
    }

    /// A demuxer ends a file that was cut short as quietly as a whole one.
    fn check_whole(&self) -> Result<()> {
        let (Some(length), Some(last), Some(period), true) =
            (self.length(), self.last_stamp, self.frame_time, self.is_file)
        else {
            return Ok(());
        };
        // The duration is that of the longest track, and sound may run on after the picture.
        let has_sound = self.element::<gst::Element>("decoder")?.num_src_pads() > 1;
        let missing = (length as f64 - 1.5) * period - last.seconds_f64();
        match missing > if has_sound { SOUND_OVERRUN.as_secs_f64() } else { 0.0 } {
            true => Err(Error::Source(format!(
                "{}: it is cut short (truncated) after {} of {length} frames",
                self.name, self.taken
            ))),
            false => Ok(()),
        }
    }

    fn lose_signal(&mut self) -> Result<()> {
        self.unbroken = None;
        match std::mem::take(&mut self.receiving) {
            true => Err(Error::NoSignal(format!("{} lost its signal", self.name))),
            false => Ok(()),
        }
    }

    /// Empties the bus, which would otherwise grow all day.
    fn read_bus(&mut self) -> Result<()> {
        if elements::decoder_gave_up() {
            let cause = "GStreamer's decoder does not know its pixel format; export 8, 10 or 12-bit Y'CbCr or RGB";
            return Err(Error::Source(format!("{}: {cause}", self.name)));
        }
        while let Some(message) = self.pipeline.bus().and_then(|bus| bus.pop()) {
            match message.view() {
                gst::MessageView::Error(error) => {
                    let cause = format!("{}: {}", self.name, elements::explain(error));
                    return Err(if self.origin.is_some() && !self.is_file {
                        Error::NoSignal(cause)
                    } else {
                        Error::Source(cause)
                    });
                }
                // A card reports a pulled cable as a mere warning, and goes on giving blank frames.
                gst::MessageView::Warning(warning) if warning.error().message().contains("Signal lost") => {
                    self.lose_signal()?
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        elements::set_state(&self.pipeline, gst::State::Null);
    }
}

/// Left to itself the element gives 8 bits, from whichever connector it likes.
pub(super) fn decklink(device: u16, mode: &str) -> String {
    format!("decklinkvideosrc device-number={device} connection=sdi video-format=10bit-yuv mode={mode}")
}

/// Looks through a running pipeline for what has altered or made the samples.
fn origin(pipeline: &gst::Pipeline, sink: &AppSink) -> Metadata {
    let mut origin = Metadata::default();
    for element in pipeline.iterate_recurse().into_iter().flatten() {
        let caps = |pad| element.static_pad(pad).and_then(|pad| pad.current_caps());
        let (Some(factory), Some(before), Some(after)) = (element.factory(), caps("sink"), caps("src")) else {
            continue;
        };
        let is_video = after.structure(0).is_some_and(|kind| kind.name() == "video/x-raw");
        match before.structure(0).map(|kind| kind.name().as_str()) {
            Some("video/x-raw") => origin.converted |= before != after && factory.klass().contains("Filter"),
            Some(codec) if is_video && factory.klass().contains("Decoder") && !LOSSLESS.contains(&codec) => {
                origin.lossy_codec = Some(match codec {
                    "video/x-prores" => "ProRes",
                    "video/x-dnxhd" => "DNxHD",
                    _ => "a lossy codec",
                });
            }
            _ => {}
        }
    }
    let tags = (0..).map_while(|index| sink.static_pad("sink")?.sticky_event::<gst::event::Tag>(index));
    origin.simulated =
        tags.into_iter().any(|event| event.tag().to_string().replace('\\', "").contains(SIMULATED_CREATOR));
    origin
}
