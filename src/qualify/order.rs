//! Which of two runs came first.
//!
//! A station's clock may be wrong, so a run's date does not decide that. Each run is placed on up
//! to three clocks that never go back:
//!
//! | Clock | It orders |
//! |---|---|
//! | The station's count of its runs | The runs of one database |
//! | The machine's uptime | The runs of one machine, between two of its starts |
//! | The central server's clock | The runs of all the stations |
//!
//! One run is before another if a clock that they share says so, and no clock says the opposite.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::clock::{Moment, Uptime};

const SERVER: &str = "server";
const COUNT: &str = "station ";
/// A machine's clock runs fast or slow by less than one part in this.
const STEADY_TO: i64 = 10_000;

/// When a run took place by one clock, in that clock's microseconds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunTime {
    pub clock: String,
    pub earliest: i64,
    pub latest: i64,
}

/// The server's time, as it was read between two moments at the station.
#[derive(Debug, Clone)]
pub struct ClockComparison {
    pub asked: Moment,
    pub server: Timestamp,
    pub answered: Moment,
}

/// All that is known of when one run took place.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Timeline {
    /// The start, by the station's own clock.
    pub started_at: Timestamp,
    pub times: Vec<RunTime>,
}

impl RunTime {
    /// `count` is above that of every earlier run of the database.
    pub fn counted(database: &str, count: i64) -> Self {
        Self {
            clock: format!("{COUNT}{database}"),
            earliest: count,
            latest: count,
        }
    }

    /// The time from the run's start up to now, on the clock of the machine's uptime.
    pub fn by_uptime(started_at: Timestamp, now: &Moment) -> Option<Self> {
        let uptime = now.uptime.as_ref()?;
        let age = now.wall.as_microsecond() - started_at.as_microsecond();
        Some(Self {
            clock: clock_of(uptime),
            earliest: uptime.microseconds - age.max(0),
            latest: uptime.microseconds,
        })
    }

    /// A run begins after the last time that the station heard from the server.
    pub fn after_contact(server_time: i64) -> Self {
        Self::on_the_server(server_time, i64::MAX)
    }

    fn on_the_server(earliest: i64, latest: i64) -> Self {
        Self {
            clock: SERVER.into(),
            earliest,
            latest,
        }
    }
}

fn clock_of(uptime: &Uptime) -> String {
    format!("uptime {}", uptime.boot)
}

impl ClockComparison {
    /// How far the station's clock is surely ahead of the server's. Negative if it is behind.
    pub fn error(&self) -> SignedDuration {
        let least = self.asked.wall.duration_since(self.server);
        let most = self.answered.wall.duration_since(self.server);
        SignedDuration::ZERO.max(least).min(most)
    }
}

impl Timeline {
    /// It is from a version that kept only the date.
    fn is_dated_only(&self) -> bool {
        !self.times.iter().any(|time| time.clock.starts_with(COUNT))
    }

    /// The run's place on the server's clock: that clock's time now, less the run's age.
    pub fn on_the_server(&self, clocks: &ClockComparison) -> Option<RunTime> {
        if self.is_dated_only() {
            return None;
        }
        let now = clocks.server.as_microsecond();
        Some(match self.ages(clocks) {
            Some((least, most)) => RunTime::on_the_server(now - most, now - least),
            None => RunTime::on_the_server(i64::MIN, now),
        })
    }

    /// The least and the most that its age can be. None if the machine was restarted since.
    fn ages(&self, clocks: &ClockComparison) -> Option<(i64, i64)> {
        let asked = clocks.asked.uptime.as_ref()?;
        let answered = clocks.answered.uptime.as_ref()?;
        let clock = clock_of(asked);
        let own = self.times.iter().find(|time| time.clock == clock)?;
        // The uptime stands still while a machine sleeps, and the date does not. If they disagree,
        // either may be right.
        let by_date = clocks.asked.wall.as_microsecond() - self.started_at.as_microsecond();
        let least = asked.microseconds - own.latest;
        let most = (answered.microseconds - own.earliest).max(by_date);
        let drift = most.abs() / STEADY_TO;
        Some((least - drift, most + drift))
    }

    pub fn is_before(&self, other: &Self) -> bool {
        self.seems_before(other) && !other.seems_before(self)
    }

    /// Whether any clock says so.
    fn seems_before(&self, other: &Self) -> bool {
        let has_to_go_by_date = self.is_dated_only() || other.is_dated_only();
        if has_to_go_by_date && self.started_at < other.started_at {
            return true;
        }
        let [own_date, other_date] = [self, other].map(Self::date_on_the_server);
        self.times.iter().chain(&own_date).any(|own| {
            let mut others = other.times.iter().chain(&other_date);
            others.any(|its| own.latest < its.earliest && own.clock == its.clock)
        })
    }

    /// The date of an older run is taken to be right.
    fn date_on_the_server(&self) -> Option<RunTime> {
        let date = self.started_at.as_microsecond();
        self.is_dated_only()
            .then(|| RunTime::on_the_server(date, date))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000_000;

    /// The moment after so many true hours, on a machine whose clock is wrong by `error`.
    fn moment(boot: &str, hours: i64, error: i64) -> Moment {
        Moment {
            wall: Timestamp::from_microsecond((hours + error) * HOUR).unwrap(),
            uptime: Some(Uptime {
                boot: boot.into(),
                microseconds: hours * HOUR,
            }),
        }
    }

    /// A run of a station of its own, which is sent at hour 20.
    fn sent(start: &Moment, boot: &str, error: i64) -> Timeline {
        let mut times = vec![RunTime::counted(boot, 1)];
        times.extend(RunTime::by_uptime(start.wall, start));
        let mut run = Timeline {
            started_at: start.wall,
            times,
        };
        run.times.extend(run.on_the_server(&ClockComparison {
            asked: moment(boot, 20, error),
            server: moment(boot, 20, 0).wall,
            answered: moment(boot, 20, error),
        }));
        run
    }

    #[test]
    fn a_wrong_clock_does_not_change_the_order_and_a_lost_age_leaves_it_unknown() {
        let first = sent(&moment("a", 10, 0), "a", 0);
        assert!(first.is_before(&sent(&moment("b", 11, -5), "b", -5)));
        assert!(sent(&moment("b", 9, 5), "b", 5).is_before(&first));

        let set_right_since = sent(&moment("b", 11, -5), "b", 0);
        let restarted = sent(&moment("b", 11, 0), "c", 0);
        for second in [set_right_since, restarted] {
            assert!(!first.is_before(&second) && !second.is_before(&first));
        }
    }

    #[test]
    fn an_older_versions_run_goes_by_its_date_unless_the_server_knows_better() {
        let old = Timeline {
            started_at: moment("a", 10, 0).wall,
            times: Vec::new(),
        };
        assert!(old.is_before(&sent(&moment("b", 11, 0), "b", 0)));
        assert!(!sent(&moment("b", 11, -5), "b", -5).is_before(&old));
    }
}
