//! The way from a folder to a path inside it.

use std::fmt;

use crate::engine::pure::{infallible, pure};

/// An exact piece of a key, from [`BlobPath::relative_to`](crate::BlobPath::relative_to). The empty
/// one, which is the default, joins to a path without changing it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelativePath(String);

impl RelativePath {
    /// Takes the text as it is, slashes included.
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// The text.
    #[must_use]
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether this is the way from a folder to itself.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As in [`BlobPath::parts`](crate::BlobPath::parts).
    #[must_use]
    pub fn parts(&self) -> Vec<String> {
        infallible(pure!(keys.call_parts(&self.0)))
    }
}

impl fmt::Display for RelativePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0)
    }
}
