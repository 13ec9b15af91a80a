//! Removing files, empty folders and leftovers. No link is followed.

use std::io;

use super::place::{self, Place, absent_or};
use crate::backend::DeleteRequest;
use crate::error::{Error, ErrorKind, Result, found};
use crate::os::atomic::is_temporary;
use crate::os::files::{self, Dir};
use crate::os::lock::lock_folder;

pub fn remove(place: &Place, request: &DeleteRequest) -> Result<()> {
    let key = place.key();
    let (folder_key, name) = place.parent_and_name();
    let removed = place.open_folder(folder_key).map_err(absent_or).and_then(|folder| {
        if key.is_empty() {
            return remove_empty_folders(place, &folder, "");
        }
        let _lock = lock_folder(&folder, request.if_match.is_some())?;
        place.check_spelling()?;
        let own = folder.symlink_metadata(name)?;
        match (own.is_dir(), key.ends_with('/')) {
            (true, true) => remove_folder(place, &folder, name, key),
            (true, false) => Err(Error::is_a_folder()),
            (false, true) if !own.is_symlink() => Ok(()),
            (false, _) => {
                if let Some(copied) = &request.if_match {
                    let now = place::etag(&place.metadata(key)?);
                    let same_content = place::content_part(&now) == place::content_part(copied);
                    request.check(if request.has_other_names && same_content {
                        copied
                    } else {
                        &now
                    })?;
                }
                folder.remove_file(name)?;
                place.sidecars.as_ref().map_or(Ok(()), |sidecars| sidecars.remove(key))
            }
        }
    });
    found(removed)?;
    prune(place, folder_key);
    Ok(())
}

fn remove_folder(place: &Place, parent: &Dir, name: &str, key: &str) -> Result<()> {
    remove_empty_folders(place, &parent.open_dir(name)?, key)?;
    parent.remove_dir(name).map_err(|error| match error.kind() {
        io::ErrorKind::DirectoryNotEmpty => not_empty(),
        _ => error.into(),
    })?;
    place.sidecars.as_ref().map_or(Ok(()), |sidecars| sidecars.remove(key))
}

fn not_empty() -> Error {
    Error::new(ErrorKind::IsAFolder, "is a folder with files in it")
        .with_hint("use the recursive form")
}

/// Removes the empty folders below a folder. Fails at one that holds any file.
fn remove_empty_folders(place: &Place, folder: &Dir, key: &str) -> Result<()> {
    let mut subfolders = Vec::new();
    for item in folder.entries()? {
        let item = item?;
        let name = item.file_name().into_string().map_err(|_| not_empty())?;
        if item.file_type()?.is_dir() {
            subfolders.push(name);
        } else if !remove_if_abandoned(folder, &name) {
            return Err(not_empty());
        }
    }
    subfolders
        .iter()
        .try_for_each(|name| remove_folder(place, folder, name, &format!("{key}{name}/")))
}

/// Removes a stand-in's folder and its parents while they are empty. As in a bucket, a folder goes
/// with its last file, unless it has a marker.
fn prune(place: &Place, mut folder: &str) {
    let Some(sidecars) = &place.sidecars else { return };
    while let Some(bare) = folder.strip_suffix('/') {
        let (parent, name) = place::split(bare);
        if sidecars.is_marked(folder)
            || place.open_folder(parent).and_then(|dir| dir.remove_dir(name)).is_err()
        {
            return;
        }
        folder = parent;
    }
}

/// Removes a temporary file that nobody has locked, as a live writer would. Returns whether it did.
fn remove_if_abandoned(folder: &Dir, name: &str) -> bool {
    let is_unlocked = || match folder.symlink_metadata(name) {
        Ok(own) if !own.is_file() => true,
        _ => files::open_in(folder, name).is_ok_and(|file| file.try_lock().is_ok()),
    };
    is_temporary(name) && is_unlocked() && folder.remove_file(name).is_ok()
}

/// Removes abandoned temporary files below a folder, or beside a file.
pub fn clear_temporary_files(place: &Place) -> Result<()> {
    let (folder, name) = place.folder_and_name();
    let opened = found(place.open_folder(folder).map_err(absent_or))?;
    opened.map_or(Ok(()), |folder| Ok(sweep(&folder, name.is_empty())?))
}

fn sweep(folder: &Dir, recursive: bool) -> io::Result<()> {
    for item in folder.entries()? {
        let item = item?;
        if !item.file_type()?.is_dir() {
            remove_if_abandoned(folder, &item.file_name().to_string_lossy());
        } else if recursive && let Ok(subfolder) = item.open_dir() {
            sweep(&subfolder, true)?;
        }
    }
    Ok(())
}
