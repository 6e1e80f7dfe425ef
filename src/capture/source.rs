//! One way to take frames from any source, and every time-out on them.

use std::time::{Duration, Instant};

use super::feed::Feed;
use super::pipeline::Pipeline;
use super::stills::Stills;
use super::{Poll, Spec};
use crate::error::{Error, Result};
use crate::frame::Frame;

/// The longest that one poll waits.
const TICK: Duration = Duration::from_millis(40);
/// A live source is late after max(`LATE`, `LATE_FRAMES` / fps) without a frame.
const LATE: Duration = Duration::from_secs(1);
const LATE_FRAMES: f32 = 3.0;
const SLOWEST_FPS: f32 = 0.1;
/// It has stalled after this long. Its first frame may take longer: a card needs to find the mode.
const LIVE_STALL: Duration = Duration::from_secs(3);
const FIRST_FRAME: Duration = Duration::from_secs(5);
/// How long a recording may take over a frame, on a slow disk or with a slow codec.
const FILE_STALL: Duration = Duration::from_secs(30);
/// A source that stays silent this much longer than its time-out is past waiting for.
const GIVE_UP: Duration = Duration::from_secs(4);

enum Producer {
    Stills(Stills),
    Pipeline(Box<Pipeline>),
}

pub struct Source {
    supply: Producer,
    /// The generator that feeds the pipeline, if one does.
    feed: Option<Feed>,
    live: bool,
    /// Beside a cable that is out.
    no_signal_hint: Option<String>,
    /// How long the next frame should take at most. None until the first has come.
    late_after: Option<Duration>,
    /// The time spent waiting since the last frame.
    time_without_frames: Duration,
    /// A frame that was looked at, and is still to be given.
    peeked: Option<Frame>,
}

impl Source {
    pub fn open(spec: &Spec) -> Result<Self> {
        let piped = |pipeline| Producer::Pipeline(Box::new(pipeline));
        let mut feed = None;
        let supply = match spec {
            Spec::Stills(sequence) => Producer::Stills(Stills::from_sequence(sequence)),
            Spec::Clip(path) => match Stills::from_clip(path)? {
                Some(frames) => Producer::Stills(frames),
                None => piped(Pipeline::from_file(path)?),
            },
            Spec::Decklink(card) => piped(Pipeline::from_card(card)?),
            Spec::Pipeline(description) => piped(Pipeline::launch(description, "the pipeline")?),
            Spec::Generated(generator) => {
                let (pipeline, running) = Feed::start(generator.as_ref())?;
                feed = Some(running);
                piped(pipeline)
            }
        };
        Ok(Self {
            supply,
            feed,
            live: spec.is_live(),
            no_signal_hint: match spec {
                Spec::Decklink(card) => card.no_signal_hint(),
                _ => None,
            },
            late_after: None,
            time_without_frames: Duration::ZERO,
            peeked: None,
        })
    }

    pub fn is_live(&self) -> bool {
        self.live
    }

    /// Waits a moment for a frame. After [`Error::NoSignal`] a live source may be polled again.
    pub fn poll(&mut self) -> Result<Poll> {
        if let Some(frame) = self.peeked.take() {
            return Ok(Poll::Frame(frame));
        }
        match (self.poll_in_time(), &self.no_signal_hint) {
            (Err(Error::NoSignal(cause)), Some(other)) => {
                Err(Error::NoSignal(format!("{cause} ({other})")))
            }
            (polled, _) => polled,
        }
    }

    fn poll_in_time(&mut self) -> Result<Poll> {
        let began = Instant::now();
        let polled = match &mut self.supply {
            Producer::Stills(stills) => stills.poll(TICK),
            Producer::Pipeline(pipeline) => pipeline.poll(TICK),
        };
        self.time_without_frames += began.elapsed();

        match polled? {
            Poll::Frame(mut frame) => {
                frame.metadata.simulated |= self.feed.is_some();
                let fps = frame.metadata.frames_per_second.unwrap_or(f32::INFINITY);
                self.late_after =
                    Some(LATE.max(Duration::from_secs_f32(LATE_FRAMES / fps.max(SLOWEST_FPS))));
                self.time_without_frames = Duration::ZERO;
                // It is not wanted, but it shows that the signal is there.
                if matches!(&self.supply, Producer::Pipeline(pipeline) if pipeline.last_is_stale())
                {
                    return Ok(Poll::Waiting);
                }
                Ok(Poll::Frame(frame))
            }
            Poll::Waiting if self.time_without_frames > self.time_out() => Err(self.failure(
                format!("no picture came for {} s", self.time_out().as_secs()),
            )),
            Poll::End if self.late_after.is_none() => {
                Err(self.failure("the source ended without a picture".into()))
            }
            other => Ok(other),
        }
    }

    fn time_out(&self) -> Duration {
        match self.late_after {
            _ if !self.live => FILE_STALL,
            None => FIRST_FRAME,
            Some(late) => LIVE_STALL.max(late),
        }
    }

    fn failure(&self, cause: String) -> Error {
        if self.live {
            Error::NoSignal(cause)
        } else {
            Error::Source(cause)
        }
    }

    /// Whether a tester should be told that frames have stopped, though they may yet come.
    pub fn is_late(&self) -> bool {
        self.live
            && self
                .late_after
                .is_some_and(|late| self.time_without_frames > late)
    }

    /// Whether the source had better be opened afresh.
    pub fn is_past_waiting_for(&self) -> bool {
        self.time_without_frames > self.time_out() + GIVE_UP
    }

    /// The next frame, or none after the last.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        loop {
            match self.poll()? {
                Poll::Frame(frame) => return Ok(Some(frame)),
                Poll::End => return Ok(None),
                Poll::Waiting => {}
            }
        }
    }

    /// Returns an error if the source has no frame.
    pub fn first_frame(&mut self) -> Result<Frame> {
        self.next_frame()?
            .ok_or_else(|| self.failure("the source has ended".into()))
    }

    /// The next frame of a recording, which the next poll gives again.
    pub fn peek(&mut self) -> Result<&Frame> {
        let frame = self.first_frame()?;
        Ok(self.peeked.insert(frame))
    }

    /// Makes sure that the frames to come were all taken after this moment.
    pub fn discard_pending(&mut self) {
        if self.live
            && let Producer::Pipeline(pipeline) = &mut self.supply
        {
            pipeline.discard_pending();
        }
    }

    /// Frames that a live source has skipped, by its time stamps.
    pub fn dropped(&self) -> u64 {
        match &self.supply {
            Producer::Pipeline(pipeline) if self.live && self.feed.is_none() => pipeline.dropped(),
            _ => 0,
        }
    }

    /// The number of frames in a recording, once it is known.
    pub fn length(&self) -> Option<u64> {
        match &self.supply {
            Producer::Stills(stills) => Some(stills.length),
            Producer::Pipeline(pipeline) => pipeline.length(),
        }
    }
}
