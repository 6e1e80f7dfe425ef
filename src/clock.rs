//! Times, which are UTC wherever they are stored or shown.

use jiff::Timestamp;
use jiff::civil::Date;

/// Now, to the microsecond, which is what the database keeps.
pub fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_microsecond(now.as_microsecond()).unwrap_or(now)
}

pub fn today() -> Date {
    now().to_zoned_datetime(jiff::tz::TimeZone::UTC).date()
}

/// `2026-03-01 14:05`
pub fn to_minute(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M").to_string()
}

/// Text of one length that sorts as the times do.
pub fn sortable(time: Timestamp) -> String {
    format!("{time:.6}")
}
