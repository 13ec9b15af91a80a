//! What tree operations tell while they run.

use crate::error::Error;
use crate::path::Location;

/// What a tree operation does to one file or folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// Copy a file.
    Copy,
    /// Copy a file, then delete the source.
    Move,
    /// Delete a file, a version or an empty folder.
    Delete,
    /// Make a folder or its marker.
    MakeDir,
    /// Change a blob's headers and metadata.
    Update,
}

/// One step of a tree operation. It prints as `copy A -> B (new)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Action {
    /// What is done.
    pub operation: Operation,
    /// What is copied, moved, deleted or made.
    pub path: Location,
    /// Where a copy or move lands.
    pub destination: Option<Location>,
    /// The version, where one is picked.
    pub version_id: Option<String>,
    /// The size in bytes, as listed.
    pub size: u64,
    /// Why a sync needs it. Empty otherwise.
    pub reason: String,
}

impl Operation {
    /// `copy`, `move`, `delete`, `mkdir` or `update`.
    #[must_use]
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Copy => "copy",
            Self::Move => "move",
            Self::Delete => "delete",
            Self::MakeDir => "mkdir",
            Self::Update => "update",
        }
    }
}

impl std::fmt::Display for Action {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.operation.as_str(), self.path)?;
        self.version_id.as_ref().map_or(Ok(()), |id| write!(formatter, " version {id}"))?;
        self.destination.as_ref().map_or(Ok(()), |to| write!(formatter, " -> {to}"))?;
        if self.reason.is_empty() { Ok(()) } else { write!(formatter, " ({})", self.reason) }
    }
}

/// What [`Client::with_progress`](crate::Client::with_progress) tells.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// An action is due. A dry run tells only this.
    Planned(&'a Action),
    /// A copy has moved this many more bytes.
    Bytes(u64),
    /// An action has succeeded.
    Done(&'a Action),
    /// An action has failed.
    Failed(&'a Action, &'a Error),
}
