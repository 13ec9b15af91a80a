//! Each request to a back end. It takes the right that it needs, and is charged to the quotas.

use std::sync::Arc;
use std::time::Duration;

use super::Gate;
use super::authorised::{Authorised, Lists, ToDelete, ToPresign, ToRead, ToWrite};
use crate::backend::{
    Backend, BlobHandle, Body, DeleteRequest, Meter, Page, PageRequest, ReadRequest, Source,
    WriteRequest,
};
use crate::cache::{CacheLayer, LocalFile};
use crate::error::{Error, ErrorKind, Result, WithPath, found};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

/// Whether a read goes through the cache, where the client has one.
#[derive(Clone, Copy)]
pub enum CacheUse<'a> {
    Bypass,
    /// `listed_etag` is from a listing just made, and stands in for a request.
    Use {
        listed_etag: Option<&'a str>,
    },
}

/// Looking and reading.
impl Gate {
    /// A stat, which any right may need for its work. None where there is nothing.
    pub async fn stat<R>(
        &self,
        path: &Authorised<R>,
        version: Option<&str>,
    ) -> Result<Option<Stat>> {
        found(self.charged(path)?.stat(&self.cx, path, version).await).with_path(path)
    }

    pub async fn list(
        &self,
        prefix: &Authorised<impl Lists>,
        request: &PageRequest,
    ) -> Result<Page> {
        self.charged(prefix)?.list(&self.cx, prefix, request).await.with_path(prefix)
    }

    /// Begins a download. Its body counts against the read quota as it is taken.
    pub async fn open(
        &self,
        path: &Authorised<ToRead>,
        request: &ReadRequest,
        cache: CacheUse<'_>,
    ) -> Result<(Arc<Source>, Body)> {
        let blob = self.handle(path)?;
        let (source, body) = if let CacheUse::Use { listed_etag } = cache
            && let Some(cache) = self.cache(path)
        {
            Box::pin(cache.open(blob, request, listed_etag)).await?
        } else {
            Source::open(blob, request).await?
        };
        let body = source.metered(body);
        Ok((source, body))
    }

    /// The blob's file in the cache, fetched if need be. None where no cache covers it.
    pub async fn cached_file(&self, path: &Authorised<ToRead>) -> Result<Option<LocalFile>> {
        let Some(cache) = self.cache(path) else { return Ok(None) };
        cache.local_file(self.handle(path)?).await.map(Some)
    }

    /// Whether a read of the path may come from a cache.
    pub fn is_cached(&self, path: &BlobPath) -> bool {
        self.cache(path).is_some()
    }

    pub async fn tags(&self, path: &Authorised<ToRead>, version: Option<&str>) -> Result<Pairs> {
        self.charged(path)?.tags(&self.cx, path, version).await.with_path(path)
    }

    pub async fn version_expiry(&self, folder: &Authorised<ToRead>) -> Result<Option<u32>> {
        self.charged(folder)?.version_expiry(&self.cx, folder).await.with_path(folder)
    }

    pub async fn presign(
        &self,
        path: &Authorised<ToPresign>,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        self.charged(path)?.presign(&self.cx, path, method, lifetime).await.with_path(path)
    }
}

/// Changing.
impl Gate {
    pub async fn write(
        &self,
        path: &Authorised<ToWrite>,
        mut body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        if !self.guards.is_empty() {
            let (guards, path, part) =
                (self.guards.clone(), path.clone(), self.cx.part_size() as u64);
            let mut sent = 0;
            body = body.inspected(move |chunk| {
                let parts_before = sent / part;
                sent += chunk.len() as u64;
                guards.charge_requests(&path, sent / part - parts_before)?;
                guards.charge_written(&path, chunk.len() as u64)
            });
        }
        let (backend, cx) = (self.charged(path)?, &self.cx);
        let (write, probe) =
            (backend.write(cx, path, body, request), || backend.stat(cx, path, None));
        cx.unless_server_is_dead(write, || cx.has_unconfirmed_uploads(), probe)
            .await
            .with_path(path)
    }

