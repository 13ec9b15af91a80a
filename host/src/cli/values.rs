//! Reads the values of flags.

use std::ops::RangeInclusive;
use std::time::Duration;

pub fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("expected NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().trim_end_matches('s').parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds".into())
}

pub fn size(text: &str) -> Result<u64, String> {
    parse_size::parse_size(text.trim())
        .map_err(|_| "expected a size such as 500, 64KB or 1.5GiB".into())
}

pub fn byte_range(text: &str) -> Result<RangeInclusive<u64>, String> {
    let range = text.split_once('-').and_then(|(first, last)| {
        Some(first.parse().ok()?..=if last.is_empty() { u64::MAX } else { last.parse().ok()? })
    });
    range.filter(|range| !range.is_empty()).ok_or("expected FIRST-LAST, such as 0-99".into())
}
