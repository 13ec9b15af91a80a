//! The two files that a new one takes its rights and times from: its source, and what it replaces.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use cap_std::fs::Metadata;

/// An open file or folder, with its status at the time.
#[derive(Clone, Debug)]
pub struct Inode {
    pub file: Arc<File>,
    pub metadata: Metadata,
}

/// What a copy knows of its source.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// The source file. None for a blob or a stream, which has no mode.
    pub inode: Option<Inode>,
    pub modified: Option<SystemTime>,
    /// Whether the copy takes all that `mv` keeps.
    pub is_preserved: bool,
}

/// The file that a write replaces.
pub struct Replaced {
    /// Its status or, for a link to a file, that file's.
    pub metadata: Metadata,
    pub is_link: bool,
}

impl Inode {
    pub fn of(file: File) -> io::Result<Self> {
        Ok(Self { metadata: Metadata::from_file(&file)?, file: Arc::new(file) })
    }
}

impl Origin {
    /// The source, if the copy takes all of its status.
    pub(super) fn preserved(&self) -> Option<&Inode> {
        self.inode.as_ref().filter(|_| self.is_preserved)
    }

    /// Gives a complete file its source's time if that is preserved, and otherwise the present. The
    /// file system's own clock is coarse, and two writes must not share an ETag.
    pub(super) fn set_time(&self, file: &File) {
        let modified = self.modified.filter(|_| self.is_preserved);
        let _ = file.set_modified(modified.unwrap_or_else(SystemTime::now));
    }
}
