//! Locks on folders and files. Windows cannot lock a folder, so a file elsewhere stands for each.

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;

use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_DELETE_ON_CLOSE, LockFile};

use super::files::{self, Dir};
use crate::os::file_lock::{Lock, wait_for_folder};

/// How many lock files a user's folders share.
const LOCK_FILES: u64 = 64;

/// Waits for a folder's lock. A conditional change takes it exclusively, and others share it. It holds
/// between the processes of one user.
pub fn lock_folder(folder: &Dir, exclusive: bool) -> io::Result<Option<Lock>> {
    let open = || {
        let (_, number) = files::identity(&files::metadata(folder.path())?);
        let name = format!("blob-path-{}.lock", number % LOCK_FILES);
        File::options().create(true).write(true).open(std::env::temp_dir().join(name))
    };
    wait_for_folder(open(), exclusive)
}

/// Takes a folder's lock exclusively. None if someone holds it, or has just removed the folder.
pub fn try_lock_folder(folder: &Path) -> io::Result<Option<Lock>> {
    let mut options = File::options();
    options.create(true).write(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    match options.open(folder.with_added_extension("lock")) {
        Err(error) if files::is_held_by_another(&error) => Ok(None),
        opened => Ok(Some(Lock::of(opened?)).filter(|_| folder.exists())),
    }
}

/// Marks a file as being written, until it is closed: a `try_lock` on it then fails. A lock keeps
/// readers out here, so this takes one byte that lies past any file's end.
#[allow(unsafe_code)]
pub fn mark_in_use(file: File) -> Lock {
    // SAFETY: the handle is open during the call.
    unsafe { LockFile(file.as_raw_handle(), 0, 1 << 30, 1, 0) };
    Lock::of(file)
}
