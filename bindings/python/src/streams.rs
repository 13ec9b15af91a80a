//! What stays open between calls: readers, writers, edits and listings.

use std::io::SeekFrom;
use std::os::fd::IntoRawFd;
use std::pin::Pin;
use std::sync::Arc;

use blob_path::{Error, ErrorKind, Result};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tokio::io::{AsyncReadExt, AsyncSeek, AsyncWriteExt};
use tokio::sync::Mutex;

use crate::path::Path;
use crate::process::ProcessLocal;
use crate::session::{ActivityToken, Session};
use crate::values;

/// An open stream, which one caller at a time may use. Closing it drops the value.
struct Handle<T> {
    value: ProcessLocal<Mutex<Option<T>>>,
    session: Arc<Session>,
}

fn closed() -> Error {
    Error::new(ErrorKind::Cancelled, "the file was closed, or a write to it failed")
}

impl<T: Send> Handle<T> {
    fn new(session: &Arc<Session>, value: T) -> Self {
        Self {
            value: ProcessLocal::new(session.process(), Mutex::new(Some(value))),
            session: session.clone(),
        }
    }

    fn wait<A: Send>(
        &self,
        py: Python<'_>,
        future: impl Future<Output = Result<A>> + Send,
    ) -> PyResult<A> {
        self.value.process.wait(py, future)
    }

    async fn take(&self) -> Result<T> {
        self.value.lock().await.take().ok_or_else(closed)
    }

    /// Drops the value, except in a forked child, which leaves it to its parent.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        if self.value.is_inherited() {
            return Ok(());
        }
        self.wait(py, async {
            drop(self.take().await);
            Ok(())
        })
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Reader {
    handle: Handle<blob_path::Reader>,
    #[pyo3(get)]
    size: u64,
}

impl Reader {
    pub fn new(session: &Arc<Session>, reader: blob_path::Reader) -> Self {
        Self { size: reader.stat().size, handle: Handle::new(session, reader) }
    }

    /// Locks the reader and seeks. That makes no request, so Python can keep the position.
    async fn seek_to(
        &self,
        position: u64,
    ) -> Result<tokio::sync::MappedMutexGuard<'_, blob_path::Reader>> {
        let guard = self.handle.value.lock().await;
        let mut reader =
            tokio::sync::MutexGuard::try_map(guard, Option::as_mut).map_err(|_| closed())?;
        Pin::new(&mut *reader).start_seek(SeekFrom::Start(position))?;
        Ok(reader)
    }
}

#[pymethods]
impl Reader {
    /// Up to `max_size` bytes: as many as have arrived.
    fn read<'py>(
        &self,
        py: Python<'py>,
        position: u64,
        max_size: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let chunk = self
            .handle
            .wait(py, async { self.seek_to(position).await?.read_chunk(max_size).await })?;
        Ok(PyBytes::new(py, &chunk))
    }

    /// Streams all the rest straight into one `bytes`.
    fn read_rest<'py>(&self, py: Python<'py>, position: u64) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.size.saturating_sub(position).try_into()?, |buffer| {
            self.handle.wait(py, async {
                self.seek_to(position).await?.read_exact(buffer).await?;
                Ok(())
            })
        })
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.handle.close(py)
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Writer(Handle<(blob_path::Writer, ActivityToken)>);

impl Writer {
    pub fn new(session: &Arc<Session>, writer: blob_path::Writer) -> Self {
        Self(Handle::new(session, (writer, session.activity())))
    }
}

#[pymethods]
impl Writer {
    /// Writes all the bytes. A failure or an interrupt drops the writer, so that a partial blob
    /// can never be committed.
    fn write(&self, py: Python<'_>, bytes: &[u8]) -> PyResult<()> {
        self.0.wait(py, async {
            let mut slot = self.0.value.lock().await;
            let mut writer = slot.take().ok_or_else(closed)?;
            writer.0.write_all(bytes).await?;
            *slot = Some(writer);
            Ok(())
        })
    }

    fn commit<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let commit = async {
            let (writer, _activity) = self.0.take().await?;
            writer.commit().await
        };
        values::written(py, self.0.session.run(py, commit)?)
    }

    fn abort(&self, py: Python<'_>) -> PyResult<()> {
        self.0.close(py)?;
        self.0.session.settle_if_idle(py)
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Edit(Handle<blob_path::Edit>);

impl Edit {
    /// Wraps an edit, and gives a descriptor of its private copy, which the caller must close.
    pub fn new(session: &Arc<Session>, mut edit: blob_path::Edit) -> PyResult<(Self, i32)> {
        let descriptor = edit.file().try_clone()?.into_raw_fd();
        Ok((Self(Handle::new(session, edit)), descriptor))
    }
}

#[pymethods]
impl Edit {
    fn commit<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let commit = async { self.0.take().await?.commit().await };
        values::written(py, self.0.session.run(py, commit)?)
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Listing {
    handle: Handle<blob_path::Listing>,
    origin: Py<Path>,
}

impl Listing {
    pub fn new(session: &Arc<Session>, listing: blob_path::Listing, origin: Py<Path>) -> Self {
        Self { handle: Handle::new(session, listing), origin }
    }
}

#[pymethods]
impl Listing {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let next = async {
            self.handle.value.lock().await.as_mut().ok_or_else(closed)?.next_entry().await
        };
        self.handle
            .wait(py, next)?
            .map(|entry| values::entry(self.origin.bind(py), entry))
            .transpose()
    }
}
