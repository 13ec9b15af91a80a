//! The options of each operation. Start from `default()` and chain.

mod setters;
mod trees;

use std::ops::{Bound, RangeBounds};

use self::setters::setters;
pub use self::trees::{MetadataOptions, SyncOptions, TreeOptions};
pub(crate) use crate::engine::wit::Settings;
use crate::filter::Filter;
use crate::values::{Attributes, Condition, unquote_etag};

/// Options for reading a blob.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) offset: u64,
    pub(crate) length: Option<u64>,
    pub(crate) version_id: Option<String>,
    pub(crate) if_match: Option<String>,
}

impl ReadOptions {
    setters!(version);

    /// Reads only these bytes. What lies past the end of the blob is left out.
    pub fn range(mut self, range: impl RangeBounds<u64>) -> Self {
        self.offset = match range.start_bound() {
            Bound::Included(first) => *first,
            Bound::Excluded(before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        self.length = match range.end_bound() {
            Bound::Included(last) => Some(last.saturating_add(1).saturating_sub(self.offset)),
            Bound::Excluded(end) => Some(end.saturating_sub(self.offset)),
            Bound::Unbounded => None,
        };
        self
    }

    /// Fails with `PreconditionFailed` unless the blob has this ETag.
    pub fn if_match(mut self, etag: &str) -> Self {
        self.if_match = Some(unquote_etag(etag));
        self
    }
}

/// Options for writing a blob.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WriteOptions {
    pub(crate) condition: Condition,
    pub(crate) attributes: Attributes,
    pub(crate) append: bool,
}

impl WriteOptions {
    setters!(create_only, if_match, attributes);

    /// Python's mode `a`. A write appears whole or not at all, so this fails with `Unsupported`;
    /// [`Client::edit`](crate::Client::edit) does the job safely.
    pub fn append(mut self, append: bool) -> Self {
        self.append = append;
        self
    }
}

/// Options for copying or moving one blob.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CopyOptions {
    pub(crate) version_id: Option<String>,
    pub(crate) condition: Condition,
    pub(crate) attributes: Attributes,
    pub(crate) preserve: bool,
}

impl CopyOptions {
    setters!(version, create_only, if_match, attributes, preserve(preserve));
}

/// The glob and the filter that choose entries.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub glob: Option<String>,
    pub filter: Option<Filter>,
}

impl Selection {
    pub fn is_all(&self) -> bool {
        self.glob.is_none() && self.filter.is_none()
    }
}

/// Options for listing a folder.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ListOptions {
    pub(crate) recursive: bool,
    pub(crate) markers: bool,
    pub(crate) versions: bool,
    pub(crate) selection: Selection,
    pub(crate) page_size: u32,
    pub(crate) limit: Option<u64>,
}

impl ListOptions {
    setters!(selection);

    /// Gives the files at every depth, instead of the files and folders of one level.
    pub fn recursive(mut self, recursive: bool) -> Self {
        self.recursive = recursive;
        self
    }

    /// Adds folder markers to a recursive listing, and matching folders to a glob's.
    pub fn markers(mut self, markers: bool) -> Self {
        self.markers = markers;
        self
    }

    /// Gives every version and delete marker, newest first for each key.
    pub fn versions(mut self, versions: bool) -> Self {
        self.versions = versions;
        self
    }

    /// Asks the store for this many entries at a time.
    pub fn page_size(mut self, entries: u32) -> Self {
        self.page_size = entries;
        self
    }

    /// Stops after this many entries have passed the glob and the filter.
    pub fn limit(mut self, entries: u64) -> Self {
        self.limit = Some(entries);
        self
    }
}
