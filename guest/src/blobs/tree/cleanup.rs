//! Removing the folders whose files a move or a delete has taken.

use crate::bindings::stores;
use crate::blobs::batch::Batch;
use crate::blobs::folders::{FolderSet, folders_of};
use crate::blobs::status;
use crate::blobs::wit::{Capabilities, Entry, Location};
use crate::{Result, key};

/// The folders of a tree, and which of them still hold something.
pub struct FolderCleanup {
    root: Location,
    real_folders: bool,
    /// A bucket's markers, or every folder of a disk.
    markers: Vec<Entry>,
    folders: FolderSet,
    /// The folders that stay. None while nothing stays, so that the root goes too.
    kept: Option<FolderSet>,
}

impl FolderCleanup {
    pub fn new(root: &Location) -> Result<Self> {
        let real_folders = stores::get_capabilities(root)?.contains(Capabilities::REAL_FOLDERS);
        let (root, markers, folders) = (root.folder(), Vec::new(), FolderSet::default());
        Ok(Self { root, real_folders, markers, folders, kept: None })
    }

    /// Notes a file or a marker that is being removed.
    pub fn mark(&mut self, relative: &str, entry: &Entry) {
        if self.real_folders {
            self.folders.insert_folders_of(relative);
        } else if entry.is_dir {
            self.markers.push(entry.clone());
        }
    }

    /// Notes an empty blob that marks the folder of its name, and goes when that does.
    pub fn mark_blob(&mut self, entry: Entry) {
        self.markers.push(Entry { is_dir: true, version_id: None, ..entry });
    }

    /// Notes a file or a folder that stays, and so keeps every folder above it.
    pub fn keep(&mut self, relative: &str) {
        self.kept.get_or_insert_default().insert_folders_of(relative);
    }

    pub fn remove(mut self, batch: &mut Batch, dry_run: bool) {
        let Some(kept) = self.kept.take() else { return self.remove_root(batch, dry_run) };
        let goes = |relative: &str| !relative.is_empty() && !kept.contains(relative);
        // A real folder goes with its empty subfolders, so the topmost are enough.
        let is_topmost = |folder: &str| !folders_of(key::to_file(folder)).any(goes);
        let folders = self.folders.0.iter().filter(|folder| goes(folder) && is_topmost(folder));
        self.markers.retain(|marker| {
            marker.key.strip_prefix(&self.root.key).is_some_and(|it| goes(&key::to_dir(it)))
        });
        self.markers.extend(folders.map(|it| status::folder_entry(self.root.below(it).path.key)));
        batch.delete_folders(self.markers);
    }

    fn remove_root(self, batch: &mut Batch, dry_run: bool) {
        if self.real_folders {
            return batch.delete_folders(vec![status::folder_entry(self.root.path.key)]);
        }
        let listed_own = self.markers.iter().any(|marker| marker.key == self.root.key);
        batch.delete_folders(self.markers);
        // Some stores keep a folder's marker beside the folder, where no listing of it looks.
        if !listed_own && !dry_run && !self.root.key.is_empty() && !batch.has_failed() {
            batch.fail(stores::delete(&self.root, None, false).err());
        }
    }
}
