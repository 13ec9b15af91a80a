//! Reaching the source of a copy through another client's connections.

use std::path::PathBuf;
use std::sync::Arc;

use super::Gate;
use crate::backend::service::Service;
use crate::backend::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest,
    async_trait,
};
use crate::error::{Error, Result};
use crate::path::{BlobPath, Kind, marked_kind};
use crate::values::{Capabilities, Pairs, Stat, Written};

/// The other client's back end, which is given its own context and paths without the mark.
pub(super) struct SourceLayer {
    pub inner: Arc<dyn Backend>,
    pub cx: Context,
}

#[async_trait]
impl Backend for SourceLayer {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities()
    }

    async fn stat(&self, _: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.inner.stat(&self.cx, &path.unmarked(), version).await
    }

    async fn list(&self, _: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        let mut page = self.inner.list(&self.cx, &prefix.unmarked(), request).await?;
        page.entries.iter_mut().for_each(|entry| entry.path = prefix.at(entry.path.key()));
        Ok(page)
    }

    async fn read(&self, _: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.inner.read(&self.cx, &path.unmarked(), request).await
    }

    async fn write(&self, _: &Context, _: &BlobPath, _: Body, _: &WriteRequest) -> Result<Written> {
        Err(Error::unsupported("writing to a copy's source"))
    }

    async fn delete(&self, _: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.inner.delete(&self.cx, &path.unmarked(), request).await
    }

    async fn tags(&self, _: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        self.inner.tags(&self.cx, &path.unmarked(), version).await
    }

    async fn endpoint(&self, _: &Context, path: &BlobPath) -> Result<String> {
        self.inner.endpoint(&self.cx, &path.unmarked()).await
    }

    fn os_path(&self, _: &Context, path: &BlobPath) -> Result<Option<PathBuf>> {
        self.inner.os_path(&self.cx, &path.unmarked())
    }

    fn service(&self) -> Option<&dyn Service> {
        self.inner.service()
    }
}

/// An endpoint in one spelling, as far as that can be told without asking it.
fn canonical(endpoint: &str) -> String {
    let endpoint = endpoint.trim_end_matches(" wrapped").trim_end_matches('/').to_ascii_lowercase();
    let is_aws = endpoint.starts_with("https://s3") && endpoint.ends_with(".amazonaws.com");
    let is_usual_partition = is_aws && !endpoint.contains("us-gov-");
    if is_usual_partition {
        String::new()
    } else {
        endpoint.replace("://localhost", "://127.0.0.1")
    }
}

impl Gate {
    /// Has the sources of copies reached through the other gate, which must have no grants.
    pub fn set_source(&mut self, other: &Self) -> Result<()> {
        if other.has_grants() {
            let message = "a client under grants cannot be the source of another";
            return Err(
                Error::invalid_input(message).with_hint("put the grants on the joined client")
            );
        }
        self.reach_sources_through(other);
        Ok(())
    }

    fn reach_sources_through(&mut self, other: &Self) {
        self.registry = Arc::new(self.registry.with_source(&other.registry, &other.cx));
        self.has_source = true;
    }

    /// Makes it the gate of one transfer, whose ends each keep their own gate's grants. It must be
    /// the destination's gate, unless that end alone is a `local://` path.
    pub fn join(
        &mut self,
        (source, from): (&Self, &BlobPath),
        (destination, to): (&Self, &BlobPath),
    ) {
        let (mut kind, is_local) =
            (from.kind().to_owned(), |it: &BlobPath| it.kind() == Kind::LOCAL);
        // Every gate reaches the disk, and its kind tells that end from one in a cloud.
        if is_local(from) == is_local(to) {
            self.reach_sources_through(source);
            kind = marked_kind(&kind);
        }
        if source.has_grants() || destination.has_grants() {
            self.guards = destination.guards.with_source(&kind, &source.guards);
        }
    }

    /// The path as the source of a copy.
    pub fn as_source(&self, path: BlobPath) -> BlobPath {
        // A path on this machine's disk needs the mark only to be given its own grants.
        let needs_mark = path.kind() != Kind::LOCAL
            || self.guards.source_kind() == Some(&marked_kind(Kind::LOCAL));
        if self.has_source && needs_mark { path.marked() } else { path }
    }

    /// The path without its mark, if both ends' connections lead to one server.
    pub async fn true_name(&self, path: BlobPath) -> Result<BlobPath> {
        let plain = path.unmarked();
        let Some(own) = self.find_route(&plain).filter(|_| path.is_marked()) else {
            return Ok(path);
        };
        let theirs = self.route(&path)?.backend.endpoint(&self.cx, &path).await?;
        // The destination may be on another cloud, and this one not set up for it.
        let ours = own.backend.endpoint(&self.cx, &plain).await.ok();
        Ok(if ours.is_some_and(|ours| canonical(&ours) == canonical(&theirs)) {
            plain
        } else {
            path
        })
    }
}
