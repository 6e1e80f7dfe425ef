//! Waiting for the picture to follow a change of EI, or for a cap, and to come to rest.
//!
//! Frames are measured while they are watched, and a measurement starts again whenever the picture
//! moves. So a camera that obeys at once costs no time.

use std::time::{Duration, Instant};

use crate::frame::{Frame, LumaImage};
use crate::measure::{Request, seems_to_show};
use crate::numeric;

/// A third of a stop moves the contrast of a log picture by some 6%, and noise by under 0.1%.
const MOVED: f64 = 0.005;
const STEADY_FRAMES: usize = 3;
/// After this long the picture is measured as it is, and the analysis says what is wrong with it.
const LONGEST: Duration = Duration::from_secs(5);
const LONGEST_FOR_A_CAP: Duration = Duration::from_secs(30);
/// Under a cap the picture has no contrast, so its level is watched. It may move by this much.
const CAP_MOVED: f64 = 0.002;
/// The pixels across the small picture that is watched.
const WATCHED_WIDTH: usize = 160;

pub struct Settling {
    began: Instant,
    /// How long the picture may stay as it was before the change is taken to have made no
    /// difference.
    patience: Duration,
    /// The level of the picture before the change, and then that of the first frame at each new
    /// level.
    level: Option<f64>,
    steady_frames: usize,
    /// No frame has come since the signal was lost.
    is_lost: bool,
    /// The scene that is waited for, if it needs a cap.
    capped: Option<Box<Request>>,
}

/// What one frame shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    Steady,
    /// The picture has moved, so the earlier frames were not yet the settled picture.
    Moved,
    /// The cap is not on yet.
    OtherScene,
}

impl Settling {
    pub fn after(before: Option<&Frame>, patience: Duration) -> Self {
        Self {
            began: Instant::now(),
            patience,
            level: before.map(|frame| contrast(&small(frame))),
            steady_frames: 0,
            is_lost: false,
            capped: None,
        }
    }

    pub fn for_a_cap(request: &Request) -> Self {
        Self {
            capped: Some(request.clone().into()),
            ..Self::after(None, Duration::ZERO)
        }
    }

    fn is_overdue(&self) -> bool {
        let longest = if self.capped.is_some() {
            LONGEST_FOR_A_CAP
        } else {
            LONGEST
        };
        self.began.elapsed() > longest
    }

    pub fn see(&mut self, frame: &Frame) -> Seen {
        self.is_lost = false;
        let picture = match &self.capped {
            Some(request) => small(&frame.cropped(request.conditions.active_area(frame))),
            None => small(frame),
        };
        let (now, slack) = match &self.capped {
            _ if self.is_overdue() => return Seen::Steady,
            Some(request) if !seems_to_show(request.scene, &picture, &request.known) => {
                self.steady_frames = 0;
                return Seen::OtherScene;
            }
            Some(_) => (numeric::mean(picture.spread(2000)), CAP_MOVED),
            None => {
                let contrast = contrast(&picture);
                (contrast, MOVED * contrast)
            }
        };
        if (now - *self.level.get_or_insert(now)).abs() <= slack {
            self.steady_frames += 1;
            return Seen::Steady;
        }
        self.level = Some(now);
        self.steady_frames = 1;
        self.patience = Duration::ZERO;
        Seen::Moved
    }

    /// Whether the picture may yet come back. Only the first loss is waited out: the source gives
    /// up by itself if no frame follows.
    pub fn waits_out_a_loss(&mut self) -> bool {
        let was_lost = std::mem::replace(&mut self.is_lost, true);
        self.steady_frames = 0;
        !was_lost && !self.is_overdue()
    }

    /// Some cameras go black while they change, so a picture without a chart is waited out.
    pub fn goes_on(&self, is_measurable: bool) -> bool {
        let is_unsure = self.began.elapsed() < self.patience || self.steady_frames < STEADY_FRAMES;
        !self.is_overdue() && (is_unsure || !is_measurable)
    }
}

fn small(frame: &Frame) -> LumaImage {
    LumaImage::new(frame, (frame.format.width / WATCHED_WIDTH).max(1))
}

/// The mean distance of the picture from its median, which is the plate.
fn contrast(picture: &LumaImage) -> f64 {
    let values = || picture.values.iter().map(|&value| f64::from(value));
    let plate = numeric::median(values());
    numeric::mean(values().map(|value| (value - plate).abs()))
}
