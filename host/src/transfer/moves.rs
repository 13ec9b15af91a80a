//! The step of a move that brings a file to its new name: a rename between disks, or else a copy.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use cap_std::fs::Metadata;

use super::copy::{Copied, Transfer, Version};
use super::{Answer, Operator, attributes};
use crate::backend::DeleteRequest;
use crate::error::{Result, WithPath};
use crate::grants::{Authorised, ToDelete, ToRead};
use crate::os::threads::blocking;
use crate::os::{FileType, files};
use crate::stores::disk::Place;
use crate::stores::disk::rename::{self, Renamed};
use crate::values::Progress;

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

/// The source of a move, with the rights to read and to delete it.
pub type Movable = (Authorised<ToRead>, Authorised<ToDelete>);

impl Operator {
    pub(super) async fn take(
        &self,
        copy: &Transfer<'_>,
        source: &Movable,
        links: &HardLinks,
    ) -> Result<Answer> {
        let (from, Transfer { destination, request, listed, .. }) = (self.source_gate(copy), *copy);
        let Some(places) = self.places_to_rename(copy, source).await? else {
            return self.transfer(copy).await.map(Answer::Copied);
        };
        attributes::check(self.gate.store(destination)?, &request.attributes)
            .with_path(destination)?;
        let size = match listed {
            None if from.has_grants() || self.gate.has_grants() => {
                from.stat(copy.source, None).await?.map_or(0, |stat| stat.size)
            }
            _ => listed.map_or(0, |entry| entry.size),
        };
        match self.gate.rename(from, places.clone(), size, request.condition.clone()).await? {
            Renamed::Done(written) => {
                self.notify(Progress::Bytes(written.size));
                Ok(Answer::Done(written.into()))
            }
            Renamed::OtherDevice(own) => {
                self.take_between_devices((copy, source), places, *own, links).await
            }
        }
    }

    /// Both ends on their disks, if the move is a rename. Under grants only a plain file's is.
    async fn places_to_rename(
        &self,
        copy: &Transfer<'_>,
        source: &Movable,
    ) -> Result<Option<(Place, Place)>> {
        let (from, to) = (self.source_gate(copy), &self.gate);
        let places = to.places_to_rename((from, source), copy.destination);
        if places.is_none() || (from.moves_links(copy.source) && to.moves_links(copy.destination)) {
            return Ok(places);
        }
        let is_plain = from.file_type(copy.source).await? == Some(FileType::File);
        Ok(places.filter(|_| is_plain))
    }

    /// Does what a rename would for a link, a special file or a further name of a file, and copies any
    /// other.
    async fn take_between_devices(
        &self,
        (copy, (_, source)): (&Transfer<'_>, &Movable),
        (from, to): (Place, Place),
        own: Metadata,
        links: &HardLinks,
    ) -> Result<Answer> {
        let condition = copy.request.condition.clone();
        let first_name = links.of(&own);
        let mut first = match &first_name {
            Some(first) => Some(first.lock().await),
            None => None,
        };
        let version = own.is_file().then(|| Version::from(&from.entry(from.key(), &own)));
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
        let answer = match (made.await.with_path(copy.destination)?, version) {
            (None, _) => Answer::Copied(self.transfer(copy).await?),
            (Some(written), Some(source)) => {
                Answer::Copied(Copied { source, has_other_names: true, written })
            }
            // It has no content that could have changed.
            (Some(written), None) => {
                self.source_gate(copy).delete(source, &DeleteRequest::default()).await?;
                Answer::Done(written.into())
            }
        };
        if let Some(first) = &mut first {
            first.get_or_insert(to);
        }
        Ok(answer)
    }
}
