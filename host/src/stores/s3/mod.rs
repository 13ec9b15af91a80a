//! S3 and compatible stores, on aws-sdk-s3.

mod bucket;
mod buckets;
mod checksums;
mod config;
mod connector;
mod copy;
mod credentials;
mod delete;
mod failure;
mod lifecycle;
mod list;
mod payer;
mod plain_http;
mod profiles;
mod read;
mod reply;
mod route;
mod server;
mod settings;
mod storage;
mod tags;
mod update;
mod write;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use aws_config::SdkConfig;
use aws_sdk_s3::presigning::PresigningConfig;

use self::bucket::Bucket;
use self::config::Account;
use self::settings::Settings;
use super::cloud::{self, header_text};
use crate::backend::{
    Backend, Body, Context, DeleteRequest, Digest, Download, Page, PageRequest, Properties,
    ReadRequest, Storage, Traits, WriteRequest, async_trait,
};
use crate::engine::wit::Guarantees;
use crate::error::{Error, Result, found};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

const DEFAULT_REGION: &str = "IMPLICIT_BLOB_PATH_GEN_S3_REGION";

/// The back end for `s3://`. By default it uses the whole AWS chain: variables, profiles, SSO,
/// roles.
///
/// ```no_run
/// # async fn example(ours: aws_config::SdkConfig, theirs: aws_config::SdkConfig) -> blob_path::Result<()> {
/// use blob_path::backends::S3;
/// use blob_path::{Client, Kind};
///
/// let s3 = S3::default().config(ours).bucket_config("partner-drop", theirs);
/// let client = Client::builder().backend(Kind::S3, s3).build()?;
/// # Ok(()) }
/// ```
#[derive(Default)]
pub struct S3 {
    default_account: Arc<Account>,
    by_bucket: HashMap<String, Arc<Account>>,
}

impl S3 {
    /// Takes credentials and the endpoint from this configuration. Its region is the default for
    /// [`Client::parse`](crate::Client::parse). Retries and timeouts stay the client's.
    #[must_use]
    pub fn config(self, config: SdkConfig) -> Self {
        self.with(|settings| settings.given = Some(config))
    }

    /// Where that configuration names no endpoint, takes the one of the variables or the profile.
    #[doc(hidden)]
    #[must_use]
    pub fn or_usual_endpoint(self) -> Self {
        self.with(|settings| settings.takes_usual_endpoint = true)
    }

    /// Takes keys, region and endpoint from this profile, as `--profile` does.
    #[must_use]
    pub fn profile(self, name: impl Into<String>) -> Self {
        self.with(|settings| settings.profile = Some(name.into()))
    }

    /// Sets the region of the URIs that the client parses.
    #[must_use]
    pub fn region(self, region: impl Into<String>) -> Self {
        self.with(|settings| settings.region = Some(region.into()))
    }

    /// Sends requests to a compatible store at this URL.
    #[must_use]
    pub fn endpoint(self, url: impl Into<String>) -> Self {
        self.with(|settings| settings.endpoint = Some(url.into()))
    }

    /// Puts the bucket in that endpoint's host name, instead of in the path.
    #[must_use]
    pub fn virtual_hosted(self) -> Self {
        self.with(|settings| settings.is_virtual_hosted = true)
    }

    /// Sends no credentials, for public buckets.
    #[must_use]
    pub fn anonymous(self) -> Self {
        self.with(|settings| settings.is_anonymous = true)
    }

    /// Agrees to pay for requests to requester-pays buckets.
    #[must_use]
    pub fn requester_pays(self) -> Self {
        self.with(|settings| settings.pays = true)
    }

    fn with(self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = self.default_account.settings.clone();
        change(&mut settings);
        Self { default_account: Arc::new(Account::new(settings)), ..self }
    }

    /// Like [`config`](Self::config), for one bucket only. No other setting applies to that bucket.
    #[must_use]
    pub fn bucket_config(mut self, bucket: impl Into<String>, config: SdkConfig) -> Self {
        let settings = Settings { given: Some(config), ..Settings::default() };
        self.by_bucket.insert(bucket.into(), Arc::new(Account::new(settings)));
        self
    }

    fn bucket(&self, cx: &Context, path: &BlobPath) -> Result<Bucket> {
        let [name, region] = path.fields() else { return Err(Error::unsupported("this kind")) };
        cloud::check_key_length(path.key().len())?;
        let account = self.by_bucket.get(name).unwrap_or(&self.default_account).clone();
        Ok(Bucket { account, name: name.clone(), region: region.clone(), cx: cx.clone() })
    }
}

impl std::fmt::Debug for S3 {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("S3")
            .field("buckets", &self.by_bucket.keys())
            .finish_non_exhaustive()
    }
}

#[async_trait]
impl Backend for S3 {
    fn capabilities(&self) -> Capabilities {
        Capabilities::all() - Capabilities::REAL_FOLDERS
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.bucket(cx, path)?.stat(path, version).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        self.bucket(cx, prefix)?.list(prefix, request).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.bucket(cx, path)?.read(path, request).await
    }

    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        self.bucket(cx, path)?.write(path, body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        found(self.bucket(cx, path)?.delete(path.key(), request).await).map(drop)
    }

    fn delete_batch_size(&self) -> usize {
        1000
    }

    async fn delete_many(&self, cx: &Context, entries: &[Entry]) -> Vec<Result<()>> {
        match entries.first().map(|first| self.bucket(cx, &first.path)) {
            Some(Ok(bucket)) => bucket.delete_many(entries).await,
            Some(Err(error)) => vec![Err(error); entries.len()],
            None => Vec::new(),
        }
    }

