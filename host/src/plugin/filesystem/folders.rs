//! Making, listing and removing folders.

use std::sync::Arc;
use std::time::Instant;

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use super::failure::{Failure, Outcome};
use super::mounts;
use super::status::Status;
use super::tree::{Own, Tree, is_absence};
use crate::client::Listing;
use crate::engine::wit::Place;
use crate::error::ErrorKind;
use crate::grants::Access;
use crate::path::BlobPath;

/// A listing under way: first what the tree holds itself, and then the store's pages as they are needed.
pub struct Entries {
    folder: String,
    /// Whole names in order, with whether each is a folder.
    own: Vec<(Arc<str>, bool)>,
    given: usize,
    stored: Option<(BlobPath, Listing)>,
    began: Instant,
}

impl Tree {
    pub async fn make_folder(&mut self, place: &Place) -> Outcome<()> {
        match self.look_up(&place.name).await {
            Ok(Some(_)) => return Err(ErrorCode::Exist.into()),
            // A role that may only write cannot tell.
            Err(Failure::Store(error)) if error.is(ErrorKind::PermissionDenied) => {}
            missing => drop(missing?),
        }
        self.check_can_make(&place.name, &self.mounts.locate(&place.name)?).await?;
        self.own.insert(place.name.as_str().into(), Own::NewFolder);
        self.statuses.put_listed(&place.name, Instant::now());
        Ok(())
    }

    pub fn list(&self, folder: &str) -> Outcome<Entries> {
        let inside = self.own_in(folder).filter(|(name, _)| mounts::parent(name) == folder);
        let mut own =
            Vec::from_iter(inside.map(|(name, own)| (name.clone(), !matches!(own, Own::File(_)))));
        own.extend(self.mounts.fixed_in(folder).map(|name| (name.into(), true)));
        own.sort_unstable();
        own.dedup();
        let is_new = self.own.get(folder) == Some(&Own::NewFolder);
        let path = self.mounts.locate(folder)?.path.filter(|_| !is_new).map(|path| path.to_dir());
        let stored = path.map(|path| (path.clone(), self.client.list(&path)));
        Ok(Entries { folder: folder.into(), own, given: 0, stored, began: Instant::now() })
    }

    /// The next name in a folder, and whether it is a folder.
    pub async fn next_entry(&mut self, entries: &mut Entries) -> Outcome<Option<(String, bool)>> {
        let Entries { folder, own, given, stored, began } = entries;
        if let Some((name, is_folder)) = own.get(*given) {
            *given += 1;
            return Ok(Some((name[folder.len() + 1..].into(), *is_folder)));
        }
        let Some((path, listing)) = stored else { return Ok(None) };
        loop {
            let entry = match listing.next_entry().await {
                Ok(Some(entry)) => entry,
                Err(error) if !is_absence(&error) => {
                    // What follows a failure is no whole listing.
                    self.statuses.clear();
                    return Err(error.into());
                }
                _ => break,
            };
            let Some(last_part) = mounts::entry_name(path, &entry.path)? else { continue };
            let name = format!("{folder}/{last_part}");
            let is_hidden = match self.statuses.seen_since(&name, *began) {
                // A blob hides a folder of its name.
                Some(Some(status)) => entry.is_dir && !status.is_folder,
                Some(None) => true,
                None => {
                    self.statuses.put(&name, Some(Status::of(&entry)));
                    false
                }
            };
            if !is_hidden && own.binary_search_by(|(known, _)| (**known).cmp(&name)).is_err() {
                return Ok(Some((last_part, entry.is_dir)));
            }
        }
        self.statuses.put_listed(folder, *began);
        *stored = None;
        Ok(None)
    }

    pub async fn check_is_empty(&mut self, folder: &str) -> Outcome<()> {
        let mut entries = self.list(folder)?;
        self.next_entry(&mut entries).await?.map_or(Ok(()), |_| Err(ErrorCode::NotEmpty.into()))
    }

    pub async fn remove_folder(&mut self, place: &Place) -> Outcome<()> {
        let name = &*place.name;
        self.check_is_folder(name).await?;
        if self.mounts.is_fixed(name) {
            return Err(ErrorCode::Busy.into());
        }
        let location = self.mounts.locate(name)?;
        self.check_writable(&location, Access::Delete)?;
        self.check_is_empty(name).await?;
        if let Some(path) = location.path.filter(|_| self.own.get(name) != Some(&Own::NewFolder)) {
            match Box::pin(self.client.delete(&path.to_dir())).await {
                // It holds keys that have no name here.
                Err(error) if error.is(ErrorKind::IsAFolder) => {
                    return Err(ErrorCode::NotEmpty.into());
                }
                deleted => deleted?,
            };
            self.keep_folders_of(name, true);
        }
        self.own.remove(name);
        self.statuses.put(name, None);
        Ok(())
    }
}
