//! Whether a path is a blob, a folder or nothing.

use super::wit::{Entry, Location, PageRequest, Status, Traits};
use crate::bindings::stores;
use crate::{Error, ErrorKind, Result, key};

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
        storage_class: None,
    }
}

/// A file's entry that holds only what a job needs.
pub fn file_entry(key: String, size: u64) -> Entry {
    Entry { is_dir: false, size, ..folder_entry(key) }
}

/// A status with no more than a listing tells.
fn bare_info(entry: Entry) -> Status {
    let [headers, metadata, extras] = Default::default();
    Status { entry, headers, metadata, expires: None, sse: None, sse_kms_key_id: None, extras }
}

/// A folder that exists because of what is in it.
fn implied_folder(path: &Location) -> Result<Option<Status>> {
    let folder = path.folder();
    Ok(stores::has_prefix(&folder)?.then(|| bare_info(folder_entry(folder.path.key))))
}

/// How much of a blob's status is needed.
#[derive(Clone, Copy, PartialEq)]
enum Detail {
    Entry,
    Whole,
}

/// Whether the store will not describe a blob that a listing may still show: the role may not read
/// it, or it is encrypted with a key that the client holds.
fn is_withheld(error: &Error) -> bool {
    error.kind == ErrorKind::PermissionDenied || error.code.as_deref() == Some("BadRequest")
}

fn listed_blob(path: &Location) -> Result<Option<Entry>> {
    let mut request = PageRequest { one_level: true, exact: true, ..PageRequest::default() };
    loop {
        let mut page = stores::list_page(path, &request)?;
        if !page.entries.is_empty() || page.next.is_none() {
            return Ok(page.entries.pop());
        }
        request.token = page.next;
    }
}

/// What listings show of a path whose stat was refused. The refusal stands where they cannot tell.
fn find_by_listing(path: &Location, detail: Detail, refusal: Error) -> Result<Option<Status>> {
    let blob = if key::is_dir(&path.key) { Ok(None) } else { listed_blob(path) };
    match blob {
        Ok(Some(entry)) if detail == Detail::Entry => Ok(Some(bare_info(entry))),
        Ok(Some(_)) => Err(refusal),
        Ok(None) => implied_folder(path).map_err(|_| refusal),
        // A policy on `home/alice/*` covers the folder, and no blob `home/alice`.
        Err(_) => implied_folder(path).ok().flatten().map(Some).ok_or(refusal),
    }
}

fn look_up(path: &Location, version: Option<&str>, detail: Detail) -> Result<Option<Status>> {
    path.check()?;
    match stores::stat(path, version) {
        answer if version.is_some() => answer,
        Ok(None) if !path.key.is_empty() => implied_folder(path),
        Err(denial) if is_not_granted(&denial) && key::is_dir(&path.key) => Err(denial),
        // A grant on `in/` does not cover a blob `in`, and `in` still names the folder.
        Err(denial) if is_not_granted(&denial) => match find(&path.folder(), None) {
            Ok(None) => Err(denial),
            Err(error) if is_not_granted(&error) => Err(denial),
            found => found,
        },
        Err(refusal)
            if is_withheld(&refusal) && !path.key.is_empty() && !path.has_traits(Traits::DISK) =>
        {
            find_by_listing(path, detail, refusal)
        }
        answer => answer,
    }
}

/// Looks up the blob or folder at a path, with no more than its entry for certain. A blob wins over
/// a folder of the same name.
pub fn find(path: &Location, version: Option<&str>) -> Result<Option<Status>> {
    look_up(path, version, Detail::Entry)
}

fn missing(path: &Location, version: Option<&str>) -> Error {
    match version {
        Some(version) => path.error(ErrorKind::DoesNotExist, format!("has no version {version}")),
        None => path.not_found(),
    }
}

/// Like `find`, where nothing is an error.
pub fn stat(path: &Location, version: Option<&str>) -> Result<Status> {
    find(path, version)?.ok_or_else(|| missing(path, version))
}

/// Like `stat`, with headers and metadata for certain.
pub fn whole_stat(path: &Location, version: Option<&str>) -> Result<Status> {
    look_up(path, version, Detail::Whole)?.ok_or_else(|| missing(path, version))
}

pub fn stat_blob(path: &Location, version: Option<&str>) -> Result<Entry> {
    let entry = stat(path, version)?.entry;
    if entry.is_dir { Err(path.not_a_blob()) } else { Ok(entry) }
}

/// Whether a path that names no blob is a folder. The lookup only improves a message, so one
/// that fails says no.
pub fn is_folder_instead(path: &Location) -> bool {
    matches!(implied_folder(path), Ok(Some(_)))
}

/// Says "is a file" where a path that is spelled as a folder was missing for that reason.
pub fn explain_missing_folder(path: &Location, error: Error) -> Error {
    let file = path.with_key(key::to_file(&path.key));
    let is_blob = || matches!(stores::stat(&file, None), Ok(Some(info)) if !info.entry.is_dir);
    if error.kind == ErrorKind::DoesNotExist && file.key != path.key && is_blob() {
        file.error(ErrorKind::NotAFolder, "is a file, not a folder")
    } else {
        error
    }
}

/// Says "is a folder" where a blob was missing for that reason.
pub fn explain_missing(path: &Location, error: Error) -> Error {
    let about_path = error.kind == ErrorKind::DoesNotExist && error.path == Some(path.display());
    if about_path && is_folder_instead(path) { path.not_a_blob() } else { error }
}
