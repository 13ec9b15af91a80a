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

use super::{Storage, about, attributes, refuse_root};
use crate::backend::{Body, WriteRequest};
use crate::error::joined;
use crate::grants::{Access, Lease};
use crate::{BlobPath, Error, ErrorKind, Result, Written};

/// A blob no larger than this is sent by `commit` itself, with no task beside the caller's.
const CHUNK: usize = 256 << 10;

/// Writes a blob, which appears only on [`commit`](Self::commit). Neither a flush nor a shutdown
/// commits, and dropping the writer leaves the old blob and aborts the upload.
#[must_use = "nothing is written until the writer is committed"]
pub struct Writer {
    storage: Storage,
    path: BlobPath,
    request: WriteRequest,
    runtime: Handle,
    buffer: BytesMut,
    upload: Option<Upload>,
    failure: Option<Error>,
    _lease: Lease,
}

struct Upload {
    /// `None` commits. A channel that closes without it abandons the write.
    chunks: PollSender<Option<Bytes>>,
    task: AbortOnDropHandle<Result<Written>>,
}

impl Storage {
    pub fn open_writer(&self, path: &BlobPath, request: WriteRequest) -> Result<Writer> {
        let path = self.allow(path, &[Access::Write])?;
        refuse_root(&path)?;
        attributes::check(self.backend(&path)?, &request.attributes).map_err(about(&path))?;
        Ok(Writer {
            _lease: self
                .lease(self.cx.tuning.part_size * self.cx.tuning.part_concurrency + 4 * CHUNK)?,
            storage: self.clone(),
            path,
            request,
            runtime: Handle::current(),
            buffer: BytesMut::new(),
            upload: None,
            failure: None,
        })
    }

    /// Writes what the grants have allowed, within the quotas.
    pub(super) async fn store(
        &self,
        path: &BlobPath,
        mut body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        if !self.guards.is_empty() {
            let (guards, path, part) =
                (self.guards.clone(), path.clone(), self.cx.part_size() as u64);
            let mut sent = 0;
            body = body.watched(move |chunk| {
                let parts_before = sent / part;
                sent += chunk.len() as u64;
                guards.charge_requests(&path, sent / part - parts_before)?;
                guards.charge_written(&path, chunk.len() as u64)
            });
        }
        let written = self.request(path)?.write(&self.cx, path, body, request).await;
        self.forget(path, None).await;
        written.map_err(about(path))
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
        joined((&mut self.upload().task).await)
    }

    /// Writes this body instead of anything written so far.
    pub(crate) async fn commit_only(self, body: Body) -> Result<Written> {
        self.storage.store(&self.path, body, &self.request).await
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
            let (storage, path, request) =
                (self.storage.clone(), self.path.clone(), self.request.clone());
            let write =
                async move { storage.store(&path, Body::new(chunks, None), &request).await };
            let task = self.storage.cx.background.spawn_on(write, &self.runtime);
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
