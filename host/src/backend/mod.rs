//! The trait behind every store, for adding a back end or changing how one moves bytes.
//!
//! A back end deals in exact keys. What a folder means, grants, the cache, parallel and resumed
//! downloads and whole trees are built on top of it. The `conformance` feature has the suite that
//! a back end should pass.

mod body;
mod checksum;
mod context;
mod download;
pub(crate) mod file;
mod layer;
mod link;
mod liveness;
mod pacer;
mod properties;
mod requests;
mod retry;
pub(crate) mod scheduler;
mod wrapper;

use std::path::PathBuf;
use std::time::Duration;

pub use async_trait::async_trait;
pub use bytes::Bytes;

pub use self::body::Body;
pub use self::checksum::Checksum;
pub(crate) use self::checksum::matches_digest;
pub use self::context::Context;
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
pub(crate) use self::context::trimmed;
pub(crate) use self::context::{Tuning, Variables};
pub(crate) use self::download::{BlobHandle, Meter, Source};
pub(crate) use self::layer::{impl_layer, pass_on};
pub use self::properties::{Digest, Properties, Traits};
pub(crate) use self::requests::UploadObserver;
pub use self::requests::{DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest};
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
pub(crate) use self::retry::ATTEMPT;
pub use self::retry::{Attempt, Effort};
pub use self::wrapper::Wrapper;
pub(crate) use self::wrapper::{Wrapped, stored_name};
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;
pub use crate::values::Storage;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

