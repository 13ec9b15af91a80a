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
use crate::process::Owned;
use crate::session::{Activity, Session};
use crate::values;

/// One caller at a time has the value. It is gone once it is closed.
struct Open<T> {
    value: Owned<Mutex<Option<T>>>,
    session: Arc<Session>,
}

fn closed() -> Error {
    Error::new(ErrorKind::Cancelled, "the file was closed, or a write to it failed")
}

impl<T: Send> Open<T> {
    fn new(session: &Arc<Session>, value: T) -> Self {
        Self {
            value: Owned::new(session.process(), Mutex::new(Some(value))),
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

    /// A child leaves what it inherited to its parent.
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
    open: Open<blob_path::Reader>,
    #[pyo3(get)]
    size: u64,
}

impl Reader {
    pub fn new(session: &Arc<Session>, reader: blob_path::Reader) -> Self {
        Self { size: reader.stat().size, open: Open::new(session, reader) }
    }

    /// A seek makes no request, so one before each read lets Python keep the position.
    async fn at(
        &self,
        position: u64,
    ) -> Result<tokio::sync::MappedMutexGuard<'_, blob_path::Reader>> {
        let held = self.open.value.lock().await;
        let mut reader =
            tokio::sync::MutexGuard::try_map(held, Option::as_mut).map_err(|_| closed())?;
        Pin::new(&mut *reader).start_seek(SeekFrom::Start(position))?;
        Ok(reader)
    }
}

#[pymethods]
impl Reader {
    /// Up to `most` bytes: as many as have arrived.
    fn read<'py>(
        &self,
        py: Python<'py>,
        position: u64,
        most: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let chunk =
            self.open.wait(py, async { self.at(position).await?.read_chunk(most).await })?;
        Ok(PyBytes::new(py, &chunk))
    }

    /// Streams all the rest straight into one `bytes`.
    fn read_rest<'py>(&self, py: Python<'py>, position: u64) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.size.saturating_sub(position).try_into()?, |buffer| {
            self.open.wait(py, async {
                self.at(position).await?.read_exact(buffer).await?;
                Ok(())
            })
        })
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.open.close(py)
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Writer(Open<(blob_path::Writer, Activity)>);

impl Writer {
    pub fn new(session: &Arc<Session>, writer: blob_path::Writer) -> Self {
        Self(Open::new(session, (writer, session.activity())))
    }
}

#[pymethods]
impl Writer {
    /// One that fails or is interrupted drops the writer, so that a part can never be committed.
    fn write(&self, py: Python<'_>, bytes: &[u8]) -> PyResult<()> {
        self.0.wait(py, async {
            let mut slot = self.0.value.lock().await;
            let mut open = slot.take().ok_or_else(closed)?;
            open.0.write_all(bytes).await?;
            *slot = Some(open);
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
pub struct Edit(Open<blob_path::Edit>);

impl Edit {
    /// With a descriptor of the private copy, which the caller must close.
    pub fn new(session: &Arc<Session>, mut edit: blob_path::Edit) -> PyResult<(Self, i32)> {
        let descriptor = edit.file().try_clone()?.into_raw_fd();
        Ok((Self(Open::new(session, edit)), descriptor))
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
    open: Open<blob_path::Listing>,
    origin: Py<Path>,
}

impl Listing {
    pub fn new(session: &Arc<Session>, listing: blob_path::Listing, origin: Py<Path>) -> Self {
        Self { open: Open::new(session, listing), origin }
    }
}

#[pymethods]
impl Listing {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let next =
            async { self.open.value.lock().await.as_mut().ok_or_else(closed)?.next_entry().await };
        self.open
            .wait(py, next)?
            .map(|entry| values::entry(self.origin.bind(py), entry))
            .transpose()
    }
}
