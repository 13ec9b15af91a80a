//! A folder that keys cannot leave, with the methods of cap-std's `Dir`.
//!
//! cap-std's own cannot rename or remove on a network share, and its handle keeps a folder from being
//! removed. This one holds a path, so its check of links does not withstand a process that swaps them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use cap_std::fs::Metadata;

use super::{files, names};
use crate::os::real_path;

pub struct Dir {
    path: PathBuf,
}

pub struct DirEntry(fs::DirEntry);

impl Dir {
    pub(super) fn at(path: &Path) -> io::Result<Self> {
        if !path.components().as_path().metadata()?.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        Ok(Self { path: real_path(path) })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Where a key leads. Its refusal is cap-std's: a denial without an error number.
    pub(super) fn follow(&self, key: &str) -> io::Result<PathBuf> {
        let path = self.below(key);
        let is_inside = real_path(&path).starts_with(&self.path);
        if is_inside { Ok(path) } else { Err(io::ErrorKind::PermissionDenied.into()) }
    }

    /// Where a key's own name is. A link there is not followed.
    pub(super) fn locate(&self, key: &str) -> io::Result<PathBuf> {
        if let Some((folder, _)) = key.rsplit_once('/') {
            self.follow(folder)?;
        }
        Ok(self.below(key))
    }

    fn below(&self, key: &str) -> PathBuf {
        if key == "." { self.path.clone() } else { names::join(&self.path, key) }
    }

    pub fn open_dir(&self, key: &str) -> io::Result<Self> {
        Self::at(&self.follow(key)?)
    }

    pub fn metadata(&self, key: &str) -> io::Result<Metadata> {
        files::metadata(&self.follow(key)?)
    }

    pub fn symlink_metadata(&self, key: &str) -> io::Result<Metadata> {
        files::symlink_metadata(&self.locate(key)?)
    }

    pub fn entries(&self) -> io::Result<impl Iterator<Item = io::Result<DirEntry>> + use<>> {
        Ok(self.path.read_dir()?.map(|item| item.map(DirEntry)))
    }

    pub fn create_dir_all(&self, key: &str) -> io::Result<()> {
        fs::create_dir_all(self.follow(key)?)
    }

    /// Removes a file or a link. Windows takes a link to a folder for a folder.
    pub fn remove_file(&self, key: &str) -> io::Result<()> {
        let path = self.locate(key)?;
        fs::remove_file(&path)
            .or_else(|error| if path.is_symlink() { fs::remove_dir(&path) } else { Err(error) })
    }

    pub fn remove_dir(&self, key: &str) -> io::Result<()> {
        fs::remove_dir(self.locate(key)?)
    }

    pub fn hard_link(&self, key: &str, folder: &Self, new: &str) -> io::Result<()> {
        fs::hard_link(self.locate(key)?, folder.locate(new)?)
    }
}

impl DirEntry {
    pub fn file_name(&self) -> OsString {
        self.0.file_name()
    }

    pub fn file_type(&self) -> io::Result<fs::FileType> {
        self.0.file_type()
    }

    pub fn open_dir(&self) -> io::Result<Dir> {
        Dir::at(&self.0.path())
    }
}
