//! The way to what only a cloud has: storage classes, ACLs, checksums, soft deletes and buckets.

use super::authorised::{Authorised, ToManage, ToRead, ToWrite};
use super::{Gate, guard};
use crate::backend::{Backend, Digest, Properties, ReadRequest, matches_digest};
use crate::error::{Result, WithPath};
use crate::path::BlobPath;
use crate::values::{Entry, Stat, Storage, Written};

impl Gate {
    /// Asks whether a write may make these choices. A plugin may choose a class at most.
    pub fn allow_storage(&self, path: &Authorised<ToWrite>, storage: &Storage) -> Result<()> {
        if self.is_confined() && storage.values()[1..].iter().any(Option::is_some) {
            let rule = "a plugin cannot choose the encryption or the ACL";
            return Err(guard::denial(rule.into()).with_path(path));
        }
        if storage.is_default() { Ok(()) } else { self.allow::<ToManage>(path).map(drop) }
    }

    /// What a move or an edit should keep of a blob that has been opened.
    pub async fn properties(
        &self,
        path: &Authorised<ToRead>,
        blob: &Stat,
        is_edit: bool,
    ) -> Result<Properties> {
        self.route(path)?.backend.properties(&self.cx, blob, is_edit).await.with_path(path)
    }

    /// Whether a page of a listing may begin at a key. MinIO can answer that with too few keys, and
    /// nothing in the page shows it.
    pub fn lists_from_key(&self, prefix: &BlobPath) -> bool {
        self.cx.tuning.split_listings.unwrap_or_else(|| {
            let route = self.find_route(prefix);
            route.is_some_and(|route| route.backend.lists_from_key(&self.cx, prefix))
        })
    }

    pub async fn abort_upload(&self, path: &Authorised<ToWrite>, id: &str) -> Result<()> {
        self.charged(path)?.abort_upload(&self.cx, path, id).await.with_path(path)
    }

    pub async fn acl(&self, path: &Authorised<ToManage>) -> Result<String> {
        self.charged(path)?.acl(&self.cx, path).await.with_path(path)
    }

    /// The digests that the store keeps. Those of a wrapper's bytes say nothing of the content.
    pub async fn digests(&self, path: &Authorised<ToRead>) -> Result<Vec<Digest>> {
        if self.route(path)?.wrappers > 0 {
            return Ok(Vec::new());
        }
        self.charged(path)?.digests(&self.cx, path).await.with_path(path)
    }

    /// Whether a file on a disk has this digest.
    pub async fn file_matches(&self, path: &Authorised<ToRead>, digest: Digest) -> Result<bool> {
        let read = self.route(path)?.backend.read(&self.cx, path, &ReadRequest::default()).await;
        matches_digest(read?.body, digest).await
    }

    pub async fn undelete(
        &self,
        (path, _): (&Authorised<ToWrite>, &Authorised<ToManage>),
        version: Option<&str>,
    ) -> Result<Option<Written>> {
        self.charged(path)?.undelete(&self.cx, path, version).await.with_path(path)
    }

    /// The back end of a path, for what concerns a whole account. No grant reaches that far.
    fn account(&self, beside: &BlobPath, wanted: &str) -> Result<&dyn Backend> {
        if self.has_grants() || self.is_confined() {
            return Err(guard::denial(format!("no grant allows {wanted}")));
        }
        Ok(&*self.route(beside)?.backend)
    }

    pub async fn buckets(&self, beside: &BlobPath) -> Result<Vec<Entry>> {
        self.account(beside, "listing buckets")?.buckets(&self.cx, beside).await
    }

    pub async fn make_bucket(&self, root: &Authorised<ToWrite>) -> Result<()> {
        async { self.account(root, "making buckets")?.make_bucket(&self.cx, root).await }
            .await
            .with_path(root)
    }
}
