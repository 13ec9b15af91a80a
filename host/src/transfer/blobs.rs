//! Operations on one path that move no bytes.

use std::time::Duration;

use super::{Operator, check_version, refuse_root, require};
use crate::backend::DeleteRequest;
use crate::engine::wit::Sort;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::grants::{ToDelete, ToManage, ToRead, ToStat, ToWrite};
use crate::os::FileType;
use crate::path::BlobPath;
use crate::values::{Capabilities, Method, Pairs, Stat, Written};

impl Operator {
    pub async fn stat(&self, path: &BlobPath, version: Option<&str>) -> Result<Option<Stat>> {
        let path = &self.gate.allow::<ToStat>(path)?;
        check_version(&self.gate, path, version)?;
        let stat = self.gate.stat(path, version).await?;
        // The right to list shows no more than a listing would.
        let reads = self.gate.may_read(path);
        Ok(stat.map(|stat| if reads { stat } else { stat.entry.into() }))
    }

    /// Deletes a blob, a version, a link or an empty folder. True if it was there.
    pub async fn delete(
        &self,
        path: &BlobPath,
        version_id: Option<String>,
        is_purge: bool,
    ) -> Result<bool> {
        let path = &self.gate.allow::<ToDelete>(path)?;
        refuse_root(path)?;
        // A link goes, whatever it leads to.
        let is_link = match self.gate.file_type(path).await? {
            Some(FileType::LinkToFolder) => true,
            Some(FileType::OtherLink) => path.is_file(),
            _ => false,
        };
        let existing = if is_link && version_id.is_none() {
            path.spelled_like(&path.to_file())
        } else {
            check_version(&self.gate, path, version_id.as_deref())?;
            // Stores do not say whether a delete found anything.
            match (self.gate.stat(path, version_id.as_deref()).await, &version_id) {
                (Ok(Some(stat)), _) => path.spelled_like(&stat.path),
                (Ok(None), Some(id)) if self.has_delete_marker(path, id).await? => path.clone(),
                (Ok(None), _) => return Ok(false),
                // Deleting needs no right to read, nor the key that a blob is encrypted with.
                (Err(error), _) if !error.is_refusal() || self.gate.is_on_disk(path) => {
                    return Err(error);
                }
                (Err(_), None) if self.is_unlisted(path).await => return Ok(false),
                (Err(_), _) => path.clone(),
            }
        };
        let request = DeleteRequest { version_id, is_purge, ..DeleteRequest::default() };
        self.gate.delete(&existing, &request).await.map(|()| true)
    }

    /// Deletes a blob only if it still has this ETag.
    #[cfg(feature = "plugins")]
    pub async fn delete_if_match(&self, path: &BlobPath, etag: String) -> Result<()> {
        let request = DeleteRequest { if_match: Some(etag), ..DeleteRequest::default() };
        self.gate.delete(&self.gate.allow(path)?, &request).await
    }

    /// Makes a folder or, where no grants apply, a bucket.
    pub async fn make_dir(&self, folder: &BlobPath) -> Result<()> {
        let folder = &self.gate.allow(&folder.to_dir())?;
        match self.gate.make_dir(folder).await {
            Err(error)
                if folder.is_root()
                    && !self.gate.is_on_disk(folder)
                    && (error.is(ErrorKind::DoesNotExist)
                        || (error.is_refusal() && !self.gate.has_grants())) =>
            {
                self.gate.make_bucket(folder).await
            }
            answer => answer,
        }
    }

    pub async fn acl(&self, path: &BlobPath) -> Result<String> {
        let path = &self.gate.allow(path)?;
        refuse_root(path)?;
        self.gate.acl(path).await
    }

    /// Brings back what is soft-deleted. Without a grant to manage, nothing is found.
    pub async fn undelete(
        &self,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<Option<Written>> {
        if !self.gate.would_allow::<ToManage>(path) {
            return Ok(None);
        }
        let (path, right) = self.gate.allow_both(path)?;
        self.gate.undelete((&path, &right), version).await
    }

    pub async fn tags(&self, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        let path = &self.gate.allow::<ToRead>(path)?;
        self.check_taggable(path, version)?;
        self.gate.tags(path, version).await
    }

    pub async fn set_tags(
        &self,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        let path = &self.gate.allow::<ToWrite>(path)?;
        self.check_taggable(path, version)?;
        self.gate.store(path)?.check(Sort::Tags, tags).with_path(path)?;
        self.gate.set_tags(path, version, tags).await
    }

    fn check_taggable(&self, path: &BlobPath, version: Option<&str>) -> Result<()> {
        refuse_root(path)?;
        require(&self.gate, path, Capabilities::TAGS, "tags")?;
        check_version(&self.gate, path, version)
    }

    pub async fn version_expiry(&self, folder: &BlobPath) -> Result<Option<u32>> {
        self.gate.version_expiry(&self.gate.allow(&folder.to_dir())?).await
    }

    pub async fn set_version_expiry(&self, folder: &BlobPath, days: Option<u32>) -> Result<()> {
        let folder = &self.gate.allow(&folder.to_dir())?;
        if days == Some(0) {
            return Err(
                Error::invalid_input("versions are kept for at least a day").with_path(folder)
            );
        }
        self.gate.set_version_expiry(folder, days).await
    }

    pub async fn presign(
        &self,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        let path = &self.gate.allow_presign(path, method)?;
        match method {
            Method::Get => require(&self.gate, path, Capabilities::PRESIGN_GET, "presigned URLs")?,
            Method::Put => {
                require(&self.gate, path, Capabilities::PRESIGN_PUT, "presigned uploads")?
            }
        }
        refuse_root(path)?;
        if method == Method::Get && self.gate.stat(path, None).await?.is_none_or(|stat| stat.is_dir)
        {
            return Err(Error::missing().with_path(path));
        }
        self.gate.presign(path, method, lifetime).await
    }
}
