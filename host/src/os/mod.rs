//! What the crate needs of the operating system: files, locks, threads, user folders and signals.
//!
//! `unix/` and `windows/` have the same modules, with the same functions.

pub mod atomic;
mod file_lock;
mod file_type;
pub mod fork;
pub mod letter_case;
mod open_file;
mod origin;
pub mod space;
mod stream;
pub mod threads;
#[cfg(unix)]
mod unix;
pub mod user_dirs;
#[cfg(windows)]
mod windows;

pub use self::file_lock::Lock;
pub use self::file_type::{FileType, real_path};
pub use self::open_file::OpenFile;
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
pub use self::open_file::Scan;
pub use self::origin::{Inode, Origin, Replaced};
#[cfg(feature = "cli")]
pub use self::platform::signals;
pub use self::platform::{files, limits, lock, names, permissions, positioned, special};
pub use self::stream::Stream;
#[cfg(unix)]
use self::unix as platform;
#[cfg(windows)]
use self::windows as platform;
