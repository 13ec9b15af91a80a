//! Making an empty blob, or giving one a new time.

use super::wit::{Attributes, Condition, Location, WriteOptions};
use super::{blob, status};
use crate::bindings::stores;
use crate::{ErrorKind, Result};

pub fn touch(path: &Location, may_exist: bool) -> Result<()> {
    match status::find(path, None)? {
        Some(_) if !may_exist => Err(path.error(ErrorKind::AlreadyExists, "already exists")),
        Some(found) if found.entry.is_dir => Ok(()),
        Some(_) => stores::renew(path),
        None => {
            let options =
                WriteOptions { condition: Condition::CreateOnly, attributes: Attributes::NONE };
            match blob::open_writer(path, options)?.commit() {
                // Another writer has just made it, and so its time is new.
                Err(error) if may_exist && error.kind == ErrorKind::AlreadyExists => Ok(()),
                answer => answer.map(drop),
            }
        }
    }
}
