//! What stays open between calls: readers, writers, edits and listings.

use std::io::SeekFrom;
use std::pin::Pin;
use std::sync::Arc;

use blob_path::{Error, ErrorKind, Result};
use futures::stream::Peekable;
use futures::{FutureExt, StreamExt, TryStreamExt};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use tokio::io::{AsyncReadExt, AsyncSeek, AsyncWriteExt};
use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};

use crate::error::ObjectResult;
use crate::os::release_file;
use crate::path::Path;
use crate::process::ProcessLocal;
use crate::runner::{Runner, as_bytes, nothing};
use crate::session::ActivityToken;
use crate::values;

/// The size of the buffer of Python's files. A longer read is the caller's own.
const FILE_BUFFER: u64 = 256 << 10;
/// The most entries that one step of a listing gives.
const MAX_BATCH: usize = 1000;

/// An open stream, which one caller at a time may use. Closing it drops the value.
struct Slot<T>(ProcessLocal<Mutex<Option<T>>>);

fn closed() -> Error {
    Error::new(ErrorKind::Cancelled, "the file was closed, or a write to it failed")
}

impl<T> Slot<T> {
    async fn lock(&self) -> Result<MappedMutexGuard<'_, T>> {
        MutexGuard::try_map(self.0.lock().await, Option::as_mut).map_err(|_| closed())
    }

    async fn take(&self) -> Result<T> {
        self.0.lock().await.take().ok_or_else(closed)
    }
}

struct Handle<T> {
    slot: Arc<Slot<T>>,
    runner: Runner,
}

