//! How OS paths are spelled.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

/// The volume of an absolute path, which Unix does not have, and its key there.
pub fn to_key(absolute: &str) -> io::Result<(Option<String>, String)> {
    Ok((None, absolute.trim_start_matches('/').to_owned()))
}

/// The OS path that the path of a `file:` URL stands for.
pub fn from_url(path: &str) -> &str {
    path
}

/// The OS path of a key below a folder.
pub fn join(folder: &Path, key: &str) -> PathBuf {
    folder.join(key)
}

/// The name that a disk has stored for the last part of a path. None if nothing is there. Only
/// macOS answers so; Linux repeats the spelling that it is asked for.
pub fn stored_name(path: &Path) -> Option<OsString> {
    if !path.symlink_metadata().ok()?.is_symlink() {
        return path.canonicalize().ok()?.file_name().map(OsString::from);
    }
    let names = path.parent()?.read_dir().ok()?.flatten().map(|item| item.file_name());
    let fold = |name: &std::ffi::OsStr| name.to_string_lossy().to_lowercase();
    let wanted = path.file_name()?;
    names.filter(|name| fold(name) == fold(wanted)).max_by_key(|name| name == wanted)
}

/// The file that a shell would run for this command.
#[cfg(any(feature = "azure", feature = "gcs"))]
pub fn program(name: &str) -> String {
    name.to_owned()
}
