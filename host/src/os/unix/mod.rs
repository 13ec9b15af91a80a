//! The parts that are for Linux and macOS.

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
