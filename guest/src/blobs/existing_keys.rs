//! Which names are taken in a folder of a bucket.
//!
//! Each lookup lists one more page, and goes to the store itself until the listing is complete.
//! So the cost follows the folder's pages or the number of lookups, whichever is less.

use std::collections::BTreeSet;

use xxhash_rust::xxh3::xxh3_64;

use super::folders::folders_of;
use super::wit::{Location, PageRequest};
use crate::bindings::stores;
use crate::{Error, ErrorKind, Result, key};

enum ListingState {
    /// More pages remain. Holds the token of the next.
    Open(Option<String>),
    Complete,
    /// Nothing is listed, and each lookup goes to the store.
    Unlisted,
    /// The store has failed, and is not waited for again.
    Failed(Error),
}

/// Whether a lookup was refused, or found no bucket. The write that follows reports any real error.
fn is_inconclusive(kind: ErrorKind) -> bool {
    use ErrorKind::{DoesNotExist, InvalidPath, PermissionDenied, Unsupported};
    matches!(kind, PermissionDenied | Unsupported | InvalidPath | DoesNotExist)
}

pub struct ExistingKeys {
    folder: Location,
    listing: ListingState,
    /// Hashes of relative keys, which take far less room than the keys.
    taken: BTreeSet<u64>,
}

impl ExistingKeys {
    pub fn new(folder: &Location) -> Self {
        Self { folder: folder.clone(), listing: ListingState::Open(None), taken: BTreeSet::new() }
    }

    /// A set that never lists, which is cheaper for a single lookup.
    pub fn unlisted(folder: &Location) -> Self {
        Self { listing: ListingState::Unlisted, ..Self::new(folder) }
    }

    /// Whether there is such a blob or, for a key that is spelled as one, such a folder. Where the
    /// credentials may not look, the answer is no: writing needs no right to list.
    pub fn contains(&mut self, relative: &str) -> Result<bool> {
        self.list_one_more_page();
        let path = self.folder.below(relative);
        let answer = match &self.listing {
            ListingState::Failed(error) => return Err(error.clone()),
            _ if self.taken.contains(&xxh3_64(relative.as_bytes())) => return Ok(true),
            ListingState::Complete => return Ok(false),
            _ if key::is_dir(relative) => stores::has_prefix(&path),
            _ => stores::stat(&path, None).map(|info| info.is_some_and(|it| !it.entry.is_dir)),
        };
        answer.or_else(|error| match error.kind {
            kind if is_inconclusive(kind) => Ok(false),
            _ => {
                self.listing = ListingState::Failed(error.clone());
                Err(error)
            }
        })
    }

    fn list_one_more_page(&mut self) {
        let ListingState::Open(token) = &mut self.listing else { return };
        let token = token.take();
        let request = PageRequest { token, ..PageRequest::default() };
        self.listing = match stores::list_page(&self.folder, &request) {
            Ok(page) => {
                let keys =
                    page.entries.iter().map(|entry| entry.key.strip_prefix(&self.folder.key));
                for relative in keys.flatten() {
                    let names = folders_of(relative).chain(["", relative]);
                    self.taken.extend(names.map(|name| xxh3_64(name.as_bytes())));
                }
                page.next.map_or(ListingState::Complete, |token| ListingState::Open(Some(token)))
            }
            // Asking for each name in turn would be slow, and most likely refused too.
            Err(error) if is_inconclusive(error.kind) => ListingState::Complete,
            Err(error) => ListingState::Failed(error),
        };
    }
}
