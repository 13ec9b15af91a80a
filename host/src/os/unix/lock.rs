//! Advisory locks on folders and files.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use cap_std::fs::Dir;

use crate::os::file_lock::{Lock, wait_for_folder};

/// Waits for a folder's lock. A conditional change takes it exclusively, and others share it.
pub fn lock_folder(folder: &Dir, exclusive: bool) -> io::Result<Option<Lock>> {
    wait_for_folder(folder.open(".").map(cap_std::fs::File::into_std), exclusive)
}

/// Takes a folder's lock exclusively. None if someone holds it, or has just removed the folder.
pub fn try_lock_folder(folder: &Path) -> io::Result<Option<Lock>> {
    let handle = match File::open(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened?,
    };
    let opened = handle.metadata()?.ino();
    let is_there = || fs::metadata(folder).is_ok_and(|now| now.ino() == opened);
    Ok(Lock::try_new(handle)?.filter(|_| is_there()))
}

/// Marks a file as being written, until the mark is dropped: a `try_lock` on it then fails.
pub fn mark_in_use(file: File) -> Lock {
    // Without locks, a sweep cannot take one either, and leaves the file alone.
    let _ = file.try_lock();
    Lock::of(file)
}
