//! The options of operations on many files.

use super::Selection;
use super::setters::setters;
use crate::engine::wit::Settings;
use crate::filter::Filter;
use crate::values::{Attributes, Condition};

/// Options for copying, moving, deleting or measuring a tree.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TreeOptions {
    pub(crate) selection: Selection,
    pub(crate) condition: Condition,
    pub(crate) attributes: Attributes,
    pub(crate) all_versions: bool,
    pub(crate) dry_run: bool,
    pub(crate) settings: Settings,
}

impl TreeOptions {
    setters!(selection, patterns, create_only, copying, attributes, whole_root, dry_run);

    /// Makes a delete remove every version for good.
    pub fn all_versions(mut self, all_versions: bool) -> Self {
        self.all_versions = all_versions;
        self
    }

    /// Puts the source under its own name in the destination, instead of its contents.
    pub fn keep_names(mut self, keep: bool) -> Self {
        self.settings.keep_names = keep;
        self
    }
}

/// Options for a sync. Its patterns apply to both sides.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SyncOptions {
    pub(crate) delete: bool,
    pub(crate) attributes: Attributes,
    pub(crate) dry_run: bool,
    pub(crate) settings: Settings,
}

impl SyncOptions {
    setters!(patterns, copying, attributes, whole_root, dry_run);

    /// Deletes files that the source lacks, once everything else has succeeded.
    pub fn delete(mut self, delete: bool) -> Self {
        self.delete = delete;
        self
    }

    /// Takes a file for unchanged if the destination has one of its name and size.
    pub fn size_only(mut self, size_only: bool) -> Self {
        self.settings.size_only = size_only;
        self
    }

    /// Fails, and deletes nothing, if more files than this would be deleted.
    pub fn max_delete(mut self, files: u64) -> Self {
        self.settings.max_delete = Some(files);
        self
    }
}

/// Options for changing headers and metadata in place. What is not named stays as it is.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MetadataOptions {
    pub(crate) recursive: bool,
    pub(crate) selection: Selection,
    pub(crate) attributes: Attributes,
    pub(crate) dry_run: bool,
    pub(crate) settings: Settings,
}

impl MetadataOptions {
    setters!(headers_and_metadata, selection, patterns, dry_run);

    /// Changes every blob under a folder, as a glob or a filter does too.
    pub fn recursive(mut self, recursive: bool) -> Self {
        self.recursive = recursive;
        self
    }

    /// Removes one of [`Attributes::HEADERS`].
    pub fn remove_header(mut self, name: &str) -> Self {
        self.settings.remove_headers.push(name.to_ascii_lowercase());
        self
    }

    /// Removes one item of metadata.
    pub fn remove_metadata(mut self, name: impl Into<String>) -> Self {
        self.settings.remove_metadata.push(name.into());
        self
    }
}
