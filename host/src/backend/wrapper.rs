//! Changing how a back end uploads and downloads.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::*;

/// Stands between a client and a back end, to count, log, encrypt or reroute the bytes.
///
/// Every upload and download passes through it, so the server makes no copies. One that changes the
/// bytes must answer for the changed blob: its size, its ranges, and no checksum.
/// [`Download::from_bytes`] does all three.
#[async_trait]
pub trait Wrapper: Send + Sync + 'static {
    /// By default, `inner.read`.
    async fn read(
        &self,
        inner: &dyn Backend,
        cx: &Context,
        path: &BlobPath,
        request: &ReadRequest,
    ) -> Result<Download> {
        inner.read(cx, path, request).await
    }

    /// By default, `inner.write`.
    async fn write(
        &self,
        inner: &dyn Backend,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        inner.write(cx, path, body, request).await
    }
}

pub(crate) struct Wrapped {
    pub inner: Arc<dyn Backend>,
    pub wrapper: Arc<dyn Wrapper>,
}

#[async_trait]
#[rustfmt::skip]
impl Backend for Wrapped {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities() - Capabilities::SERVER_COPY
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        let download = self.wrapper.read(&*self.inner, cx, path, request).await?;
        // A seek in the open file would pass the wrapper by.
        Ok(Download { file: None, ..download })
    }

    async fn write(&self, cx: &Context, path: &BlobPath, body: Body, request: &WriteRequest) -> Result<Written> {
        self.wrapper.write(&*self.inner, cx, path, body, request).await
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.inner.stat(cx, path, version).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        self.inner.list(cx, prefix, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.inner.delete(cx, path, request).await
    }

    fn delete_batch_size(&self) -> usize {
        self.inner.delete_batch_size()
    }

    async fn delete_many(&self, cx: &Context, entries: &[Entry]) -> Vec<Result<()>> {
        self.inner.delete_many(cx, entries).await
    }

    async fn set_attributes(&self, cx: &Context, blob: &Stat, attributes: &Attributes) -> Result<Option<Written>> {
        self.inner.set_attributes(cx, blob, attributes).await
    }

    async fn make_dir(&self, cx: &Context, folder: &BlobPath) -> Result<()> {
        self.inner.make_dir(cx, folder).await
    }

    async fn tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        self.inner.tags(cx, path, version).await
    }

    async fn set_tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>, tags: &Pairs) -> Result<()> {
        self.inner.set_tags(cx, path, version, tags).await
    }

    fn check_metadata(&self, metadata: &Pairs) -> Result<()> {
        self.inner.check_metadata(metadata)
    }

    fn check_tags(&self, tags: &Pairs) -> Result<()> {
        self.inner.check_tags(tags)
    }

    async fn version_expiry(&self, cx: &Context, folder: &BlobPath) -> Result<Option<u32>> {
        self.inner.version_expiry(cx, folder).await
    }

    async fn set_version_expiry(&self, cx: &Context, folder: &BlobPath, days: Option<u32>) -> Result<()> {
        self.inner.set_version_expiry(cx, folder, days).await
    }

    async fn presign(&self, cx: &Context, path: &BlobPath, method: Method, lifetime: Duration) -> Result<String> {
        self.inner.presign(cx, path, method, lifetime).await
    }

    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        // Cached bytes are the wrapper's, and must not be served to a client without it.
        Ok(self.inner.endpoint(cx, path).await? + " wrapped")
    }

    fn os_path(&self, cx: &Context, path: &BlobPath) -> Result<Option<PathBuf>> {
        self.inner.os_path(cx, path)
    }

    async fn clear_leftovers(&self, cx: &Context, destination: &BlobPath, keys: &[String]) -> Result<()> {
        self.inner.clear_leftovers(cx, destination, keys).await
    }

    fn default_fields(&self, cx: &Context) -> Vec<(String, String)> {
        self.inner.default_fields(cx)
    }
}
