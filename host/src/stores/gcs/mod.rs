//! Google Cloud Storage, on its JSON API.
//!
//! An object's generation serves as its ETag as well as its version id, since conditions take it.

mod admin;
mod copy;
mod credentials;
mod list;
mod object;
mod read;
mod session;
mod signing;
mod write;

use std::sync::Arc;
use std::time::Duration;

use self::object::Object;
use self::session::{Session, Settings};
use super::cloud;
use crate::backend::{
    Backend, Body, Checksum, Context, DeleteRequest, Digest, Download, Page, PageRequest,
    Properties, ReadRequest, Storage, Traits, WriteRequest, async_trait,
};
use crate::error::{Error, ErrorKind, Result, found};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

/// The back end for `gs://`. By default it uses Google's application default credentials, or none
/// with the emulator that `STORAGE_EMULATOR_HOST` names.
#[derive(Default)]
pub struct Gcs {
    settings: Settings,
    session: std::sync::OnceLock<Result<Arc<Session>>>,
}

impl Gcs {
    /// Uses this JSON for requests and for signing URLs: a service account's key, or the file of a
    /// workload identity federation or an impersonation.
    #[must_use]
    pub fn service_account(mut self, json: impl Into<String>) -> Self {
        self.settings.credentials = Some(json.into());
        self
    }

    /// Sends requests to an emulator at this URL, without a token.
    #[must_use]
    pub fn emulator(mut self, url: impl Into<String>) -> Self {
        self.settings.emulator = Some(url.into());
        self
    }

    /// Sends no credentials, for public buckets.
    #[must_use]
    pub fn anonymous(mut self) -> Self {
        self.settings.is_anonymous = true;
        self
    }

    /// Bills requests to the project that `GOOGLE_CLOUD_PROJECT` or the credentials name, as a
    /// requester-pays bucket demands.
    #[must_use]
    pub fn requester_pays(mut self) -> Self {
        self.settings.pays = true;
        self
    }

    /// The path's bucket, with the key unchecked: a listing's prefix need not be a name.
    fn bucket(&self, cx: &Context, path: &BlobPath) -> Result<Object> {
        let [bucket] = path.fields() else { return Err(Error::unsupported("this kind")) };
        let session = self.session.get_or_init(|| Session::new(&self.settings).map(Arc::new));
        Ok(Object {
            session: session.clone()?,
            cx: cx.clone(),
            bucket: bucket.clone(),
            path: path.clone(),
        })
    }

    fn object(&self, cx: &Context, path: &BlobPath) -> Result<Object> {
        let key = path.key();
        cloud::check_key_length(key.len())?;
        if matches!(key, "." | "..") || key.contains(['\r', '\n']) {
            let message = "a name on Cloud Storage cannot be . or .., or have a line break";
            return Err(Error::new(ErrorKind::InvalidPath, message));
        }
        self.bucket(cx, path)
    }
}

impl std::fmt::Debug for Gcs {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Gcs").finish_non_exhaustive()
    }
}

#[async_trait]
impl Backend for Gcs {
    fn capabilities(&self) -> Capabilities {
        Capabilities::all()
            - Capabilities::REAL_FOLDERS
            - Capabilities::TAGS
            - Capabilities::VERSION_EXPIRY
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.object(cx, path)?.stat(version).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        self.bucket(cx, prefix)?.list(request).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.object(cx, path)?.read(request).await
    }

    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        self.object(cx, path)?.write(body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        found(self.object(cx, path)?.delete(request).await).map(drop)
    }

    async fn copy(
        &self,
        cx: &Context,
        source: &Entry,
        destination: &BlobPath,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        self.object(cx, destination)?
            .rewrite(&self.object(cx, &source.path)?, source, request)
            .await
            .map(Some)
    }

    async fn set_attributes(
        &self,
        cx: &Context,
        blob: &Stat,
        attributes: &Attributes,
    ) -> Result<Option<Written>> {
        self.object(cx, &blob.path)?.set_attributes(blob, attributes).await.map(Some)
    }

    fn check_metadata(&self, metadata: &Pairs) -> Result<()> {
        let size: usize = metadata.iter().map(|(name, value)| name.len() + value.len()).sum();
        if size > 8192 || metadata.contains_key("") {
            return Err(Error::invalid_input(
                "metadata here needs names, and holds at most 8192 bytes",
            ));
        }
        Ok(())
    }

    async fn presign(
        &self,
        cx: &Context,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        cloud::check_lifetime(lifetime)?;
        self.object(cx, path)?.signed_url(method, lifetime).await
    }

    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        Ok(self.bucket(cx, path)?.session.endpoint.clone())
    }

    fn traits(&self) -> Traits {
        Traits::empty()
    }

    fn check_storage(&self, storage: &Storage) -> Result<()> {
        if storage.sse.is_some() {
            return Err(Error::unsupported("S3's methods of encryption")
                .with_hint("name the key with --sse-kms-key-id alone"));
        }
        admin::storage_query(storage, ["", ""]).map(drop)
    }

    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        self.bucket(cx, path).is_ok_and(|bucket| bucket.session.is_google)
    }

    async fn acl(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        admin::acl(self, cx, path).await
    }

    async fn digests(&self, cx: &Context, path: &BlobPath) -> Result<Vec<Digest>> {
        let crc = self.object(cx, path)?.get_resource(None).await?.crc32c();
        Ok(Vec::from_iter(crc.map(|crc| Digest::Whole(Checksum::Crc32c(crc)))))
    }

    async fn undelete(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<Option<Written>> {
        admin::undelete(self, cx, path, version).await
    }

    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        admin::buckets(self, cx, beside).await
    }

    async fn make_bucket(&self, cx: &Context, root: &BlobPath) -> Result<()> {
        admin::make_bucket(self, cx, root).await
    }

    async fn properties(&self, cx: &Context, blob: &Stat, is_edit: bool) -> Result<Properties> {
        admin::properties(self, cx, blob, is_edit).await
    }
}