/// A store. Errors need not name their path: the caller adds it.
///
/// The caller asks for versions, tags, expiry rules, URLs and server copies only where
/// [`capabilities`](Self::capabilities) offers them.
#[async_trait]
#[allow(unused_variables)]
pub trait Backend: Send + Sync + 'static {
    /// What this store can do.
    fn capabilities(&self) -> Capabilities;

    /// Its habits. By default it folds the case of metadata names if
    /// [`check_metadata`](Self::check_metadata) refuses two that differ only in that.
    fn traits(&self) -> Traits {
        let twins = Pairs::from(["a", "A"].map(|name| (name.to_owned(), String::new())));
        self.check_metadata(&twins).map_or(Traits::FOLDS_METADATA_CASE, |()| Traits::empty())
    }

    /// The blob or marker at exactly this key, or `DoesNotExist`. The root is a folder if its
    /// bucket exists.
    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat>;

    /// One page of the keys that begin with the path's key.
    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page>;

    /// Whether the path's server is known to leave nothing out of a page that begins at a key. Only
    /// then is a large listing split into ranges.
    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        false
    }

    /// The stored bytes, untransformed. A range that begins at or past the end may be
    /// `InvalidInput`.
    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download>;

    /// Stores the body whole or not at all. If the body fails or this future is dropped, the old
    /// blob stays and nothing is left behind.
    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written>;

    /// Deletes a blob, a marker or a version. One that is not there is no error.
    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()>;

    /// How many blobs [`delete_many`](Self::delete_many) should get at once.
    fn delete_batch_size(&self) -> usize {
        1
    }

    /// Deletes entries of one bucket, each by its version id if it has one, and answers in order.
    async fn delete_many(&self, cx: &Context, entries: &[Entry]) -> Vec<Result<()>> {
        let mut answers = Vec::new();
        for entry in entries {
            answers.push(self.delete(cx, &entry.path, &DeleteRequest::of(entry)).await);
        }
        answers
    }

    /// Copies within the store, keeping the source's attributes under the request's. The source
    /// must still have the entry's ETag; the entry has a version id only to pick that version.
    /// `None` declines, and the bytes are then streamed.
    async fn copy(
        &self,
        cx: &Context,
        source: &Entry,
        destination: &BlobPath,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        Ok(None)
    }

    /// Replaces the headers and metadata of a blob that is still as `blob` describes it, and keeps
    /// its bytes, its tags and all else. It gets a new time even if they are the same. `None`
    /// declines, and the blob is then read and written again.
    async fn set_attributes(
        &self,
        cx: &Context,
        blob: &Stat,
        attributes: &Attributes,
    ) -> Result<Option<Written>> {
        Ok(None)
    }

    /// Makes the folder, whose key ends in `/`. By default that is an empty marker blob.
    async fn make_dir(&self, cx: &Context, folder: &BlobPath) -> Result<()> {
        match self.stat(cx, folder, None).await {
            // The look only spares a write, and so needs no right of its own.
            Err(error) if error.is(ErrorKind::DoesNotExist) || error.is_refusal() => self
                .write(cx, folder, Bytes::new().into(), &WriteRequest::default())
                .await
                .map(drop),
            answer => answer.map(drop),
        }
    }

    /// The blob's tags.
    async fn tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        Err(Error::unsupported("tags"))
    }

    /// Replaces the blob's tags.
    async fn set_tags(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        Err(Error::unsupported("tags"))
    }

    /// Fails if the store cannot hold this metadata. A copy then goes without it, and says so.
    fn check_metadata(&self, metadata: &Pairs) -> Result<()> {
        Ok(())
    }

    /// Fails if the store cannot hold these tags. A copy then goes without them, and says so.
    fn check_tags(&self, tags: &Pairs) -> Result<()> {
        Ok(())
    }

    /// Fails if the store has no such class, encryption or ACL. It is never asked about the default.
    fn check_storage(&self, storage: &Storage) -> Result<()> {
        Err(Error::unsupported("storage classes, encryption or ACLs"))
    }

    /// What a new blob must be given to take this one's place. An edit keeps more than a move, such
    /// as the ACL.
    async fn properties(&self, cx: &Context, blob: &Stat, is_edit: bool) -> Result<Properties> {
        let mut storage = Storage::of(blob);
        if is_edit {
            storage.acl = self.acl(cx, &blob.path).await.ok().filter(|acl| acl != "private");
        }
        Ok(Properties { storage, ..Properties::default() })
    }

    /// The name of the blob's canned ACL, or `custom`.
    async fn acl(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        Err(Error::unsupported("ACLs"))
    }

    /// The digests that no listing shows, the cheapest to compute first. They spare a sync a copy.
    async fn digests(&self, cx: &Context, path: &BlobPath) -> Result<Vec<Digest>> {
        Ok(Vec::new())
    }

    /// Brings back what is soft-deleted. None unless that has made the blob exist.
    async fn undelete(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<Option<Written>> {
        Ok(None)
    }

    /// The root of each bucket of the account that `beside` is in.
    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        Err(Error::unsupported("listing buckets"))
    }

    /// Makes the bucket. One that the account has already is no error.
    async fn make_bucket(&self, cx: &Context, root: &BlobPath) -> Result<()> {
        Err(Error::unsupported("making buckets"))
    }

    /// After how many days old versions under exactly this prefix expire.
    async fn version_expiry(&self, cx: &Context, folder: &BlobPath) -> Result<Option<u32>> {
        Err(Error::unsupported("rules that expire versions"))
    }

    /// Sets or removes that rule, and leaves other rules alone.
    async fn set_version_expiry(
        &self,
        cx: &Context,
        folder: &BlobPath,
        days: Option<u32>,
    ) -> Result<()> {
        Err(Error::unsupported("rules that expire versions"))
    }

    /// A URL that allows one kind of request for a time.
    async fn presign(
        &self,
        cx: &Context,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        Err(Error::unsupported("presigned URLs"))
    }

    /// An identifier of the server, by which the cache and sync state tell apart servers that could
    /// hold the same path. It holds no secret.
    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        Ok(String::new())
    }

    /// Where the file lies, if the store is a disk. It keeps a file from being moved onto itself.
    fn os_path(&self, cx: &Context, path: &BlobPath) -> Result<Option<PathBuf>> {
        Ok(None)
    }

    /// Clears what a killed sync to `destination` left behind. `keys` are its large uploads.
    async fn clear_leftovers(
        &self,
        cx: &Context,
        destination: &BlobPath,
        keys: &[String],
    ) -> Result<()> {
        Ok(())
    }

    /// Aborts the upload of this id, which a killed sync has left. One that has ended is no error.
    async fn abort_upload(&self, cx: &Context, path: &BlobPath, id: &str) -> Result<()> {
        Ok(())
    }

    /// Values, by field name, for fields that a URI leaves out, such as a region.
    fn default_fields(&self, cx: &Context) -> Vec<(String, String)> {
        Vec::new()
    }
}
