//! Waiting for the picture to follow a change of EI, and to come to rest.
//!
//! Frames are measured while they are watched, and a measurement starts again whenever the picture
//! moves. So a camera that obeys at once costs no time.

use std::time::{Duration, Instant};

use crate::frame::{Frame, LumaImage};
use crate::numeric;

/// A third of a stop moves the contrast of a log picture by some 6%, and noise by under 0.1%.
const MOVED: f64 = 0.005;
const STEADY_FRAMES: usize = 3;
/// After this long the picture is measured as it is, and the analysis says what is wrong with it.
const LONGEST: Duration = Duration::from_secs(5);
/// The pixels across the small picture that is watched.
const WATCHED_WIDTH: usize = 160;

pub struct Settling {
    began: Instant,
    /// How long the picture may stay as it was before the change is taken to have made no
    /// difference.
    patience: Duration,
    /// Of the picture before the change, and then of the first frame at each new level.
    contrast: Option<f64>,
    steady_frames: usize,
}

impl Settling {
    pub fn after(before: Option<&Frame>, patience: Duration) -> Self {
        Self {
            began: Instant::now(),
            patience,
            contrast: before.map(contrast),
            steady_frames: 0,
        }
    }

    /// Whether this frame shows that those before it were not yet the settled picture.
    pub fn has_moved(&mut self, frame: &Frame) -> bool {
        let now = contrast(frame);
        let level = *self.contrast.get_or_insert(now);
        if (now - level).abs() <= MOVED * level || self.began.elapsed() > LONGEST {
            self.steady_frames += 1;
            return false;
        }
        self.contrast = Some(now);
        self.steady_frames = 1;
        self.patience = Duration::ZERO;
        true
    }

    /// Some cameras go black while they change, so a picture without a chart is waited out.
    pub fn goes_on(&self, is_measurable: bool) -> bool {
        let elapsed = self.began.elapsed();
        elapsed < LONGEST
            && (elapsed < self.patience || self.steady_frames < STEADY_FRAMES || !is_measurable)
    }
}

/// The mean distance of the picture from its median, which is the plate.
fn contrast(frame: &Frame) -> f64 {
    let small = LumaImage::new(frame, (frame.format.width / WATCHED_WIDTH).max(1));
    let values = || small.values.iter().map(|&value| f64::from(value));
    let plate = numeric::median(values());
    numeric::mean(values().map(|value| (value - plate).abs()))
}
