//! What the crate needs of the operating system: files, locks, threads, user folders and signals.

pub mod atomic;
mod file_type;
pub mod limits;
pub mod lock;
mod open_file;
pub mod permissions;
#[cfg(feature = "plugins")]
pub mod positioned;
#[cfg(feature = "cli")]
pub mod signals;
pub mod space;
pub mod special;
mod stream;
pub mod threads;
pub mod user_dirs;

pub use self::file_type::{FileType, real_path};
pub use self::open_file::OpenFile;
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
pub use self::open_file::Scan;
pub use self::stream::Stream;
