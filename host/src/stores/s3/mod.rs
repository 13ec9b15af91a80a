//! S3 and compatible stores, on aws-sdk-s3.

mod bucket;
mod config;
mod connector;
mod copy;
mod delete;
mod failure;
mod lifecycle;
mod list;
mod plain_http;
mod read;
mod reply;
mod route;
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
use super::cloud::{self, header_text};
use crate::backend::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest,
    async_trait,
};
use crate::error::{Error, Result};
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
    pub fn config(mut self, config: SdkConfig) -> Self {
        self.default_account = Arc::new(Account::given(config));
        self
    }

    /// Like [`config`](Self::config), for one bucket only.
    #[must_use]
    pub fn bucket_config(mut self, bucket: impl Into<String>, config: SdkConfig) -> Self {
        self.by_bucket.insert(bucket.into(), Arc::new(Account::given(config)));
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
        self.bucket(cx, path)?.delete(path.key(), request).await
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
                bucket.call(|s3| s3.get_object().bucket(name).key(key).presigned(config())).await?
            }
            Method::Put => {
                bucket.call(|s3| s3.put_object().bucket(name).key(key).presigned(config())).await?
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
        let region = cx.variable(DEFAULT_REGION).or_else(|| self.default_account.default_region());
        region.map(|region| ("region".to_owned(), region)).into_iter().collect()
    }
}
