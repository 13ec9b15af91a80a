//! Reserving room on a disk.

use std::fs::File;

/// Gives an empty file its size in one piece, where the file system can. Parts that arrive out of
/// order then cost less to write. A failure is left for those writes to report.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub fn reserve(file: &File, size: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, size);
}
