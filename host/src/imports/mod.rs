//! `blobs.wasm`: its instances, and the host's side of its WIT imports.

pub mod bindings;
mod convert;
mod convert_internal;
mod pool;
mod storage;
mod stores;
mod transfers;

pub use self::bindings::{internal, wit};
pub(crate) use self::pool::blobs;
#[cfg(feature = "cli")]
pub use self::pool::load_ahead;
pub use self::pool::{CallState, Export, Pool};
pub use self::storage::OpenWriter;
#[cfg(feature = "plugins")]
pub use self::storage::{HasImports, Imports};
