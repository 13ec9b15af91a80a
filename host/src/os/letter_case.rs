//! Disks that ignore case. There the keys `A` and `a` would be one file, so the one that comes second
//! is refused.

use std::io;
use std::path::{Component, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::names::stored_name;
use crate::error::{Error, ErrorKind};

/// Whether this system's usual disks ignore case. Elsewhere nothing is checked.
const MAY_BE_IGNORED: bool = cfg!(any(windows, target_os = "macos"));

static NAMING: Mutex<()> = Mutex::new(());

/// Refuses a key that would reach a file or folder of another spelling.
pub fn check(root: impl FnOnce() -> PathBuf, key: &str) -> io::Result<()> {
    if !MAY_BE_IGNORED {
        return Ok(());
    }
    let mut path = root();
    for part in key.split_terminator('/') {
        path.push(part);
        let Some(stored) = stored_name(&path) else { break };
        if stored != part {
            let message =
                format!("this disk takes {part:?} for {stored:?}, which is there already");
            let error = Error::new(ErrorKind::InvalidPath, message);
            return Err(error.with_hint("rename one of the two").into());
        }
    }
    Ok(())
}

/// Holds back other renames in this process, from the check of a name until it is taken.
pub fn naming_lock() -> Option<MutexGuard<'static, ()>> {
    MAY_BE_IGNORED.then(|| NAMING.lock().unwrap_or_else(PoisonError::into_inner))
}

/// An absolute path as the disk spells it, as far as it exists. A person may type it in any case.
pub fn as_stored(path: PathBuf) -> PathBuf {
    if !MAY_BE_IGNORED {
        return path;
    }
    let mut stored = PathBuf::new();
    for part in path.components() {
        stored.push(part);
        if let (Component::Normal(_), Some(name)) = (part, stored_name(&stored)) {
            stored.set_file_name(name);
        }
    }
    stored
}
