//! Removing and renaming files, and renaming folders.

use std::sync::Arc;

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use super::failure::Outcome;
use super::files::{Content, FileId};
use super::mounts;
use super::scratch::Staged;
use super::status::Status;
use super::stored::Stored;
use super::tree::{Own, Tree};
use crate::engine::rules::rule;
use crate::engine::wit::Place;
use crate::error::{Result, found};
use crate::grants::Access;
use crate::options::{CopyOptions, TreeOptions};
use crate::path::BlobPath;
use crate::values::Condition;

/// The largest blob that is staged so that it can still be read once it is removed.
const MAX_KEPT: u64 = 64 << 20;

impl Tree {
    fn own_file(&self, name: &str) -> Option<FileId> {
        if let Some(Own::File(id)) = self.own.get(name) { Some(*id) } else { None }
    }

    /// Stages an open blob that is about to go, since a disk would let its descriptors read on.
    async fn keep_readable(&mut self, name: &str) -> Result<()> {
        if let Some(id) = self.own_file(name)
            && self.file(id)?.status().size <= MAX_KEPT
        {
            // Only a later read needs it, and that then fails by itself.
            let _ = Box::pin(self.stage(id, u64::MAX)).await;
        }
        Ok(())
    }

    /// Takes its name from a file, which lasts while it is open.
    fn detach(&mut self, name: &str) -> Result<()> {
        if let Some(id) = self.own_file(name) {
            let file = self.file(id)?;
            (file.name, file.path) = (None, None);
            if matches!(file.content, Content::Streamed { .. }) {
                file.content = Content::Staged(Staged::default());
            }
            self.forget_if_unused(id);
        }
        self.own.remove(name);
        self.expected.remove(name);
        self.journals.remove(name);
        self.statuses.put(name, None);
        Ok(())
    }

    pub async fn remove_file(&mut self, place: &Place) -> Outcome<()> {
        let name = &*place.name;
        if self.status(place).await?.is_folder {
            return Err(ErrorCode::IsDirectory.into());
        }
        let location = self.mounts.locate(name)?;
        self.check_writable(&location, Access::Delete)?;
        let is_in_store = self.own_file(name).is_none_or(|id| self.files[&id].is_in_store);
        if let Some(path) = location.path.filter(|_| is_in_store) {
            self.keep_readable(name).await?;
            Box::pin(self.client.delete(&path)).await?;
            self.keep_folders_of(name, true);
        }
        Ok(self.detach(name)?)
    }

    /// Renames a file or a folder, whose own folder is known to exist.
    pub async fn rename(&mut self, from: &Place, to: &Place) -> Outcome<()> {
        self.check_is_folder(mounts::parent(&to.name)).await?;
        let status = self.status(from).await?;
        let (source, target) = (self.mounts.locate(&from.name)?, self.mounts.locate(&to.name)?);
        if to.is_folder && !status.is_folder {
            return Err(ErrorCode::NotDirectory.into());
        }
        let (from, to) = (&*from.name, &*to.name);
        if self.mounts.is_fixed(from) || self.mounts.is_fixed(to) {
            return Err(ErrorCode::Busy.into());
        } else if source.mount != target.mount {
            return Err(ErrorCode::CrossDevice.into());
        } else if mounts::below(to, from).is_some() {
            return Err(ErrorCode::Invalid.into());
        } else if mounts::below(from, to).is_some() {
            return Err(ErrorCode::NotEmpty.into());
        }
        self.check_writable(&target, Access::Write)?;
        self.check_writable(&source, Access::Delete)?;
        if let Some(path) = source.path.as_ref().filter(|_| status.is_folder) {
            self.client.check_holds_no_read_only(&path.to_dir()).or(Err(ErrorCode::ReadOnly))?;
        }
        match (status.is_folder, self.look_up(to).await?.map(|there| there.is_folder)) {
            _ if from == to => return Ok(()),
            (false, Some(true)) => return Err(ErrorCode::IsDirectory.into()),
            (true, Some(false)) => return Err(ErrorCode::NotDirectory.into()),
            (true, Some(true)) => self.check_is_empty(to).await?,
            _ => {}
        }
        match source.path.zip(target.path) {
            Some(paths) if status.is_folder => Box::pin(self.move_folder((from, to), paths)).await,
            Some(paths) => Box::pin(self.move_blob((from, to), paths, status)).await,
            None => {
                self.detach(to)?;
                Ok(self.rename_own(from, to)?)
            }
        }
    }

