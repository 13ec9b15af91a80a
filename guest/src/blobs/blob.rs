//! Reading, writing and deleting one blob.

use super::status;
use super::wit::{Method, ReadOptions, Reader, WriteOptions, Writer};
use crate::bindings::storage;
use crate::{ErrorKind, Path, Result, key};

const CONTENT_TYPE: &str = "content-type";

pub fn guess_content_type(key: &str) -> Option<String> {
    let extension = key::suffix(key).strip_prefix('.')?;
    mime_guess::from_ext(extension).first_raw().map(String::from)
}

/// Refuses an invalid path or the root. A folder's marker passes, as it can be read or deleted.
pub fn check_has_key(path: &Path) -> Result<()> {
    path.check()?;
    if path.key.is_empty() { Err(path.not_a_blob()) } else { Ok(()) }
}

fn check_writable(path: &Path) -> Result<()> {
    path.check()?;
    if key::is_dir(&path.key) {
        return Err(path.not_a_blob().hint("name a file in it, or make the folder with mkdir"));
    }
    Ok(())
}

pub fn open_reader(path: &Path, options: &ReadOptions) -> Result<Reader> {
    check_has_key(path)?;
    storage::open_reader(path, options).map_err(|error| status::explain_missing(path, error))
}

pub fn open_writer(path: &Path, mut options: WriteOptions) -> Result<Writer> {
    check_writable(path)?;
    let headers = &mut options.attributes.headers;
    if !headers.iter().any(|(name, _)| name.eq_ignore_ascii_case(CONTENT_TYPE)) {
        headers.extend(guess_content_type(&path.key).map(|guess| (CONTENT_TYPE.into(), guess)));
    }
    storage::open_writer(path, &options)
}

pub fn delete(path: &Path, version: Option<&str>) -> Result<bool> {
    check_has_key(path)?;
    match storage::delete(path, version)? {
        false if version.is_none() && status::is_folder_instead(path) => Err(path.not_a_blob()),
        existed => Ok(existed),
    }
}

pub fn make_dir(path: &Path) -> Result<()> {
    path.check()?;
    storage::make_dir(&path.folder())
}

pub fn presign(path: &Path, method: Method, seconds: u32) -> Result<String> {
    check_writable(path)?;
    if seconds == 0 {
        return Err(path.error(ErrorKind::InvalidInput, "a URL must last at least one second"));
    }
    storage::presign(path, method, seconds)
}
