//! Disks that ignore case. There the keys `A` and `a` would be one file, so the one that comes second
//! is refused.

mod folder;
mod registry;

use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::names;
use crate::error::{Error, ErrorKind};

/// Whether the system tells how a name is stored. Linux does not, so there folders are examined.
const TELLS_STORED_NAMES: bool = cfg!(any(windows, target_os = "macos"));

/// The spelling under which a folder holds a name. None only if nothing is there.
fn stored_name(folder: &Path, name: &str) -> Option<OsString> {
    if TELLS_STORED_NAMES {
        return names::stored_name(&folder.join(name));
    }
    registry::folder(folder).stored_name(name)
}

fn refuse_other(name: &str, stored: Option<OsString>) -> io::Result<()> {
    let Some(stored) = stored.filter(|stored| stored != name) else { return Ok(()) };
    let message = format!("this disk takes {name:?} for {stored:?}, which is there already");
    Err(Error::new(ErrorKind::InvalidPath, message).with_hint("rename one of the two").into())
}

/// Refuses a key below a folder that would reach a file or folder of another spelling.
pub fn check(folder: &Path, key: &str) -> io::Result<()> {
    let mut folder = folder.to_owned();
    for name in key.split_terminator('/') {
        let Some(stored) = stored_name(&folder, name) else { break };
        refuse_other(name, Some(stored))?;
        folder.push(name);
    }
    Ok(())
}

/// Checks a name, and has `rename` give it to a file. Nothing else in this process takes another
/// spelling of it in between.
pub fn take_name(
    folder: &Path,
    name: &str,
    rename: impl FnOnce() -> io::Result<()>,
) -> io::Result<()> {
    let known = registry::folder(folder);
    if known.tells_case_apart() {
        return rename();
    }
    let _naming = known.lock_naming();
    refuse_other(name, stored_name(folder, name))?;
    rename()?;
    if !TELLS_STORED_NAMES {
        known.add(name);
    }
    Ok(())
}

/// An absolute path as the disk spells it, as far as it exists. A person may type it in any case.
pub fn as_stored(path: &Path) -> PathBuf {
    let mut stored = PathBuf::new();
    for part in path.components() {
        let name = part.as_os_str().to_str().filter(|_| matches!(part, Component::Normal(_)));
        let found = name.and_then(|name| stored_name(&stored, name));
        stored.push(found.as_deref().unwrap_or(part.as_os_str()));
    }
    stored
}
