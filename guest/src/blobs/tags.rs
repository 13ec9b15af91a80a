//! Tags.

use super::blob::check_has_key;
use crate::bindings::storage;
use crate::blobs::wit::Location;
use crate::{Pair, Result};

pub fn get(path: &Location, version: Option<&str>) -> Result<Vec<Pair>> {
    check_has_key(path)?;
    storage::get_tags(path, version)
}

pub fn set(path: &Location, version: Option<&str>, tags: &[Pair]) -> Result<()> {
    check_has_key(path)?;
    storage::set_tags(path, version, tags)
}

pub fn update(path: &Location, version: Option<&str>, changes: Vec<Pair>) -> Result<Vec<Pair>> {
    let mut tags = get(path, version)?;
    for (name, value) in changes {
        tags.retain(|(kept, _)| *kept != name);
        tags.push((name, value));
    }
    storage::set_tags(path, version, &tags).map(|()| tags)
}
