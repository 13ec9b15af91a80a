//! Reading one blob.

use std::collections::VecDeque;
use std::io::{self, SeekFrom};
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use futures::StreamExt;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncSeek, ReadBuf};

use super::{Operator, check_version, refuse_root};
use crate::backend::{Body, ReadRequest, Source};
use crate::error::{Error, Result};
use crate::grants::{CacheUse, Lease, ToRead};
use crate::options::ReadOptions;
use crate::path::BlobPath;
use crate::values::Stat;

/// What a socket and a chunk in hand may hold for one reader.
const READER_BUFFER: usize = 1 << 20;
/// How much of what was last read a reader that seeks keeps, since programs often step back a little.
const RECENT_BYTES: usize = 1 << 20;
const RECENT_CHUNKS: usize = 128;
/// The longest step forward that is read through, which costs less than a new request.
const SHORT_STEP: u64 = 256 << 10;
/// What a distant store can send, in parts, in the time of one request.
const COST_OF_SEEK: u64 = 2 << 20;
/// A blob is fetched whole after this many seeks at the least, if it is no larger than that.
const MIN_SEEKS: u64 = 8;
const MAX_HELD: u64 = 64 << 20;

/// The chunks that were read last, with their offsets. The newest always stays.
#[derive(Default)]
struct Recent {
    chunks: VecDeque<(u64, Bytes)>,
    most_bytes: usize,
}

impl Recent {
    fn from(&self, position: u64) -> Option<Bytes> {
        self.chunks.iter().rev().find_map(|(start, chunk)| {
            let ahead = position.checked_sub(*start).filter(|it| *it < chunk.len() as u64)?;
            Some(chunk.slice(ahead as usize..))
        })
    }

    fn add(&mut self, start: u64, chunk: Bytes) {
        let mut held = self.chunks.iter().fold(chunk.len(), |held, (_, it)| held + it.len());
        while (held > self.most_bytes || self.chunks.len() >= RECENT_CHUNKS)
            && let Some((_, oldest)) = self.chunks.pop_front()
        {
            held -= oldest.len();
        }
        self.chunks.push_back((start, chunk));
    }
}

/// The bytes of one version of a blob. If the blob is replaced and the store cannot give the old
/// bytes any more, reading fails with `PreconditionFailed`; it never mixes versions.
///
/// Positions count from the start of the blob, also where the reader was opened on a range.
pub struct Reader {
    source: Arc<Source>,
    /// The download under way, and the offset of its next byte.
    body: Option<Body>,
    streamed: u64,
    /// How far past that a position is still read up to.
    reach: u64,
    recent: Recent,
    /// The seeks that have cost a request. None where the blob is never fetched whole.
    seeks: Option<u64>,
    /// Reading on must not look like the end of the blob, nor skip a failed checksum.
    failure: Option<Error>,
    /// The bytes at `position`.
    chunk: Bytes,
    position: u64,
    end: u64,
    _lease: Lease,
}

impl Operator {
    pub async fn open_reader(&self, path: &BlobPath, options: ReadOptions) -> Result<Reader> {
        let path = &self.gate.allow::<ToRead>(path)?;
        let ReadOptions { offset, length, version_id, if_match } = options;
        let request =
            ReadRequest { offset, length, version_id, if_match, ..ReadRequest::default() };
        check_version(&self.gate, path, request.version_id.as_deref())?;
        refuse_root(path)?;
        let _lease = self.gate.lease(READER_BUFFER)?;
        let (source, body) =
            self.gate.open(path, &request, CacheUse::Use { listed_etag: None }).await?;
        let range = request.range_in(source.stat.size);
        Ok(Reader {
            seeks: (source.parallel && !self.gate.limits_reads()).then_some(0),
            source,
            body: Some(body),
            streamed: range.start,
            reach: SHORT_STEP,
            recent: Recent::default(),
            failure: None,
            chunk: Bytes::new(),
            position: range.start,
            end: range.end,
            _lease,
        })
    }
}

impl Reader {
    /// The blob as it was when it was opened. Its size is the whole blob's.
    #[must_use]
    pub fn stat(&self) -> &Stat {
        &self.source.stat
    }

