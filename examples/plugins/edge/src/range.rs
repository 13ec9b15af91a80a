//! The `Range` header.

use std::ops::Range;

pub enum Asked {
    Between { first: u64, last: u64 },
    Last(u64),
}

/// None for several ranges or a malformed one, which HTTP lets a server ignore.
pub fn parse(header: &str) -> Option<Asked> {
    match header.strip_prefix("bytes=")?.trim().split_once('-')? {
        ("", count) => count.parse().ok().map(Asked::Last),
        (first, last) => {
            let first = first.parse().ok()?;
            let last = if last.is_empty() { u64::MAX } else { last.parse().ok()? };
            (first <= last).then_some(Asked::Between { first, last })
        }
    }
}

impl Asked {
    /// None where it holds no byte of a blob of this size.
    pub fn within(&self, size: u64) -> Option<Range<u64>> {
        let range = match *self {
            Self::Between { first, last } => first..last.saturating_add(1).min(size),
            Self::Last(count) => size.saturating_sub(count)..size,
        };
        (!range.is_empty()).then_some(range)
    }
}
