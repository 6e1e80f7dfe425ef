//! Taking frames one at a time: the chart is located in the first, and only verified in the rest.

use std::sync::Arc;

use super::sampling::{Sampler, Taken};
use super::{Code, Figures, Finding, Measurement, View, assess, warnings};
use crate::chart::{Chart, Point, locate};
use crate::exposure::{Conditions, Ei, RangeChoice};
use crate::frame::{Format, Frame, LumaImage, Metadata, Range};

/// Frames taken from a live source, unless the conditions give a number.
const LIVE_FRAMES: usize = 8;
/// A live source may repeat each picture this often, as a slow camera on a fast link does.
const MAX_REPEATS: usize = 8;

#[derive(Debug, Clone)]
pub struct Request {
    pub chart: Arc<Chart>,
    pub conditions: Conditions,
    pub ei: Ei,
    /// The chart's corners in pixels, in place of the search.
    pub corners: Option<[Point; 4]>,
    /// What to call the source in the result.
    pub source: String,
}

pub struct Analysis {
    pub measurement: Measurement,
    /// None if no frame came.
    pub view: Option<View>,
}

pub struct Analyser {
    request: Request,
    live: bool,
    full_size_view: bool,
    first: Option<(Format, Metadata, View)>,
    sampler: Option<Sampler>,
    /// An error after which no figure can be given.
    failure: Option<Finding>,
    seen: usize,
    repeated: usize,
}

impl Analyser {
    pub fn new(request: Request, live: bool) -> Self {
        Self { request, live, full_size_view: false, first: None, sampler: None, failure: None, seen: 0, repeated: 0 }
    }

    /// Keeps the first frame at its own size for the overlay, and not a reduced copy.
    pub fn keep_full_size_view(&mut self) {
        self.full_size_view = true;
    }

    /// The number of frames to be analysed; none for all of a recording.
    pub fn wanted(&self) -> Option<usize> {
        self.request.conditions.frames.or(self.live.then_some(LIVE_FRAMES))
    }

    pub fn taken(&self) -> usize {
        self.sampler.as_ref().map_or(0, Sampler::frames)
    }

    pub fn wants_more(&self) -> bool {
        match self.wanted() {
            _ if self.failure.is_some() => false,
            // Even for one frame a second is looked at, to know that the picture is not frozen.
            Some(wanted) if self.live => {
                let distinct = self.seen - self.repeated;
                distinct < wanted.max(2) && self.repeated < MAX_REPEATS * distinct.max(1)
            }
            wanted => wanted.is_none_or(|wanted| self.seen < wanted),
        }
    }

    /// The only rows that will be looked at from now on. Given at the one frame after which that is so.
    pub fn settled_rows(&self) -> Option<Vec<std::ops::Range<usize>>> {
        self.sampler.as_ref()?.settled_rows()
    }

    pub fn push(&mut self, mut frame: Frame) {
        frame.format.range = self.request.conditions.range.or(frame.format.range);
        if self.first.is_none() {
            self.start(&frame);
        }
        if let Some((first, ..)) = self.first.as_ref().filter(|(first, ..)| *first != frame.format) {
            self.lose_signal(&format!("the signal changed from {first} to {}", frame.format));
        }
        let keep = self.wanted().is_none_or(|wanted| self.taken() < wanted);
        let Some(sampler) = self.sampler.as_mut().filter(|_| self.failure.is_none()) else { return };
        self.seen += 1;
        match sampler.take(&frame, keep) {
            Taken::New => {}
            Taken::Repeat => self.repeated += 1,
            Taken::Moved => {
                let message =
                    format!("the chart moved or was hidden by frame {}: steady the camera and the chart", self.seen);
                self.failure = Some(Code::ChartMoved.error(message));
            }
        }
    }

    pub fn lose_signal(&mut self, cause: &str) {
        self.failure
            .get_or_insert(Code::NoSignal.error(format!("{cause}: check the cable, and that the camera is on")));
    }

    fn start(&mut self, frame: &Frame) {
        let (chart, reduced) = (&self.request.chart, LumaImage::reduced(frame));
        let pose = match self.request.corners {
            Some(corners) => {
                locate::from_corners(chart, corners, Point::new(frame.format.width as f64, frame.format.height as f64))
            }
            None => locate::locate(chart, &reduced),
        };
        match &pose {
            Ok(pose) => self.sampler = Some(Sampler::new(chart, pose, frame)),
            Err(cause) => self.failure = Some(Code::ChartNotFound.error(cause)),
        }
        let picture = if self.full_size_view { LumaImage::new(frame, 1) } else { reduced };
        self.first = Some((frame.format, frame.metadata, View { picture, chart: chart.clone(), pose: pose.ok() }));
    }

    pub fn finish(mut self) -> Analysis {
        if self.first.is_none() {
            self.lose_signal("the source ended without a picture");
        }
        if self.live && self.seen > 1 && self.seen - self.repeated == 1 {
            let message = "every frame is identical: take the camera out of playback or freeze, and check the link";
            self.failure.get_or_insert(Code::FrozenFrames.error(message));
        }
        let frames = self.taken();
        let Request { chart, mut conditions, ei, source, .. } = self.request;
        if let Some((format, ..)) = &self.first {
            conditions.range = if format.range == Range::Full { RangeChoice::Full } else { RangeChoice::Legal };
        }
        let mut measurement = Measurement {
            ei,
            frames,
            valid: true,
            simulated: self.first.as_ref().is_some_and(|(_, metadata, _)| metadata.simulated),
            figures: Figures::default(),
            uncertainty: Figures::default(),
            black: None,
            raster_detectable: None,
            repeated_frames: self.repeated,
            dropped_frames: 0,
            source,
            format: self.first.as_ref().map(|(format, ..)| format.to_string()),
            chart: chart.label(),
            conditions,
            findings: Vec::new(),
            fields: Vec::new(),
        };
        match (self.failure, self.sampler) {
            (None, Some(sampler)) => assess::assess(&mut measurement, &chart, &sampler.finish()),
            (failure, _) => failure.into_iter().for_each(|finding| measurement.refuse(finding)),
        }
        let input = self.first.iter().flat_map(|(format, metadata, _)| warnings::of_input(format, metadata));
        input.chain(warnings::of_chart(&chart)).for_each(|finding| measurement.note(finding));
        Analysis { measurement, view: self.first.map(|(.., view)| view) }
    }
}
