//! Bytes on their way to or from a store.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::{Bytes, BytesMut};
use futures::stream::{BoxStream, Stream, StreamExt, TryStreamExt};

use super::file::FileRange;
use crate::error::Result;

/// Chunks in any order, each with its offset in the body.
pub(crate) type UnorderedChunks = BoxStream<'static, Result<(u64, Bytes)>>;

/// A download in parts, which needs no buffers if its reader takes them in any order.
pub(crate) trait MultipartBody: Send {
    fn in_order(self: Box<Self>) -> Body;
    fn unordered(self: Box<Self>) -> UnorderedChunks;
}

/// A download in parts with a callback that sees each chunk.
struct Inspected<F>(Box<dyn MultipartBody>, F);

impl<F: FnMut(&Bytes) -> Result<()> + Send + 'static> MultipartBody for Inspected<F> {
    fn in_order(self: Box<Self>) -> Body {
        self.0.in_order().inspected_in_order(self.1)
    }

    fn unordered(self: Box<Self>) -> UnorderedChunks {
        let Self(parts, mut inspect) = *self;
        let mut see = move |(offset, chunk)| inspect(&chunk).map(|()| (offset, chunk));
        parts.unordered().map(move |placed| placed.and_then(&mut see)).boxed()
    }
}

/// A stream of chunks, with its size if that is known.
pub struct Body {
    /// Bytes already taken from the stream, which are yielded first.
    ahead: Bytes,
    stream: Option<BoxStream<'static, Result<Bytes>>>,
    /// A download in parts, which becomes the stream when the first chunk is asked for.
    parts: Option<Box<dyn MultipartBody>>,
    /// The same bytes as the stream, until the first chunk is asked for.
    file: Option<Box<FileRange>>,
    size: Option<u64>,
}

impl Body {
    /// Wraps a stream. `size`, if known, chooses the size of an upload's parts.
    pub fn new(
        stream: impl Stream<Item = Result<Bytes>> + Send + 'static,
        size: Option<u64>,
    ) -> Self {
        Self { ahead: Bytes::new(), stream: Some(stream.boxed()), parts: None, file: None, size }
    }

    pub(crate) fn multipart(parts: impl MultipartBody + 'static, size: Option<u64>) -> Self {
        Self { ahead: Bytes::new(), stream: None, parts: Some(Box::new(parts)), file: None, size }
    }

    pub(crate) fn is_multipart(&self) -> bool {
        self.parts.is_some()
    }

    /// Takes the chunks in any order, if this is a download in parts that nobody has read from.
    pub(crate) fn take_unordered(&mut self) -> Option<UnorderedChunks> {
        self.parts.take().map(MultipartBody::unordered)
    }

    /// Notes that the bytes are those of a file, which an upload can then read as often as it likes.
    pub(crate) fn with_file(self, file: Option<FileRange>) -> Self {
        Self { file: file.map(Box::new), ..self }
    }

    /// The file of a body that nobody has read from.
    #[cfg_attr(not(any(feature = "s3", feature = "azure", feature = "gcs")), allow(dead_code))]
    pub(crate) fn take_file(&mut self) -> Option<FileRange> {
        self.file.take().map(|file| *file)
    }

    /// Tells `on_progress` of bytes as they are taken, from the stream or from the file.
    pub(crate) fn with_progress(mut self, on_progress: Arc<dyn Fn(u64) + Send + Sync>) -> Self {
        let file = self
            .file
            .take()
            .map(|file| FileRange { on_progress: Some(on_progress.clone()), ..*file });
        let inspect = move |chunk: &Bytes| {
            on_progress(chunk.len() as u64);
            Ok(())
        };
        self.inspected(inspect).with_file(file)
    }

    /// The size of the whole body, however much has been read.
    #[must_use]
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// All that is left, in memory.
    pub async fn bytes(mut self) -> Result<Bytes> {
        self.next_part(usize::MAX).await
    }

    /// Exactly `size` bytes, or fewer at the end.
    pub async fn next_part(&mut self, size: usize) -> Result<Bytes> {
        self.next_part_in(size, BytesMut::new()).await
    }

    /// Like `next_part`, but reuses the buffer `part`.
    pub(crate) async fn next_part_in(&mut self, size: usize, mut part: BytesMut) -> Result<Bytes> {
        let first = self.next_chunk(size).await?.unwrap_or_default();
        if first.len() == size || self.is_finished().await? {
            return Ok(first);
        }
        // A store's word for the size is not trusted with more memory than this.
        let expected = self.size.map_or(size, |total| size.min(total as usize));
        part.clear();
        part.reserve(expected.min(64 << 20));
        part.extend_from_slice(&first);
        while part.len() < size
            && let Some(chunk) = self.next_chunk(size - part.len()).await?
        {
            part.extend_from_slice(&chunk);
        }
        Ok(part.freeze())
    }

    /// Waits until it is known whether more is coming.
    pub async fn is_finished(&mut self) -> Result<bool> {
        self.ahead = self.try_next().await?.unwrap_or_default();
        Ok(self.ahead.is_empty())
    }

    pub(super) async fn next_chunk(&mut self, max_len: usize) -> Result<Option<Bytes>> {
        let Some(mut chunk) = self.try_next().await? else { return Ok(None) };
        self.ahead = chunk.split_off(chunk.len().min(max_len));
        Ok(Some(chunk))
    }

    /// Sees each chunk before it is passed on, in any order, and can fail the body.
    pub(crate) fn inspected(
        mut self,
        inspect: impl FnMut(&Bytes) -> Result<()> + Send + 'static,
    ) -> Self {
        match self.parts.take() {
            Some(parts) => Self::multipart(Inspected(parts, inspect), self.size),
            None => self.inspected_in_order(inspect),
        }
    }

    pub(crate) fn inspected_in_order(
        self,
        mut inspect: impl FnMut(&Bytes) -> Result<()> + Send + 'static,
    ) -> Self {
        let size = self.size;
        Self::new(
            self.map(move |chunk| chunk.and_then(|chunk| inspect(&chunk).map(|()| chunk))),
            size,
        )
    }
}

/// Yields the body's chunks, which are never empty.
impl Stream for Body {
    type Item = Result<Bytes>;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.file = None;
        if let Some(parts) = self.parts.take() {
            *self = parts.in_order();
        }
        while self.ahead.is_empty() {
            let Some(stream) = &mut self.stream else { return Poll::Ready(None) };
            match std::task::ready!(stream.poll_next_unpin(task)?) {
                Some(chunk) => self.ahead = chunk,
                None => self.stream = None,
            }
        }
        Poll::Ready(Some(Ok(std::mem::take(&mut self.ahead))))
    }
}

impl From<Bytes> for Body {
    fn from(bytes: Bytes) -> Self {
        Self { size: Some(bytes.len() as u64), ahead: bytes, stream: None, parts: None, file: None }
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Body").field("size", &self.size).finish_non_exhaustive()
    }
}
