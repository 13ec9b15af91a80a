//! Reading through the cache: finding an entry, confirming it with the store, or filling it.

use std::path::PathBuf;
use std::sync::Arc;

use super::slot::{CachedBlob, Slot};
use super::{CacheLayer, LocalFile, eviction};
use crate::backend::{BlobHandle, Body, ReadRequest, Source};
use crate::error::{Error, ErrorKind, MAX_RESTARTS, Result};
use crate::os::threads::blocking;

/// The result of looking a blob up in the cache.
enum Lookup {
    Cached(CachedBlob),
    /// A download that is a range, is too large for the cache or the quota, or has no ETag to
    /// revalidate it by.
    Uncacheable(Arc<Source>, Body),
}

impl CacheLayer {
    /// Opens a blob, from its entry where that is current. `listed_etag` is from a listing just
    /// made, and stands in for a request.
    pub async fn open(
        &self,
        blob: BlobHandle,
        request: &ReadRequest,
        listed_etag: Option<&str>,
    ) -> Result<(Arc<Source>, Body)> {
        let folder =
            self.slot_folder(blob.cx(), blob.path(), request.version_id.as_deref()).await?;
        // A range fills no entry, and a condition is for the store to judge.
        if request.if_match.is_some() || !(request.is_whole() || folder.exists()) {
            return Source::open(blob, request).await;
        }
        match self.look_up(&blob, request, listed_etag, folder).await? {
            Lookup::Cached(entry) => {
                let download = entry.download(blob.path(), request);
                Ok(Source::from_download(blob, request, download))
            }
            Lookup::Uncacheable(source, body) => Ok((source, body)),
        }
    }

    /// The file of the blob's entry. All of it counts as read.
    pub async fn local_file(&self, blob: BlobHandle) -> Result<LocalFile> {
        let folder = self.slot_folder(blob.cx(), blob.path(), None).await?;
        match self.look_up(&blob, &ReadRequest::default(), None, folder).await? {
            Lookup::Cached(entry) => {
                blob.charge_read(entry.size())?;
                let (path, lock) = entry.into_file();
                Ok(LocalFile { path, _lock: Some(lock) })
            }
            Lookup::Uncacheable(source, _) => {
                if source.stat.size <= self.cache.max_size {
                    blob.charge_read(source.stat.size)?;
                }
                Err(Error::new(ErrorKind::LimitExceeded, "does not fit in the cache")
                    .with_path(blob.path())
                    .with_hint("raise the cache's size, or copy the blob to a file"))
            }
        }
    }

    async fn look_up(
        &self,
        blob: &BlobHandle,
        wanted: &ReadRequest,
        listed_etag: Option<&str>,
        folder: PathBuf,
    ) -> Result<Lookup> {
        let cache = &self.cache;
        // Held to the end, so that a blob is fetched once.
        let mut slot = Slot::enter(folder).await.map_err(|error| cache.failure(error))?;
        let mut entry = slot.open_entry();
        // S3 reuses the id `null` where versions are off.
        let pinned = wanted.version_id.as_ref().is_some_and(|id| id != "null");
        let is_fresh = |entry: &mut CachedBlob| match listed_etag {
            Some(etag) => entry.etag() == etag,
            None => pinned || entry.age().is_some_and(|age| age < cache.trust_for),
        };
        if let Some(entry) = entry.take_if(is_fresh) {
            slot.touch();
            return Ok(Lookup::Cached(entry));
        }
        let request = ReadRequest {
            version_id: wanted.version_id.clone(),
            offset: wanted.offset,
            length: wanted.length,
            if_none_match: entry.as_ref().map(|entry| entry.etag().to_owned()),
            ..ReadRequest::default()
        };
        let mut restarts = 0;
        slot.claim();
        let entry = loop {
            let (source, body) = match (Source::open(blob.clone(), &request).await, entry.take()) {
                (Err(error), Some(mut entry)) if error.is(ErrorKind::PreconditionFailed) => {
                    slot.confirm(&mut entry);
                    return Ok(Lookup::Cached(entry));
                }
                // A failure says nothing of the entry.
                (Err(error), _) if !error.is(ErrorKind::DoesNotExist) => return Err(error),
                (answer, stale) => {
                    drop(stale);
                    slot.empty();
                    answer?
                }
            };
            let size = source.stat.size;
            let fits = request.is_whole() && size <= cache.max_size;
            if !fits || source.stat.etag.is_none() || !blob.prepay(size) {
                return Ok(Lookup::Uncacheable(source, body));
            }
            match slot.fill(&source, body).await {
                Err(error) if error.is_restartable() && restarts < MAX_RESTARTS => restarts += 1,
                filled => break filled?,
            }
        };
        let (cache, added) = (cache.clone(), entry.size());
        blocking(move || {
            eviction::make_room(&cache.folder, added, cache.max_size).map_err(|e| cache.failure(e))
        })
        .await?;
        Ok(Lookup::Cached(entry))
    }
}
