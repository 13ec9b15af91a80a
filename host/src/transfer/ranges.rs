//! Reading scattered ranges of one blob, and its last bytes.

use std::ops::Range;

use bytes::Bytes;
use futures::future::try_join_all;

use super::{Operator, Reader, refuse_root};
use crate::backend::ReadRequest;
use crate::error::Result;
use crate::grants::{CacheUse, ToRead};
use crate::path::BlobPath;

/// The widest gap that is read through, since it takes less time than a request does.
const MAX_GAP: u64 = 256 << 10;

/// The ranges to request, in order, so that each wanted one lies within one of them.
pub fn merge_ranges(wanted: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut merged: Vec<_> = wanted.iter().filter(|range| !range.is_empty()).cloned().collect();
    merged.sort_by_key(|range| range.start);
    merged.dedup_by(|later, earlier| {
        let is_near = later.start <= earlier.end.saturating_add(MAX_GAP);
        if is_near {
            earlier.end = earlier.end.max(later.end);
        }
        is_near
    });
    merged
}

impl Operator {
    /// The wanted ranges of the reader's version. The reader is open on the first merged range.
    pub async fn read_ranges(
        &self,
        mut reader: Reader,
        merged: &[Range<u64>],
        wanted: &[Range<u64>],
    ) -> Result<Vec<Bytes>> {
        let (source, lanes) = (reader.source().clone(), self.gate.cx.part_lanes());
        let size = source.stat.size;
        let read = async |range: &Range<u64>| {
            // The bytes are the caller's, and so count for no buffer.
            let _lane = lanes.next(0).await;
            source.metered(source.read(range.start.min(size)..range.end.min(size))).bytes().await
        };
        let others = try_join_all(merged.iter().skip(1).map(read).collect::<Vec<_>>());
        let (first, mut fetched) = tokio::try_join!(reader.rest(), others)?;
        fetched.insert(0, first);
        let cut = |range: &Range<u64>| {
            let index = merged.partition_point(|it| it.start <= range.start).checked_sub(1)?;
            let (offset, bytes) = (merged[index].start, &fetched[index]);
            let within = |position: u64| (position - offset).min(bytes.len() as u64) as usize;
            Some(bytes.slice(within(range.start)..within(range.end.max(range.start))))
        };
        Ok(wanted.iter().map(|range| cut(range).unwrap_or_default()).collect())
    }

    /// The blob's last bytes, of which there must be at least one wanted.
    pub async fn read_tail(&self, path: &BlobPath, bytes: u64) -> Result<Bytes> {
        let path = &self.gate.allow::<ToRead>(path)?;
        refuse_root(path)?;
        let request =
            ReadRequest { tail: Some(bytes), is_for_bytes: true, ..ReadRequest::default() };
        self.gate.open(path, &request, CacheUse::Bypass).await?.1.bytes().await
    }
}
