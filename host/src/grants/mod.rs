//! Grants: which prefixes a client or a plugin may reach, how, and how much.
//!
//! The back ends are private to this layer. Its `Gate` makes each request, and only for an
//! `Authorised` path, which nothing but the gate can make.

mod authorised;
mod confinement;
mod disks;
mod gate;
mod guard;
mod links;
mod quota;
mod refusal;
mod registry;
mod requests;
mod services;

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use self::authorised::{
    Authorised, Lists, ToDelete, ToList, ToManage, ToRead, ToStat, ToWrite,
};
#[cfg(feature = "plugins")]
pub(crate) use self::confinement::Confinement;
pub(crate) use self::confinement::Lease;
pub(crate) use self::gate::{Gate, StoreInfo};
pub(crate) use self::guard::Guard;
#[cfg(feature = "plugins")]
pub(crate) use self::quota::Overrun;
#[cfg(feature = "plugins")]
pub(crate) use self::refusal::LastRefusal;
pub(crate) use self::registry::Registry;
pub(crate) use self::requests::CacheUse;
use crate::error::{Error, Result};
use crate::path::BlobPath;

/// One kind of access to a prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Access {
    /// Bytes, metadata and tags of any version, and whether a path exists.
    Read,
    /// Names, sizes, times and ETags.
    List,
    /// Creating and replacing blobs, folders and tags.
    Write,
    /// Deleting blobs and versions, and setting rules that expire versions.
    Delete,
    /// Making URLs for what the other kinds allow.
    Presign,
    /// Choosing a storage class, reading ACLs, and restoring what is soft-deleted. Outside a plugin,
    /// also choosing the encryption and the ACL.
    Manage,
}

impl Access {
    /// Every kind of access but [`Manage`](Self::Manage), which must be named.
    pub const ALL: &[Self] = &[Self::Read, Self::List, Self::Write, Self::Delete, Self::Presign];

    fn as_str(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::List => "list",
            Self::Write => "write",
            Self::Delete => "delete",
            Self::Presign => "presign",
            Self::Manage => "manage",
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl FromStr for Access {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known = Self::ALL
            .iter()
            .chain(&[Self::Manage])
            .find(|access| access.as_str().eq_ignore_ascii_case(text.trim()));
        known.copied().ok_or_else(|| {
            Error::invalid_input(format!("unknown operation {text:?}"))
                .with_hint("the operations are read, list, write, delete, presign and manage")
        })
    }
}

/// What the audit hook is told of each check. It prints on one line, as
/// `allow read s3://acme/in/a.csv`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Decision<'a> {
    /// What was asked for. None where a quota was spent.
    pub access: Option<Access>,
    /// The path as the caller gave it.
    pub path: &'a BlobPath,
    /// Why it was refused. None where it was allowed.
    pub refusal: Option<&'a Error>,
}

impl fmt::Display for Decision<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (access, path) = (self.access.map_or("quota", Access::as_str), self.path);
        let line = match self.refusal {
            None => format!("allow {access} {path}"),
            Some(refusal) => format!("deny {access} {path}: {}", refusal.message()),
        };
        // A key with a line break must not forge a line of the log.
        line.chars().try_for_each(|c| match c.is_control() {
            true => write!(formatter, "{}", c.escape_default()),
            false => formatter.write_char(c),
        })
    }
}

type Audit = Arc<dyn Fn(Decision<'_>) + Send + Sync>;

/// Prefixes with the access that each gives, and quotas. All else is denied.
///
/// ```
/// use blob_path::{Access, Grants};
///
/// let grants = Grants::default()
///     .allow(&[Access::Read, Access::List], "s3://acme/in/".parse()?)
///     .allow(&[Access::Write], "s3://acme/out/".parse()?)
///     .max_bytes_written(1 << 30)
///     .audit(|decision| eprintln!("{decision}"));
/// # Ok::<(), blob_path::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Grants {
    prefixes: Vec<(Vec<Access>, BlobPath)>,
    /// Folders that no grant of a wider prefix may change.
    read_only: Vec<BlobPath>,
    bytes_read: Option<u64>,
    bytes_written: Option<u64>,
    requests: Option<u64>,
    audit: Option<Audit>,
}

impl Grants {
    /// `in/` covers that folder and all in it. `in` covers those and a blob named `in`. Neither
    /// covers `in2`.
    pub fn allow(mut self, access: &[Access], prefix: BlobPath) -> Self {
        self.prefixes.push((access.to_vec(), prefix));
        self
    }

    /// Keeps the grants of wider prefixes from changing anything in this folder.
    #[cfg(feature = "plugins")]
    pub(crate) fn read_only(mut self, folder: BlobPath) -> Self {
        self.read_only.push(folder);
        self
    }

    /// Caps the bytes that are read or copied from stores.
    pub fn max_bytes_read(mut self, bytes: u64) -> Self {
        self.bytes_read = Some(bytes);
        self
    }

    /// Caps the bytes that are written or copied to stores.
    pub fn max_bytes_written(mut self, bytes: u64) -> Self {
        self.bytes_written = Some(bytes);
        self
    }

    /// Caps the calls to back ends. Each page, range and part is one; a retry is not.
    pub fn max_requests(mut self, requests: u64) -> Self {
        self.requests = Some(requests);
        self
    }

    /// Calls `hook` with each decision, before any request. Under nested grants, every hook hears
    /// the joint outcome.
    pub fn audit(mut self, hook: impl Fn(Decision<'_>) + Send + Sync + 'static) -> Self {
        self.audit = Some(Arc::new(hook));
        self
    }
}

impl fmt::Debug for Grants {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Grants").field("prefixes", &self.prefixes).finish_non_exhaustive()
    }
}
