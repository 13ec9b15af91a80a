//! Reading one blob.

use std::io::{self, SeekFrom};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use futures::StreamExt;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncSeek, ReadBuf};

use super::{Operator, check_version, refuse_root};
use crate::backend::{Body, ReadRequest, Source};
use crate::error::Result;
use crate::grants::{CacheUse, Lease, ToRead};
use crate::options::ReadOptions;
use crate::path::BlobPath;
use crate::values::Stat;

/// What a socket and a chunk in hand may hold for one reader.
const READER_BUFFER: usize = 1 << 20;

/// The bytes of one version of a blob. If the blob is replaced and the store cannot give the old
/// bytes any more, reading fails with `PreconditionFailed`; it never mixes versions.
///
/// Positions count from the start of the blob, also where the reader was opened on a range.
pub struct Reader {
    source: Arc<Source>,
    /// The download under way. None after a seek, until the next read.
    body: Option<Body>,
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
            source,
            body: Some(body),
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
        if self.body.is_none() && self.position < self.end {
            let body = self.source.read_announced(self.position..self.end, bytes);
            self.body = Some(self.source.metered(body));
        }
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.source
    }

    /// All that is left of a reader that has not been read from.
    pub(crate) async fn rest(&mut self) -> Result<Bytes> {
        let body = self.body.take().unwrap_or_else(|| self.body_from_here());
        body.bytes().await
    }

    fn body_from_here(&self) -> Body {
        self.source.metered(self.source.read_after_seek(self.position.min(self.end)..self.end))
    }

    fn poll_chunk(&mut self, task: &mut Context<'_>) -> Poll<Result<()>> {
        if !self.chunk.is_empty() || self.position >= self.end {
            return Poll::Ready(Ok(()));
        }
        if self.body.is_none() {
            self.body = Some(self.body_from_here());
        }
        let next = self.body.as_mut().map_or(Poll::Ready(None), |body| body.poll_next_unpin(task));
        match ready!(next).transpose() {
            Ok(chunk) => self.chunk = chunk.unwrap_or_default(),
            Err(error) => {
                // Reading on must not look like the end of the blob, nor skip a failed checksum.
                let repeated = futures::stream::repeat(Err(error.clone()));
                self.body = Some(Body::new(repeated, None));
                return Poll::Ready(Err(error));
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

/// A seek makes no request. The next read asks for 64 KiB, and for more as it stays sequential.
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
        match target.checked_sub(self.position).filter(|ahead| *ahead <= self.chunk.len() as u64) {
            Some(ahead) => self.chunk.advance(ahead as usize),
            None => (self.body, self.chunk) = (None, Bytes::new()),
        }
        self.position = target;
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
