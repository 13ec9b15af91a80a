//! The path value. Every answer comes from the component.

pub mod columns;
mod kind;
mod location;
mod packed;
mod relative;
mod traits;

use std::sync::{Arc, OnceLock};

pub use self::kind::{Field, Kind};
pub use self::location::Location;
use self::packed::Inner;
pub use self::relative::RelativePath;
use crate::engine::pure::{infallible, pure};
use crate::engine::rules::rule;
use crate::engine::wit;
use crate::error::Result;

/// One file or folder on S3, Azure Blob Storage, Cloud Storage or a local disk.
///
/// It is immutable and cheap to clone, holds no credentials, and makes no request: a
/// [`Client`](crate::Client) does the I/O. It parses from a URI, prints as one, and serialises as
/// its JSON record.
///
/// ```
/// use blob_path::BlobPath;
///
/// let report: BlobPath = "s3://acme/reports/q1.csv".parse()?;
/// let backup = report.parent().join("backup/q1.csv")?.with_suffix(".bak")?;
/// assert_eq!(backup.to_string(), "s3://acme/reports/backup/q1.bak");
/// assert_eq!(BlobPath::deserialise(&backup.serialise())?, backup);
/// # Ok::<(), blob_path::Error>(())
/// ```
#[derive(Clone)]
pub struct BlobPath(Arc<Inner>);

/// Making paths.
impl BlobPath {
    /// An object in an S3 bucket.
    pub fn s3(bucket: &str, region: &str, key: &str) -> Result<Self> {
        Self::from_fields(Kind::S3, &[bucket, region], key)
    }

    /// A blob in an Azure container.
    pub fn azure(account: &str, container: &str, key: &str) -> Result<Self> {
        Self::from_fields(Kind::AZURE, &[account, container], key)
    }

    /// An object in a Cloud Storage bucket.
    pub fn gcs(bucket: &str, key: &str) -> Result<Self> {
        Self::from_fields(Kind::GCS, &[bucket], key)
    }

    /// A file under the root that `IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR` names when it is
    /// used.
    pub fn local(relpath: &str) -> Result<Self> {
        Self::from_fields(Kind::LOCAL, &[], relpath)
    }

    /// A path of any registered kind, with its fields in the kind's order.
    pub fn from_fields(kind: &str, fields: &[&str], key: &str) -> Result<Self> {
        let fields = fields.iter().map(|field| (*field).to_owned()).collect();
        let path = Self::new(wit::Path { kind: kind.to_owned(), fields, key: key.to_owned() });
        path.validate().map(|()| path)
    }

    /// Reads a JSON record.
    pub fn deserialise(json: &str) -> Result<Self> {
        Ok(Self::unpacked(&pure!(flat.call_deserialise(json))??))
    }

    /// Reads records as files and pipes bring them: UTF-8 or UTF-16, with or without a byte-order
    /// mark; one record, JSON Lines or an array.
    pub fn deserialise_all(data: &[u8]) -> Result<Vec<Self>> {
        Ok(pure!(paths.call_deserialise_all(data))??.into_iter().map(Self::new).collect())
    }

    /// The JSON record, on one line.
    #[must_use]
    pub fn serialise(&self) -> String {
        infallible(self.try_serialise())
    }

    pub(crate) fn new(path: wit::Path) -> Self {
        Self(Arc::new(Inner { members: path, root: OnceLock::new(), parent_length: None }))
    }

    /// The path with another key, unchecked.
    pub(crate) fn at(&self, key: impl Into<String>) -> Self {
        let key = key.into();
        if key == self.0.members.key {
            return self.clone();
        }
        let members = wit::Path { kind: self.kind().into(), fields: self.fields().into(), key };
        Self(Arc::new(Inner { members, root: self.0.root.clone(), parent_length: None }))
    }

    pub(crate) fn wit(&self) -> &wit::Path {
        &self.0.members
    }

