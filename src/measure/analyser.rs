//! Taking frames one at a time: the chart is located in the first, and only verified in the rest.

use super::capped;
use super::ends::{Gap, Leader};
use super::mosaic::{self, without_mosaic};
use super::sampling::Taken;
use super::take::Take;
use super::{ChartView, Code, Figures, Finding, Measurement, Request, picture, warnings};
use crate::chart::{Point, Pose, locate};
use crate::exposure::RangeChoice;
use crate::frame::{Area, Colour, Format, Frame, LumaImage, Metadata, Pulldown, Range};
use crate::stage::SceneKind;
use crate::{numeric, text};

/// Frames taken from a live source, unless the conditions give a number.
pub const LIVE_FRAMES: usize = 8;
/// A live source may repeat each picture this often, as a slow camera on a fast link does.
const MAX_REPEATS: usize = 8;
/// A longer take would fill the memory, and is not kept. This is 240 frames of 1080p.
const MOST_KEPT_PIXELS: usize = 500_000_000;
/// A smaller dark or flat frame has too few cells to compare.
const LEAST_SIDE: usize = 64;

pub struct Analysis {
    pub measurement: Measurement,
    /// None if no frame came.
    pub view: Option<ChartView>,
    pub frames_read: usize,
    /// Those of a live source, as they came, if the request keeps them.
    pub frames: Vec<Frame>,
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
    /// The format as it is reported.
    native_format: Format,
    metadata: Metadata,
    is_raw: bool,
    view: ChartView,
}

enum AnalysisPhase {
    /// No frame has shown the chart so far. `cause` says why, once one has been looked at.
    Searching { cause: Option<String> },
    /// `gap` counts the frames since the chart has gone, as it may at the end of a recording.
    Taking { take: Box<Take>, gap: Option<Gap> },
}

pub struct Analyser {
    request: Request,
    live: bool,
    full_size_view: bool,
    pulldown: Pulldown,
    first: Option<First>,
    phase: AnalysisPhase,
    /// An error after which no figure can be given.
    failure: Option<Finding>,
    leader: Leader,
    seen: usize,
    repeated: usize,
    dropped: u64,
    frames_read: usize,
    frames: Vec<Frame>,
}

impl Analyser {
    pub fn new(request: Request, live: bool) -> Self {
        Self {
            request,
            live,
            full_size_view: false,
            pulldown: Pulldown::default(),
            first: None,
            phase: AnalysisPhase::Searching { cause: None },
            failure: None,
            leader: Leader::default(),
            seen: 0,
            repeated: 0,
            dropped: 0,
            frames_read: 0,
            frames: Vec::new(),
        }
    }

    /// Forgets the frames so far.
    pub fn start_again(&mut self) {
        *self = Self::new(self.request.clone(), self.live);
    }

    pub fn request(&self) -> &Request {
        &self.request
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
        self.take().map_or(0, Take::frames)
    }

