//! One immutable path type for files on S3, Azure Blob Storage, Cloud Storage and local disk.
//!
//! A [`BlobPath`] travels as JSON and means the same file everywhere. A [`Client`] does the I/O.
//! The logic behind both is a WebAssembly component, which this crate runs on wasmtime.
//!
//! ```
//! use blob_path::{BlobPath, Client, StandIn};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! // With an account, this is `Client::from_env().await?`.
//! let client = Client::builder().stand_in(StandIn::temporary()?).build()?;
//! let report: BlobPath = "s3://acme/reports/q1.csv".parse()?;
//! client.write_text(&report, "total,42").await?;
//!
//! let message = serde_json::to_string(&report)?;
//! let received: BlobPath = serde_json::from_str(&message)?;
//! let backup = received.parent().join("backup/q1.csv")?;
//! client.copy(&received, &backup).await?;
//! assert_eq!(client.read_text(&backup).await?, "total,42");
//! # Ok(()) }
//! ```
//!
//! | To | See |
//! |---|---|
//! | Parse, change and serialise paths | [`BlobPath`], and [`columns`] for many at once |
//! | Read, write, copy and presign | [`Client`], or [`blocking`] without a runtime |
//! | List, glob and filter | [`Client::list_with`], [`Filter`] |
//! | Copy, move, delete and sync trees | [`Client::copy_tree`], [`Client::sync`] |
//! | Keep downloads | [`Cache`] |
//! | Test without an account | [`StandIn`], [`backends::Memory`] |
//! | Give credentials and endpoints in code | [`backends`], [`ClientBuilder`] |
//! | Confine a client, or run a stranger's component | [`Grants`], `plugin` |
//! | Add a kind of storage | [`Kind`], [`backend`] |
//!
//! The cargo features `s3`, `azure`, `gcs`, `plugins` and `cli` are on by default. The feature
//! `object_store` adds `Client::object_store`, for the data tools that take that crate's trait.

#![warn(missing_docs, missing_debug_implementations)]
#![deny(unsafe_code)]

// Each module imports only from those that docs/architecture.md draws below it.
pub mod backend;
mod cache;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod client;
#[cfg(feature = "conformance")]
pub mod conformance;
mod engine;
mod error;
mod filter;
mod grants;
mod imports;
#[cfg(feature = "object_store")]
mod objects;
mod options;
mod os;
mod path;
#[cfg(feature = "plugins")]
pub mod plugin;
mod size;
mod stores;
mod time;
mod transfer;
mod values;

/// The built-in back ends. Give one to [`ClientBuilder::backend`] to set it up in code instead of
/// from the environment.
pub mod backends {
    #[cfg(feature = "gcs")]
    pub use crate::stores::Gcs;
    pub use crate::stores::Memory;
    #[cfg(feature = "s3")]
    pub use crate::stores::S3;
    #[cfg(feature = "azure")]
    pub use crate::stores::{Azure, AzureAccount};
}

pub use self::cache::{Cache, LocalFile};
#[doc(hidden)]
pub use self::client::Pair;
pub use self::client::{Client, ClientBuilder, Edit, Listing, blocking};
pub use self::error::{Error, ErrorKind, Report, Result};
pub use self::filter::{Filter, FilterAttribute, FilterValue};
pub use self::grants::{Access, Decision, Grants};
pub use self::options::{
    CopyOptions, ListOptions, MetadataOptions, ReadOptions, SyncOptions, TreeOptions, WriteOptions,
};
#[doc(hidden)]
pub use self::os::fork;
pub use self::path::{BlobPath, Field, Kind, Location, RelativePath, columns};
pub use self::size::human_size;
pub use self::stores::disk::StandIn;
pub use self::transfer::{Reader, Writer};
pub use self::values::{
    Action, Attributes, Capabilities, Condition, Entry, Method, Operation, Pairs, Progress, Stat,
    Usage, Written,
};

/// Runs the manual's Rust as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/configuration.md")]
#[doc = include_str!("../../docs/extending.md")]
#[doc = include_str!("../../docs/operations.md")]
#[doc = include_str!("../../docs/paths.md")]
#[doc = include_str!("../../docs/plugins.md")]
#[doc = include_str!("../../docs/sandbox.md")]
mod manual {}
