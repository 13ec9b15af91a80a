//! Reading, writing and deleting one blob.

use super::status;
use super::wit::{Location, Method, ReadOptions, Reader, WriteOptions, Writer};
use crate::bindings::{storage, stores};
use crate::rules::{CONTENT_TYPE, guess_content_type};
use crate::{ErrorKind, Result, key};

/// Refuses an invalid path or the root. A folder's marker passes, as it can be read or deleted.
pub fn check_has_key(path: &Location) -> Result<()> {
    path.check()?;
    if path.key.is_empty() { Err(path.not_a_blob()) } else { Ok(()) }
}

fn check_writable(path: &Location) -> Result<()> {
    path.check()?;
    if key::is_dir(&path.key) {
        return Err(path.not_a_blob().hint("name a file in it, or make the folder with mkdir"));
    }
    Ok(())
}

pub fn open_reader(path: &Location, options: &ReadOptions) -> Result<Reader> {
    check_has_key(path)?;
    storage::open_reader(path, options).map_err(|error| status::explain_missing(path, error))
}

pub fn open_writer(path: &Location, mut options: WriteOptions) -> Result<Writer> {
    check_writable(path)?;
    options.attributes = options.attributes.in_ascii();
    let headers = &mut options.attributes.headers;
    if !headers.iter().any(|(name, _)| name.eq_ignore_ascii_case(CONTENT_TYPE)) {
        headers.extend(guess_content_type(&path.key).map(|guess| (CONTENT_TYPE.into(), guess)));
    }
    storage::open_writer(path, &options)
}

pub fn delete(path: &Location, version: Option<&str>) -> Result<bool> {
    check_has_key(path)?;
    match stores::delete(path, version, false)? {
        false if version.is_none() && status::is_folder_instead(path) => Err(path.not_a_blob()),
        existed => Ok(existed),
    }
}

pub fn make_dir(path: &Location) -> Result<()> {
    path.check()?;
    storage::make_dir(&path.folder())
}

pub fn presign(path: &Location, method: Method, seconds: u32) -> Result<String> {
    check_writable(path)?;
    if seconds == 0 {
        return Err(path.error(ErrorKind::InvalidInput, "a URL must last at least one second"));
    }
    storage::presign(path, method, seconds)
}