    pub(crate) fn validate(&self) -> Result<()> {
        Ok(pure!(paths.call_validate(self.wit()))??)
    }
}

/// Looking at a path.
impl BlobPath {
    /// The name of the kind, such as [`Kind::S3`].
    #[must_use]
    pub fn kind(&self) -> &str {
        &self.0.members.kind
    }

    /// The values of the kind's fields, in the kind's order.
    #[must_use]
    pub fn fields(&self) -> &[String] {
        &self.0.members.fields
    }

    /// The exact key; for a local path, the path below the root. The root's is empty.
    #[must_use]
    pub fn key(&self) -> &str {
        &self.0.members.key
    }

    /// A field of the kind or another text attribute by its name, as [`inspect`](Self::inspect)
    /// lists them. None where the kind has no such thing.
    #[must_use]
    pub fn attribute(&self, name: &str) -> Option<String> {
        infallible(pure!(paths.call_attribute(self.wit(), name))).ok().flatten()
    }

    /// Every attribute, as a JSON object.
    pub fn inspect(&self) -> Result<String> {
        Ok(pure!(paths.call_inspect(self.wit()))??)
    }

    /// Whether the record means the same file on every machine. A local path's does not.
    #[must_use]
    pub fn is_globally_unique(&self) -> bool {
        Kind::named(self.kind()).is_some_and(|kind| kind.globally_unique)
    }

    /// Whether the path is spelled as a folder. [`Client::is_dir`](crate::Client::is_dir) asks
    /// the store.
    #[must_use]
    pub fn is_dir(&self) -> bool {
        infallible(pure!(keys.call_is_dir(self.key())))
    }

    /// Whether the path is spelled as a file.
    #[must_use]
    pub fn is_file(&self) -> bool {
        !self.is_dir()
    }

    /// Whether this is a bucket, a container or the local root.
    #[must_use]
    pub fn is_root(&self) -> bool {
        self.key().is_empty()
    }

    /// Whether the whole key matches a glob of `*`, `?`, `[...]`, `{a,b}` and `**`.
    pub fn matches(&self, glob: &str) -> Result<bool> {
        Ok(pure!(paths.call_matches(self.key(), glob))??)
    }
}

