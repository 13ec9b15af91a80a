//! The local stand-in for the clouds.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::fork::detached;
use crate::path::Path;

/// A local folder that holds every cloud's blobs, for tests. Give it to a `Client`.
#[pyclass(frozen, module = "blobpath")]
pub struct StandIn(pub blob_path::StandIn);

#[pymethods]
impl StandIn {
    #[new]
    fn new(folder: PathBuf) -> Self {
        Self(folder.into())
    }

    /// The folder.
    #[getter]
    fn folder(&self) -> PathBuf {
        self.0.folder().to_owned()
    }

    /// The file that holds a blob, or would. A test can put one there itself.
    fn file_of(&self, path: &Path) -> PyResult<PathBuf> {
        self.0.file_of(&path.value).or_raise()
    }

    /// Removes every blob, and nothing else in the folder.
    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, || self.0.reset()).or_raise()
    }
}
