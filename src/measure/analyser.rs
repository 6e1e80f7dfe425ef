//! Taking frames one at a time: the chart is located in the first, and only verified in the rest.

use std::sync::Arc;

use super::ends::{Gap, Leader};
use super::mosaic::{self, Developer, without_mosaic};
use super::sampling::{Sampler, Taken};
use super::{Code, Figures, Finding, Measurement, View, assess, warnings};
use crate::chart::{Chart, Point, Pose, locate};
use crate::exposure::{Conditions, Ei, RangeChoice};
use crate::frame::{Colour, Format, Frame, LumaImage, Metadata, Range};
use crate::numeric;

/// Frames taken from a live source, unless the conditions give a number.
pub const LIVE_FRAMES: usize = 8;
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

impl Request {
    /// With the search for the chart, and a source that has no name yet.
    pub fn new(chart: Arc<Chart>, conditions: Conditions, ei: Ei) -> Self {
        Self {
            chart,
            conditions,
            ei,
            corners: None,
            source: String::new(),
        }
    }
}

pub struct Analysis {
    pub measurement: Measurement,
    /// None if no frame came.
    pub view: Option<View>,
}

impl Analysis {
    /// The small overlay that is stored with a step. Empty if no frame came.
    pub fn thumbnail(&self) -> Vec<u8> {
        match &self.view {
            Some(view) => view.thumbnail(&self.measurement),
            None => Vec::new(),
        }
    }
}

/// The first frame, which the others must match.
struct First {
    format: Format,
    metadata: Metadata,
    view: View,
}

pub struct Analyser {
    request: Request,
    live: bool,
    full_size_view: bool,
    first: Option<First>,
    /// For raw frames.
    developer: Option<Developer>,
    sampler: Option<Sampler>,
    /// An error after which no figure can be given.
    failure: Option<Finding>,
    /// Why the chart has not been found so far.
    not_found: Option<String>,
    leader: Leader,
    gap: Option<Gap>,
    seen: usize,
    repeated: usize,
    dropped: u64,
}

impl Analyser {
    pub fn new(request: Request, live: bool) -> Self {
        Self {
            request,
            live,
            full_size_view: false,
            first: None,
            developer: None,
            sampler: None,
            failure: None,
            not_found: None,
            leader: Leader::default(),
            gap: None,
            seen: 0,
            repeated: 0,
            dropped: 0,
        }
    }

