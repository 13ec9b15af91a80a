//! Paths that are reached through the connections of a copy's source.
//!
//! Such a path carries a mark in its kind, so that it differs from one of the same name at the
//! destination. The guest passes the mark through, and it is taken off before any caller sees it.

use super::BlobPath;
use crate::engine::wit;

const MARK: &str = "source:";

pub fn marked_kind(kind: &str) -> String {
    format!("{MARK}{kind}")
}

impl BlobPath {
    fn of_kind(&self, kind: String) -> Self {
        Self::new(wit::Path { kind, ..self.wit().clone() })
    }

    pub(crate) fn is_marked(&self) -> bool {
        self.kind().starts_with(MARK)
    }

    /// The path with the mark, unless it is an OS path.
    pub(crate) fn marked(self) -> Self {
        let is_plain = self.is_os() || self.is_marked();
        if is_plain { self } else { self.of_kind(marked_kind(self.kind())) }
    }

    pub(crate) fn unmarked(&self) -> Self {
        self.kind()
            .strip_prefix(MARK)
            .map_or_else(|| self.clone(), |kind| self.of_kind(kind.into()))
    }
}
