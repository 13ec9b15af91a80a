//! Sets of folders, by their keys below a tree's root.

use std::collections::BTreeSet;

/// The folders on the way to a key, topmost first: `a/` and `a/b/`, for `a/b/c` and for `a/b/`.
pub fn folders_of(relative: &str) -> impl DoubleEndedIterator<Item = &str> {
    relative.match_indices('/').map(|(slash, _)| &relative[..=slash])
}

#[derive(Default)]
pub struct FolderSet(pub BTreeSet<String>);

impl FolderSet {
    /// Adds every folder on the way to this key, but not the root.
    pub fn insert_folders_of(&mut self, relative: &str) {
        for folder in folders_of(relative).rev() {
            if self.0.contains(folder) {
                break;
            }
            self.0.insert(folder.to_owned());
        }
    }

    pub fn contains(&self, folder: &str) -> bool {
        self.0.contains(folder)
    }

    /// Whether this key is one of the folders, or lies in one.
    pub fn covers(&self, relative: &str) -> bool {
        !self.0.is_empty() && folders_of(relative).any(|folder| self.0.contains(folder))
    }
}
