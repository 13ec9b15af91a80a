//! Times, as the contract and the services spell them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;

pub fn from_nanoseconds(nanoseconds: i64) -> SystemTime {
    let distance = Duration::from_nanos(nanoseconds.unsigned_abs());
    if nanoseconds < 0 { UNIX_EPOCH - distance } else { UNIX_EPOCH + distance }
}

pub fn to_nanoseconds(time: SystemTime) -> Option<i64> {
    Timestamp::try_from(time).ok()?.as_nanosecond().try_into().ok()
}

/// Formats a time as RFC 3339, in UTC.
pub fn print(time: SystemTime) -> String {
    let nearest = if time < UNIX_EPOCH { Timestamp::MIN } else { Timestamp::MAX };
    Timestamp::try_from(time).unwrap_or(nearest).to_string()
}

/// Parses an HTTP date, such as `Sun, 06 Nov 1994 08:49:37 GMT`.
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
pub fn parse_http_date(text: &str) -> Option<SystemTime> {
    jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?.try_into().ok()
}
