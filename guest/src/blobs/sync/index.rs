//! What a sync's destination holds.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::bindings::stores;
use crate::blobs::folders::{FolderSet, folders_of};
use crate::blobs::listing::Walk;
use crate::blobs::patterns::Patterns;
use crate::blobs::scope::Scope;
use crate::blobs::settings::LinkPolicy;
use crate::blobs::sync_state::DestinationFile;
use crate::blobs::tree::is_bare_folder;
use crate::blobs::wit::{FileType, Location, Selection};
use crate::{Error, ErrorKind, Result, key};

/// A listing of the whole destination, held in memory since two listings may differ in order.
#[derive(Default)]
pub struct DestinationIndex {
    /// The selected files. Each leaves the map when the source lists it, so those that remain are
    /// the ones that the source lacks.
    pub files: BTreeMap<Box<str>, DestinationFile>,
    pub folders: FolderSet,
    pub markers: FolderSet,
    /// The folders that must stay, since they hold something that the sync leaves alone.
    pub kept: FolderSet,
    /// The links to folders, spelled as folders. Nothing behind one is listed, or ever deleted.
    pub links: FolderSet,
    pub failures: Vec<Error>,
}

impl DestinationIndex {
    pub fn list(folder: &Location, patterns: &Rc<Patterns>, links: LinkPolicy) -> Result<Self> {
        let scope = Scope::new(folder, patterns, LinkPolicy::Default);
        let mut walk = Walk::tree(folder, Selection::ALL, false, scope)?;
        let mut listed = Self::default();
        let is_no_folder = |error: &Error| {
            matches!(error.kind, ErrorKind::DoesNotExist | ErrorKind::NotAFolder)
                && error.code.is_none()
        };
        while !walk.is_done() {
            let step = match walk.step() {
                Err(error) if is_no_folder(&error) => break,
                step => step?,
            };
            listed.failures.extend(step.failures);
            for entry in step.entries {
                let (relative, file_type) = (walk.relative(&entry), step.types.get(&entry.key));
                listed.folders.insert_folders_of(relative);
                let is_link_to_folder = file_type == Some(&FileType::LinkToFolder);
                if is_link_to_folder {
                    listed.links.0.insert(key::to_dir(relative));
                }
                let is_left = (links == LinkPolicy::Skip
                    && file_type.is_some_and(|it| it.is_link()))
                    || (is_link_to_folder && patterns.excludes(&key::to_dir(relative)));
                if is_bare_folder(&entry) {
                    listed.markers.0.insert(relative.to_owned());
                    if !patterns.should_enter(relative) {
                        listed.kept.insert_folders_of(relative);
                    }
                } else if patterns.selects(relative) && !is_left {
                    listed.files.insert(relative.into(), entry.into());
                } else {
                    listed.kept.insert_folders_of(relative);
                }
            }
        }
        Ok(listed)
    }

    /// Takes out the file of this name. One behind a link is looked up.
    pub fn take(&mut self, folder: &Location, relative: &str) -> Option<DestinationFile> {
        if !self.links.covers(relative) {
            return self.files.remove(relative);
        }
        let info = stores::stat(&folder.below(relative), None).ok()??;
        (!info.entry.is_dir).then(|| info.entry.into())
    }

    /// The files at any depth of a folder.
    pub fn files_in(&self, folder: &str) -> Vec<Box<str>> {
        let from_there = self.files.range::<Box<str>, _>(Box::from(folder)..).map(|(key, _)| key);
        from_there.take_while(|key| key.starts_with(folder)).cloned().collect()
    }

    /// Leaves alone the file or folder of a name that the source has skipped.
    pub fn keep(&mut self, relative: &str) {
        let folder = key::to_dir(relative);
        let mut kept_keys = self.files_in(&folder);
        kept_keys.push(relative.into());
        let folders = self.folders.0.range(folder.clone()..);
        self.kept.0.extend(folders.take_while(|key| key.starts_with(&folder)).cloned());
        for key in kept_keys {
            self.files.remove(&key);
            self.kept.insert_folders_of(&key);
        }
    }

    /// Whether a folder stands where this key needs a file, or a file or link where it needs a
    /// folder.
    pub fn blocks(&self, relative: &str) -> bool {
        (!key::is_dir(relative) && self.folders.contains(&key::to_dir(relative)))
            || folders_of(relative).any(|folder| self.files.contains_key(key::to_file(folder)))
    }
}
