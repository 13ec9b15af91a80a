//! The parts that are for Windows.

mod dir;
pub mod files;
pub mod limits;
pub mod lock;
pub mod names;
pub mod permissions;
pub mod positioned;
#[cfg(feature = "cli")]
pub mod signals;
pub mod special;
mod stream;
