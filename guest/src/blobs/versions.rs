//! Bringing back and removing the versions of one blob.

use super::blob::check_has_key;
use super::transfer;
use super::wit::{Attributes, Condition, CopyOptions, Entry, Location, PageRequest, Written};
use crate::bindings::stores;
use crate::{ErrorKind, Result};

/// Lists a blob's versions, newest first.
fn history(path: &Location) -> Result<Vec<Entry>> {
    check_has_key(path)?;
    let mut request =
        PageRequest { one_level: true, versions: true, exact: true, ..PageRequest::default() };
    let mut versions = Vec::new();
    loop {
        let page = stores::list_page(path, &request)?;
        versions.extend(page.entries);
        request.token = page.next;
        if request.token.is_none() {
            return Ok(versions);
        }
    }
}

pub fn delete_all(path: &Location) -> Result<u64> {
    let versions = history(path)?;
    // Oldest first, so that a failure never brings an old version back to the top.
    for version in versions.iter().rev() {
        stores::delete(path, version.version_id.as_deref(), true)?;
    }
    Ok(versions.len() as u64)
}

/// Copies a version over the blob: the one with this id, or the newest of a deleted blob.
fn restore_version(path: &Location, version: Option<String>) -> Result<Written> {
    let (version_id, condition) = match version {
        Some(_) => (version, Condition::Always),
        None => (newest_deleted(path)?.version_id, Condition::CreateOnly),
    };
    transfer::copy(
        path,
        path,
        CopyOptions { version_id, condition, attributes: Attributes::NONE },
        false,
    )
}

pub fn restore(path: &Location, version: Option<String>) -> Result<Written> {
    match restore_version(path, version.clone()) {
        Err(missing) if missing.kind == ErrorKind::DoesNotExist => {
            // Azure may bring back versions, and not the blob itself.
            let undeleted = stores::undelete(path, version.as_deref())?;
            undeleted.map_or_else(|| restore_version(path, version), Ok)
        }
        answer => answer,
    }
}

fn newest_deleted(path: &Location) -> Result<Entry> {
    match history(path)?.into_iter().find(|version| !version.is_delete_marker) {
        Some(version) if version.is_latest => Err(path
            .error(ErrorKind::AlreadyExists, "is not deleted")
            .hint("give the id of the version to restore")),
        Some(version) => Ok(version),
        None => Err(path.error(ErrorKind::DoesNotExist, "has no version to restore")),
    }
}