    /// Has the server copy the blob that `entry` describes. None where it declines.
    pub async fn copy(
        &self,
        (source, mut entry): (&Authorised<ToRead>, Entry),
        destination: &Authorised<ToWrite>,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        entry.path = BlobPath::clone(source);
        self.guards.charge_read(source, entry.size)?;
        self.guards.charge_written(destination, entry.size)?;
        let written = self.charged(destination)?.copy(&self.cx, &entry, destination, request).await;
        let is_tried_again = |error: &Error| error.is_restartable() || error.is_refusal();
        if written.as_ref().map_or_else(is_tried_again, Option::is_none) {
            self.guards.refund_read(source, entry.size);
            self.guards.refund_written(destination, entry.size);
        }
        written.with_path(destination)
    }

    /// Changes the blob that `blob` describes in place. None where the store cannot.
    pub async fn set_attributes(
        &self,
        (path, mut blob): (&Authorised<ToWrite>, Stat),
        attributes: &Attributes,
    ) -> Result<Option<Written>> {
        blob.entry.path = BlobPath::clone(path);
        self.charged(path)?.set_attributes(&self.cx, &blob, attributes).await.with_path(path)
    }

    pub async fn set_tags(
        &self,
        path: &Authorised<ToWrite>,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        self.charged(path)?.set_tags(&self.cx, path, version, tags).await.with_path(path)
    }

    /// Makes a folder or its marker. A bucket is only looked for.
    pub async fn make_dir(&self, folder: &Authorised<ToWrite>) -> Result<()> {
        let backend = self.charged(folder)?;
        if folder.is_root() && !backend.capabilities().contains(Capabilities::REAL_FOLDERS) {
            let missing = || {
                Error::new(ErrorKind::DoesNotExist, "the bucket does not exist").with_path(folder)
            };
            return self.stat(folder, None).await?.map(drop).ok_or_else(missing);
        }
        backend.make_dir(&self.cx, folder).await.with_path(folder)
    }

    pub async fn clear_leftovers(
        &self,
        folder: &Authorised<ToWrite>,
        keys: &[String],
    ) -> Result<()> {
        self.charged(folder)?.clear_leftovers(&self.cx, folder, keys).await
    }

    pub async fn delete(&self, path: &Authorised<ToDelete>, request: &DeleteRequest) -> Result<()> {
        self.charged(path)?.delete(&self.cx, path, request).await.with_path(path)
    }

    /// Deletes entries of one folder's bucket in one request, and answers in order.
    pub async fn delete_many(
        &self,
        folder: &BlobPath,
        batch: Vec<(&Authorised<ToDelete>, &Entry)>,
    ) -> Vec<Result<()>> {
        let authorised = |(path, entry): (&Authorised<_>, &Entry)| Entry {
            path: BlobPath::clone(path),
            ..entry.clone()
        };
        let entries: Vec<_> = batch.into_iter().map(authorised).collect();
        match self.charged(folder) {
            Ok(backend) => backend.delete_many(&self.cx, &entries).await,
            Err(error) => vec![Err(error); entries.len()],
        }
    }

    pub async fn set_version_expiry(
        &self,
        folder: &Authorised<ToDelete>,
        days: Option<u32>,
    ) -> Result<()> {
        self.check_holds_no_read_only(folder)?;
        self.charged(folder)?.set_version_expiry(&self.cx, folder, days).await.with_path(folder)
    }
}

impl Gate {
    /// The path's back end, once one request has been charged.
    pub(super) fn charged(&self, path: &BlobPath) -> Result<&dyn Backend> {
        self.guards.charge_requests(path, 1)?;
        Ok(&*self.route(path)?.backend)
    }

    /// A handle that charges each request of a download by itself.
    fn handle(&self, path: &Authorised<ToRead>) -> Result<BlobHandle> {
        let meter =
            (!self.guards.is_empty()).then(|| Arc::new(self.guards.clone()) as Arc<dyn Meter>);
        let backend = self.route(path)?.backend.clone();
        Ok(BlobHandle::new(backend, self.cx.clone(), BlobPath::clone(path), meter))
    }

    fn cache(&self, path: &BlobPath) -> Option<&CacheLayer> {
        self.find_route(path)?.cache.as_deref().filter(|cache| cache.covers(&self.cx, path))
    }
}
