//! `blobs.wasm`: its instances, and the host's side of its WIT imports.

pub mod bindings;
mod convert;
mod pool;
mod storage;
mod transfers;

pub use self::bindings::wit;
pub(crate) use self::pool::blobs;
#[cfg(feature = "cli")]
pub use self::pool::load_ahead;
pub use self::pool::{CallState, Pool};
pub use self::storage::OpenWriter;
#[cfg(feature = "plugins")]
pub use self::storage::{HasImports, Imports};
