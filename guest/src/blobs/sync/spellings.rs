//! Names whose case has changed at the source. A disk that ignores case refuses the new spelling
//! until the old one is deleted.

use std::collections::BTreeSet;

use super::{Deferred, SyncRun};
use crate::bindings::stores;
use crate::blobs::batch::Batch;
use crate::blobs::folders::folders_of;
use crate::blobs::unicode::composed;
use crate::{ErrorKind, key};

/// What all spellings of a file's or folder's key have in common.
fn fold(relative: &str) -> String {
    let lower = key::to_file(relative).to_lowercase();
    composed(&lower).unwrap_or(lower)
}

impl SyncRun<'_> {
    /// Whether this key is new, and the destination is a disk that refuses it as things stand.
    pub(super) fn is_refused(&self, relative: &str) -> bool {
        let is_invalid = || {
            let found = stores::get_file_type(&self.root.below(relative));
            found.is_err_and(|error| error.kind == ErrorKind::InvalidPath)
        };
        self.may_be_refused && !self.existing.files.contains_key(relative) && is_invalid()
    }

    /// Has each refused key wait, if another spelling of it is about to be deleted. The rest are
    /// sent now, since their failure must come before any delete.
    pub(super) fn settle_refused(&mut self, batch: &mut Batch) {
        if self.refused.is_empty() {
            return;
        }
        let goes =
            |it: &&String| !self.source_folders.contains(it) && !self.existing.kept.contains(it);
        let mut going = BTreeSet::new();
        going.extend(self.existing.folders.0.iter().filter(goes).map(|it| fold(it)));
        going.extend(self.existing.files.keys().map(|it| fold(it)));
        let is_going = |name: &str| going.contains(&fold(name));
        for job in std::mem::take(&mut self.refused) {
            if is_going(&job.relative) || folders_of(&job.relative).any(is_going) {
                self.blocked.push(job);
            } else {
                let Deferred { operation, entry, relative, .. } = job;
                self.destination.send((batch, &mut self.claims), operation, entry, relative, "new");
            }
        }
    }
}
