//! Modes and times for what a copy does not write: folders, and files that are up to date.

use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use cap_std::fs::Metadata;

use super::place::{self, Place};
use crate::error::{Error, ErrorKind, Result};
use crate::os::{Inode, files};

fn open_inode(place: &Place) -> io::Result<Inode> {
    Inode::of_folder(&place.open_folder(place.key())?)
}

/// A folder that is being filled, and gets its source's mode and times once it is full.
pub struct OpenFolder {
    source: Place,
    /// The source's status, from before it lost any file to a move.
    metadata: Metadata,
    pub copy: Place,
}

/// Which of a copy's folders take all of their source's status.
#[derive(Clone, Copy, PartialEq)]
pub enum Preserved {
    None,
    New,
    All,
}

/// Makes a folder, if it is missing, no more open than its source. Its owner can always fill it.
pub fn open_folder(source: Place, copy: Place, preserved: Preserved) -> Result<Option<OpenFolder>> {
    let Some((parent, name)) = copy.key().strip_suffix('/').map(place::split) else {
        return Ok(None);
    };
    let (inode, parent) = (open_inode(&source)?, copy.make_folder(parent)?);
    copy.check_spelling()?;
    match inode.create_folder_like(&parent, name) {
        Ok(()) if preserved == Preserved::None => return Ok(None),
        Ok(()) => {}
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error.into()),
        Err(_) if !copy.metadata(copy.key()).is_ok_and(|it| it.is_dir()) => {
            return Err(Error::new(
                ErrorKind::NotAFolder,
                "a file stands where a folder is needed",
            ));
        }
        // What a link leads to is not the copy's own.
        Err(_) if preserved != Preserved::All || parent.symlink_metadata(name)?.is_symlink() => {
            return Ok(None);
        }
        Err(_) => open_inode(&copy)?.make_fillable(),
    }
    Ok(Some(OpenFolder { source, metadata: inode.metadata, copy }))
}

impl OpenFolder {
    /// Gives the copy its source's owner, mode and times.
    pub fn close(&self) -> Result<()> {
        // Only one folder is held open at a time, as a tree can have millions.
        let inode = Inode { metadata: self.metadata.clone(), ..open_inode(&self.source)? };
        Ok(inode.preserve_in(&open_inode(&self.copy)?.file).map(drop)?)
    }
}

/// Gives a file that has this ETag its source's status or, for a blob, its time. Returns the new
/// ETag. None for a file that has other names, which must not change with it.
pub fn preserve_file(
    source: Option<&Place>,
    modified: Option<SystemTime>,
    copy: &Place,
    etag: &str,
) -> Result<Option<String>> {
    let (folder, name) = copy.folder_and_name();
    let own = copy.open_folder(folder)?.symlink_metadata(name)?;
    if !own.is_file() || files::has_other_names(&own) || place::etag(&own) != etag {
        return Ok(None);
    }
    let file = Arc::new(copy.open_file()?);
    match source {
        Some(source) => drop(Inode::of(source.open_file()?)?.preserve_in(&file)?),
        None => modified.into_iter().try_for_each(|time| files::set_modified(&file, time))?,
    }
    // A file of another user's takes none of it.
    let now = Metadata::from_file(&file)?;
    let has_time = modified.is_none() || now.modified().ok().map(|it| it.into_std()) == modified;
    Ok(has_time.then(|| place::etag(&now)))
}
