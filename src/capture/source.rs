//! One way to take frames from any source.

use std::time::{Duration, Instant};

use super::Spec;
use super::pipeline::Pipeline;
use super::sim::{Feed, Scene};
use super::stills::Stills;
use crate::error::{Error, Result};
use crate::frame::Frame;

/// How long a source may take over its first frame: a card needs a few seconds to find the mode.
const FIRST_FRAME: Duration = Duration::from_secs(5);
/// How long a live source may then go without one.
const LIVE_STALL: Duration = Duration::from_secs(3);
/// How long a recording may, on a slow disk or with a slow codec.
const FILE_STALL: Duration = Duration::from_secs(30);

pub enum Poll {
    Frame(Frame),
    Waiting,
    End,
}

enum Supply {
    Stills(Stills),
    Pipeline(Pipeline),
}

pub struct Source {
    supply: Supply,
    /// The simulated camera that feeds the pipeline, if that is what does.
    feed: Option<Feed>,
    live: bool,
    started: bool,
}

impl Source {
    /// `scene` is what a simulated camera is pointed at. No other source looks at it.
    pub fn open(spec: &Spec, scene: &Scene) -> Result<Self> {
        let mut feed = None;
        let supply = match spec {
            Spec::Stills(sequence) => Supply::Stills(Stills::open(sequence)),
            Spec::Clip(path) => return Self::of_clip(path),
            Spec::Decklink { device, mode } => Supply::Pipeline(Pipeline::of_decklink(*device, mode)?),
            Spec::Pipeline(description) => Supply::Pipeline(Pipeline::launch(description, "the pipeline")?),
            Spec::Simulated(rig) => {
                let (pipeline, running) = Feed::start(Scene { rig: (**rig).clone(), ..scene.clone() })?;
                feed = Some(running);
                Supply::Pipeline(pipeline)
            }
        };
        Ok(Self { supply, feed, live: spec.is_live(), started: false })
    }

    pub fn of_clip(path: &std::path::Path) -> Result<Self> {
        Ok(Self { supply: Supply::Pipeline(Pipeline::of_file(path)?), feed: None, live: false, started: false })
    }

    pub fn is_live(&self) -> bool {
        self.live
    }

    pub fn simulator(&self) -> Option<&Feed> {
        self.feed.as_ref()
    }

    /// Waits no longer than `patience`. After [`Error::NoSignal`] a live source may be polled again.
    pub fn poll(&mut self, patience: Duration) -> Result<Poll> {
        let mut poll = match &mut self.supply {
            Supply::Stills(stills) => stills.poll(patience)?,
            Supply::Pipeline(pipeline) => pipeline.poll(patience)?,
        };
        if let Poll::Frame(frame) = &mut poll {
            frame.metadata.simulated |= self.feed.is_some();
            self.started = true;
        }
        Ok(poll)
    }

    /// The next frame, or none after the last.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let patience = match (self.live, self.started) {
            (false, _) => FILE_STALL,
            (true, false) => FIRST_FRAME,
            (true, true) => LIVE_STALL,
        };
        let deadline = Instant::now() + patience;
        while Instant::now() < deadline {
            match self.poll(Duration::from_millis(50))? {
                Poll::Frame(frame) => return Ok(Some(frame)),
                Poll::End => return Ok(None),
                Poll::Waiting => {}
            }
        }
        let cause = format!("no picture came for {} s", patience.as_secs());
        Err(if self.live { Error::NoSignal(cause) } else { Error::Source(cause) })
    }

    /// The first frame, for callers that need one.
    pub fn first_frame(&mut self) -> Result<Frame> {
        let empty = if self.live { Error::NoSignal } else { Error::Source };
        self.next_frame()?.ok_or_else(|| empty("the source ended without a picture".into()))
    }

    /// Promises that no other rows of the frames to come will be looked at, so they need not be read.
    pub fn narrow_to(&self, rows: Vec<std::ops::Range<usize>>) {
        if let Supply::Stills(stills) = &self.supply {
            stills.only.get_or_init(|| rows);
        }
    }

    /// Makes sure that the frames to come were all taken after this moment.
    pub fn discard_pending(&mut self) {
        if let Supply::Pipeline(pipeline) = &mut self.supply {
            pipeline.discard_pending();
        }
    }

    /// Frames that a live source has skipped, by its time stamps.
    pub fn dropped(&self) -> u64 {
        match &self.supply {
            Supply::Pipeline(pipeline) if self.live && self.feed.is_none() => pipeline.dropped(),
            _ => 0,
        }
    }

    /// The number of frames in a recording, once it is known.
    pub fn length(&self) -> Option<u64> {
        match &self.supply {
            Supply::Stills(stills) => Some(stills.length),
            Supply::Pipeline(pipeline) => pipeline.length(),
        }
    }
}
