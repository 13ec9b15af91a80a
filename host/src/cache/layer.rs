//! The cache as a layer around a back end. Every change passes through it, and drops its entries.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Cache;
use super::slot::Slot;
use crate::backend::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest,
    impl_layer, stored_name,
};
use crate::error::Result;
use crate::os::user_dirs;
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

/// A back end with a cache. [`open`](Self::open) reads through the cache, and `Backend::read` past
/// it.
pub struct CacheLayer {
    inner: Arc<dyn Backend>,
    wrappers: usize,
    pub(super) cache: Cache,
}

impl CacheLayer {
    pub fn new(inner: Arc<dyn Backend>, wrappers: usize, cache: Cache) -> Self {
        Self { inner, wrappers, cache }
    }

    /// Whether the path's blob is cached. A file on a disk would gain nothing.
    pub fn covers(&self, cx: &Context, path: &BlobPath) -> bool {
        matches!(self.inner.os_path(cx, path), Ok(None))
    }

    /// The folder for one version of a blob on one server.
    pub(super) async fn slot_folder(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<PathBuf> {
        let identity = stored_name(&self.inner.endpoint(cx, path).await?, self.wrappers, path);
        Ok(self.cache.folder.join(user_dirs::name_for(&[&identity, version.unwrap_or_default()])))
    }

    /// Drops the latest version's entry and, where one is given, that version's. It follows every
    /// change, even a failed one, which may have taken effect.
    async fn invalidate(&self, cx: &Context, path: &BlobPath, version: Option<&str>) {
        if !self.covers(cx, path) {
            return;
        }
        for version in [None].into_iter().chain(version.map(Some)) {
            if let Ok(folder) = self.slot_folder(cx, path, version).await
                && folder.exists()
            {
                Slot::invalidate(&folder);
            }
        }
    }
}

impl_layer!(CacheLayer {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities()
    }

    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        self.inner.endpoint(cx, path).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.inner.read(cx, path, request).await
    }

    async fn write(&self, cx: &Context, path: &BlobPath, body: Body, request: &WriteRequest) -> Result<Written> {
        let written = self.inner.write(cx, path, body, request).await;
        self.invalidate(cx, path, None).await;
        written
    }

    async fn copy(&self, cx: &Context, source: &Entry, destination: &BlobPath, request: &WriteRequest) -> Result<Option<Written>> {
        let written = self.inner.copy(cx, source, destination, request).await;
        self.invalidate(cx, destination, None).await;
        written
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        let deleted = self.inner.delete(cx, path, request).await;
        self.invalidate(cx, path, request.version_id.as_deref()).await;
        deleted
    }

    async fn delete_many(&self, cx: &Context, entries: &[Entry]) -> Vec<Result<()>> {
        let answers = self.inner.delete_many(cx, entries).await;
        for entry in entries {
            self.invalidate(cx, &entry.path, entry.version_id.as_deref()).await;
        }
        answers
    }

    async fn set_attributes(&self, cx: &Context, blob: &Stat, attributes: &Attributes) -> Result<Option<Written>> {
        let written = self.inner.set_attributes(cx, blob, attributes).await;
        self.invalidate(cx, &blob.path, None).await;
        written
    }

    async fn set_tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>, tags: &Pairs) -> Result<()> {
        let set = self.inner.set_tags(cx, path, version, tags).await;
        self.invalidate(cx, path, version).await;
        set
    }
});
