//! The second listing of a sync's source, which comes before any delete.
//!
//! One listing can miss a file: a store may end it early, and a folder may be renamed from a part
//! that is still to come into one that is past.

use xxhash_rust::xxh3::xxh3_64;

use super::{SyncRun, open_source};
use crate::ErrorKind;
use crate::bindings::stores;
use crate::blobs::batch::Batch;
use crate::blobs::scope::Scope;
use crate::blobs::tree::Node;
use crate::blobs::wit::{Location, Status};

impl SyncRun<'_> {
    /// What the second listing knows an entry by. A file with a new ETag counts as new, since it may
    /// be one that was renamed, unless this run would not write to its name again.
    pub(super) fn identity(&self, node: &Node) -> u64 {
        let keeps_existing = self.settings.size_only || self.settings.skip_existing;
        let writes_again = !keeps_existing && self.existing.links.0.is_empty();
        let etag = node.entry.etag.as_deref().filter(|_| writes_again && !node.entry.is_dir);
        xxh3_64([&node.relative, etag.unwrap_or_default()].join("\0").as_bytes())
    }

    /// Lists the source again, and takes in each entry whose identity is not `known`.
    pub(super) fn look_again(
        &mut self,
        batch: &mut Batch,
        (source, scope): (&Location, Scope),
        mut known: Vec<u64>,
    ) {
        known.sort_unstable();
        let (mut walk, first) = match open_source(source, scope.plain()) {
            Ok(opened) => opened,
            Err(error) => return batch.fail([error]),
        };
        let is_new = |run: &Self, node: &Node| known.binary_search(&run.identity(node)).is_err();
        self.visit_source(batch, (&mut walk, first), is_new);
        if !source.is_on_disk() {
            self.look_behind_blobs(batch, source);
        }
        self.compare_checksums(batch);
    }

    /// Asks by name for each file that would be deleted from a folder whose name is a blob in the
    /// source. MinIO keeps `a/f` beside the blob `a`, and shows it in no listing.
    fn look_behind_blobs(&mut self, batch: &mut Batch, source: &Location) {
        for folder in std::mem::take(&mut self.shadowed) {
            for relative in self.existing.files_in(&folder) {
                match stores::stat(&source.below(&relative), None) {
                    Ok(Some(Status { entry, .. })) if !entry.is_dir => {
                        let relative = relative.into();
                        let node = Node { relative, entry, file_type: None, is_behind_link: false };
                        self.visit(batch, node);
                    }
                    Err(error) if error.kind != ErrorKind::NotAFolder => {
                        return batch.fail([error]);
                    }
                    _ => {}
                }
            }
        }
    }
}
