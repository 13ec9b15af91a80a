//! Writing one blob.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Bytes, BytesMut};
use futures::{FutureExt, stream};
use tokio::io::AsyncWrite;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_util::sync::PollSender;
use tokio_util::task::AbortOnDropHandle;

use super::{Operator, Original, attributes, refuse_root};
use crate::backend::{Body, WriteRequest};
use crate::error::{Error, ErrorKind, Result, WithPath, joined};
use crate::grants::{Authorised, Gate, Lease, ToWrite};
use crate::path::BlobPath;
use crate::values::Written;

/// The size of the buffer. A blob that fits in it is sent by `commit` itself, with no task.
const CHUNK: usize = 256 << 10;

/// Writes a blob, which appears only on [`commit`](Self::commit). Neither a flush nor a shutdown
/// commits, and dropping the writer leaves the old blob and aborts the upload.
#[must_use = "nothing is written until the writer is committed"]
pub struct Writer {
    gate: Gate,
    path: Authorised<ToWrite>,
    request: WriteRequest,
    runtime: Handle,
    buffer: BytesMut,
    upload: Option<Upload>,
    failure: Option<Error>,
    /// What the blob that it replaces has had, and could not be kept.
    dropped: Vec<String>,
    _lease: Lease,
}

/// The task that sends a larger blob.
struct Upload {
    /// The chunks, then `None` to commit. A channel that closes without it abandons the write.
    chunks: PollSender<Option<Bytes>>,
    task: AbortOnDropHandle<Result<Written>>,
}

impl Operator {
    pub fn open_writer(&self, path: &BlobPath, request: WriteRequest) -> Result<Writer> {
        let path = self.gate.allow::<ToWrite>(path)?;
        refuse_root(&path)?;
        attributes::check(self.gate.store(&path)?, &request.attributes).with_path(&path)?;
        self.gate.allow_storage(&path, &request.attributes.storage)?;
        let tuning = &self.gate.cx.tuning;
        Ok(Writer {
            _lease: self.gate.lease(tuning.part_size * tuning.max_parts() + 4 * CHUNK)?,
            gate: self.gate.clone(),
            path,
            request,
            runtime: Handle::current(),
            buffer: BytesMut::new(),
            upload: None,
            failure: None,
            dropped: Vec::new(),
        })
    }
}

impl Writer {
    /// Makes the blob appear, whole.
    pub async fn commit(mut self) -> Result<Written> {
        if self.upload.is_none() {
            let content = self.buffer.split().freeze();
            return self.commit_only(content.into()).await;
        }
        std::future::poll_fn(|task| self.poll_send_buffer(task)).await?;
        std::future::poll_fn(|task| self.poll_send(task, || None)).await?;
        let written = joined((&mut self.upload().task).await);
        self.with_dropped(written)
    }

    /// Has the new blob keep what the original has beyond its attributes.
    pub(crate) fn keep(&mut self, original: &Original) {
        self.dropped = original.pass_on(&mut self.request);
    }

    fn with_dropped(self, written: Result<Written>) -> Result<Written> {
        written.map(|it| Written { dropped: [it.dropped, self.dropped].concat(), ..it })
    }

    /// Writes this body instead of anything written so far.
    pub(crate) async fn commit_only(self, body: Body) -> Result<Written> {
        let written = self.gate.write(&self.path, body, &self.request).await;
        self.with_dropped(written)
    }

    fn upload(&mut self) -> &mut Upload {
        self.upload.get_or_insert_with(|| {
            let (sender, mut receiver) = mpsc::channel(1);
            let chunks = stream::poll_fn(move |task| {
                let abandoned = || Some(Err(Error::new(ErrorKind::Cancelled, "was abandoned")));
                receiver
                    .poll_recv(task)
                    .map(|chunk| chunk.map_or_else(abandoned, |c: Option<_>| c.map(Ok)))
            });
            let (gate, path, request) =
                (self.gate.clone(), self.path.clone(), self.request.clone());
            let write = async move { gate.write(&path, Body::new(chunks, None), &request).await };
            let task = self.gate.cx.background.spawn_on(write, &self.runtime);
            Upload { chunks: PollSender::new(sender), task: AbortOnDropHandle::new(task) }
        })
    }

    fn poll_send_buffer(&mut self, task: &mut Context<'_>) -> Poll<Result<()>> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let sent = self.poll_send(task, || Some(buffer.split().freeze()));
        self.buffer = buffer;
        sent
    }

    fn poll_send(
        &mut self,
        task: &mut Context<'_>,
        chunk: impl FnOnce() -> Option<Bytes>,
    ) -> Poll<Result<()>> {
        if let Some(failure) = &self.failure {
            return Poll::Ready(Err(failure.clone()));
        }
        let upload = self.upload();
        if ready!(upload.chunks.poll_reserve(task)).is_ok()
            && upload.chunks.send_item(chunk()).is_ok()
        {
            return Poll::Ready(Ok(()));
        }
        let early =
            || Error::new(ErrorKind::Other, "the back end ended the write before its commit");
        let failure = joined(ready!(upload.task.poll_unpin(task))).err().unwrap_or_else(early);
        Poll::Ready(Err(self.failure.insert(failure).clone()))
    }
}

impl AsyncWrite for Writer {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if self.buffer.len() == CHUNK {
            ready!(self.poll_send_buffer(task))?;
            self.buffer.reserve(CHUNK);
        }
        let count = bytes.len().min(CHUNK - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..count]);
        Poll::Ready(Ok(count))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(task)
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Writer({})", self.path)
    }
}
