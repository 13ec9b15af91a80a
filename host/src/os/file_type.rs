//! What a name on a disk is, and where its links lead.

use std::path::{Path, PathBuf};

use cap_std::fs::Metadata;

/// What a name on a disk is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileType {
    File,
    Folder,
    LinkToFile,
    LinkToFolder,
    /// A link to nothing, to a special file, or to something outside the root.
    OtherLink,
    /// A device, a pipe or a socket.
    Special,
}

impl FileType {
    /// The type of a link, by the status of what it leads to.
    pub fn of_link(target: Option<&Metadata>) -> Self {
        match target {
            Some(target) if target.is_file() => Self::LinkToFile,
            Some(target) if target.is_dir() => Self::LinkToFolder,
            _ => Self::OtherLink,
        }
    }
}

/// The path with every link resolved, as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved = path.ancestors().find_map(|existing| {
        let rest = path.strip_prefix(existing).ok()?;
        Some(existing.canonicalize().ok()?.components().chain(rest.components()).collect())
    });
    resolved.unwrap_or(path)
}
