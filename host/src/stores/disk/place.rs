//! Where a key lies on disk, and opening it without leaving its root.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use cap_std::fs::Metadata;

use super::sidecar::Sidecars;
use crate::engine::rules;
use crate::error::{Error, ErrorKind, Result, found};
use crate::os::files::{self, Dir};
use crate::os::{FileType, letter_case, names};
use crate::path::BlobPath;
use crate::values::{Attributes, Entry};

/// A key on a disk, with the root that it must stay under.
#[derive(Clone)]
pub struct Place {
    pub path: BlobPath,
    /// The folder that the key is below.
    root: PathBuf,
    /// Whether the key must stay under the root. An OS path's links may lead anywhere.
    is_confined: bool,
    /// The store of attributes and markers, which only the stand-in has.
    pub sidecars: Option<Sidecars>,
}

impl Place {
    /// Without a root, the path is an OS path.
    pub(super) fn new(
        path: &BlobPath,
        root: Option<PathBuf>,
        sidecars: Option<Sidecars>,
    ) -> Result<Self> {
        let is_odd = |part: &str| matches!(part, "" | "." | "..") || part.contains('\0');
        if path.key().split_terminator('/').any(is_odd) {
            let message = "a key with an empty part, a dot part or a NUL cannot be a file's name";
            return Err(Error::new(ErrorKind::InvalidPath, message));
        }
        if let Some(reason) = path.key().split_terminator('/').find_map(rules::name_refusal) {
            return Err(Error::new(ErrorKind::InvalidPath, reason));
        }
        let (is_confined, root) = (root.is_some(), root.unwrap_or_else(|| path.os_root()));
        Ok(Self { path: path.clone(), root, is_confined, sidecars })
    }

    pub fn key(&self) -> &str {
        self.path.key()
    }

    /// The folder's key, with its slash, and what follows it.
    pub fn folder_and_name(&self) -> (&str, &str) {
        split(self.key())
    }

    /// Like `folder_and_name`, whether or not the key ends in a slash.
    pub fn parent_and_name(&self) -> (&str, &str) {
        split(self.key().strip_suffix('/').unwrap_or(self.key()))
    }

    pub fn os_path(&self) -> PathBuf {
        self.os_path_of(self.key())
    }

    pub fn os_path_of(&self, key: &str) -> PathBuf {
        names::join(&self.root, key)
    }

    /// Refuses a last part that the disk would take for another name, as one that ignores case
    /// does. The parts before it are checked when their folder is opened.
    pub fn check_spelling(&self) -> io::Result<()> {
        let (folder, name) = self.parent_and_name();
        letter_case::check(&self.os_path_of(folder), name)
    }

    /// Has `rename` put a file at the place, unless another spelling of its name is there.
    pub fn take_name(&self, rename: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let (folder, name) = self.parent_and_name();
        letter_case::take_name(&self.os_path_of(folder), name, rename)
    }

    /// Does one thing by capability under a root, and by ambient authority without one.
    fn access<T>(
        &self,
        key: &str,
        confined: impl FnOnce(&Dir, &str) -> io::Result<T>,
        ambient: impl FnOnce(&Path) -> io::Result<T>,
    ) -> io::Result<T> {
        let done = if self.is_confined {
            let root = files::open_folder(&self.root)?;
            let done = confined(&root, if key.is_empty() { "." } else { key });
            if done.as_ref().is_err_and(is_escape) {
                let message = "a link in the path leads outside its root";
                return Err(Error::new(ErrorKind::InvalidPath, message).into());
            }
            done
        } else {
            ambient(&self.os_path_of(key))
        };
        // This comes last: another write may just have made the folder in its own spelling, and a
        // refusal must not tell of a name outside the root.
        letter_case::check(&self.root, key).and(done)
    }

    pub fn open_folder(&self, key: &str) -> io::Result<Dir> {
        self.access(key, |root, key| root.open_dir(key), files::open_folder)
    }

    pub fn open_file(&self) -> io::Result<File> {
        self.access(self.key(), files::open_in, files::open)
    }

    /// The status of a key, with links followed.
    pub fn metadata(&self, key: &str) -> io::Result<Metadata> {
        self.access(key, |root, key| root.metadata(key), files::metadata)
    }

    /// What is at this very name, whether or not the key ends in a slash.
    pub fn file_type(&self) -> Result<Option<FileType>> {
        let key = self.key().strip_suffix('/').unwrap_or(self.key());
        let own = self.access(key, |root, key| root.symlink_metadata(key), files::symlink_metadata);
        Ok(found(own.map_err(absent_or))?.map(|own| match own {
            own if own.is_symlink() => FileType::of_link(self.metadata(key).ok().as_ref()),
            own if own.is_dir() => FileType::Folder,
            own if own.is_file() => FileType::File,
            _ => FileType::Special,
        }))
    }

    /// Makes a folder and its parents where they are missing.
    pub fn create_folders(&self, key: &str) -> io::Result<()> {
        if self.is_confined {
            std::fs::create_dir_all(&self.root)?;
        }
        self.access(key, |root, key| root.create_dir_all(key), |path| std::fs::create_dir_all(path))
    }

    /// Opens a folder, making it and its parents where they are missing.
    pub fn make_folder(&self, key: &str) -> Result<Dir> {
        let opened = self.open_folder(key).or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                return Err(error);
            }
            self.create_folders(key)?;
            self.open_folder(key)
        });
        opened.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists | io::ErrorKind::NotADirectory => {
                Error::new(ErrorKind::NotAFolder, "a file stands where a folder is needed")
            }
            _ => error.into(),
        })
    }

    pub fn entry(&self, key: &str, metadata: &Metadata) -> Entry {
        let last_modified = metadata.modified().ok().map(cap_std::time::SystemTime::into_std);
        if metadata.is_dir() {
            let slash = if key.is_empty() || key.ends_with('/') { "" } else { "/" };
            return Entry { last_modified, ..Entry::new(&self.path, [key, slash].concat(), 0) };
        }
        Entry {
            last_modified,
            etag: Some(etag(metadata)),
            ..Entry::new(&self.path, key, metadata.len())
        }
    }

    pub fn attributes(&self) -> Result<Attributes> {
        self.sidecars
            .as_ref()
            .map_or(Ok(Attributes::default()), |sidecars| sidecars.load(self.key()))
    }

    pub fn set_attributes(&self, attributes: &Attributes) -> Result<()> {
        self.sidecars.as_ref().map_or(Ok(()), |sidecars| sidecars.store(self.key(), attributes))
    }
}

/// Whether an error is cap-std's refusal to leave a root, which has no error number.
fn is_escape(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied && error.raw_os_error().is_none()
}

pub fn split(key: &str) -> (&str, &str) {
    key.split_at(key.rfind('/').map_or(0, |slash| slash + 1))
}

/// A file's ETag, from its size and its marks of change.
pub fn etag(file: &Metadata) -> String {
    let (modified, changed) = files::change_marks(file);
    format!("{:x}-{modified:x}-{changed:x}", file.len())
}

/// An ETag less its time of status change, which also moves when another name of the file goes.
pub fn content_part(etag: &str) -> &str {
    etag.rsplit_once('-').map_or(etag, |(content, _)| content)
}

/// Converts an I/O error, with "not a directory" as `DoesNotExist`: below a file there is nothing,
/// just as below a missing folder.
pub fn absent_or(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::NotADirectory { Error::missing() } else { error.into() }
}