    async fn copy(
        &self,
        cx: &Context,
        source: &Entry,
        destination: &BlobPath,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        let (from, to) = (self.bucket(cx, &source.path)?, self.bucket(cx, destination)?);
        // Another account may be another server, or may not be able to read the source.
        if !Arc::ptr_eq(&from.account, &to.account) {
            return Ok(None);
        }
        to.copy(&from, source, destination, request).await
    }

    async fn set_attributes(
        &self,
        cx: &Context,
        blob: &Stat,
        attributes: &Attributes,
    ) -> Result<Option<Written>> {
        self.bucket(cx, &blob.path)?.set_attributes(blob, attributes).await.map(Some)
    }

    async fn tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        self.bucket(cx, path)?.tags(path.key(), version).await
    }

    async fn set_tags(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        self.bucket(cx, path)?.set_tags(path.key(), version, tags).await
    }

    fn check_metadata(&self, metadata: &Pairs) -> Result<()> {
        let is_name = |name: &str| {
            !name.is_empty()
                && name
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte))
        };
        header_text::check(metadata, is_name, "valid in HTTP headers", 2048)
    }

    fn check_tags(&self, tags: &Pairs) -> Result<()> {
        cloud::check_tag_sizes(tags)
    }

    async fn version_expiry(&self, cx: &Context, folder: &BlobPath) -> Result<Option<u32>> {
        self.bucket(cx, folder)?.version_expiry(folder.key()).await
    }

    async fn set_version_expiry(
        &self,
        cx: &Context,
        folder: &BlobPath,
        days: Option<u32>,
    ) -> Result<()> {
        self.bucket(cx, folder)?.set_version_expiry(folder.key(), days).await
    }

    async fn presign(
        &self,
        cx: &Context,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        cloud::check_lifetime(lifetime)?;
        let config = PresigningConfig::expires_in(lifetime)
            .map_err(|cause| Error::invalid_input(cause.to_string()))?;
        let (bucket, key) = (self.bucket(cx, path)?, path.key());
        let (name, config) = (&bucket.name, || config.clone());
        let signed = match method {
            Method::Get => {
                bucket
                    .call(|s3| {
                        s3.get_object()
                            .bucket(name)
                            .key(key)
                            .customize()
                            .mutate_request(payer::move_to_query)
                            .presigned(config())
                    })
                    .await?
            }
            Method::Put => {
                bucket
                    .call(|s3| {
                        s3.put_object()
                            .bucket(name)
                            .key(key)
                            .customize()
                            .mutate_request(payer::move_to_query)
                            .presigned(config())
                    })
                    .await?
            }
        };
        Ok(signed.uri().to_owned())
    }

    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        let bucket = self.bucket(cx, path)?;
        // Bucket names are unique only within a partition, such as `cn` or `us-gov`.
        let partition =
            ["cn-", "us-gov-"].into_iter().find(|prefix| bucket.region.starts_with(prefix));
        let custom = bucket.account.loaded(cx).await?.endpoint.clone();
        Ok(custom.unwrap_or_else(|| partition.unwrap_or_default().into()))
    }

    async fn clear_leftovers(
        &self,
        cx: &Context,
        destination: &BlobPath,
        keys: &[String],
    ) -> Result<()> {
        self.bucket(cx, destination)?.abort_uploads(destination.key(), keys).await
    }

    fn default_fields(&self, cx: &Context) -> Vec<(String, String)> {
        let account = &self.default_account;
        let region = account.settings.region.clone().or_else(|| cx.variable(DEFAULT_REGION));
        Vec::from_iter(
            region.or_else(|| account.default_region()).map(|it| ("region".to_owned(), it)),
        )
    }

    fn check_storage(&self, storage: &Storage) -> Result<()> {
        storage::check(storage)
    }

    async fn properties(&self, cx: &Context, blob: &Stat, is_edit: bool) -> Result<Properties> {
        if is_edit {
            return self.bucket(cx, &blob.path)?.properties_for_edit(blob).await;
        }
        let (storage, settings) = (storage::kept(blob), blob.extras.clone());
        Ok(Properties { storage, settings, ..Properties::default() })
    }

    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        self.bucket(cx, path)
            .is_ok_and(|bucket| bucket.account.guarantees(Guarantees::LISTS_FROM_KEY))
    }

    fn traits(&self) -> Traits {
        Traits::FOLDS_METADATA_CASE | Traits::HIDES_TAGS | Traits::UPLOAD_IDS
    }

    async fn abort_upload(&self, cx: &Context, path: &BlobPath, id: &str) -> Result<()> {
        found(self.bucket(cx, path)?.abort(path.key(), id).await).map(drop)
    }

    async fn acl(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        self.bucket(cx, path)?.canned_acl(path.key()).await
    }

    async fn digests(&self, cx: &Context, path: &BlobPath) -> Result<Vec<Digest>> {
        let bucket = self.bucket(cx, path)?;
        let (stat, checksum) = bucket.stat_with_checksum(path).await?;
        let of_parts = bucket.digest_of_parts(&stat, checksum.is_none()).await;
        Ok(checksum.map(Digest::Whole).into_iter().chain(of_parts).collect())
    }

    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        buckets::buckets(self, cx, beside).await
    }

    async fn make_bucket(&self, cx: &Context, root: &BlobPath) -> Result<()> {
        buckets::make_bucket(self, cx, root).await
    }
}