    /// Up to `most` bytes, without copying them. It is empty at the end.
    pub async fn read_chunk(&mut self, most: usize) -> Result<Bytes> {
        std::future::poll_fn(|task| self.poll_chunk(task)).await?;
        let chunk = self.chunk.split_to(most.min(self.chunk.len()));
        self.position += chunk.len() as u64;
        Ok(chunk)
    }

    /// Says, after a seek, that the next `bytes` will be read. They are then asked for at once, on
    /// several connections, where the reader would begin with 64 KiB.
    pub fn will_read(&mut self, bytes: u64) {
        if self.position < self.end && self.recent.from(self.position).is_none() {
            self.bring_body(|source, range| source.read_announced(range, bytes));
        }
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.source
    }

    /// All that is left of a reader that has not been read from.
    pub(crate) async fn rest(&mut self) -> Result<Bytes> {
        self.body.take().unwrap_or_else(|| Bytes::new().into()).bytes().await
    }

    /// Begins another download, unless the one under way soon comes to the position. Once the seeks
    /// have cost as much as all of a small blob would, that is fetched whole.
    fn bring_body(&mut self, begin: impl FnOnce(&Arc<Source>, Range<u64>) -> Body) {
        let step = self.position.checked_sub(self.streamed);
        if self.body.is_some() && step.is_some_and(|step| step <= self.reach) {
            return;
        }
        self.seeks = self.seeks.map(|seeks| seeks + 1);
        let spent = self.seeks.filter(|seeks| *seeks >= MIN_SEEKS).unwrap_or(0) * COST_OF_SEEK;
        let body = if self.end <= spent.min(MAX_HELD) {
            (self.streamed, self.reach) = (0, self.end);
            let whole = self.source.read_announced(0..self.end, self.end).bytes();
            Body::new(futures::stream::once(whole), Some(self.end))
        } else {
            self.streamed = self.position;
            begin(&self.source, self.position..self.end)
        };
        self.body = Some(self.source.metered(body));
    }

    fn poll_chunk(&mut self, task: &mut Context<'_>) -> Poll<Result<()>> {
        while self.chunk.is_empty() && self.position < self.end {
            if let Some(failure) = &self.failure {
                return Poll::Ready(Err(failure.clone()));
            } else if let Some(chunk) = self.recent.from(self.position) {
                self.chunk = chunk;
                break;
            }
            self.bring_body(Source::read_after_seek);
            match self.body.as_mut().map_or(Poll::Ready(None), |it| it.poll_next_unpin(task)) {
                Poll::Pending => return Poll::Pending,
                Poll::Ready(None) => break,
                Poll::Ready(Some(Err(error))) => (self.body, self.failure) = (None, Some(error)),
                Poll::Ready(Some(Ok(chunk))) => {
                    self.streamed += chunk.len() as u64;
                    self.recent.add(self.streamed - chunk.len() as u64, chunk);
                }
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncBufRead for Reader {
    fn poll_fill_buf(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let reader = self.get_mut();
        ready!(reader.poll_chunk(task))?;
        Poll::Ready(Ok(&reader.chunk))
    }

    fn consume(mut self: Pin<&mut Self>, count: usize) {
        self.chunk.advance(count);
        self.position += count as u64;
    }
}

impl AsyncRead for Reader {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let available = ready!(self.as_mut().poll_fill_buf(task))?;
        let count = available.len().min(buffer.remaining());
        buffer.put_slice(&available[..count]);
        self.consume(count);
        Poll::Ready(Ok(()))
    }
}

/// A seek makes no request, and nor does a read after a short step. Any other asks for 64 KiB, and
/// for more as it stays sequential.
impl AsyncSeek for Reader {
    fn start_seek(mut self: Pin<&mut Self>, to: SeekFrom) -> io::Result<()> {
        let target = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.stat().size.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        let before_start =
            || io::Error::new(io::ErrorKind::InvalidInput, "a seek before the start");
        let target = target.ok_or_else(before_start)?;
        self.recent.most_bytes = RECENT_BYTES;
        if target != self.position {
            (self.position, self.chunk, self.failure) = (target, Bytes::new(), None);
        }
        Ok(())
    }

    fn poll_complete(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<u64>> {
        Poll::Ready(Ok(self.position))
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Reader({} at {})", self.stat().path, self.position)
    }
}
