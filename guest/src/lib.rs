//! All of blob-path's path logic. Every host and binding runs this crate as a component.

pub mod algebra;
pub mod attribute;
mod bindings;
#[cfg(feature = "blobs")]
pub mod blobs;
pub mod columns;
mod error;
mod exports;
#[cfg(not(feature = "blobs"))]
mod flat;
pub mod glob;
mod json;
pub mod key;
pub mod kinds;
#[cfg(not(feature = "blobs"))]
mod mounts;
pub mod record;
#[cfg(feature = "blobs")]
mod rules;
pub mod uri;

pub use bindings::types::{Error, ErrorKind, Pair, Path};

pub type Result<T> = std::result::Result<T, Error>;
