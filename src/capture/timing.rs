//! What a pipeline's time stamps tell: which frames are stale, and how many were dropped.

use std::time::{Duration, Instant};

use gstreamer::ClockTime;

/// The longest that frames are discarded for their stamps, which not every source takes from the
/// clock.
const MAX_LATENCY: Duration = Duration::from_secs(1);
/// A frame that is stamped up to this share of a period early still takes its own place.
const JITTER: f64 = 0.25;

#[derive(Default)]
pub struct Timing {
    /// Seconds from frame to frame.
    pub period: Option<f64>,
    pub last_stamp: Option<ClockTime>,
    unbroken: Option<Unbroken>,
    stale: Option<Stale>,
}

/// The frames since the last break in the signal.
struct Unbroken {
    first_stamp: ClockTime,
    frames_since: u64,
}

struct Stale {
    /// Frames stamped before this are stale.
    before: ClockTime,
    /// Stamps are trusted until then.
    until: Instant,
}

impl Timing {
    pub fn note(&mut self, stamp: Option<ClockTime>, period: Option<f64>) {
        self.period = period;
        self.last_stamp = stamp;
        match &mut self.unbroken {
            Some(unbroken) => unbroken.frames_since += 1,
            None => {
                self.unbroken = stamp.map(|first_stamp| Unbroken {
                    first_stamp,
                    frames_since: 0,
                });
            }
        }
    }

    pub fn note_break(&mut self) {
        self.unbroken = None;
    }

    /// Makes stale whatever was stamped before the pipeline's running time `now`.
    pub fn start_afresh(&mut self, now: Option<ClockTime>) {
        self.stale = now.map(|before| Stale {
            before,
            until: Instant::now() + MAX_LATENCY,
        });
        self.note_break();
    }

    pub fn last_is_stale(&self) -> bool {
        let (Some(stale), Some(stamp)) = (&self.stale, self.last_stamp) else {
            return false;
        };
        stamp < stale.before && Instant::now() < stale.until
    }

    /// Counted over the whole stretch, since a frame that is stamped late on arrival was not lost.
    pub fn dropped(&self) -> u64 {
        let (Some(unbroken), Some(last), Some(period)) =
            (&self.unbroken, self.last_stamp, self.period)
        else {
            return 0;
        };
        let seconds = last.saturating_sub(unbroken.first_stamp).seconds_f64();
        let due = (seconds / period + JITTER) as u64;
        due.saturating_sub(unbroken.frames_since)
    }
}
