//! What the settings of a tree operation come to.

use super::wit::{Attributes, Condition, Settings, Terms};

/// What a tree operation does at a link in its source.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum LinkPolicy {
    /// A link to a file is that file, and a link to a folder is not followed.
    #[default]
    Default,
    Follow,
    Skip,
}

impl Settings {
    pub(super) fn links(&self) -> LinkPolicy {
        match self.follow_symlinks {
            None => LinkPolicy::Default,
            Some(true) => LinkPolicy::Follow,
            Some(false) => LinkPolicy::Skip,
        }
    }
}

impl Attributes {
    pub(crate) const NONE: Self =
        Self { headers: Vec::new(), metadata: Vec::new(), tags: Vec::new() };
}

impl Terms {
    pub(super) fn new(condition: Condition, given: Attributes, preserve: bool) -> Self {
        let (attributes, removed) = (given.in_ascii(), Attributes::NONE);
        Self { condition, attributes, removed, preserve, purge: false, dry_run: false }
    }
}
