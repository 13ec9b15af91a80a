//! The read cache: whole blobs on disk, shared by processes of one user.

mod eviction;
mod slot;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use self::slot::{Held, Slot};
use crate::backend::{Body, ReadRequest};
use crate::backends::disk::blocking;
use crate::storage::{MOST_RESTARTS, Source, Storage};
use crate::{BlobPath, Error, ErrorKind, Result, Usage, user_dirs};

/// Another format gets another folder, so that no release misreads what another wrote.
const FORMAT: &str = "blob-path-cache-v1";

/// A folder that keeps downloaded blobs. Give it to [`ClientBuilder::cache`](crate::ClientBuilder::cache).
#[derive(Clone, Debug)]
pub struct Cache {
    folder: PathBuf,
    max_size: u64,
    trust_for: Duration,
}

/// A file that holds a blob's bytes. The cache keeps it for as long as this value lives. Only read it.
#[derive(Debug)]
pub struct LocalFile {
    path: PathBuf,
    _lock: Option<File>,
}

impl LocalFile {
    pub(crate) fn on_disk(path: PathBuf) -> Self {
        Self { path, _lock: None }
    }

    /// Where it is. It has the blob's name.
    #[must_use]
    pub fn path(&self) -> &Path {
        &self.path
    }
}

enum Found {
    Cached(Held),
    /// Too large to keep, or without an ETag to revalidate it by.
    Passing(Arc<Source>, Body),
}

impl Cache {
    /// Holds up to 10 GiB, and asks the store before each use of an entry.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref().join(FORMAT), max_size: 10 << 30, trust_for: Duration::ZERO }
    }

    /// Past this many bytes, the least recently used entries go.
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

    async fn slot_folder(
        &self,
        storage: &Storage,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<PathBuf> {
        let identity = storage.identity(path).await?;
        Ok(self.folder.join(user_dirs::name_for(&[&identity, version.unwrap_or_default()])))
    }

    /// `current_etag` is from a listing just made, and stands in for a request.
    pub(crate) async fn read(
        &self,
        storage: &Storage,
        path: &BlobPath,
        request: &ReadRequest,
        current_etag: Option<&str>,
    ) -> Result<(Arc<Source>, Body)> {
        let version = request.version_id.as_deref();
        let folder = self.slot_folder(storage, path, version).await?;
        // A range is no reason to fetch a whole blob, and a condition is for the store to judge.
        if request.if_match.is_some() || !(request.is_whole() || folder.exists()) {
            return Source::open(storage, path, request).await;
        }
        match self.find(storage, path, version, current_etag, folder).await? {
            Found::Cached(held) => {
                Ok(Source::of(storage, path, request, held.download(path, request)))
            }
            Found::Passing(source, body) if request.is_whole() => Ok((source, body)),
            Found::Passing(..) => Source::open(storage, path, request).await,
        }
    }

    pub(crate) async fn local_file(&self, storage: &Storage, path: &BlobPath) -> Result<LocalFile> {
        let folder = self.slot_folder(storage, path, None).await?;
        match self.find(storage, path, None, None, folder).await? {
            Found::Cached(held) => {
                storage.guards.charge_read(path, held.size())?;
                let (path, lock) = held.into_file();
                Ok(LocalFile { path, _lock: Some(lock) })
            }
            Found::Passing(..) => {
                Err(Error::new(ErrorKind::LimitExceeded, "does not fit in the cache")
                    .with_path(path)
                    .with_hint("raise the cache's size, or copy the blob to a file"))
            }
        }
    }

    async fn find(
        &self,
        storage: &Storage,
        path: &BlobPath,
        version: Option<&str>,
        current_etag: Option<&str>,
        folder: PathBuf,
    ) -> Result<Found> {
        // Held to the end, so that a blob is fetched once, and `forget` waits for a fetch under way.
        let slot = Slot::lock(folder).await.map_err(|error| self.failure(error))?;
        let mut held = slot.held();
        // S3 reuses the id `null` where versions are off.
        let pinned = version.is_some_and(|id| id != "null");
        let is_fresh = |held: &mut Held| match current_etag {
            Some(etag) => held.etag() == etag,
            None => pinned || held.age().is_some_and(|age| age < self.trust_for),
        };
        if let Some(held) = held.take_if(is_fresh) {
            slot.touch();
            return Ok(Found::Cached(held));
        }
        let request = ReadRequest {
            version_id: version.map(String::from),
            if_none_match: held.as_ref().map(|held| held.etag().to_owned()),
            ..ReadRequest::default()
        };
        let mut restarts = 0;
        let held = loop {
            let (source, body) = match (Source::open(storage, path, &request).await, held.take()) {
                (Err(error), Some(mut held)) if error.is(ErrorKind::PreconditionFailed) => {
                    slot.confirm(&mut held);
                    return Ok(Found::Cached(held));
                }
                (answer, stale) => {
                    drop(stale);
                    slot.empty();
                    answer?
                }
            };
            if source.stat.size > self.max_size || source.stat.etag.is_none() {
                return Ok(Found::Passing(source, body));
            }
            match slot.fill(&source, body).await {
                Err(error) if error.is_restartable() && restarts < MOST_RESTARTS => restarts += 1,
                filled => break filled?,
            }
        };
        let (cache, added) = (self.clone(), held.size());
        blocking(move || {
            eviction::make_room(&cache.folder, added, cache.max_size).map_err(|e| cache.failure(e))
        })
        .await?;
        Ok(Found::Cached(held))
    }

    /// Drops the latest version's entry and, where one is given, that version's.
    pub(crate) async fn forget(&self, storage: &Storage, path: &BlobPath, version: Option<&str>) {
        for version in [None].into_iter().chain(version.map(Some)) {
            if let Ok(folder) = self.slot_folder(storage, path, version).await
                && folder.exists()
                && let Ok(slot) = Slot::lock(folder).await
            {
                slot.empty();
            }
        }
    }
}
