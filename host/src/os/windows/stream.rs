//! Finding and opening named pipes and devices.

use std::fs::File;
use std::io;
use std::os::windows::io::AsHandle;
use std::path::{Path, Prefix};

use super::names::prefix_of;
use crate::os::Stream;

impl Stream {
    /// The stream that a path names. None for a file or a folder, even as `\\.\C:\d`.
    pub fn at(path: &Path) -> Option<Self> {
        let absolute = std::path::absolute(path).ok()?;
        let Prefix::DeviceNS(device) = prefix_of(absolute.components().next()?)? else {
            return None;
        };
        (!device.as_encoded_bytes().ends_with(b":")).then(|| Self::Device(path.to_owned()))
    }

    pub fn to_read(path: &Path) -> Option<Self> {
        Self::at(path)
    }

    /// No path names a descriptor here.
    pub fn is_descriptor(_: &Path) -> bool {
        false
    }

    #[cfg(feature = "cli")]
    pub fn is_not_inherited(&self) -> bool {
        false
    }

    pub fn open(&self, writes: bool) -> io::Result<File> {
        match self {
            Self::Device(path) => File::options().read(!writes).write(writes).open(path),
            Self::Descriptor(0) => Ok(io::stdin().as_handle().try_clone_to_owned()?.into()),
            Self::Descriptor(_) => Ok(io::stdout().as_handle().try_clone_to_owned()?.into()),
        }
    }
}
