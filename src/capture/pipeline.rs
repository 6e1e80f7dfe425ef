//! A GStreamer pipeline that ends in an appsink.

use std::path::{Path, PathBuf};
use std::time::Duration;

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSink;

use super::decklink::{self, Card};
use super::elements::Undecodable;
use super::origin::Origin;
use super::quicktime::{Movie, TimeCodes};
use super::tags::ClipTags;
use super::timing::Timing;
use super::{Poll, caps, card_log, elements, origin, tracks};
use crate::error::{Error, Result};
use crate::frame::{Colour, Frame, Metadata, Range};

/// Frames that may wait in the sink: enough to ride out the search for the chart at 60 frames a
/// second.
const LIVE_QUEUE: u32 = 10;
const FILE_QUEUE: u32 = 3;
/// How long a frame that is waiting to enter the queue takes to do so.
const HAND_OVER: gst::ClockTime = gst::ClockTime::from_mseconds(2);
/// The last frame of a whole clip starts one period before its end, give or take half of one.
const LAST_FRAME_PERIODS: f64 = 1.5;
/// A clip's duration is that of its longest track, and sound may run on after the picture.
const SOUND_OVERRUN_SECONDS: f64 = 2.0;

pub struct Pipeline {
    pipeline: gst::Pipeline,
    sink: AppSink,
    /// What messages call the source.
    name: String,
    file: Option<PathBuf>,
    /// The tags in a QuickTime file's index.
    container: Option<ClipTags>,
    /// A video track that was left undecoded. Another may still be played.
    undecodable: Option<Undecodable>,
    pub(super) has_card: bool,
    /// It holds a `videorate`, which marks the frames that it repeats as a card marks blank ones.
    repeats: bool,
    /// The range that the user gave with the source.
    range: Option<Range>,
    time_codes: Option<TimeCodes>,
    taken: u64,
    /// What the elements reveal about the samples, known from the first frame on.
    origin: Option<Origin>,
    /// The last buffer held a picture. While a card looks for its signal, none does.
    receiving: bool,
    timing: Timing,
}

impl Pipeline {
    pub fn launch(description: &str, name: &str) -> Result<Self> {
        Self::build(description, name, LIVE_QUEUE)?.play()
    }

    pub fn from_file(path: &Path) -> Result<Self> {
        let description = "filesrc name=file ! decodebin name=decoder identity name=main";
        let mut built = Self::build(description, &path.display().to_string(), FILE_QUEUE)?;
        elements::set_location(&built.pipeline, path)?;
        built.file = Some(path.into());
        let mut main_track = None;
        if let Some(movie) = Movie::open(path) {
            if !movie.has_a_sound_index() {
                return Err(
                    built.refusal("its index of frames is damaged: copy or export it again")
                );
            }
            main_track = movie.main_track_number();
            built.time_codes = TimeCodes::read(&movie);
            built.container = Some(movie.tags());
        }
        tracks::link_the_main_one(
            &built.element("decoder")?,
            built.element("main")?,
            main_track,
        );
        built.play()
    }

    pub fn from_card(card: &Card) -> Result<Self> {
        let mut built = Self::build(&card.pipeline_start()?, &card.name(), LIVE_QUEUE)?;
        built.range = card.range;
        built.play()
    }

    pub(super) fn build(description: &str, name: &str, queue: u32) -> Result<Self> {
        let start = description.trim().trim_end_matches('!');
        let ending = "appsink name=sensito sync=false enable-last-sample=false";
        let pipeline = elements::parse(&format!("{start} ! {ending} max-buffers={queue}"))?;
        let sink: AppSink = elements::named(&pipeline, "sensito")?;
        sink.set_caps(Some(&caps::readable()));
        Ok(Self {
            has_card: elements::holds(&pipeline, decklink::ELEMENT),
            repeats: elements::holds(&pipeline, "videorate"),
            range: None,
            pipeline,
            sink,
            name: name.into(),
            file: None,
            container: None,
            undecodable: None,
            time_codes: None,
            taken: 0,
            origin: None,
            receiving: false,
            timing: Timing::default(),
        })
    }

