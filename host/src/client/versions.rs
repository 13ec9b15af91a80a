//! Tags and versions.

use super::{Client, Listing};
use crate::error::Result;
use crate::imports::blobs;
use crate::options::ListOptions;
use crate::path::BlobPath;
use crate::values::{Pairs, Stat, Written};

fn owned(
    tags: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
) -> Vec<(String, String)> {
    tags.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
}

/// Tags, of one version or of the latest.
impl Client {
    /// The blob's tags.
    pub async fn tags(&self, path: &BlobPath, version_id: Option<&str>) -> Result<Pairs> {
        Ok(Pairs::from_iter(blobs!(self, call_get_tags(path.wit(), version_id)).await??))
    }

    /// Replaces all tags.
    pub async fn set_tags(
        &self,
        path: &BlobPath,
        version_id: Option<&str>,
        tags: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Result<()> {
        let tags = owned(tags);
        Ok(blobs!(self, call_set_tags(path.wit(), version_id, &tags)).await??)
    }

    /// Merges into the tags that are there, and returns the result. No store makes this atomic.
    pub async fn update_tags(
        &self,
        path: &BlobPath,
        version_id: Option<&str>,
        tags: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Result<Pairs> {
        let tags = owned(tags);
        Ok(Pairs::from_iter(blobs!(self, call_update_tags(path.wit(), version_id, &tags)).await??))
    }
}

/// Versions. To read or copy one, see [`ReadOptions::version_id`](crate::ReadOptions::version_id)
/// and [`CopyOptions::version_id`](crate::CopyOptions::version_id).
impl Client {
    /// The versions and delete markers of a blob, or of every blob in a folder, newest first.
    pub fn versions(&self, path: &BlobPath) -> Listing {
        self.list_with(path, ListOptions::default().versions(true).recursive(true))
    }

    /// The status of one version. A delete marker is `DoesNotExist`.
    pub async fn stat_version(&self, path: &BlobPath, version_id: &str) -> Result<Stat> {
        Ok(blobs!(self, operations.call_stat(path.wit(), Some(version_id))).await??.beside(path))
    }

    /// Removes one version or delete marker for good. True if it was there.
    pub async fn delete_version(&self, path: &BlobPath, version_id: &str) -> Result<bool> {
        Ok(blobs!(self, call_delete(path.wit(), Some(version_id))).await??)
    }

    /// Removes every version of one blob for good, and returns how many there were. For a folder,
    /// see [`TreeOptions::all_versions`](crate::TreeOptions::all_versions).
    pub async fn delete_all_versions(&self, path: &BlobPath) -> Result<u64> {
        Ok(blobs!(self, call_delete_versions(path.wit())).await??)
    }

    /// Makes a version the latest by copying it. With none given, brings back a deleted blob, from
    /// its versions or from the store's soft delete.
    pub async fn restore(&self, path: &BlobPath, version_id: Option<&str>) -> Result<Written> {
        Ok(blobs!(self, call_restore(path.wit(), version_id)).await??.into())
    }

    /// After how many days the store expires old versions under this folder.
    pub async fn version_expiry(&self, folder: &BlobPath) -> Result<Option<u32>> {
        Ok(blobs!(self, call_get_version_expiry(folder.wit())).await??)
    }

    /// Sets or removes that rule. The bucket's other rules stay.
    pub async fn set_version_expiry(&self, folder: &BlobPath, days: Option<u32>) -> Result<()> {
        Ok(blobs!(self, call_set_version_expiry(folder.wit(), days)).await??)
    }
}
