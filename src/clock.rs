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