    pub(super) fn play(mut self) -> Result<Self> {
        if !elements::set_state(&self.pipeline, gst::State::Playing) {
            self.check_card_log()?;
            if self.has_card {
                return Err(self.refusal(
                    "it cannot be opened: check that it is fitted under this number, and that \
                     Blackmagic's Desktop Video is installed",
                ));
            }
            self.read_bus()?;
            return Err(Error::Source(format!("{} cannot be opened", self.name)));
        }
        Ok(self)
    }

    pub(super) fn element<T: IsA<gst::Element>>(&self, name: &str) -> Result<T> {
        elements::named(&self.pipeline, name)
    }

    pub fn poll(&mut self, patience: Duration) -> Result<Poll> {
        let polled = self.pull(patience);
        let logged = self.check_card_log();
        if !matches!(polled, Ok(Poll::Frame(_))) {
            logged?;
        }
        polled
    }

    /// What the card has told the debug log is the true cause of whatever else is seen.
    fn check_card_log(&self) -> Result<()> {
        if self.has_card
            && let Some(complaint) = card_log::take_complaint()
        {
            return Err(self.refusal(complaint));
        }
        Ok(())
    }

    fn pull(&mut self, patience: Duration) -> Result<Poll> {
        let sample = self
            .sink
            .try_pull_sample(gst::ClockTime::try_from(patience).ok());
        // An error is followed by the end of the stream, which must not pass for a clean one.
        self.read_bus()?;
        let Some(sample) = sample else {
            return self.wait_or_end();
        };
        let Some(buffer) = sample.buffer() else {
            return Ok(Poll::Waiting);
        };
        if buffer.flags().contains(gst::BufferFlags::GAP) && !(self.repeats && self.receiving) {
            self.lose_signal()?;
            return Ok(Poll::Waiting);
        }
        self.receiving = true;

        let frame = self.frame(&sample)?;
        let segment = sample
            .segment()
            .and_then(|segment| segment.downcast_ref::<gst::ClockTime>());
        let stamp = segment.and_then(|segment| segment.to_running_time(buffer.pts()));
        let period = match frame.metadata.frames_per_second {
            Some(rate) => Some(1.0 / f64::from(rate)),
            None => buffer.duration().map(gst::ClockTime::seconds_f64),
        };
        self.timing.record_frame(stamp, period);
        Ok(Poll::Frame(frame))
    }

    /// Whether the last frame was taken before those that are wanted.
    pub fn last_is_stale(&self) -> bool {
        self.timing.last_is_stale()
    }

    fn frame(&mut self, sample: &gst::Sample) -> Result<Frame> {
        let mut frame = caps::frame(sample).map_err(|cause| self.refusal(&cause))?;
        if let Some(track) = &self.undecodable
            && track.pixels > frame.format.width * frame.format.height
        {
            return Err(self.refusal(&track.cause));
        }
        let origin = *self.origin.get_or_insert_with(|| {
            origin::inspect(&self.pipeline, &self.sink, self.file.as_deref())
        });
        if origin.is_clamped {
            return Err(self.refusal(
                "its decoder cuts floating point off at 1: export it through a log curve",
            ));
        }
        let counted = self.time_codes.map(|codes| codes.of_frame(self.taken));
        frame.metadata = Metadata {
            time_code: frame.metadata.time_code.or(counted),
            is_drop_frame: frame.metadata.is_drop_frame
                || self.time_codes.is_some_and(|codes| codes.is_drop_frame),
            frames_per_second: frame.metadata.frames_per_second,
            bottom_field_first: frame.metadata.bottom_field_first,
            ..origin.metadata
        };
        self.taken += 1;

        let mut in_sample = origin::in_sample(sample, self.file.is_some());
        if self.has_card {
            // A card cannot know the range. Its 10-bit RGB is in video levels, which only GStreamer
            // 1.26 says.
            in_sample.range = None;
            if frame.format.colour == Colour::Rgb && frame.format.depth == 10 {
                frame.format.range = Range::Legal;
            }
        }
        // QuickTime's demuxer makes up what a file does not say, so there the index is read
        // instead.
        let stated = origin
            .in_bitstream
            .or(self.container.unwrap_or(origin.in_caps));
        let given = ClipTags {
            range: self.range,
            ..ClipTags::default()
        };
        given
            .or(stated)
            .or(in_sample)
            .apply(frame)
            .map_err(|cause| self.refusal(&cause))
    }

