//! A file's streams. A call that blocks does its work at once, and any other leaves it to a task.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::FutureExt;
use tokio_util::task::AbortOnDropHandle;
use wasmtime_wasi::p2::{InputStream, OutputStream, Pollable, StreamError, StreamResult};

use super::FileSystem;
use super::descriptor::OpenFile;
use super::failure::Outcome;
use super::files::FileId;

/// The most that is read before the program has asked for it, and that one write may take.
const CHUNK: usize = 64 << 10;

async fn answer<T>(files: &FileSystem, work: impl Future<Output = Outcome<T>>) -> StreamResult<T> {
    let outcome = files.supervised(work).await.map_err(|error| StreamError::Trap(error.into()))?;
    outcome.map_err(|failure| StreamError::LastOperationFailed(failure.errno().into()))
}

async fn read(files: FileSystem, id: FileId, offset: u64, most: usize) -> StreamResult<Bytes> {
    let bytes =
        answer(&files, async { Ok(files.tree().await.read(id, offset, most).await?) }).await?;
    if bytes.is_empty() { Err(StreamError::Closed) } else { Ok(bytes.into()) }
}

async fn write(
    files: FileSystem,
    id: FileId,
    offset: Option<u64>,
    bytes: Bytes,
) -> StreamResult<()> {
    answer(&files, async { files.tree().await.write(id, offset, &bytes).await }).await
}

/// The one read or write that a stream may have under way.
#[derive(Default)]
enum Pending<T> {
    #[default]
    None,
    Running(AbortOnDropHandle<StreamResult<T>>),
    Done(StreamResult<T>),
}

impl<T: Send + 'static> Pending<T> {
    fn start(work: impl Future<Output = StreamResult<T>> + Send + 'static) -> Self {
        Self::Running(AbortOnDropHandle::new(tokio::spawn(work)))
    }

    async fn wait(&mut self) {
        if let Self::Running(task) = self {
            *self =
                Self::Done(task.await.unwrap_or_else(|cause| Err(StreamError::Trap(cause.into()))));
        }
    }

    /// Takes the outcome, if there is one by now.
    fn take(&mut self) -> Option<StreamResult<T>> {
        self.wait().now_or_never()?;
        if let Self::Done(outcome) = std::mem::take(self) { Some(outcome) } else { None }
    }
}

pub struct Stream<T> {
    /// None once it has been dropped.
    file: Option<Arc<OpenFile>>,
    /// None for a stream that appends.
    offset: Option<u64>,
    pending: Pending<T>,
}

impl<T: Send + 'static> Stream<T> {
    pub fn new(file: &Arc<OpenFile>, offset: Option<u64>) -> Self {
        Self { file: Some(file.clone()), offset, pending: Pending::None }
    }

    fn file(&self) -> StreamResult<(FileSystem, FileId)> {
        self.file.as_ref().map(|file| (file.files.clone(), file.id)).ok_or(StreamError::Closed)
    }

    fn advance(&mut self, count: usize) {
        self.offset = self.offset.map(|offset| offset.saturating_add(count as u64));
    }

    async fn release(&mut self) {
        self.pending.wait().await;
        if let Some(file) = self.file.take() {
            // A failure has been recorded, and stops the program.
            let _ = file.release().await;
        }
    }
}

impl Stream<Bytes> {
    fn read_later(&mut self) {
        if matches!(self.pending, Pending::None)
            && let Ok((files, id)) = self.file()
        {
            self.pending = Pending::start(read(files, id, self.offset.unwrap_or_default(), CHUNK));
        }
    }
}

#[async_trait]
impl Pollable for Stream<Bytes> {
    async fn ready(&mut self) {
        self.read_later();
        self.pending.wait().await;
    }
}

#[async_trait]
impl InputStream for Stream<Bytes> {
    fn read(&mut self, most: usize) -> StreamResult<Bytes> {
        self.read_later();
        let mut rest = self.pending.take().unwrap_or(Ok(Bytes::new()))?;
        let bytes = rest.split_to(most.min(rest.len()));
        self.advance(bytes.len());
        if !rest.is_empty() {
            self.pending = Pending::Done(Ok(rest));
        }
        Ok(bytes)
    }

    async fn blocking_read(&mut self, most: usize) -> StreamResult<Bytes> {
        if most == 0 {
            return Ok(Bytes::new());
        } else if matches!(self.pending, Pending::None) {
            let (files, id) = self.file()?;
            self.pending =
                Pending::Done(read(files, id, self.offset.unwrap_or_default(), most).await);
        }
        self.pending.wait().await;
        InputStream::read(self, most)
    }

    async fn cancel(&mut self) {
        self.release().await;
    }
}

#[async_trait]
impl Pollable for Stream<()> {
    async fn ready(&mut self) {
        self.pending.wait().await;
    }
}

#[async_trait]
impl OutputStream for Stream<()> {
    fn check_write(&mut self) -> StreamResult<usize> {
        self.pending.take().transpose()?;
        Ok(if matches!(self.pending, Pending::None) { CHUNK } else { 0 })
    }

    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        if bytes.len() > self.check_write()? {
            return Err(StreamError::trap("a write of more than check-write has permitted"));
        } else if !bytes.is_empty() {
            let ((files, id), offset) = (self.file()?, self.offset);
            self.advance(bytes.len());
            self.pending = Pending::start(write(files, id, offset, bytes));
        }
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    async fn blocking_write_and_flush(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.write_ready().await?;
        let ((files, id), offset) = (self.file()?, self.offset);
        self.advance(bytes.len());
        write(files, id, offset, bytes).await
    }

    async fn cancel(&mut self) {
        self.release().await;
    }
}