    /// Forgets the frames so far.
    pub fn start_again(&mut self) {
        *self = Self::new(self.request.clone(), self.live);
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Keeps the first frame at its own size for the overlay, and not a reduced copy.
    pub fn keep_full_size_view(&mut self) {
        self.full_size_view = true;
    }

    /// The number of frames to be analysed; none for all of a recording.
    pub fn wanted(&self) -> Option<usize> {
        self.request
            .conditions
            .frames
            .or(self.live.then_some(LIVE_FRAMES))
    }

    pub fn taken(&self) -> usize {
        self.sampler.as_ref().map_or(0, Sampler::frames)
    }

    pub fn wants_more(&self) -> bool {
        if self.failure.is_some() {
            return false;
        }
        let Some(wanted) = self.wanted() else {
            return true;
        };
        let distinct = self.seen - self.repeated;
        if !self.live {
            return distinct < wanted;
        }
        // Even for one frame a second is looked at, to know that the picture is not frozen.
        distinct < wanted.max(2) && self.repeated < MAX_REPEATS * distinct.max(1)
    }

    /// The only rows that will be looked at from now on. Given at the one frame after which that is
    /// so.
    pub fn settled_rows(&self) -> Option<Vec<std::ops::Range<usize>>> {
        // A raw frame is developed whole.
        if self.developer.is_some() {
            return None;
        }
        self.sampler.as_ref()?.settled_rows()
    }

    /// Fails if the frame cannot be what the conditions say that it is.
    pub fn push(&mut self, mut frame: Frame) -> Result<(), String> {
        self.request.conditions.interpret(&mut frame)?;
        self.take(frame);
        Ok(())
    }

    fn take(&mut self, frame: Frame) {
        match &self.first {
            _ if self.failure.is_some() => {}
            _ if self.sampler.is_none() => self.start(&frame),
            Some(first) if first.format != frame.format => {
                let cause = format!(
                    "the signal changed from {} to {}",
                    first.format, frame.format
                );
                self.lose_signal(&cause);
            }
            _ => {}
        }
        if self.failure.is_some() {
            return;
        }

        let keep = self.wanted().is_none_or(|wanted| self.taken() < wanted);
        let Some(sampler) = &mut self.sampler else {
            return;
        };
        let developed = self
            .developer
            .as_ref()
            .map(|developer| developer.develop(&frame));
        match (
            sampler.take(developed.as_ref().unwrap_or(&frame), keep),
            &mut self.gap,
        ) {
            (Taken::Moved, None) => self.miss_the_chart(&frame.whole()),
            (Taken::Moved, Some(gap)) => gap.frames += 1,
            (_, Some(gap)) => self.failure = Some(gap.finding()),
            (taken, None) => {
                self.seen += 1;
                self.repeated += usize::from(matches!(taken, Taken::Repeat));
            }
        }
    }

    /// Only a recording may end without its chart, and then it must be gone and not just elsewhere.
    fn miss_the_chart(&mut self, frame: &Frame) {
        let seen = LumaImage::reduced(&without_mosaic(frame.clone()));
        let gap = Gap {
            number: self.leader.frames + self.seen + 1,
            is_blank: locate::is_blank(&seen),
            frames: 1,
        };
        let is_elsewhere =
            || locate::locate_with(&self.request.chart, &seen, frame.metadata.pixel_aspect).is_ok();
        if self.live || self.request.corners.is_some() && !gap.is_blank || is_elsewhere() {
            self.failure = Some(gap.finding());
        } else {
            self.gap = Some(gap);
        }
    }

    /// The frames that the source has skipped so far.
    pub fn note_dropped(&mut self, frames: u64) {
        self.dropped = frames;
    }

    pub fn lose_signal(&mut self, cause: &str) {
        self.failure.get_or_insert(Code::NoSignal.error(format!(
            "{cause}: check the cable, and that the camera is on"
        )));
    }

    /// `picture` is without any mosaic, and `seen` is its luminance.
    fn find(&self, frame: &Frame, picture: &Frame, seen: &LumaImage) -> Result<Pose, String> {
        let chart = &self.request.chart;
        match self.request.corners {
            Some(mut corners) if !locate::is_blank(seen) => {
                if matches!(frame.format.colour, Colour::Mosaic(_)) {
                    corners = corners.map(mosaic::to_cell);
                }
                let size = Point::new(picture.format.width as f64, picture.format.height as f64);
                locate::from_corners(chart, corners, size)
            }
            _ => locate::locate_with(chart, seen, frame.metadata.pixel_aspect),
        }
    }

    /// Counts a frame of a recording's leader. A live source has none.
    fn pass_over(&mut self) {
        self.leader.frames += 1;
        if self.live || self.leader.is_too_long() {
            self.failure = self
                .not_found
                .take()
                .map(|cause| Code::ChartNotFound.error(cause));
        }
    }

    fn start(&mut self, frame: &Frame) {
        let mut picture = without_mosaic(frame.clone());
        let mut seen = LumaImage::reduced(&picture);
        if !self.leader.is_new(&seen) {
            return self.pass_over();
        }
        let pose = self.find(frame, &picture, &seen);
        let chart = self.request.chart.clone();
        match &pose {
            Ok(pose) => {
                if let Colour::Mosaic(cfa) = frame.format.colour {
                    let developer = Developer::new(&picture, cfa, &chart, pose);
                    picture = developer.develop(frame);
                    self.developer = Some(developer);
                }
                self.sampler = Some(Sampler::new(&chart, pose, &picture));
                self.not_found = None;
            }
            // Black at the end says less of a recording than what came before it.
            Err(_) if self.not_found.is_some() && locate::is_blank(&seen) => {
                return self.pass_over();
            }
            Err(cause) => {
                self.not_found = Some(cause.clone());
                self.pass_over();
            }
        }

        if self.full_size_view {
            seen = LumaImage::new(&picture, 1);
        }
        let view = View {
            picture: seen,
            chart,
            pose: pose.ok(),
        };
        self.first = Some(First {
            format: frame.format,
            metadata: frame.metadata,
            view,
        });
    }

    pub fn finish(mut self) -> Analysis {
        if self.first.is_none() {
            self.lose_signal("the source ended without a picture");
        }
        if let Some(cause) = self.not_found.take() {
            self.failure.get_or_insert(Code::ChartNotFound.error(cause));
        }
        if self.live && self.seen > 1 && self.seen - self.repeated == 1 {
            self.failure.get_or_insert(Code::FrozenFrames.error(
                "every frame is identical: take the camera out of playback or freeze, and check \
                 the link",
            ));
        }

        let mut measurement = self.without_figures();
        let chart = &self.request.chart;
        if let Some(failure) = self.failure {
            measurement.refuse(failure);
        } else if let Some(sampler) = self.sampler {
            let native_codes = self.developer.as_ref().map(|developer| developer.codes);
            assess::assess(&mut measurement, chart, &sampler.finish(native_codes));
            if let Some(developer) = &self.developer {
                developer.restore(&mut measurement);
            }
        }

        let mut findings = Vec::new();
        if let Some(first) = &self.first {
            findings.extend(warnings::of_input(&first.format, &first.metadata));
            findings.extend(warnings::of_range(&measurement, &first.format));
        }
        findings.extend(warnings::of_rate(&measurement));
        findings.extend(warnings::of_chart(chart));
        if measurement.valid
            && let Some(wanted) = measurement.conditions.frames
        {
            findings.extend(warnings::of_length(wanted, measurement.frames));
        }
        for finding in findings {
            measurement.note(finding);
        }
        Analysis {
            measurement,
            view: self.first.map(|first| first.view),
        }
    }

    /// All that is known before the fields are assessed.
    fn without_figures(&self) -> Measurement {
        let first = self.first.as_ref();
        let mut conditions = self.request.conditions;
        if let Some(first) = first {
            conditions.range = match first.format.range {
                Range::Full => RangeChoice::Full,
                Range::Legal => RangeChoice::Legal,
            };
        }
        Measurement {
            ei: self.request.ei,
            frames: self.taken(),
            valid: true,
            simulated: first.is_some_and(|first| first.metadata.simulated),
            figures: Figures::default(),
            uncertainty: Figures::default(),
            black: None,
            raster_detectable: None,
            sensor: None,
            frame_digests: self
                .sampler
                .as_ref()
                .map(Sampler::least_digests)
                .unwrap_or_default(),
            repeated_frames: self.repeated,
            dropped_frames: self.dropped,
            skipped_frames: match self.sampler {
                Some(_) => self.leader.frames + self.gap.as_ref().map_or(0, |gap| gap.frames),
                None => 0,
            },
            range_stated: first.map(|first| {
                first.metadata.range_is_stated || self.request.conditions.range != RangeChoice::Auto
            }),
            source: self.request.source.clone(),
            format: first.map(|first| first.format.to_string()),
            frames_per_second: first
                .and_then(|first| first.metadata.frames_per_second)
                .map(|fps| numeric::rounded(fps.into(), 3)),
            chart: self.request.chart.label(),
            conditions,
            findings: Vec::new(),
            fields: Vec::new(),
        }
    }
}
