//! What the built-in stores offer beyond [`Backend`](super::Backend). It is no part of the API.

use async_trait::async_trait;

use super::{Checksum, Context};
use crate::error::{Error, Result};
use crate::path::{BlobPath, Kind};
use crate::values::{Entry, Stat, Storage, Written};

/// The class that a blob has unless it is given another, on S3 and Cloud Storage and on Azure.
const USUAL_CLASSES: [&str; 2] = ["STANDARD", "Hot"];

/// A digest that a store keeps of a blob's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(all(feature = "s3", feature = "azure")), allow(dead_code))]
pub enum Digest {
    Whole(Checksum),
    /// The MD5 of the MD5s of its parts. All but the last have this size.
    Parts {
        md5: [u8; 16],
        part_size: u64,
    },
}

/// What a move or an edit should keep of a blob, beside its attributes.
#[derive(Clone, Debug, Default)]
pub struct Kept {
    pub storage: Storage,
    /// Whether it is a page or an append blob, which only the server can copy as such.
    pub has_special_type: bool,
    /// What else a new blob in its place must be given, as `WriteRequest::settings`.
    pub settings: Vec<(String, String)>,
    /// The names of what could not be read, and so cannot be kept.
    pub unread: Vec<String>,
}

impl Kept {
    /// The names of what is lost where the blob goes to another store.
    pub fn lost(&self) -> impl Iterator<Item = String> {
        let Storage { class, kms_key_id, .. } = &self.storage;
        let has_class = class.as_deref().is_some_and(|class| !USUAL_CLASSES.contains(&class));
        let names = [(has_class, "storage class"), (kms_key_id.is_some(), "encryption key")];
        let names = names.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, name)| name.into());
        let plainly = |(name, _): &(String, _)| name.trim_start_matches("x-amz-").replace('-', " ");
        names.chain(self.settings.iter().map(plainly))
    }
}

/// The root of the bucket of this name, in the account of another path. None for an invalid name.
pub fn bucket_beside(beside: &BlobPath, name: &str) -> Option<Entry> {
    let mut fields: Vec<_> = beside.fields().iter().map(String::as_str).collect();
    let bucket = Kind::named(beside.kind())?.fields.iter().rposition(|field| field.identifies)?;
    fields[bucket] = name;
    Some(Entry::new(&BlobPath::from_fields(beside.kind(), &fields, "").ok()?, "", 0))
}

/// A cloud, or what stands in for one.
#[async_trait]
#[allow(unused_variables)]
pub trait Service: Send + Sync {
    /// Fails if the store has no such choices.
    fn check_storage(&self, storage: &Storage) -> Result<()> {
        Ok(())
    }

    /// What a move should keep of the blob that a read or a stat has described.
    async fn kept(&self, cx: &Context, blob: &Stat) -> Result<Kept> {
        Ok(Kept { storage: Storage::of(blob), ..Kept::default() })
    }

    /// What an edit should keep of that blob. It may be more than a move can carry.
    async fn kept_in_place(&self, cx: &Context, blob: &Stat) -> Result<Kept> {
        let mut kept = self.kept(cx, blob).await?;
        kept.storage.acl = self.acl(cx, &blob.path).await.ok().filter(|acl| acl != "private");
        Ok(kept)
    }

    /// Whether the path's server is known to leave nothing out of a page that begins at a key.
    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        false
    }

    /// Whether its uploads have ids, which it gives to `WriteRequest::on_upload`.
    fn has_upload_ids(&self) -> bool {
        false
    }

    /// Aborts the upload of this id. One that has ended is no error.
    async fn abort_upload(&self, cx: &Context, path: &BlobPath, id: &str) -> Result<()> {
        Ok(())
    }

    /// Whether a read says nothing of tags to a role that may not read them.
    fn hides_tags(&self) -> bool {
        false
    }

    /// The name of the blob's canned ACL, or `custom`.
    async fn acl(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        Err(Error::unsupported("ACLs"))
    }

    /// The digests that no listing shows, the cheapest to compute first.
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
}
