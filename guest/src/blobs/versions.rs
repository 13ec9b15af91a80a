//! Bringing back and removing the versions of one blob.

use super::blob::check_has_key;
use super::transfer;
use super::wit::{Attributes, Condition, CopyOptions, Entry, PageRequest, Written};
use crate::bindings::{storage, transfers};
use crate::{ErrorKind, Path, Result};

pub fn no_attributes() -> Attributes {
    Attributes { headers: Vec::new(), metadata: Vec::new(), tags: Vec::new() }
}

/// Lists a blob's versions, newest first.
fn history(path: &Path) -> Result<Vec<Entry>> {
    check_has_key(path)?;
    let mut request =
        PageRequest { one_level: true, versions: true, exact: true, size: 0, token: None };
    let mut versions = Vec::new();
    loop {
        let page = storage::list_page(path, &request)?;
        versions.extend(page.entries);
        request.token = page.next;
        if request.token.is_none() {
            return Ok(versions);
        }
    }
}

pub fn delete_all(path: &Path) -> Result<u64> {
    let versions = history(path)?;
    transfers::begin_purge();
    // Oldest first, so that a failure never brings an old version back to the top.
    for version in versions.iter().rev() {
        storage::delete(path, version.version_id.as_deref())?;
    }
    Ok(versions.len() as u64)
}

/// Copies a version over the blob: the one with this id, or the newest of a deleted blob.
fn restore_version(path: &Path, version: Option<String>) -> Result<Written> {
    let (version_id, condition) = match version {
        Some(_) => (version, Condition::Always),
        None => (newest_deleted(path)?.version_id, Condition::CreateOnly),
    };
    transfer::copy(path, path, &CopyOptions { version_id, condition, attributes: no_attributes() })
}

pub fn restore(path: &Path, version: Option<String>) -> Result<Written> {
    match restore_version(path, version.clone()) {
        Err(missing) if missing.kind == ErrorKind::DoesNotExist => {
            // Azure may bring back versions, and not the blob itself.
            let undeleted = transfers::undelete(path, version.as_deref())?;
            undeleted.map_or_else(|| restore_version(path, version), Ok)
        }
        answer => answer,
    }
}

fn newest_deleted(path: &Path) -> Result<Entry> {
    match history(path)?.into_iter().find(|version| !version.is_delete_marker) {
        Some(version) if version.is_latest => Err(path
            .error(ErrorKind::AlreadyExists, "is not deleted")
            .hint("give the id of the version to restore")),
        Some(version) => Ok(version),
        None => Err(path.error(ErrorKind::DoesNotExist, "has no version to restore")),
    }
}
