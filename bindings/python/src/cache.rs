//! The read cache.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::fork::{detached, lock};
use crate::options::duration;
use crate::values;

/// A folder that keeps downloaded blobs, shared by one user's processes. Give it to a `Client`.
///
/// It holds up to `max_size` bytes (10 GiB), and serves an entry without asking the store for
/// `trust_for` seconds (0) after the store last confirmed it.
#[pyclass(frozen, module = "blobpath")]
pub struct Cache(pub blob_path::Cache);

#[pymethods]
impl Cache {
    #[new]
    #[pyo3(signature = (folder, *, max_size = None, trust_for = 0.0))]
    fn new(folder: PathBuf, max_size: Option<u64>, trust_for: f64) -> PyResult<Self> {
        let cache = blob_path::Cache::new(std::path::absolute(folder)?);
        let cache = cache.trust_for(duration("trust_for", trust_for)?);
        Ok(Self(max_size.into_iter().fold(cache, blob_path::Cache::max_size)))
    }

    /// How many blobs it holds, and their size.
    fn usage<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        values::usage(py, detached(py, || self.0.info()).or_raise()?)
    }

    /// Removes every entry that is not in use.
    fn clear(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, || self.0.clear()).or_raise()
    }
}

/// A local file to read. If it is a cache entry, it is not evicted until it is released.
#[pyclass(frozen, module = "blobpath._native")]
pub struct LocalFile {
    #[pyo3(get)]
    path: PathBuf,
    guard: Mutex<Option<blob_path::LocalFile>>,
}

impl From<blob_path::LocalFile> for LocalFile {
    fn from(file: blob_path::LocalFile) -> Self {
        Self { path: file.path().to_owned(), guard: Mutex::new(Some(file)) }
    }
}

#[pymethods]
impl LocalFile {
    fn release(&self) {
        lock(&self.guard).take();
    }
}
