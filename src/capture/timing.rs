//! What a pipeline's time stamps tell: which frames are stale, and how many were dropped.

use std::time::{Duration, Instant};

use gstreamer::ClockTime;

/// Old frames are discarded for at most this long, since some sources stamp by another clock.
const MAX_DISCARD_TIME: Duration = Duration::from_secs(1);
/// A frame that is stamped up to this share of a period early still counts for its own period.
const JITTER: f64 = 0.25;

#[derive(Default)]
pub struct Timing {
    /// Seconds from frame to frame.
    pub period: Option<f64>,
    pub last_stamp: Option<ClockTime>,
    continuous: Option<ContinuousRun>,
    stale: Option<Stale>,
}

/// The frames since the last break in the signal.
struct ContinuousRun {
    first_stamp: ClockTime,
    frames_since: u64,
}

struct Stale {
    /// Frames stamped before this are stale.
    before: ClockTime,
    /// After this time, no frame counts as stale.
    until: Instant,
}

impl Timing {
    pub fn record_frame(&mut self, stamp: Option<ClockTime>, period: Option<f64>) {
        self.period = period;
        self.last_stamp = stamp;
        match &mut self.continuous {
            Some(continuous) => continuous.frames_since += 1,
            None => {
                self.continuous = stamp.map(|first_stamp| ContinuousRun {
                    first_stamp,
                    frames_since: 0,
                });
            }
        }
    }

    pub fn record_signal_loss(&mut self) {
        self.continuous = None;
    }

    /// Makes stale whatever was stamped before the pipeline's running time `now`.
    pub fn discard_older_than(&mut self, now: Option<ClockTime>) {
        self.stale = now.map(|before| Stale {
            before,
            until: Instant::now() + MAX_DISCARD_TIME,
        });
        self.record_signal_loss();
    }

    pub fn last_is_stale(&self) -> bool {
        let (Some(stale), Some(stamp)) = (&self.stale, self.last_stamp) else {
            return false;
        };
        stamp < stale.before && Instant::now() < stale.until
    }

    /// Expected less received, since the last loss of signal. A frame that is only late is not counted.
    pub fn dropped(&self) -> u64 {
        let (Some(continuous), Some(last), Some(period)) =
            (&self.continuous, self.last_stamp, self.period)
        else {
            return 0;
        };
        let seconds = last.saturating_sub(continuous.first_stamp).seconds_f64();
        let expected = (seconds / period + JITTER) as u64;
        expected.saturating_sub(continuous.frames_since)
    }
}