macro_rules! attributes {
    ($($(#[$doc:meta])* $method:ident $name:literal)*) => {
        /// Attributes that only some kinds have.
        impl BlobPath {$(
            $(#[$doc])*
            #[must_use]
            pub fn $method(&self) -> Option<String> {
                self.attribute($name)
            }
        )*}
    };
}

attributes! {
    /// The bucket, on S3 and Cloud Storage.
    bucket "bucket"
    /// The region, on S3.
    region "region"
    /// The storage account, on Azure.
    account "storage_account"
    /// The container, on Azure.
    container "container"
    /// The ARN on S3, in the region's partition.
    arn "arn"
    /// The unsigned URL at the public cloud. None for a key with a `.` or `..` part.
    https_url "https_url"
    /// The page in the AWS console, in the region's partition.
    console_url "console_url"
}

macro_rules! key_parts {
    ($($(#[$doc:meta])* $method:ident $call:ident -> $answer:ty;)*) => {
        /// The parts of the key. Names and suffixes follow Python's `pathlib`.
        impl BlobPath {$(
            $(#[$doc])*
            #[must_use]
            pub fn $method(&self) -> $answer {
                infallible(pure!(keys.$call(self.key())))
            }
        )*}
    };
}

key_parts! {
    /// The key's parts: `["d", "f.tar.gz"]` for `d/f.tar.gz`.
    parts call_parts -> Vec<String>;
    /// The last part: `f.tar.gz` for `d/f.tar.gz`, and `e` for `d/e/`.
    name call_name -> String;
    /// The name without its last suffix: `f.tar` for `d/f.tar.gz`.
    stem call_stem -> String;
    /// The last suffix: `.gz` for `d/f.tar.gz`; empty where there is none.
    suffix call_suffix -> String;
    /// Every suffix: `[".tar", ".gz"]` for `d/f.tar.gz`.
    suffixes call_suffixes -> Vec<String>;
    /// The name of the path's folder: `e` for `d/e/f`.
    folder_name call_folder_name -> String;
    /// The path of its folder from the root: `/d/e/` for `d/e/f`.
    folder_path call_folder_path -> String;
}

/// Making one path from another.
impl BlobPath {
    /// The parent: `d` for `d/f` and for `d/e/`. The root is its own parent.
    #[must_use]
    pub fn parent(&self) -> Self {
        match self.0.parent_length {
            Some(length) => self.at(&self.key()[..length]),
            None => self.at(infallible(pure!(keys.call_parent(self.key())))),
        }
    }

    /// Every ancestor, nearest first, ending with the root.
    #[must_use]
    pub fn parents(&self) -> Vec<Self> {
        infallible(pure!(keys.call_parents(self.key())))
            .into_iter()
            .map(|key| self.at(key))
            .collect()
    }

    /// The bucket, the container or the local root.
    #[must_use]
    pub fn root(&self) -> Self {
        self.at("")
    }

    /// The path spelled as a folder, with a trailing slash.
    #[must_use]
    pub fn to_dir(&self) -> Self {
        self.at(infallible(pure!(keys.call_to_dir(self.key()))))
    }

    /// The path without its trailing slash.
    #[must_use]
    pub fn to_file(&self) -> Self {
        self.at(infallible(pure!(keys.call_to_file(self.key()))))
    }

    /// Appends text, forgiving slashes at the seam only. `&path / text` does the same.
    pub fn join(&self, text: &str) -> Result<Self> {
        Ok(self.at(pure!(paths.call_join(self.wit(), text))??.key))
    }

    /// Appends exactly, so that odd keys survive. `&path / &relative` does the same.
    pub fn join_relative(&self, relative: &RelativePath) -> Result<Self> {
        Ok(Self::new(pure!(paths.call_join_relative(self.wit(), relative.as_str()))??))
    }

    /// The way from the folder `base` to this path. The region is ignored.
    pub fn relative_to(&self, base: &Self) -> Result<RelativePath> {
        Ok(RelativePath::new(pure!(paths.call_relative_to(self.wit(), base.wit()))??))
    }

    /// The key without `.`, `..` and empty parts, as a disk would read it.
    #[doc(hidden)]
    pub fn resolved_key(&self) -> Result<String> {
        rule!(call_resolve_dots(self.key()))
    }

    /// The way from a folder in the same bucket to this path, which may begin with `..` parts.
    #[doc(hidden)]
    pub fn walk_up_from(&self, folder: &Self) -> Result<RelativePath> {
        rule!(call_walk_up(self.key(), folder.key())).map(RelativePath::new)
    }

    /// With another value for a field of the kind, such as `region` or `container`, or for a part
    /// that a `with_` method names, such as `suffix`.
    pub fn with_field(&self, name: &str, value: &str) -> Result<Self> {
        Ok(Self::new(pure!(paths.call_change(self.wit(), name, value))??))
    }
}

macro_rules! changes {
    ($($(#[$doc:meta])* $method:ident $part:literal)*) => {
        /// Changing one part.
        impl BlobPath {$(
            $(#[$doc])*
            pub fn $method(&self, value: &str) -> Result<Self> {
                self.with_field($part, value)
            }
        )*}
    };
}

changes! {
    /// In another bucket.
    with_bucket "bucket"
    /// With another whole key.
    with_key "key"
    /// With another last part. One that ends in `/` makes a folder.
    with_name "name"
    /// With another name before the same suffix.
    with_stem "stem"
    /// With another suffix, or with none if it is empty.
    with_suffix "suffix"
    /// In a sibling of its folder.
    with_folder_name "folder_name"
    /// In another folder of the same bucket.
    with_folder_path "folder_path"
}
