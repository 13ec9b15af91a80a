//! The way to what only a disk has: links, renames, modes and real folders.

use std::path::PathBuf;
use std::time::SystemTime;

use futures::TryStreamExt;
use md5::{Digest, Md5};

use super::authorised::{Authorised, ToDelete, ToRead, ToStat, ToWrite};
use super::{Access, Gate};
use crate::backend::ReadRequest;
use crate::error::{Result, WithPath};
use crate::os::threads::blocking;
use crate::os::{FileType, files};
use crate::path::BlobPath;
use crate::stores::disk::preserve::{self, OpenFolder, Preserved};
use crate::stores::disk::rename::{self, Renamed};
use crate::stores::disk::{Disk, Place};
use crate::values::Condition;

/// What sort of store a path is on. None of these looks at a file.
impl Gate {
    /// Whether the built-in disk serves the path, even through a wrapper.
    pub fn is_on_disk(&self, path: &BlobPath) -> bool {
        self.disk(path).is_some()
    }

    /// Whether the path's files have modes and times of their own. The stand-in's are blobs.
    pub fn is_on_file_system(&self, path: &BlobPath) -> bool {
        self.file_system(path).is_some()
    }

    /// Whether a link is moved as it is. In its new place it could lead outside the grants.
    pub fn moves_links(&self, path: &BlobPath) -> bool {
        !self.is_under_grants(path) && self.place_to_rename(path).is_some()
    }

    fn disk(&self, path: &BlobPath) -> Option<&Disk> {
        self.find_route(path)?.disk.as_ref()
    }

    fn file_system(&self, path: &BlobPath) -> Option<&Disk> {
        self.disk(path).filter(|disk| !matches!(disk, Disk::StandIn(_)))
    }

    /// Where the file lies, if a move may rename it. That would pass a wrapper by.
    fn place_to_rename(&self, path: &BlobPath) -> Option<Place> {
        self.find_route(path).filter(|route| route.wrappers == 0)?;
        self.file_system(path)?.place(&self.cx, path).ok()
    }
}

/// Looking at files.
impl Gate {
    /// What is at this very name. None for nothing, and in a bucket.
    pub async fn file_type<R>(&self, path: &Authorised<R>) -> Result<Option<FileType>> {
        let Some(disk) = self.disk(path) else { return Ok(None) };
        disk.at(&self.cx, path, |place| place.file_type()).await.with_path(path)
    }

    /// The same for any path, and None outside the grants. No hook hears of it: the look serves
    /// another operation, which asks the grants itself.
    pub async fn peek_file_type(&self, path: &BlobPath) -> Result<Option<FileType>> {
        let os_path = |path: &BlobPath| self.os_path(path);
        if self.is_under_grants(path) && !self.guards.would_allow(path, Access::ALL, os_path) {
            return Ok(None);
        }
        self.file_type(&Authorised::<ToStat>::new(path.clone())).await
    }

    /// Where the file lies, on any store that is a disk.
    pub fn file_path(&self, path: &Authorised<ToRead>) -> Result<Option<PathBuf>> {
        self.os_path(path)
    }

    /// The MD5 of a file, which a bucket's listing would show. None where the store is no disk.
    pub async fn local_md5(&self, path: &Authorised<ToStat>) -> Result<Option<String>> {
        if self.os_path(path)?.is_none() {
            return Ok(None);
        }
        let body =
            self.route(path)?.backend.read(&self.cx, path, &ReadRequest::default()).await?.body;
        let digest =
            body.try_fold(Md5::new(), async |digest, chunk| Ok(digest.chain_update(chunk)));
        Ok(Some(hex::encode(digest.await?.finalize())))
    }
}

/// A path at the source of a transfer, with the gate that it is reached through.
type Source<'a, P = BlobPath> = (&'a Gate, &'a P);

/// Changing files. Between two ends, this is the destination's gate.
impl Gate {
    /// Where both ends of a move lie, if it may be a rename.
    pub fn places_to_rename(
        &self,
        (from, (_, source)): Source<'_, (Authorised<ToRead>, Authorised<ToDelete>)>,
        destination: &Authorised<ToWrite>,
    ) -> Option<(Place, Place)> {
        from.place_to_rename(source).zip(self.place_to_rename(destination))
    }

    /// Renames a file, and charges the quotas as for a copy of this size.
    pub async fn rename(
        &self,
        from: &Self,
        places: (Place, Place),
        size: u64,
        condition: Condition,
    ) -> Result<Renamed> {
        let (source, destination) = (places.0.path.clone(), places.1.path.clone());
        from.guards.charge_requests(&source, 1)?;
        from.guards.charge_read(&source, size)?;
        self.guards.charge_written(&destination, size)?;
        let renamed = blocking(move || rename::rename(&places.0, &places.1, &condition)).await;
        if matches!(renamed, Ok(Renamed::OtherDevice(_))) {
            from.guards.refund_read(&source, size);
            self.guards.refund_written(&destination, size);
        }
        renamed.with_path(destination)
    }

    /// Renames a whole folder where no grants apply, and tells whether that worked.
    pub async fn rename_folder(&self, source: Source<'_>, destination: &BlobPath) -> bool {
        let place = |(gate, end): Source<'_>| {
            gate.place_to_rename(end).filter(|_| !gate.is_under_grants(end) && !end.is_root())
        };
        let Some((from, to)) = place(source).zip(place((self, destination))) else { return false };
        blocking(move || rename::rename_folder(&from, &to)).await.is_ok()
    }

    /// Between file systems, makes a missing folder no more open than the source's.
    pub async fn open_folder(
        &self,
        (gate, source): Source<'_>,
        copy: &BlobPath,
        preserved: Preserved,
    ) -> Result<Option<OpenFolder>> {
        let (Some(from), Some(to)) = (gate.file_system(source), self.file_system(copy)) else {
            return Ok(None);
        };
        let source = from.place(&gate.cx, &*gate.allow::<ToStat>(source)?)?;
        let place = to.place(&self.cx, &*self.allow::<ToWrite>(copy)?)?;
        blocking(move || preserve::open_folder(source, place, preserved)).await
    }

    /// Gives a file that has this ETag its source's times and mode, and returns its new ETag.
    pub async fn preserve(
        &self,
        (from, source): Source<'_>,
        modified: Option<SystemTime>,
        file: &BlobPath,
        etag: String,
    ) -> Result<Option<String>> {
        let (source, file) = (from.allow::<ToRead>(source)?, self.allow::<ToWrite>(file)?);
        let source =
            from.file_system(&source).map(|disk| disk.place(&from.cx, &source)).transpose()?;
        let Some(disk) = self.file_system(&file) else { return Ok(None) };
        disk.at(&self.cx, &file, move |file| {
            preserve::preserve_file(source.as_ref(), modified, &file, &etag)
        })
        .await
    }

    /// Gives a file the present time. False where the store is no disk.
    pub async fn touch_file(&self, path: &Authorised<ToWrite>) -> Result<bool> {
        let Some(disk) = self.disk(path) else { return Ok(false) };
        self.guards.charge_requests(path, 1)?;
        let touch = |place: Place| Ok(files::touch(&place.open_file()?)?);
        disk.at(&self.cx, path, touch).await.with_path(path).map(|()| true)
    }
}
