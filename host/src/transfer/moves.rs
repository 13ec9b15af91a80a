//! Moving one blob: by a rename where both ends are disks, else by a copy and a delete.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use cap_std::fs::Metadata;

use super::copy::{Copied, Transfer};
use super::{Operator, attributes};
use crate::backend::DeleteRequest;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::grants::{Authorised, ToDelete};
use crate::os::threads::blocking;
use crate::os::{FileType, files};
use crate::stores::disk::Place;
use crate::stores::disk::rename::{self, Renamed};
use crate::values::{Progress, Stat};

/// Where the first name of a file went, once it has gone. The lock keeps its other names waiting.
type FirstName = Arc<tokio::sync::Mutex<Option<Place>>>;

/// A file's identity, size and time.
type FileKey = ((u64, u64), u64, i64);

/// The files with several names that one operation has moved to another file system.
#[derive(Clone, Default)]
pub struct HardLinks(Arc<Mutex<HashMap<FileKey, FirstName>>>);

impl HardLinks {
    /// The file's first name. None for a file with one name, unless its others have moved already.
    fn of(&self, file: &Metadata) -> Option<FirstName> {
        // The size and time tell it from a later file with the same number.
        let key = (files::identity(file), file.len(), files::change_marks(file).0);
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if files::has_other_names(file) {
            Some(known.entry(key).or_default().clone())
        } else {
            known.get(&key).cloned()
        }
    }
}

/// One move to be made: a copy, and the right to delete its source.
#[derive(Clone, Copy)]
pub struct Move<'a> {
    pub copy: &'a Transfer<'a>,
    pub source: &'a Authorised<ToDelete>,
}

impl Operator {
    pub(super) async fn move_blob(&self, job: Move<'_>, links: &HardLinks) -> Result<Copied> {
        let Transfer { destination, request, listed, .. } = *job.copy;
        let Some(places) = self.places_to_rename(job).await? else {
            return self.copy_and_delete(job).await;
        };
        attributes::check(self.gate.store(destination)?, &request.attributes)
            .with_path(destination)?;
        let size = listed.map_or(0, |entry| entry.size);
        match self.gate.rename(places.clone(), size, request.condition.clone()).await? {
            Renamed::Done(written) => {
                self.notify(Progress::Bytes(written.size));
                Ok(written.into())
            }
            Renamed::OtherDevice(own) => self.move_between_devices(job, places, *own, links).await,
        }
    }

    /// Both ends on their disks, if the move is a rename. Under grants only a plain file's is.
    async fn places_to_rename(&self, job: Move<'_>) -> Result<Option<(Place, Place)>> {
        let (gate, Transfer { source, destination, .. }) = (&self.gate, *job.copy);
        let places = gate.places_to_rename((source, job.source), destination);
        if places.is_none() || (gate.moves_links(source) && gate.moves_links(destination)) {
            return Ok(places);
        }
        let is_plain = gate.file_type(source).await? == Some(FileType::File);
        Ok(places.filter(|_| is_plain))
    }

    async fn move_between_devices(
        &self,
        job: Move<'_>,
        (from, to): (Place, Place),
        own: Metadata,
        links: &HardLinks,
    ) -> Result<Copied> {
        let condition = job.copy.request.condition.clone();
        let first_name = links.of(&own);
        let mut first = match &first_name {
            Some(first) => Some(first.lock().await),
            None => None,
        };
        let mut delete = DeleteRequest { has_other_names: true, ..DeleteRequest::default() };
        if own.is_file() {
            delete.if_match = from.entry(from.key(), &own).etag;
        }
        let (is_file, existing, target) =
            (own.is_file(), first.as_deref().cloned().flatten(), to.clone());
        let made = blocking(move || {
            // A file system without hard links gets a copy for each name.
            let linked = existing.and_then(|it| rename::hard_link(&it, &target, &condition).ok());
            match linked {
                None if !is_file => rename::recreate(&from, &own, &target, &condition).map(Some),
                linked => Ok(linked),
            }
        });
        let copied = match made.await.with_path(job.copy.destination)? {
            Some(written) => self.delete_source(job, &delete).await.map(|()| written.into())?,
            None => self.copy_and_delete(job).await?,
        };
        if let Some(first) = &mut first {
            first.get_or_insert(to);
        }
        Ok(copied)
    }

    /// Copies, then deletes the source only if it is still what was copied.
    async fn copy_and_delete(&self, job: Move<'_>) -> Result<Copied> {
        self.check_ends_differ(job.copy).await?;
        let copied = self.transfer(job.copy).await?;
        let request = DeleteRequest {
            if_match: copied.source_etag.clone(),
            has_other_names: copied.has_other_names,
            ..DeleteRequest::default()
        };
        self.delete_source(job, &request).await.map(|()| copied)
    }

    /// Refuses a move between two connections onto a blob of the same key, ETag and time. They may
    /// be two ways to one server, and the delete would then remove the only copy.
    async fn check_ends_differ(&self, transfer: &Transfer<'_>) -> Result<()> {
        let Transfer { source, destination, .. } = *transfer;
        if !source.is_marked() || source.key() != destination.key() {
            return Ok(());
        }
        let (ours, theirs) =
            tokio::try_join!(self.gate.stat(source, None), self.gate.stat(destination, None))?;
        let version = |stat: Stat| (stat.entry.etag, stat.entry.last_modified);
        if ours.is_some() && ours.map(version) == theirs.map(version) {
            let message = "the source and the destination may be the same file";
            return Err(Error::new(ErrorKind::InvalidPath, message).with_path(source));
        }
        Ok(())
    }

    async fn delete_source(&self, job: Move<'_>, request: &DeleteRequest) -> Result<()> {
        let kept = |error: Error| error.with_hint("it was copied, and is kept at the source too");
        self.gate.delete(job.source, request).await.map_err(kept)
    }
}
