//! The options of each operation. Start from `default()` and chain.

use std::ops::{Bound, RangeBounds};

use crate::{Attributes, Condition, Filter};

pub(crate) fn unquoted(etag: &str) -> String {
    etag.trim_matches('"').to_owned()
}

/// Setters that several option types share.
macro_rules! setters {
    ($($group:ident),*) => { $(setters!(@$group);)* };
    (@attributes) => {
        /// Sets `content-type`, which is otherwise the source's, or guessed from the suffix.
        pub fn content_type(self, value: impl Into<String>) -> Self {
            self.header(Attributes::CONTENT_TYPE, value)
        }

        /// Sets one of [`Attributes::HEADERS`].
        pub fn header(mut self, name: &str, value: impl Into<String>) -> Self {
            self.attributes.headers.insert(name.to_ascii_lowercase(), value.into());
            self
        }

        /// Adds one item of metadata.
        pub fn metadata(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
            self.attributes.metadata.insert(name.into(), value.into());
            self
        }

        /// Adds one tag.
        pub fn tag(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
            self.attributes.tags.insert(name.into(), value.into());
            self
        }
    };
    (@create_only) => {
        /// Fails with `AlreadyExists` instead of replacing a blob.
        pub fn create_only(mut self) -> Self {
            self.condition = Condition::CreateOnly;
            self
        }
    };
    (@if_match) => {
        /// Fails with `PreconditionFailed` unless the blob to replace has this ETag.
        pub fn if_match(mut self, etag: &str) -> Self {
            self.condition = Condition::IfMatch(unquoted(etag));
            self
        }
    };
    (@version) => {
        /// Reads this version instead of the latest.
        pub fn version_id(mut self, id: impl Into<String>) -> Self {
            self.version_id = Some(id.into());
            self
        }
    };
    (@selection) => {
        /// Takes only files that match this pattern, which is relative to the folder and finds its
        /// own depth.
        pub fn glob(mut self, pattern: impl Into<String>) -> Self {
            self.selection.glob = Some(pattern.into());
            self
        }

        /// Takes only entries that pass this filter, and any given before it.
        pub fn filter(mut self, filter: Filter) -> Self {
            let earlier = self.selection.filter.take();
            self.selection.filter = earlier.into_iter().chain([filter]).reduce(Filter::and);
            self
        }
    };
    (@dry_run) => {
        /// Changes nothing, and tells each action through
        /// [`Client::with_progress`](crate::Client::with_progress).
        pub fn dry_run(mut self, dry_run: bool) -> Self {
            self.dry_run = dry_run;
            self
        }
    };
}

/// For reading a blob.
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
        self.if_match = Some(unquoted(etag));
        self
    }
}

/// For writing a blob.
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

/// For copying or moving one blob.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CopyOptions {
    pub(crate) version_id: Option<String>,
    pub(crate) condition: Condition,
    pub(crate) attributes: Attributes,
}

impl CopyOptions {
    setters!(version, create_only, if_match, attributes);
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub glob: Option<String>,
    pub filter: Option<Filter>,
}

/// For listing a folder.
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

/// For copying, moving, deleting or measuring a tree.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TreeOptions {
    pub(crate) selection: Selection,
    pub(crate) condition: Condition,
    pub(crate) attributes: Attributes,
    pub(crate) all_versions: bool,
    pub(crate) whole_root: bool,
    pub(crate) dry_run: bool,
}

impl TreeOptions {
    setters!(selection, create_only, attributes, dry_run);

    /// Makes a delete remove every version for good.
    pub fn all_versions(mut self, all_versions: bool) -> Self {
        self.all_versions = all_versions;
        self
    }

    /// Confirms a delete or move that empties a whole bucket or root.
    pub fn whole_root(mut self, confirmed: bool) -> Self {
        self.whole_root = confirmed;
        self
    }
}

/// For a sync.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SyncOptions {
    pub(crate) delete: bool,
    pub(crate) include: Vec<String>,
    pub(crate) exclude: Vec<String>,
    pub(crate) attributes: Attributes,
    pub(crate) dry_run: bool,
}

impl SyncOptions {
    setters!(attributes, dry_run);

    /// Deletes files that the source lacks, once everything else has succeeded.
    pub fn delete(mut self, delete: bool) -> Self {
        self.delete = delete;
        self
    }

    /// With any such glob, only files that match one take part, on either side. A pattern without a
    /// slash matches at any depth, and one that matches a folder matches all that is in it.
    pub fn include(mut self, pattern: impl Into<String>) -> Self {
        self.include.push(pattern.into());
        self
    }

    /// Leaves matching files alone, on either side. It wins over [`include`](Self::include).
    pub fn exclude(mut self, pattern: impl Into<String>) -> Self {
        self.exclude.push(pattern.into());
        self
    }
}
