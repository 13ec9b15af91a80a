//! Moving one blob: by a rename where both ends are disks, else by a copy and a delete.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use cap_std::fs::{Metadata, MetadataExt};

use super::copy::{Copied, Transfer};
use super::{Storage, about, attributes};
use crate::backend::DeleteRequest;
use crate::backends::disk::rename::{self, Renamed};
use crate::backends::disk::{FileType, Place, blocking};
use crate::{Error, Result, Written};

/// Where the first name of a file went, once it has gone. The lock keeps its other names waiting.
type FirstName = Arc<tokio::sync::Mutex<Option<Place>>>;

/// The files with several names that one operation has moved to another file system.
#[derive(Clone, Default)]
pub struct HardLinks(Arc<Mutex<HashMap<[u64; 5], FirstName>>>);

impl HardLinks {
    /// None for a file with one name, unless its others have moved already.
    fn of(&self, file: &Metadata) -> Option<FirstName> {
        // The size and time tell it from a later file with the same number.
        let key =
            [file.dev(), file.ino(), file.len(), file.mtime() as u64, file.mtime_nsec() as u64];
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if file.nlink() > 1 {
            Some(known.entry(key).or_default().clone())
        } else {
            known.get(&key).cloned()
        }
    }
}

fn without_source(written: Written) -> Copied {
    Copied { written, ..Copied::default() }
}

impl Storage {
    pub(super) async fn move_blob(
        &self,
        transfer: &Transfer<'_>,
        links: &HardLinks,
    ) -> Result<Copied> {
        let Transfer { source, destination, request, .. } = *transfer;
        let Some((from, to)) = self.places_to_rename(transfer).await? else {
            return self.copy_and_delete(transfer).await;
        };
        attributes::check(self.backend(destination)?, &request.attributes)
            .map_err(about(destination))?;
        let size = transfer.listed.map_or(0, |entry| entry.size);
        self.guards.charge_requests(source, 1)?;
        self.guards.charge_read(source, size)?;
        self.guards.charge_written(destination, size)?;
        let ends = (from.clone(), to.clone(), request.condition.clone());
        let renamed = blocking(move || rename::rename(&ends.0, &ends.1, &ends.2)).await;
        match renamed.map_err(about(destination))? {
            Renamed::Done(written) => {
                self.tell(crate::Progress::Bytes(written.size));
                Ok(without_source(written))
            }
            Renamed::OtherDevice(own) => {
                if self.is_under_grants(source) && self.is_under_grants(destination) {
                    self.guards.refund(size);
                }
                self.move_between_devices(transfer, (from, to), *own, links).await
            }
        }
    }

    /// Under grants only a plain file is renamed.
    async fn places_to_rename(&self, transfer: &Transfer<'_>) -> Result<Option<(Place, Place)>> {
        let Transfer { source, destination, .. } = *transfer;
        let places = self.place_to_rename(source).zip(self.place_to_rename(destination));
        if places.is_none() || (self.moves_links(source) && self.moves_links(destination)) {
            return Ok(places);
        }
        let is_plain = self.disk_file_type(source).await? == Some(FileType::File);
        Ok(places.filter(|_| is_plain))
    }

    async fn move_between_devices(
        &self,
        transfer: &Transfer<'_>,
        (from, to): (Place, Place),
        own: Metadata,
        links: &HardLinks,
    ) -> Result<Copied> {
        let condition = transfer.request.condition.clone();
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
        let copied = match made.await.map_err(about(transfer.destination))? {
            Some(written) => {
                self.delete_source(transfer, &delete).await.map(|()| without_source(written))?
            }
            None => self.copy_and_delete(transfer).await?,
        };
        if let Some(first) = &mut first {
            first.get_or_insert(to);
        }
        Ok(copied)
    }

    /// Deletes the source only if it is still what was copied.
    async fn copy_and_delete(&self, transfer: &Transfer<'_>) -> Result<Copied> {
        let copied = self.transfer(transfer).await?;
        let request = DeleteRequest {
            version_id: None,
            if_match: copied.source_etag.clone(),
            has_other_names: copied.has_other_names,
        };
        self.delete_source(transfer, &request).await.map(|()| copied)
    }

    async fn delete_source(&self, transfer: &Transfer<'_>, request: &DeleteRequest) -> Result<()> {
        let kept = |error: Error| error.with_hint("it was copied, and is kept at the source too");
        self.remove(transfer.source, request).await.map_err(kept)
    }
}
