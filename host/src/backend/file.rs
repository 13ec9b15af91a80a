//! Bodies that come from a file, or go to one.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};

use super::body::{Body, UnorderedChunks};
use super::scheduler::STREAM_BUFFER;
use crate::error::Result;
use crate::os::positioned;
use crate::os::threads::{blocking, blocking_if_slow};
use crate::os::{OpenFile, space};
use crate::path::BlobPath;

/// How much goes to a blocking thread at a time.
const BATCH: usize = 128 << 10;

/// The bytes of a body as they lie in a file.
#[derive(Clone)]
#[cfg_attr(not(any(feature = "s3", feature = "azure", feature = "gcs")), allow(dead_code))]
pub struct FileRange {
    pub file: OpenFile,
    pub range: Range<u64>,
    /// What the file's errors are about.
    pub path: BlobPath,
    pub on_progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

impl FileRange {
    /// None for a range so short that it costs less to hold than to read twice.
    pub fn new(file: &OpenFile, range: Range<u64>, path: &BlobPath) -> Option<Self> {
        let is_long = range.end - range.start > STREAM_BUFFER && file.in_memory(&range).is_none();
        is_long.then(|| Self { file: file.clone(), range, path: path.clone(), on_progress: None })
    }
}

impl Body {
    /// A range of an open file.
    pub(crate) fn from_file(file: &OpenFile, range: Range<u64>) -> Self {
        let size = range.end - range.start;
        file.in_memory(&range).map_or_else(|| Self::new(file.chunks(range), Some(size)), Self::from)
    }

    /// Like `from_file`, but a short range is read at once, on this thread.
    pub(crate) fn from_file_now(file: &OpenFile, range: Range<u64>) -> Result<Self> {
        Ok(file.read_short(&range)?.map_or_else(|| Self::from_file(file, range), Self::from))
    }
}

/// The body's next chunks, for one trip to a blocking thread. None are left at its end.
pub async fn next_batch(body: &mut Body) -> Result<Vec<Bytes>> {
    let (mut batch, mut size) = (Vec::new(), 0);
    while size < BATCH
        && let Some(chunk) = body.try_next().await?
    {
        size += chunk.len();
        batch.push(chunk);
    }
    Ok(batch)
}

pub fn write_batch(mut file: &File, batch: &[Bytes]) -> Result<()> {
    let mut slices: Vec<_> = batch.iter().map(|chunk| IoSlice::new(chunk)).collect();
    let mut unwritten = slices.as_mut_slice();
    while !unwritten.is_empty() {
        match file.write_vectored(unwritten) {
            Ok(0) => return Err(io::Error::from(io::ErrorKind::WriteZero).into()),
            Ok(count) => IoSlice::advance_slices(&mut unwritten, count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Writes batch after batch, and receives each while the one before it is written.
async fn write_in_order(file: &Arc<File>, mut body: Body) -> Result<()> {
    let mut batch = next_batch(&mut body).await?;
    while !batch.is_empty() {
        let file = file.clone();
        ((), batch) = tokio::try_join!(
            blocking_if_slow(move || write_batch(&file, &batch)),
            next_batch(&mut body)
        )?;
    }
    Ok(())
}

/// Writes each chunk as it arrives, so that no part waits in memory for its turn.
async fn write_unordered(file: &Arc<File>, chunks: UnorderedChunks) -> Result<()> {
    let mut batches = chunks.ready_chunks(2);
    let mut next = batches.next().await;
    while let Some(batch) = next {
        let file = file.clone();
        let write = blocking_if_slow(move || {
            batch.into_iter().try_for_each(|placed| {
                let (offset, chunk) = placed?;
                Ok(positioned::write_all(&file, &chunk, offset)?)
            })
        });
        ((), next) = tokio::try_join!(write, async { Ok(batches.next().await) })?;
    }
    Ok(())
}

/// Fills an empty file with a body.
pub async fn write_body(file: &Arc<File>, mut body: Body) -> Result<()> {
    match body.take_unordered() {
        Some(chunks) => {
            let (reserved, size) = (file.clone(), body.size().unwrap_or_default());
            blocking(move || {
                space::reserve(&reserved, size);
                Ok(())
            })
            .await?;
            write_unordered(file, chunks).await
        }
        None => write_in_order(file, body).await,
    }
}
