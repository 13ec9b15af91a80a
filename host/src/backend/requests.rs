//! What a back end is asked, and what it answers.

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use bytes::Bytes;

use super::{Body, Checksum};
use crate::error::{Error, ErrorKind, Result};
use crate::os::{FileType, OpenFile};
use crate::os::{Inode, Origin};
use crate::values::{Attributes, Condition, Entry, Stat};

/// The options of [`Backend::list`](super::Backend::list).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PageRequest {
    /// Whether keys with a `/` after the prefix are folded into one folder entry each.
    pub one_level: bool,
    /// Whether to list every version and delete marker, newest first for each key.
    pub versions: bool,
    /// The most entries that the page may hold.
    pub size: Option<u32>,
    /// The `next` of the page before.
    pub token: Option<String>,
    /// On a disk, whether a link to a folder is listed as that folder.
    pub(crate) follows_links: bool,
    /// The key of an unwanted folder in which the token lies. A store may go on after it instead.
    pub skip: Option<String>,
    /// In place of a token, a key after which to begin. A store may refuse or ignore it.
    pub start_after: Option<String>,
}

/// One page of a listing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Page {
    /// The page's entries, in any order.
    pub entries: Vec<Entry>,
    /// What could not be listed, such as an unreadable folder.
    pub failures: Vec<Error>,
    /// The token for the next page. None once the listing is complete.
    pub next: Option<String>,
    /// On a disk, the keys of links and special files. A followed link's ends in `/`.
    pub(crate) types: Vec<(String, FileType)>,
    /// Whether the store is known to have given the files in order.
    pub(crate) is_ordered: bool,
}

impl Page {
    /// A page without failures.
    #[must_use]
    pub fn new(entries: Vec<Entry>, next: Option<String>) -> Self {
        Self { entries, next, ..Self::default() }
    }

    /// A page of entries as a store gave them, which notes whether that was in order: byte by byte
    /// or, as some do, folder by folder. Only such a page answers a request with `start_after`.
    #[must_use]
    pub fn as_listed(entries: Vec<Entry>, next: Option<String>) -> Self {
        let files = || entries.iter().filter(|entry| !entry.is_dir).map(|entry| entry.path.key());
        let is_ordered = files().is_sorted()
            || files().is_sorted_by(|left, right| left.split('/').le(right.split('/')));
        Self { is_ordered, ..Self::new(entries, next) }
    }

    #[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
    pub(crate) fn sorted(mut self) -> Self {
        self.entries.sort_by(|left, right| left.path.key().cmp(right.path.key()));
        self
    }
}

/// The options of [`Backend::read`](super::Backend::read).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadRequest {
    /// The first byte.
    pub offset: u64,
    /// How many bytes to read, never 0. None is the rest of the blob.
    pub length: Option<u64>,
    /// The version to read. None is the latest.
    pub version_id: Option<String>,
    /// Fail with `PreconditionFailed` unless the blob has this ETag.
    pub if_match: Option<String>,
    /// Fail with `PreconditionFailed` if the blob has this ETag.
    pub if_none_match: Option<String>,
    /// With a request for the whole: only so many last bytes are wanted. A store may send them all,
    /// and otherwise sets [`Download::is_tail`].
    pub tail: Option<u64>,
    /// Whether the status needs no more than the size and the ETag, which can spare a request.
    pub is_for_bytes: bool,
}

impl ReadRequest {
    /// Whether this asks for every byte.
    #[must_use]
    pub fn is_whole(&self) -> bool {
        self.offset == 0 && self.length.is_none()
    }

    /// The bytes that this asks of a blob of that size.
    #[must_use]
    pub fn range_in(&self, size: u64) -> Range<u64> {
        let end = self.length.map_or(size, |length| self.offset.saturating_add(length));
        self.offset.min(size)..end.min(size)
    }

    /// The request with its tail as an offset, for a blob of that size.
    #[cfg(any(feature = "s3", feature = "gcs"))]
    pub(crate) fn resolved(&self, size: u64) -> Self {
        let offset = self.tail.map_or(self.offset, |tail| size.saturating_sub(tail));
        Self { offset, tail: None, ..self.clone() }
    }

    /// Checks both conditions against the blob's ETag.
    pub fn check(&self, etag: Option<&str>) -> Result<()> {
        if self.if_match.is_some() && self.if_match.as_deref() != etag {
            Err(Error::changed())
        } else if etag.is_some() && self.if_none_match.as_deref() == etag {
            Err(Error::new(ErrorKind::PreconditionFailed, "has not changed"))
        } else {
            Ok(())
        }
    }
}

