//! What operations tell their callers.

mod progress;
mod storage;

use std::collections::BTreeMap;
use std::time::SystemTime;

pub use self::progress::{Action, Operation, Progress};
pub use self::storage::Storage;
use crate::engine::rules::rule;
use crate::error::Error;
use crate::path::BlobPath;

/// Names and their values: headers, metadata or tags.
pub type Pairs = BTreeMap<String, String>;

/// A snapshot of a blob, a folder or one version of a blob. Reading it costs no request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The entry's path. A folder's ends in `/`.
    pub path: BlobPath,
    /// Whether this is a folder or a folder's marker.
    pub is_dir: bool,
    /// The size in bytes.
    pub size: u64,
    /// When it was last written, by the store's clock.
    pub last_modified: Option<SystemTime>,
    /// The ETag, without quotes. It changes whenever the content does.
    pub etag: Option<String>,
    /// Lower-case hex that may be the content's MD5. A match proves equal content; a mismatch
    /// proves nothing.
    pub md5: Option<String>,
    /// The version's id, where the store keeps versions.
    pub version_id: Option<String>,
    /// Whether this is the latest version. False for an old one in a listing of versions.
    pub is_latest: bool,
    /// Whether this version records a delete.
    pub is_delete_marker: bool,
    /// The storage class or access tier, as the store spells it.
    pub storage_class: Option<String>,
}

impl Entry {
    /// For back ends: an entry in the same bucket as `beside`. A key that is empty or ends in `/`
    /// is a folder's.
    pub fn new(beside: &BlobPath, key: impl Into<String>, size: u64) -> Self {
        let key = key.into();
        Self {
            is_dir: key.is_empty() || key.ends_with('/'),
            path: beside.at(key),
            size,
            last_modified: None,
            etag: None,
            md5: None,
            version_id: None,
            is_latest: true,
            is_delete_marker: false,
            storage_class: None,
        }
    }
}

/// All that one request tells of a blob or folder. It dereferences to its [`Entry`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stat {
    /// What a listing would tell.
    pub entry: Entry,
    /// Content headers by lower-case name, such as `content-type`.
    pub headers: Pairs,
    /// The user's own metadata.
    pub metadata: Pairs,
    /// When a lifecycle rule will delete the blob.
    pub expires: Option<SystemTime>,
    /// How S3 encrypts the blob, such as `AES256` or `aws:kms`.
    pub sse: Option<String>,
    /// The KMS key that encrypts the blob or, on Azure, its encryption scope.
    pub sse_kms_key_id: Option<String>,
    /// What else a move must keep or name, under the store's own names.
    pub(crate) extras: Vec<(String, String)>,
}

impl Stat {
    /// The `content-type` header.
    #[must_use]
    pub fn content_type(&self) -> Option<&str> {
        self.headers.get(Attributes::CONTENT_TYPE).map(String::as_str)
    }
}

impl From<Entry> for Stat {
    fn from(entry: Entry) -> Self {
        Self {
            entry,
            headers: Pairs::new(),
            metadata: Pairs::new(),
            expires: None,
            sse: None,
            sse_kms_key_id: None,
            extras: Vec::new(),
        }
    }
}

impl std::ops::Deref for Stat {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        &self.entry
    }
}

/// What a blob holds beside its bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Attributes {
    /// Content headers by lower-case name, from [`Attributes::HEADERS`].
    pub headers: Pairs,
    /// The user's own metadata.
    pub metadata: Pairs,
    /// Tags, which can change without a new version.
    pub tags: Pairs,
    /// The class, the encryption and the ACL.
    #[serde(skip_serializing_if = "Storage::is_default")]
    pub storage: Storage,
}

impl Attributes {
    pub(crate) const CONTENT_TYPE: &str = "content-type";

    /// The content headers that a blob can keep.
    pub const HEADERS: &[&str] = &[
        Self::CONTENT_TYPE,
        "content-encoding",
        "content-language",
        "content-disposition",
        "cache-control",
    ];

