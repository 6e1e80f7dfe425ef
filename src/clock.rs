//! Times, which are UTC wherever they are stored or shown.

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

/// Now, to the microsecond, which is what the database keeps.
pub fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_microsecond(now.as_microsecond()).unwrap_or(now)
}

pub fn today() -> Date {
    day(now())
}

pub fn day(time: Timestamp) -> Date {
    time.to_zoned_datetime(jiff::tz::TimeZone::UTC).date()
}

/// `2026-03-01 14:05`
pub fn to_minute(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M").to_string()
}

/// `2026-W09`
pub fn week(day: Date) -> String {
    day.strftime("%G-W%V").to_string()
}

/// Text of one length that sorts as the times do.
pub fn sortable(time: Timestamp) -> String {
    format!("{time:.6}")
}

/// A length of time in its largest unit: `40 s`, `3 min`, `2 h`, `5 days`.
pub fn roughly(length: SignedDuration) -> String {
    match length.as_secs().abs() {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", (seconds + 30) / 60),
        seconds @ ..172_800 => format!("{} h", (seconds + 1800) / 3600),
        seconds => format!("{} days", (seconds + 43_200) / 86_400),
    }
}

/// One moment, by both of a machine's clocks.
#[derive(Debug, Clone)]
pub struct Moment {
    /// The date and the time, which may be wrong, and which anyone may set.
    pub wall: Timestamp,
    /// None where the system does not name its starts, as only Linux does.
    pub uptime: Option<Uptime>,
}

/// The time since the machine was started, which nobody can set.
#[derive(Debug, Clone)]
pub struct Uptime {
    /// A name that is new at every start.
    pub boot: String,
    pub microseconds: i64,
}

impl Moment {
    pub fn now() -> Self {
        let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok();
        let time = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
        Self {
            wall: now(),
            uptime: boot.map(|boot| Uptime {
                boot: boot.trim().into(),
                microseconds: time.tv_sec * 1_000_000 + time.tv_nsec / 1000,
            }),
        }
    }
}
