//! Operations on one path that move no bytes.

use std::time::Duration;

use super::{Operator, refuse_root};
use crate::backend::DeleteRequest;
use crate::error::{Error, Result, WithPath};
use crate::grants::{ToDelete, ToRead, ToStat, ToWrite};
use crate::os::FileType;
use crate::path::BlobPath;
use crate::values::{Capabilities, Method, Pairs, Stat};

impl Operator {
    pub async fn stat(&self, path: &BlobPath, version: Option<&str>) -> Result<Option<Stat>> {
        let path = &self.gate.allow::<ToStat>(path)?;
        self.check_version(path, version)?;
        let stat = self.gate.stat(path, version).await?;
        // The right to list shows no more than a listing would.
        let reads = self.gate.may_read(path);
        Ok(stat.map(|stat| if reads { stat } else { stat.entry.into() }))
    }

    /// Deletes a blob, a version, a link or an empty folder. True if it was there.
    pub async fn delete(&self, path: &BlobPath, version_id: Option<String>) -> Result<bool> {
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
            self.check_version(path, version_id.as_deref())?;
            // Stores do not say whether a delete found anything.
            match (self.gate.stat(path, version_id.as_deref()).await?, &version_id) {
                (Some(stat), _) => path.spelled_like(&stat.path),
                (None, Some(id)) if self.has_delete_marker(path, id).await? => path.clone(),
                (None, _) => return Ok(false),
            }
        };
        let request = DeleteRequest { version_id, ..DeleteRequest::default() };
        self.gate.delete(&existing, &request).await.map(|()| true)
    }

    pub async fn make_dir(&self, folder: &BlobPath) -> Result<()> {
        self.gate.make_dir(&self.gate.allow(&folder.to_dir())?).await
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
        self.gate.store(path)?.check_tags(tags).with_path(path)?;
        self.gate.set_tags(path, version, tags).await
    }

    fn check_taggable(&self, path: &BlobPath, version: Option<&str>) -> Result<()> {
        refuse_root(path)?;
        self.require(path, Capabilities::TAGS, "tags")?;
        self.check_version(path, version)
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
            Method::Get => self.require(path, Capabilities::PRESIGN_GET, "presigned URLs")?,
            Method::Put => self.require(path, Capabilities::PRESIGN_PUT, "presigned uploads")?,
        }
        refuse_root(path)?;
        if method == Method::Get && self.gate.stat(path, None).await?.is_none_or(|stat| stat.is_dir)
        {
            return Err(Error::missing().with_path(path));
        }
        self.gate.presign(path, method, lifetime).await
    }
}
