//! Changing how a back end uploads and downloads.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest,
    async_trait, impl_layer,
};
use crate::error::Result;
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

/// Stands between a client and a back end, to count, log, encrypt or reroute the bytes.
///
/// Every upload and download passes through it, so the server makes no copies. One that changes the
/// bytes must answer for the changed blob: its size, its ranges, and no checksum.
/// [`Download::from_bytes`] does all three.
#[async_trait]
pub trait Wrapper: Send + Sync + 'static {
    /// Downloads a blob. By default it calls `inner.read`.
    async fn read(
        &self,
        inner: &dyn Backend,
        cx: &Context,
        path: &BlobPath,
        request: &ReadRequest,
    ) -> Result<Download> {
        inner.read(cx, path, request).await
    }

    /// Uploads a blob. By default it calls `inner.write`.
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

/// A back end with a wrapper around it.
pub(crate) struct Wrapped {
    pub inner: Arc<dyn Backend>,
    pub wrapper: Arc<dyn Wrapper>,
}

/// The text under which the cache and a sync remember a file. What has passed through wrappers has a
/// name of its own, since a client without them must not be served those bytes.
pub(crate) fn stored_name(endpoint: &str, wrappers: usize, path: &BlobPath) -> String {
    format!("{endpoint}{} {path}", " wrapped".repeat(wrappers))
}

impl_layer!(Wrapped {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities() - Capabilities::SERVER_COPY
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        // The wrapper would take the last bytes for the whole, and may need the metadata.
        let request = &ReadRequest { tail: None, is_for_bytes: false, ..request.clone() };
        let download = self.wrapper.read(&*self.inner, cx, path, request).await?;
        // A seek in the open file would pass the wrapper by.
        Ok(Download { file: None, ..download })
    }

    async fn write(&self, cx: &Context, path: &BlobPath, body: Body, request: &WriteRequest) -> Result<Written> {
        self.wrapper.write(&*self.inner, cx, path, body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.inner.delete(cx, path, request).await
    }

    async fn delete_many(&self, cx: &Context, entries: &[Entry]) -> Vec<Result<()>> {
        self.inner.delete_many(cx, entries).await
    }

    async fn set_attributes(&self, cx: &Context, blob: &Stat, attributes: &Attributes) -> Result<Option<Written>> {
        self.inner.set_attributes(cx, blob, attributes).await
    }

    async fn set_tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>, tags: &Pairs) -> Result<()> {
        self.inner.set_tags(cx, path, version, tags).await
    }

    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        self.inner.endpoint(cx, path).await
    }
});
