//! What only a disk has: links, modes and real folders.

use std::time::SystemTime;

use super::{Storage, about};
use crate::backends::disk::preserve::{self, OpenFolder, Preserved};
use crate::backends::disk::{Disk, FileType, Place, blocking};
use crate::grants::Access;
use crate::{BlobPath, Result};

impl Storage {
    /// The built-in disk, where that serves this path, even through a wrapper.
    pub fn disk(&self, path: &BlobPath) -> Option<&Disk> {
        if path.is_os() {
            return self.confinement.is_none().then_some(&Disk::Os);
        } else if self.stores.backends.contains_key(path.kind()) {
            return self.stores.disks.get(path.kind());
        }
        self.stores.stand_in.as_ref().map(|stand_in| stand_in.backend())
    }

    /// A disk whose files have modes and times of their own. The stand-in's are blobs.
    pub fn file_system(&self, path: &BlobPath) -> Option<&Disk> {
        self.disk(path).filter(|disk| !matches!(disk, Disk::StandIn(_)))
    }

    /// Where the file lies, if a move may rename it. That would pass a wrapper by.
    pub fn place_to_rename(&self, path: &BlobPath) -> Option<Place> {
        let disk = self.file_system(path).filter(|_| !self.stores.wrapped.contains(path.kind()))?;
        disk.place(&self.cx, path).ok()
    }

    pub fn is_under_grants(&self, path: &BlobPath) -> bool {
        !self.guards.is_empty() && !path.is_os()
    }

    /// Whether a link is moved as it is. In its new place it could lead outside the grants.
    pub fn moves_links(&self, path: &BlobPath) -> bool {
        !self.is_under_grants(path) && self.place_to_rename(path).is_some()
    }

    /// What is at this very name. None for nothing, and in a bucket.
    pub async fn file_type(&self, path: &BlobPath) -> Result<Option<FileType>> {
        // The look serves another operation, which asks the grants itself and is audited.
        let os_path = |path: &BlobPath| self.backend(path)?.os_path(&self.cx, path);
        if self.is_under_grants(path) && !self.guards.would_allow(path, Access::ALL, os_path) {
            return Ok(None);
        }
        self.disk_file_type(path).await
    }

    /// The same, for a path that the grants have allowed.
    pub(super) async fn disk_file_type(&self, path: &BlobPath) -> Result<Option<FileType>> {
        let Some(disk) = self.disk(path) else { return Ok(None) };
        disk.at(&self.cx, path, |place| place.file_type()).await.map_err(about(path))
    }

    /// Between file systems, makes a missing folder no more open than the source's.
    pub(super) async fn open_folder(
        &self,
        source: &BlobPath,
        copy: &BlobPath,
        preserved: Preserved,
    ) -> Result<Option<OpenFolder>> {
        let (Some(from), Some(to)) = (self.file_system(source), self.file_system(copy)) else {
            return Ok(None);
        };
        let source = from.place(&self.cx, &self.allow(source, &[Access::Read, Access::List])?)?;
        let place = to.place(&self.cx, &self.allow(copy, &[Access::Write])?)?;
        blocking(move || preserve::open_folder(source, place, preserved)).await
    }

    /// Gives a file that has this ETag its source's times and mode, and returns its new ETag.
    pub async fn preserve(
        &self,
        source: &BlobPath,
        modified: Option<SystemTime>,
        file: &BlobPath,
        etag: String,
    ) -> Result<Option<String>> {
        let (source, file) =
            (self.allow(source, &[Access::Read])?, self.allow(file, &[Access::Write])?);
        let source =
            self.file_system(&source).map(|disk| disk.place(&self.cx, &source)).transpose()?;
        let Some(disk) = self.file_system(&file) else { return Ok(None) };
        disk.at(&self.cx, &file, move |file| {
            preserve::preserve_file(source.as_ref(), modified, &file, &etag)
        })
        .await
    }
}