impl<T: Send + 'static> Handle<T> {
    fn new(runner: Runner, value: T) -> Self {
        let value = ProcessLocal::new(runner.session.process(), Mutex::new(Some(value)));
        Self { slot: Arc::new(Slot(value)), runner }
    }

    /// Drops the value, except in a forked child, which leaves it to its parent.
    fn close<'py>(&self, py: Python<'py>) -> ObjectResult<'py> {
        if self.slot.0.is_inherited() {
            return nothing(py, ());
        }
        let slot = self.slot.clone();
        self.runner.step(py, async move { slot.take().await.map(drop).or(Ok(())) }, nothing)
    }

    /// The same without waiting.
    fn discard(&self) {
        let slot = self.slot.clone();
        let dropping = Box::pin(async move { drop(slot.take().await) });
        if let Ok(task) = self.slot.0.process.spawn(dropping) {
            task.detach();
        }
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Reader {
    handle: Handle<blob_path::Reader>,
    #[pyo3(get)]
    size: u64,
}

impl Reader {
    pub fn new(runner: Runner, reader: blob_path::Reader) -> Self {
        Self { size: reader.stat().size, handle: Handle::new(runner, reader) }
    }
}

/// Seeks, which makes no request, so Python can keep the position. A long read is then asked for at
/// once, with the part of a buffer that will follow it.
fn prepare(reader: &mut blob_path::Reader, position: u64, size: u64) -> Result<()> {
    Pin::new(&mut *reader).start_seek(SeekFrom::Start(position))?;
    if size > FILE_BUFFER {
        reader.will_read(size.saturating_add(FILE_BUFFER));
    }
    Ok(())
}

#[pymethods]
impl Reader {
    /// Up to `max_size` bytes: as many as have arrived.
    fn read<'py>(&self, py: Python<'py>, position: u64, max_size: usize) -> ObjectResult<'py> {
        let slot = self.handle.slot.clone();
        let read = async move {
            let mut reader = slot.lock().await?;
            prepare(&mut reader, position, max_size as u64)?;
            reader.read_chunk(max_size).await
        };
        self.handle.runner.step(py, read, as_bytes)
    }

    /// Streams all the rest straight into one `bytes`. It always blocks.
    fn read_rest<'py>(&self, py: Python<'py>, position: u64) -> PyResult<Bound<'py, PyBytes>> {
        let (size, slot) = (self.size.saturating_sub(position), &self.handle.slot);
        PyBytes::new_with(py, size.try_into()?, |buffer| {
            slot.0.process.wait(py, async {
                let mut reader = slot.lock().await?;
                prepare(&mut reader, position, size)?;
                reader.read_exact(buffer).await.map(drop).map_err(Error::from)
            })
        })
    }

    fn close<'py>(&self, py: Python<'py>) -> ObjectResult<'py> {
        self.handle.close(py)
    }

    fn discard(&self) {
        self.handle.discard();
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Writer(Handle<(blob_path::Writer, ActivityToken)>);

impl Writer {
    pub fn new(runner: Runner, writer: blob_path::Writer) -> Self {
        let activity = runner.session.activity();
        Self(Handle::new(runner, (writer, activity)))
    }
}

#[pymethods]
impl Writer {
    /// Writes all the bytes. A failure or an interrupt drops the writer, so that a partial blob
    /// can never be committed.
    fn write<'py>(&self, py: Python<'py>, bytes: PyBackedBytes) -> ObjectResult<'py> {
        let slot = self.0.slot.clone();
        let write = async move {
            let mut slot = slot.0.lock().await;
            let mut writer = slot.take().ok_or_else(closed)?;
            writer.0.write_all(&bytes).await?;
            *slot = Some(writer);
            Ok(())
        };
        self.0.runner.step(py, write, nothing)
    }

    fn commit<'py>(&self, py: Python<'py>) -> ObjectResult<'py> {
        let slot = self.0.slot.clone();
        let commit = async move {
            let (writer, _activity) = slot.take().await?;
            writer.commit().await
        };
        self.0.runner.run(py, commit, values::written)
    }

    fn abort(&self, py: Python<'_>) -> PyResult<()> {
        self.0.close(py)?;
        self.0.runner.session.settle_if_idle(py)
    }

    fn discard(&self) {
        self.0.discard();
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Edit(Handle<blob_path::Edit>);

impl Edit {
    /// Wraps an edit, and gives a descriptor of its private copy, which the caller must close.
    pub fn new(runner: Runner, mut edit: blob_path::Edit) -> PyResult<(Self, i32)> {
        let descriptor = release_file(edit.file().try_clone()?)?;
        Ok((Self(Handle::new(runner, edit)), descriptor))
    }
}

#[pymethods]
impl Edit {
    fn commit<'py>(&self, py: Python<'py>) -> ObjectResult<'py> {
        let slot = self.0.slot.clone();
        self.0.runner.run(py, async move { slot.take().await?.commit().await }, values::written)
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Listing {
    handle: Handle<Peekable<blob_path::Listing>>,
    origin: Py<Path>,
}

impl Listing {
    pub fn new(runner: Runner, listing: blob_path::Listing, origin: Py<Path>) -> Self {
        Self { handle: Handle::new(runner, listing.peekable()), origin }
    }
}

#[pymethods]
impl Listing {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let slot = &self.handle.slot;
        let next = async { slot.lock().await?.try_next().await };
        slot.0
            .process
            .wait(py, next)?
            .map(|entry| values::entry(self.origin.bind(py), entry))
            .transpose()
    }

    /// The next entry, and those after it that have arrived. It is empty at the end.
    fn next_batch<'py>(&self, py: Python<'py>) -> ObjectResult<'py> {
        let (slot, origin) = (self.handle.slot.clone(), self.origin.clone_ref(py));
        let next = async move {
            let mut listing = slot.lock().await?;
            let mut batch = Vec::from_iter(listing.try_next().await?);
            while batch.len() < MAX_BATCH
                && let Some(Some(Ok(entry))) =
                    Pin::new(&mut *listing).next_if(Result::is_ok).now_or_never()
            {
                batch.push(entry);
            }
            Ok(batch)
        };
        self.handle.runner.step(py, next, move |py, batch| {
            let entries = batch.into_iter().map(|entry| values::entry(origin.bind(py), entry));
            entries.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        })
    }
}
