//! Replacing a name in one step: by a temporary file beside it, then a rename.

use std::fs::File;
use std::io;
use std::sync::Arc;

use cap_std::fs::{Dir, Metadata, OpenOptions, OpenOptionsExt};
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::permissions::Replaced;
use super::place::{self, Place};
use crate::backend::WriteRequest;
use crate::{Condition, Error, ErrorKind, Result, Written};

const PREFIX: &str = ".blob-path-";
const SUFFIX: &str = ".tmp";
const RANDOM_LETTERS: usize = 12;

/// Listings hide these, and a sync clears those of a killed run.
pub fn is_temporary(name: &str) -> bool {
    let random = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(SUFFIX));
    random.is_some_and(|random| random.len() == RANDOM_LETTERS)
}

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

/// Renames. Under create-only it fails if even a program that takes no lock has made the name.
pub fn rename(from: (&Dir, &str), to: (&Dir, &str), condition: &Condition) -> io::Result<()> {
    if *condition != Condition::CreateOnly {
        return from.0.rename(from.1, to.0, to.1);
    }
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{RenameFlags, renameat_with};
        use rustix::io::Errno;
        match renameat_with(from.0, from.1, to.0, to.1, RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS) => {}
            renamed => return Ok(renamed?),
        }
    }
    match from.0.hard_link(from.1, to.0, to.1) {
        Ok(()) => from.0.remove_file(from.1),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
        // The file system has no links either, or this is a folder.
        Err(_) => from.0.rename(from.1, to.0, to.1),
    }
}

/// The failure of a rename, as an error about its destination.
pub fn explain(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::AlreadyExists {
        Error::already_exists()
    } else {
        error.into()
    }
}

/// A temporary name in a folder, which is removed when this is dropped.
pub struct TemporaryName {
    pub folder: Dir,
    name: Option<String>,
}

impl TemporaryName {
    /// `make` creates something of the name that it is given, or fails if that is taken.
    pub fn create<T>(
        folder: Dir,
        mut make: impl FnMut(&Dir, &str) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let mut names = tempfile::Builder::new();
        names.prefix(PREFIX).suffix(SUFFIX).rand_bytes(RANDOM_LETTERS);
        // tempfile picks the name. Creating and removing go through the folder's handle.
        let created = names.disable_cleanup(true).make_in("/", |path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            make(&folder, &name).map(|made| (name, made))
        });
        let (name, made) = created.map_err(|error| io::Error::from(error.kind()))?.into_file();
        Ok((Self { folder, name: Some(name) }, made))
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    pub fn rename_to(&mut self, place: &Place, condition: &Condition) -> Result<()> {
        let to = (&self.folder, place.folder_and_name().1);
        rename((&self.folder, self.name()), to, condition).map_err(explain)?;
        self.name = None;
        Ok(())
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if let Some(name) = &self.name {
            let _ = self.folder.remove_file(name);
        }
    }
}

/// A file being written. It is locked for as long as it lives.
pub struct Temporary {
    name: TemporaryName,
    pub file: Arc<File>,
    /// What stood at the destination when the file was made.
    old: Option<Replaced>,
    /// Keeps the process from ending while the file is there.
    _alive: TaskTrackerToken,
}

impl Temporary {
    pub fn create(place: &Place, request: &WriteRequest, alive: &TaskTrackerToken) -> Result<Self> {
        let mut tries = 0;
        loop {
            // On the stand-in, another's delete may remove the folder while it is still empty.
            match Self::create_once(place, request, alive.clone()) {
                Err(error) if error.is(ErrorKind::DoesNotExist) && tries < 10 => tries += 1,
                created => return created,
            }
        }
    }

    fn create_once(
        place: &Place,
        request: &WriteRequest,
        _alive: TaskTrackerToken,
    ) -> Result<Self> {
        let folder = place.make_folder(place.folder_and_name().0)?;
        let old = replaced(&folder, place)?;
        let mode = request.origin.initial_mode(&folder, old.as_ref());
        let (name, file) = TemporaryName::create(folder, |folder, name| {
            folder.open_with(name, OpenOptions::new().write(true).create_new(true).mode(mode))
        })?;
        let file = file.into_std();
        // Without locks, a sweep cannot take one either, and leaves the file alone.
        let _ = file.try_lock();
        Ok(Self { name, file: Arc::new(file), old, _alive })
    }

    /// `is_fresh` says that the file was made a moment ago, so that the destination needs no new look.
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
        let _lock = place::lock(&self.name.folder, is_conditional)?;
        if is_conditional || !is_fresh {
            self.old = replaced(&self.name.folder, place)?;
        }
        check_condition(&request.condition, self.old.as_ref())?;
        let is_whole =
            request.origin.settle(&self.file, self.old.as_ref(), || place.open_file())?;
        self.name.rename_to(place, &request.condition)?;
        place.set_attributes(&request.attributes)?;
        if request.durable {
            sync_folders(place)?;
        }
        let mut written =
            Written::from(place.entry(place.key(), &Metadata::from_file(&self.file)?));
        written.dropped.extend((!is_whole).then(|| "extended attributes".to_owned()));
        Ok(written)
    }
}

/// The file's own folder must hold its name. Those above may be new too, or may be unreadable.
pub fn sync_folders(place: &Place) -> Result<()> {
    let path = place.os_path();
    let mut folders = path.ancestors().skip(1).map(|folder| File::open(folder)?.sync_all());
    folders.next().transpose()?;
    folders.take_while(Result::is_ok).count();
    Ok(())
}
