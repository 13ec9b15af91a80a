//! OS paths that are no files, and are read or written as they are.

use std::path::PathBuf;

/// A source or destination that is read or written in order, and never replaced.
#[derive(Clone, Debug, PartialEq)]
pub enum Stream {
    /// A descriptor of this process, whatever it is open on. On Windows it is standard input or
    /// output, by the number that it has on Unix.
    #[cfg_attr(all(windows, not(feature = "cli")), allow(dead_code))]
    Descriptor(i32),
    /// A pipe, a device such as `/dev/null` or `NUL`, or another process's descriptor.
    Device(PathBuf),
}

#[cfg(feature = "cli")]
impl Stream {
    pub const STDIN: Self = Self::Descriptor(0);
    pub const STDOUT: Self = Self::Descriptor(1);
}
