//! A write's temporary file, and the checks before it takes the destination's name.

use std::fs::File;
use std::io;
use std::sync::Arc;

use cap_std::fs::Metadata;
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::place::{self, Place};
use crate::backend::WriteRequest;
use crate::error::{Error, ErrorKind, Result};
use crate::os::Lock;
use crate::os::Replaced;
use crate::os::atomic::{TemporaryName, is_temporary};
use crate::os::files::{self, Dir};
use crate::os::lock::{lock_folder, mark_in_use};
use crate::values::{Condition, Written};

/// Refuses a key that cannot be a file's.
pub fn check_name(place: &Place) -> Result<()> {
    match place.folder_and_name().1 {
        "" => Err(Error::is_a_folder()),
        name if is_temporary(name) => Err(Error::new(
            ErrorKind::InvalidPath,
            "names of this form are kept for temporary files",
        )),
        _ => Ok(()),
    }
}

/// What stands at the place, which must be something that a file may replace.
pub fn replaced(folder: &Dir, place: &Place) -> Result<Option<Replaced>> {
    let own = match folder.symlink_metadata(place.folder_and_name().1) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        found => found?,
    };
    place.check_spelling()?;
    if own.is_symlink() {
        let target = place.metadata(place.key()).ok().filter(Metadata::is_file);
        Ok(Some(Replaced { metadata: target.unwrap_or(own), is_link: true }))
    } else if own.is_dir() {
        Err(Error::is_a_folder().with_hint("end the destination with a slash to put a file in it"))
    } else if own.is_file() {
        Ok(Some(Replaced { metadata: own, is_link: false }))
    } else {
        Err(Error::unsupported("replacing a device, a pipe or a socket"))
    }
}

pub fn check_condition(condition: &Condition, old: Option<&Replaced>) -> Result<()> {
    condition.check(old.map(|old| place::etag(&old.metadata)).as_deref())
}

/// Renames a temporary file to the place, which is in the same folder.
pub fn persist(temporary: &mut TemporaryName, place: &Place, condition: &Condition) -> Result<()> {
    let replaces = *condition != Condition::CreateOnly;
    let rename = || temporary.persist(place.folder_and_name().1, replaces);
    place.take_name(rename).map_err(rename_error)
}

/// The failure of a rename, as an error about its destination.
pub fn rename_error(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::AlreadyExists {
        Error::already_exists()
    } else {
        error.into()
    }
}

/// A file being written. It is locked for as long as it lives.
pub struct TempFile {
    name: TemporaryName,
    pub file: Arc<File>,
    _mark: Lock,
    /// What stood at the destination when the file was made.
    old: Option<Replaced>,
    /// Keeps the process from ending while the file is there.
    _alive: TaskTrackerToken,
}

impl TempFile {
    pub fn create(place: &Place, request: &WriteRequest, alive: &TaskTrackerToken) -> Result<Self> {
        let mut tries = 0;
        loop {
            // On the stand-in, another's delete may remove the folder while it is still empty.
            match Self::create_once(place, request, alive.clone()) {
                Err(error) if error.is(ErrorKind::DoesNotExist) && tries < 10 => tries += 1,
                created => return created,
            }
            // A deleted folder may still open in another case, until it is made anew.
            let _ = place.create_folders(place.folder_and_name().0);
        }
    }

    fn create_once(
        place: &Place,
        request: &WriteRequest,
        _alive: TaskTrackerToken,
    ) -> Result<Self> {
        let folder = place.make_folder(place.folder_and_name().0)?;
        let old = replaced(&folder, place)?;
        let create = |folder: &Dir, name: &str| request.origin.create(folder, name, old.as_ref());
        let (name, file) = TemporaryName::create(folder, create)?;
        let _mark = mark_in_use(file);
        Ok(Self { name, file: _mark.file().clone(), _mark, old, _alive })
    }

    /// Puts the file in its place. With `is_fresh` it was made a moment ago, and the destination
    /// needs no new look.
    pub fn commit(
        mut self,
        place: &Place,
        request: &WriteRequest,
        is_fresh: bool,
    ) -> Result<Written> {
        let is_conditional = request.condition != Condition::Always;
        if request.durable {
            self.file.sync_all()?;
        }
        let _lock = lock_folder(&self.name.folder, is_conditional)?;
        if is_conditional || !is_fresh {
            self.old = replaced(&self.name.folder, place)?;
        }
        check_condition(&request.condition, self.old.as_ref())?;
        let is_whole =
            request.origin.apply_to(&self.file, self.old.as_ref(), || place.open_file())?;
        persist(&mut self.name, place, &request.condition)?;
        place.set_attributes(&request.attributes)?;
        if request.durable {
            files::sync_folders(&place.os_path())?;
        }
        let mut written =
            Written::from(place.entry(place.key(), &Metadata::from_file(&self.file)?));
        written.dropped.extend((!is_whole).then(|| "extended attributes".to_owned()));
        Ok(written)
    }
}
