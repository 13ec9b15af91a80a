//! Whether a path is a blob, a folder or nothing.

use super::wit::{Entry, Info};
use crate::bindings::storage;
use crate::{Error, ErrorKind, Path, Result, key};

/// The host's code for a call that no grant covers.
const NOT_GRANTED: &str = "NotGranted";

pub fn is_not_granted(error: &Error) -> bool {
    error.code.as_deref() == Some(NOT_GRANTED)
}

pub fn folder_entry(key: String) -> Entry {
    Entry {
        key,
        is_dir: true,
        size: 0,
        modified: None,
        etag: None,
        md5: None,
        version_id: None,
        is_latest: true,
        is_delete_marker: false,
    }
}

/// A file's entry that holds only what a job needs.
pub fn file_entry(key: String, size: u64) -> Entry {
    Entry { is_dir: false, size, ..folder_entry(key) }
}

/// A folder that exists because of what is in it.
fn implied_folder(path: &Path) -> Result<Option<Info>> {
    let folder = path.folder();
    Ok(storage::has_prefix(&folder)?.then(|| Info {
        entry: folder_entry(folder.key),
        headers: Vec::new(),
        metadata: Vec::new(),
        expires: None,
    }))
}

/// Looks up the blob or folder at a path. A blob wins over a folder of the same name.
pub fn find(path: &Path, version: Option<&str>) -> Result<Option<Info>> {
    path.check()?;
    match storage::stat(path, version) {
        Ok(None) if version.is_none() && !path.key.is_empty() => implied_folder(path),
        // A grant on `in/` does not cover a blob `in`, and `in` still names the folder.
        Err(denial) if is_not_granted(&denial) && version.is_none() && !key::is_dir(&path.key) => {
            match find(&path.folder(), None) {
                Ok(None) => Err(denial),
                Err(error) if is_not_granted(&error) => Err(denial),
                found => found,
            }
        }
        answer => answer,
    }
}

pub fn stat(path: &Path, version: Option<&str>) -> Result<Info> {
    find(path, version)?.ok_or_else(|| match version {
        Some(version) => path.error(ErrorKind::DoesNotExist, format!("has no version {version}")),
        None => path.not_found(),
    })
}

pub fn stat_blob(path: &Path, version: Option<&str>) -> Result<Entry> {
    let entry = stat(path, version)?.entry;
    if entry.is_dir { Err(path.not_a_blob()) } else { Ok(entry) }
}

/// Whether a path that names no blob is a folder. The lookup only improves a message, so one
/// that fails says no.
pub fn is_folder_instead(path: &Path) -> bool {
    matches!(implied_folder(path), Ok(Some(_)))
}

/// Says "is a file" where a path that is spelled as a folder was missing for that reason.
pub fn explain_missing_folder(path: &Path, error: Error) -> Error {
    let file = path.with_key(key::to_file(&path.key));
    let is_blob = || matches!(storage::stat(&file, None), Ok(Some(info)) if !info.entry.is_dir);
    if error.kind == ErrorKind::DoesNotExist && file.key != path.key && is_blob() {
        file.error(ErrorKind::NotAFolder, "is a file, not a folder")
    } else {
        error
    }
}

/// Says "is a folder" where a blob was missing for that reason.
pub fn explain_missing(path: &Path, error: Error) -> Error {
    let about_path = error.kind == ErrorKind::DoesNotExist && error.path == Some(path.display());
    if about_path && is_folder_instead(path) { path.not_a_blob() } else { error }
}