    fn take(&self) -> Option<&Take> {
        match &self.phase {
            AnalysisPhase::Searching { .. } => None,
            AnalysisPhase::Taking { take, .. } => Some(take),
        }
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

    /// Fails if the frame cannot be what the conditions say that it is.
    pub fn push(&mut self, mut frame: Frame) -> Result<(), String> {
        self.frames_read += 1;
        if self.frames_read * frame.format.area().size() > MOST_KEPT_PIXELS {
            self.frames = Vec::new();
        } else if self.live && self.request.keeps_frames {
            frame = frame.to_keep();
            self.frames.push(frame.clone());
        }
        self.request.conditions.interpret(&mut frame)?;
        let crop = self.request.conditions.crop.map(|crop| crop.0);
        let given = crop.or(frame.metadata.default_crop);
        let Area { width, height, .. } = given.unwrap_or(frame.format.area());
        if (self.request.scene != SceneKind::Chart || given.is_some())
            && width.min(height) < LEAST_SIDE
        {
            return Err(format!(
                "{width}×{height} is under the limit of {LEAST_SIDE} pixels a side"
            ));
        }
        if let Some(picture) = self.pulldown.push(frame) {
            self.look_at(picture);
        }
        Ok(())
    }

    fn look_at(&mut self, frame: Frame) {
        if self.failure.is_some() {
            return;
        }
        if matches!(self.phase, AnalysisPhase::Searching { .. }) {
            self.start(&frame);
        }
        let keep = self.wanted().is_none_or(|wanted| self.taken() < wanted);
        let (AnalysisPhase::Taking { take, gap }, Some(first)) = (&mut self.phase, &self.first)
        else {
            return;
        };
        if first.format != frame.format {
            let cause = format!(
                "the signal changed from {} to {}",
                first.format, frame.format
            );
            return self.lose_signal(&cause);
        }
        let frame = frame.cropped(first.view.active);
        match (take.add(&frame, keep), gap) {
            (Taken::Moved, None) => self.miss_the_chart(&frame),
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
        let new_gap = Gap {
            number: self.leader.frames + self.seen + 1,
            is_blank: locate::is_blank(&seen),
            frames: 1,
        };
        let is_elsewhere =
            || locate::locate_with(&self.request.chart, &seen, frame.metadata.pixel_aspect).is_ok();
        if self.live || self.request.corners.is_some() && !new_gap.is_blank || is_elsewhere() {
            self.failure = Some(new_gap.finding());
        } else if let AnalysisPhase::Taking { gap, .. } = &mut self.phase {
            *gap = Some(new_gap);
        }
    }

    /// The frames that the source has skipped so far.
    pub fn note_dropped(&mut self, frames: u64) {
        self.dropped = frames;
    }

    pub fn lose_signal(&mut self, cause: &str) {
        self.failure.get_or_insert(Code::NoSignal.error(format!(
            "{}: check the cable, and that the camera is on",
            text::without_secrets(cause)
        )));
    }

    /// `picture` is the frame's `active` area without any mosaic, and `seen` is its luminance.
    fn find(
        &self,
        frame: &Frame,
        active: Area,
        picture: &Frame,
        seen: &LumaImage,
    ) -> Result<Pose, String> {
        let chart = &self.request.chart;
        match self.request.corners {
            Some(mut corners) if !locate::is_blank(seen) => {
                let origin = Point::new(active.x as f64, active.y as f64);
                corners = corners.map(|corner| corner - origin);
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
            self.give_up_the_search();
        }
    }

    fn give_up_the_search(&mut self) {
        if let AnalysisPhase::Searching { cause: Some(cause) } = &self.phase {
            self.failure.get_or_insert(Code::ChartNotFound.error(cause));
        }
    }

    fn start_taking(&mut self, take: Take) {
        self.phase = AnalysisPhase::Taking {
            take: take.into(),
            gap: None,
        };
    }

    fn start(&mut self, frame: &Frame) {
        let active = self.request.conditions.active_area(frame);
        let cropped = frame.cropped(active);
        let mut picture = without_mosaic(cropped.clone());
        let seen = LumaImage::reduced(&picture);
        if self.request.scene != SceneKind::Chart {
            self.failure = capped::by_the_chart(&self.request, &seen, frame.metadata.pixel_aspect);
            self.start_taking(Take::capped(&cropped));
            return self.keep_first(frame, active, &picture, seen, None);
        }
        if !self.leader.is_new(&seen) {
            return self.pass_over();
        }
        let pose = self.find(frame, active, &picture, &seen);
        match &pose {
            Ok(pose) => {
                let (take, developed) =
                    Take::of_chart(&cropped, active, &picture, &self.request.chart, pose);
                picture = developed;
                self.start_taking(take);
            }
            // Black at the end says less of a recording than what came before it.
            Err(_) if self.first.is_some() && locate::is_blank(&seen) => {
                return self.pass_over();
            }
            Err(cause) => {
                self.phase = AnalysisPhase::Searching {
                    cause: Some(cause.clone()),
                };
                self.pass_over();
            }
        }
        self.keep_first(frame, active, &picture, seen, pose.ok());
    }

    /// `picture` is the frame's `active` area without any mosaic, and `seen` is its luminance.
    fn keep_first(
        &mut self,
        frame: &Frame,
        active: Area,
        picture: &Frame,
        seen: LumaImage,
        pose: Option<Pose>,
    ) {
        let view = ChartView {
            picture: if self.full_size_view {
                LumaImage::new(picture, 1)
            } else {
                seen
            },
            chart: self.request.chart.clone(),
            pose,
            active,
        };
        self.first = Some(First {
            format: frame.format,
            native_format: frame.native_format(),
            metadata: frame.metadata,
            is_raw: frame.is_raw(),
            view,
        });
    }

    pub fn finish(mut self) -> Analysis {
        while self.wants_more()
            && let Some(picture) = self.pulldown.pop()
        {
            self.look_at(picture);
        }
        if self.first.is_none() {
            self.lose_signal("the source ended without a picture");
        }
        self.give_up_the_search();
        if self.live && self.seen > 1 && self.seen - self.repeated == 1 {
            self.failure.get_or_insert(Code::FrozenFrames.error(
                "every frame is identical: take the camera out of playback or freeze, and check \
                 the link",
            ));
        }

        let mut measurement = self.without_figures();
        if let Some(failure) = &self.failure {
            measurement.invalidate(failure.clone());
        } else if let (Some(take), Some(first)) = (self.take(), &self.first) {
            let (format, active) = (first.native_format, first.view.active);
            picture::set_format(&mut measurement, &format, active);
            take.assess(&mut measurement, &self.request, format.area(), active);
        }
        for finding in self.warnings(&measurement) {
            measurement.add_finding(finding);
        }
        Analysis {
            measurement,
            view: self.first.map(|first| first.view),
            frames_read: self.frames_read,
            frames: self.frames,
        }
    }

    /// The warnings that come from the source and from the chart's file.
    fn warnings(&self, measurement: &Measurement) -> Vec<Finding> {
        let mut findings = Vec::new();
        if let Some(first) = &self.first {
            findings.extend(warnings::of_input(&first.native_format, &first.metadata));
            findings.extend(warnings::of_tags(&first.metadata.camera, &self.request));
            findings.extend(warnings::of_range(
                measurement,
                &first.native_format,
                first.is_raw,
            ));
            if self.request.scene == SceneKind::Flat {
                let brightest = numeric::quantile(first.view.picture.spread(5000), 0.99);
                findings.extend(warnings::of_depth(&first.native_format, brightest, false));
            }
        }
        if self.request.scene == SceneKind::Chart {
            findings.extend(warnings::of_rate(measurement));
            findings.extend(warnings::of_chart(&self.request.chart));
        }
        if measurement.valid
            && let Some(wanted) = measurement.conditions.frames
        {
            findings.extend(warnings::of_length(wanted, measurement.frames));
        }
        findings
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
            mode: self.request.mode,
            ei: self.request.ei,
            scene: self.request.scene,
            frames: self.taken(),
            valid: true,
            simulated: first.is_some_and(|first| first.metadata.simulated),
            figures: Figures::default(),
            uncertainty: Figures::default(),
            black: None,
            raster_detectable: None,
            sensor: None,
            uniformity: None,
            frame_digests: self.take().map(Take::least_digests).unwrap_or_default(),
            repeated_frames: self.repeated,
            dropped_frames: self.dropped,
            skipped_frames: match &self.phase {
                AnalysisPhase::Searching { .. } => 0,
                AnalysisPhase::Taking { gap, .. } => {
                    self.leader.frames + gap.as_ref().map_or(0, |gap| gap.frames)
                }
            },
            range_stated: first.map(|first| {
                first.metadata.range_is_stated || self.request.conditions.range != RangeChoice::Auto
            }),
            source: text::without_secrets(&self.request.source),
            format: first.map(|first| first.native_format.to_string()),
            active_area: first.map(|first| first.view.active),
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