    /// These, with `overrides` laid over them name by name.
    #[must_use]
    pub fn overlaid(mut self, overrides: &Self) -> Self {
        self.headers.extend(overrides.headers.clone());
        self.metadata.extend(overrides.metadata.clone());
        self.tags.extend(overrides.tags.clone());
        self.storage = self.storage.overlaid(&overrides.storage);
        self
    }

    /// With each header that another program has stored beyond ASCII spelled so that it can be sent.
    pub(crate) fn in_ascii(mut self) -> Result<Self, Error> {
        for (name, value) in self.headers.iter_mut().filter(|(_, value)| !value.is_ascii()) {
            *value = rule!(call_header_in_ascii(name, value))?;
        }
        Ok(self)
    }

    /// A stat's headers and metadata, with these tags.
    #[must_use]
    pub fn of(stat: &Stat, tags: Pairs) -> Self {
        Self {
            headers: stat.headers.clone(),
            metadata: stat.metadata.clone(),
            tags,
            ..Self::default()
        }
    }
}

/// When a write may take effect. The store enforces it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// Write regardless of what is there.
    #[default]
    Always,
    /// Write only if nothing is there.
    CreateOnly,
    /// Write only over the blob with this ETag.
    IfMatch(String),
}

impl Condition {
    /// For back ends that hold their own lock: checks against the current ETag, if there is a blob.
    pub fn check(&self, current: Option<&str>) -> Result<(), Error> {
        match self {
            Self::CreateOnly if current.is_some() => Err(Error::already_exists()),
            Self::IfMatch(etag) if current != Some(etag) => Err(Error::changed()),
            _ => Ok(()),
        }
    }
}

/// The blob that a write made.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// The size in bytes.
    pub size: u64,
    /// The ETag, as `stat` and listings will give it.
    pub etag: Option<String>,
    /// The new version's id, where the store keeps versions.
    pub version_id: Option<String>,
    /// What a copy left behind because the destination cannot hold it: `metadata`, `tags` and, for
    /// a move, `storage class`, `encryption key`, `blob type`.
    pub dropped: Vec<String>,
}

impl Written {
    /// Describes a finished write, for back ends.
    #[must_use]
    pub fn new(size: u64, etag: Option<String>, version_id: Option<String>) -> Self {
        Self { size, etag, version_id, dropped: Vec::new() }
    }
}

impl From<Entry> for Written {
    fn from(entry: Entry) -> Self {
        Self::new(entry.size, entry.etag, entry.version_id)
    }
}

/// The request that a presigned URL allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Download the blob.
    Get,
    /// Upload the blob.
    Put,
}

bitflags::bitflags! {
    /// What the store behind a path can do. Anything else is
    /// [`Unsupported`](crate::ErrorKind::Unsupported).
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Capabilities: u32 {
        /// Keeps content headers and metadata.
        const METADATA = 1;
        /// Keeps tags.
        const TAGS = 1 << 1;
        /// Keeps versions, in a bucket that has them turned on.
        const VERSIONS = 1 << 2;
        /// Has rules that expire old versions.
        const VERSION_EXPIRY = 1 << 3;
        /// Makes URLs to download from.
        const PRESIGN_GET = 1 << 4;
        /// Makes URLs to upload to.
        const PRESIGN_PUT = 1 << 5;
        /// Copies within the store, without sending the bytes through the host.
        const SERVER_COPY = 1 << 6;
        /// A name is a file or a folder, never both, and a folder must be empty to be deleted.
        const REAL_FOLDERS = 1 << 7;
    }
}

/// The files under a folder, counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The number of files. Markers do not count.
    pub files: u64,
    /// Their total size.
    pub bytes: u64,
}

/// An ETag without the quotes that HTTP puts around it.
pub(crate) fn unquote_etag(etag: &str) -> String {
    etag.trim_matches('"').to_owned()
}