/// The answer to a read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Download {
    /// The blob's status. Its size is the whole blob's, whatever the range.
    pub stat: Stat,
    /// The bytes of the range. If it fails with `Unavailable`, the caller asks for the rest.
    pub body: Body,
    /// The checksum of the whole blob. The caller verifies a whole read against it.
    pub checksum: Option<Checksum>,
    /// Whether a copy should ask for the blob's tags.
    pub has_tags: bool,
    /// Whether a large read gains from asking for several ranges at once.
    pub parallel: bool,
    /// On a disk, the open file, so that a reader can seek in it even after it is replaced.
    pub(crate) file: Option<OpenFile>,
    /// On a disk, what a copy takes its mode from.
    pub(crate) inode: Option<Inode>,
    /// Whether the body has only the last bytes that were asked for.
    pub is_tail: bool,
}

impl Download {
    /// A download with no checksum and no tags, which is read in one piece.
    #[must_use]
    pub fn new(stat: Stat, body: Body) -> Self {
        Self {
            stat,
            body,
            checksum: None,
            has_tags: false,
            parallel: false,
            file: None,
            inode: None,
            is_tail: false,
        }
    }

    /// Answers a request from the whole content, which also sets the size.
    pub fn from_bytes(mut stat: Stat, content: &Bytes, request: &ReadRequest) -> Result<Self> {
        request.check(stat.etag.as_deref())?;
        stat.entry.size = content.len() as u64;
        let range = request.range_in(stat.size);
        Ok(Self::new(stat, content.slice(range.start as usize..range.end as usize).into()))
    }
}

/// The options of [`Backend::write`](super::Backend::write) and
/// [`Backend::copy`](super::Backend::copy).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteRequest {
    /// The write's precondition, which the store enforces in the same step as the write.
    pub condition: Condition,
    /// The headers, metadata and tags to store: only those that the capabilities offer.
    pub attributes: Attributes,
    /// Whether the bytes must survive a power cut once the write returns, as a source is about to
    /// be deleted.
    pub durable: bool,
    /// For a disk, what the file takes its mode and time from.
    pub(crate) origin: Origin,
    /// Whether a copy keeps its source's class, key and type, as a move or a restore does.
    pub keeps_storage: bool,
    /// The source's status, where that is known and may spare a request.
    pub source_stat: Option<Arc<Stat>>,
    /// What a move or an edit keeps beyond the attributes, as
    /// [`Backend::properties`](super::Backend::properties) gave it.
    pub settings: Vec<(String, String)>,
    pub(crate) on_upload: Option<Arc<dyn UploadObserver>>,
}

/// Hears of each upload that a store has opened, so that it can be aborted if the process is killed.
pub(crate) trait UploadObserver: std::fmt::Debug + Send + Sync + RefUnwindSafe {
    fn opened(&self, key: &str, id: &str);
}

impl WriteRequest {
    /// Tells of an upload in parts, so that the next sync can abort it if this process is killed.
    pub fn upload_opened(&self, key: &str, id: &str) {
        self.on_upload.iter().for_each(|observer| observer.opened(key, id));
    }

    pub(crate) fn new(condition: Condition, attributes: Attributes) -> Self {
        Self { condition, attributes, ..Self::default() }
    }
}

/// The options of [`Backend::delete`](super::Backend::delete).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeleteRequest {
    /// The version to remove for good.
    pub version_id: Option<String>,
    /// Fail with `PreconditionFailed` if there is a blob with another ETag.
    pub if_match: Option<String>,
    /// On a disk, whether the file had hard links, whose removal changes its ETag too.
    pub(crate) has_other_names: bool,
    /// Whether all of the blob's versions are being deleted, so that its snapshots may go too.
    pub is_purge: bool,
}

impl DeleteRequest {
    /// Checks the condition against the blob's ETag.
    pub fn check(&self, etag: &str) -> Result<()> {
        if self.if_match.as_ref().is_some_and(|wanted| wanted != etag) {
            Err(Error::changed())
        } else {
            Ok(())
        }
    }

    pub(crate) fn of(entry: &Entry) -> Self {
        Self { version_id: entry.version_id.clone(), ..Self::default() }
    }
}