    fn wait_or_end(&self) -> Result<Poll> {
        if !self.sink.is_eos() {
            return Ok(Poll::Waiting);
        }
        // The sink also claims to be at the end while it is still starting.
        let pad = self.sink.static_pad("sink");
        if !pad.is_some_and(|pad| pad.pad_flags().contains(gst::PadFlags::EOS)) {
            std::thread::sleep(Duration::from_millis(1));
            return Ok(Poll::Waiting);
        }
        if self.file.is_some() {
            self.check_whole()?;
        }
        Ok(Poll::End)
    }

    pub fn discard_pending(&mut self) {
        self.timing
            .discard_older_than(self.pipeline.current_running_time());
        // One more than the queue holds, for the frame that may be waiting to enter it.
        for _ in 0..=LIVE_QUEUE {
            self.sink.try_pull_sample(HAND_OVER);
        }
        // A loss of the signal that the bus still tells of is as old as those frames. If it lasts,
        // the next frame says so.
        let kinds = [gst::MessageType::Warning, gst::MessageType::Error];
        while let Some(message) = self.pipeline.bus().and_then(|bus| bus.pop_filtered(&kinds)) {
            if message.type_() == gst::MessageType::Error {
                let _ = self.pipeline.post_message(message);
                return;
            }
        }
    }

    pub fn dropped(&self) -> u64 {
        self.timing.dropped()
    }

    pub fn length(&self) -> Option<u64> {
        let duration = self.pipeline.query_duration::<gst::ClockTime>()?;
        let period = self.timing.period.filter(|&period| period > 0.0)?;
        Some((duration.seconds_f64() / period).round() as u64)
    }

    /// A demuxer ends a file that was cut short as quietly as a whole one.
    fn check_whole(&self) -> Result<()> {
        let (Some(length), Some(last), Some(period)) =
            (self.length(), self.timing.last_stamp, self.timing.period)
        else {
            return Ok(());
        };
        let has_sound = self.element::<gst::Element>("decoder")?.num_src_pads() > 1;
        let allowed = if has_sound {
            SOUND_OVERRUN_SECONDS
        } else {
            0.0
        };
        let missing = (length as f64 - LAST_FRAME_PERIODS) * period - last.seconds_f64();
        if missing > allowed {
            let taken = self.taken;
            return Err(self.refusal(&format!(
                "it is cut short (truncated) after {taken} of {length} frames, or its header is \
                 damaged"
            )));
        }
        Ok(())
    }

    /// An error the first time, and no news after that.
    fn lose_signal(&mut self) -> Result<()> {
        self.timing.record_signal_loss();
        if self.receiving {
            self.receiving = false;
            return Err(Error::NoSignal(format!("{} lost its signal", self.name)));
        }
        Ok(())
    }

    /// Empties the bus, which would otherwise grow all day.
    fn read_bus(&mut self) -> Result<()> {
        if elements::decoder_gave_up() {
            return Err(self.refusal(
                "GStreamer's decoder does not know its pixel format; export 8, 10 or 12-bit \
                 Y'CbCr or RGB",
            ));
        }
        while let Some(message) = self.pipeline.bus().and_then(|bus| bus.pop()) {
            match message.view() {
                gst::MessageView::Error(error) => {
                    let track = self.undecodable.take().filter(|_| self.taken == 0);
                    let cause = track.map(|track| track.cause);
                    let refusal = self.refusal(&cause.unwrap_or_else(|| elements::explain(error)));
                    let was_live = self.taken > 0 && self.file.is_none();
                    return Err(if was_live {
                        Error::NoSignal(refusal.to_string())
                    } else {
                        refusal
                    });
                }
                gst::MessageView::Element(notice) => {
                    self.undecodable = elements::undecodable(notice).or(self.undecodable.take());
                }
                // A card reports a pulled cable as a mere warning, and goes on giving blank frames.
                gst::MessageView::Warning(warning)
                    if warning.error().message().contains("Signal lost") =>
                {
                    self.lose_signal()?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn refusal(&self, cause: &str) -> Error {
        // An element may repeat its URL.
        Error::Source(format!(
            "{}: {}",
            self.name,
            crate::text::without_secrets(cause)
        ))
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        elements::set_state(&self.pipeline, gst::State::Null);
    }
}
