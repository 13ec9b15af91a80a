//! The body of one request: bytes in memory, or a range of a file that is read for each attempt.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use bytes::Bytes;
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};

use crate::backend::ATTEMPT;
use crate::backend::file::FileRange;
use crate::error::{Error, Result, WithPath};
use crate::os::Scan;
use crate::os::threads::blocking;

/// The pieces in which bytes in memory go to a connection, so that their progress shows.
const PIECE: usize = 256 << 10;

/// What the parts of one file's upload share.
#[derive(Default)]
pub struct FileState {
    /// The ranges that have been checksummed.
    scans: Mutex<Vec<Scan>>,
    /// Why the file could not be read. An HTTP client would report that as a broken connection.
    failure: OnceLock<Error>,
}

impl FileState {
    /// Fails unless every checksummed range is as it was, so that no upload mixes two states.
    pub async fn confirm(self: &Arc<Self>, file: &FileRange) -> Result<()> {
        let scans = std::mem::take(&mut *self.scans.lock().unwrap_or_else(PoisonError::into_inner));
        blocking(move || scans.iter().try_for_each(Scan::confirm)).await.with_path(&file.path)
    }
}

#[derive(Clone)]
struct FilePart {
    range: FileRange,
    state: Arc<FileState>,
    /// The offset up to which progress has been told, as a repeated attempt must not count again.
    told: Arc<AtomicU64>,
}

/// `head`, then a range of a file if there is one, then `tail`. Cheap to clone.
#[derive(Clone, Default)]
pub struct Content {
    head: Bytes,
    file: Option<Box<FilePart>>,
    tail: Bytes,
}

/// What an HTTP client is given to send.
pub enum Outgoing {
    Whole(Bytes),
    Stream(BoxStream<'static, Result<Bytes>>),
}

impl From<Bytes> for Content {
    fn from(head: Bytes) -> Self {
        Self { head, ..Self::default() }
    }
}

impl From<String> for Content {
    fn from(text: String) -> Self {
        Bytes::from(text).into()
    }
}

impl Content {
    pub fn of_file(range: FileRange, state: Arc<FileState>) -> Self {
        let told = Arc::new(range.range.start.into());
        Self { file: Some(Box::new(FilePart { range, state, told })), ..Self::default() }
    }

    pub fn size(&self) -> u64 {
        let in_file = self.file.as_ref().map_or(0, |it| it.range.range.end - it.range.range.start);
        (self.head.len() + self.tail.len()) as u64 + in_file
    }

    /// The same between two other texts.
    pub fn framed(&self, head: &str, tail: &str) -> Self {
        let head = [head.as_bytes(), &self.head].concat().into();
        Self { head, file: self.file.clone(), tail: [&self.tail, tail.as_bytes()].concat().into() }
    }

    /// All but the first `count` bytes of a content that is not framed.
    pub fn skip(&self, count: u64) -> Self {
        let mut rest = self.clone();
        match &mut rest.file {
            Some(file) => file.range.range.start += count,
            None => rest.head = self.head.slice(count as usize..),
        }
        rest
    }

    /// Feeds a content that is not framed to a hasher. A file is read for that on a blocking thread.
    pub async fn digest<H: Send + 'static>(
        &self,
        mut hasher: H,
        update: fn(&mut H, &[u8]),
    ) -> Result<H> {
        let Some(part) = self.file.clone() else {
            update(&mut hasher, &self.head);
            return Ok(hasher);
        };
        blocking(move || {
            let FilePart { range: FileRange { file, range, path, .. }, state, .. } = *part;
            let scan = file.scan(range, |chunk| update(&mut hasher, chunk)).with_path(path)?;
            state.scans.lock().unwrap_or_else(PoisonError::into_inner).push(scan);
            Ok(hasher)
        })
        .await
    }

    /// The body for one attempt, which reports its progress to that attempt's timeout.
    pub fn outgoing(&self) -> Outgoing {
        let progress = ATTEMPT.try_with(Option::clone).ok().flatten();
        if self.file.is_none() && self.size() <= PIECE as u64 {
            progress.iter().for_each(|progress| progress.advance(self.size()));
            let joined = || [&self.head[..], &self.tail].concat().into();
            return Outgoing::Whole(if self.tail.is_empty() {
                self.head.clone()
            } else {
                joined()
            });
        }
        progress.iter().for_each(|progress| progress.advance(0));
        let in_file = stream::iter(self.file.clone()).flat_map(|part| part.chunks());
        let chunks = pieces(self.head.clone()).chain(in_file).chain(pieces(self.tail.clone()));
        // A connection may hold its body for longer than the attempt lasts.
        let progress = progress.as_ref().map(Arc::downgrade).unwrap_or_default();
        let report = move |chunk: &Bytes| {
            progress.upgrade().iter().for_each(|progress| progress.advance(chunk.len() as u64));
        };
        Outgoing::Stream(chunks.inspect_ok(report).boxed())
    }

    /// The reason for a request that broke off: the file's failure, if it had one.
    pub fn explain(&self, error: Error) -> Error {
        self.file.as_ref().and_then(|part| part.state.failure.get().cloned()).unwrap_or(error)
    }
}

fn pieces(bytes: Bytes) -> impl futures::Stream<Item = Result<Bytes>> {
    let starts = (0..bytes.len()).step_by(PIECE);
    stream::iter(starts.map(move |start| Ok(bytes.slice(start..bytes.len().min(start + PIECE)))))
}

impl FilePart {
    fn chunks(self) -> impl futures::Stream<Item = Result<Bytes>> {
        let Self { range: FileRange { file, range, path, on_progress }, state, told } = self;
        let mut offset = range.start;
        file.chunks(range).map(move |chunk| {
            let chunk = chunk
                .with_path(&path)
                .inspect_err(|error| drop(state.failure.set(error.clone())))?;
            offset += chunk.len() as u64;
            let new = offset.saturating_sub(told.fetch_max(offset, Ordering::Relaxed));
            on_progress.iter().filter(|_| new > 0).for_each(|on_progress| on_progress(new));
            Ok(chunk)
        })
    }
}