    async fn move_blob(
        &mut self,
        (from, to): (&str, &str),
        (source, target): (BlobPath, BlobPath),
        status: Status,
    ) -> Outcome<()> {
        if let Some(id) = self.own_file(from) {
            self.commit(id).await?;
        }
        let condition = self.expected.get(to).cloned().unwrap_or_default();
        self.keep_readable(to).await?;
        let mut options = CopyOptions { condition: condition.clone(), ..CopyOptions::default() };
        // Programs write `a.png.tmp`, and rename it.
        if source.suffix() != target.suffix()
            && let Some(guess) = rule!(call_guess_content_type(target.key()))?
        {
            options = options.content_type(guess);
        }
        let written = self.client.move_file_with(source, target, options).await?;
        let is_guarded = self.expected.contains_key(from) || condition != Condition::Always;
        self.detach(to)?;
        self.rename_own(from, to)?;
        self.expected.extend(
            written.etag.filter(|_| is_guarded).map(|etag| (to.into(), Condition::IfMatch(etag))),
        );
        self.keep_folders_of(from, true);
        self.keep_folders_of(to, false);
        self.statuses.put(to, Some(status));
        Ok(())
    }

    async fn move_folder(
        &mut self,
        (from, to): (&str, &str),
        (source, target): (BlobPath, BlobPath),
    ) -> Outcome<()> {
        for (_, own) in Vec::from_iter(self.own_in(from).map(|(name, own)| (name.clone(), own))) {
            if let Own::File(id) = own {
                self.commit(id).await?;
            }
        }
        let is_new = |tree: &Self, name: &str| tree.own.get(name) == Some(&Own::NewFolder);
        let (was_new, replaces_stored) =
            (is_new(self, from), !is_new(self, to) && self.look_up(to).await?.is_some());
        if !was_new {
            let moved = self
                .client
                .move_tree(source.to_dir(), target.to_dir(), TreeOptions::default())
                .await;
            self.statuses.clear();
            found(moved)?;
            self.keep_folders_of(from, true);
            self.keep_folders_of(to, true);
        }
        self.rename_own(from, to)?;
        self.own.insert(
            to.into(),
            if was_new && !replaces_stored { Own::NewFolder } else { Own::Folder },
        );
        self.expected.retain(|name, _| mounts::below(name, from).is_none());
        self.statuses.clear();
        self.statuses.put(from, None);
        Ok(())
    }

    /// Gives what the tree holds at a name, and below it, their new names.
    fn rename_own(&mut self, from: &str, to: &str) -> Result<()> {
        let names =
            Vec::from_iter(self.own_in(from).map(|(name, _)| name.clone()).chain([from.into()]));
        for old in names {
            let Some(own) = self.own.remove(&old) else { continue };
            let new: Arc<str> = [to, &old[from.len()..]].concat().into();
            if let Own::File(id) = own {
                let path = self.mounts.locate(&new)?.path;
                let file = self.file(id)?;
                if let (Content::Stored(stored), Some(path)) = (&mut file.content, &path) {
                    *stored = Stored::new(path.clone(), stored.size, None);
                }
                (file.name, file.path) = (Some(new.clone()), path);
            }
            self.own.insert(new, own);
        }
        self.expected.remove(from);
        self.statuses.put(from, None);
        Ok(())
    }
}
