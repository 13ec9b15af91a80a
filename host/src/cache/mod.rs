//! The read cache: whole blobs on disk, shared by processes of one user.

mod eviction;
mod layer;
mod lookup;
mod slot;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use self::layer::CacheLayer;
use crate::error::{Error, ErrorKind, Result};
use crate::os::{Lock, user_dirs};
use crate::values::Usage;

/// The cache's own folder. Another format gets another, so that no release misreads an entry.
const FORMAT: &str = "blob-path-cache-v1";

/// A folder that keeps downloaded blobs. Give it to
/// [`ClientBuilder::cache`](crate::ClientBuilder::cache).
#[derive(Clone, Debug)]
pub struct Cache {
    folder: PathBuf,
    max_size: u64,
    trust_for: Duration,
}

/// A file that holds a blob's bytes. The cache keeps it for as long as this value lives. Only read
/// it.
#[derive(Debug)]
pub struct LocalFile {
    path: PathBuf,
    _lock: Option<Lock>,
}

impl LocalFile {
    pub(crate) fn on_disk(path: PathBuf) -> Self {
        Self { path, _lock: None }
    }

    /// The file's path, which ends in the blob's name.
    #[must_use]
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Cache {
    /// A cache in this folder. It holds up to 10 GiB, and asks the store before each use of an
    /// entry.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref().join(FORMAT), max_size: 10 << 30, trust_for: Duration::ZERO }
    }

    /// Sets the size limit in bytes, past which the least recently used entries go.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.max_size = bytes;
        self
    }

    /// Serves an entry without a request for this long after the store last confirmed it.
    #[must_use]
    pub fn trust_for(mut self, time: Duration) -> Self {
        self.trust_for = time;
        self
    }

    /// How many blobs it holds, and their size.
    pub fn info(&self) -> Result<Usage> {
        eviction::usage(&self.folder).map_err(|error| self.failure(error))
    }

    /// Removes every entry that is not in use, and nothing else in the folder.
    pub fn clear(&self) -> Result<()> {
        eviction::clear(&self.folder).map_err(|error| self.failure(error))
    }

    pub(crate) fn prepare(&self) -> Result<()> {
        user_dirs::make_private(&self.folder).map_err(|error| self.failure(error))
    }

    fn failure(&self, error: std::io::Error) -> Error {
        Error::new(ErrorKind::Other, format!("the cache is unusable: {error}"))
            .with_path(self.folder.display())
    }
}
