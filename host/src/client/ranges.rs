//! Reading several ranges of a blob, or its end.

use std::ops::Range;

use bytes::Bytes;

use super::Client;
use crate::error::{ErrorKind, MAX_RESTARTS, Result};
use crate::options::ReadOptions;
use crate::path::BlobPath;
use crate::transfer::merge_ranges;

/// Runs a read again while its blob is replaced under it.
pub(super) async fn restarting<T, F: Future<Output = Result<T>>>(
    read: impl Fn() -> F,
) -> Result<T> {
    let mut restarts = 0;
    loop {
        match read().await {
            Err(error) if error.is_restartable() && restarts < MAX_RESTARTS => restarts += 1,
            answer => return answer,
        }
    }
}

/// Reading parts of a blob, as for a Parquet file or a zip archive.
impl Client {
    /// The bytes of each range that lie within the blob, all from one version. Ranges that are
    /// near each other share a request, and the others are fetched together.
    pub async fn read_ranges(&self, path: &BlobPath, ranges: &[Range<u64>]) -> Result<Vec<Bytes>> {
        let merged = &merge_ranges(ranges);
        let first = &ReadOptions::default().range(merged.first().cloned().unwrap_or(0..0));
        restarting(|| async move {
            let reader = self.reader_with(path, first.clone()).await?;
            self.operator.read_ranges(reader, merged, ranges).await
        })
        .await
    }

    /// The last `bytes` of the blob, or all of a shorter one. That is one request, and two on Azure.
    pub async fn read_tail(&self, path: &BlobPath, bytes: u64) -> Result<Bytes> {
        if bytes == 0 {
            return self.read_range(path, 0..0).await;
        }
        self.pool.check_process()?;
        match restarting(|| self.operator.read_tail(path, bytes)).await {
            // The guest tells a folder from nothing.
            Err(error) if error.is(ErrorKind::DoesNotExist) => {
                Err(self.reader(path).await.err().unwrap_or(error))
            }
            answer => answer,
        }
    }
}
