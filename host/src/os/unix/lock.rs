//! Advisory locks on folders and files.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use cap_std::fs::Dir;

/// Waits for a folder's lock. A conditional change takes it exclusively, and others share it.
pub fn lock_folder(folder: &Dir, exclusive: bool) -> io::Result<Option<File>> {
    let locked = folder.open(".").map(cap_std::fs::File::into_std).and_then(|handle| {
        if exclusive { handle.lock() } else { handle.lock_shared() }.map(|()| handle)
    });
    // Where folders cannot be locked, nobody holds an exclusive lock to wait for.
    if exclusive { locked.map(Some) } else { Ok(locked.ok()) }
}

/// Takes a folder's lock exclusively. None if someone holds it, or has just removed the folder.
pub fn try_lock_folder(folder: &Path) -> io::Result<Option<File>> {
    let lock = match File::open(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened?,
    };
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => return Ok(None),
        locked => locked?,
    }
    let locked = lock.metadata()?.ino();
    Ok(fs::metadata(folder).is_ok_and(|now| now.ino() == locked).then_some(lock))
}

/// Marks a file as being written, until it is closed: a `try_lock` on it then fails.
pub fn mark_in_use(file: &File) {
    // Without locks, a sweep cannot take one either, and leaves the file alone.
    let _ = file.try_lock();
}
