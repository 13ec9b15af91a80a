//! Finding and opening descriptors, pipes and devices.

use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use crate::os::Stream;

/// The most links to follow, which is Linux's own limit.
const MAX_LINKS: usize = 40;

/// The descriptor that a path names, through any links. Following the last one would give the file
/// that the descriptor is open on, without its position or its append mode.
fn find_descriptor(path: &Path) -> Option<Stream> {
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MAX_LINKS {
        let number = path.file_name()?.to_str().and_then(|name| name.parse().ok());
        let folder = number.and_then(|_| path.parent()?.canonicalize().ok());
        if let Some((number, folder)) = number.zip(folder).filter(|(_, it)| it.ends_with("fd")) {
            let ours = Path::new("/proc/self").canonicalize();
            if folder == Path::new("/dev/fd") || ours.is_ok_and(|ours| folder.starts_with(ours)) {
                return Some(Stream::Descriptor(number));
            } else if folder.starts_with("/proc") {
                return Some(Stream::Device(path));
            }
        }
        path = path.parent()?.join(path.read_link().ok()?);
    }
    None
}

impl Stream {
    /// The stream that a path names. None for a file, a folder, and what cannot be streamed.
    pub fn at(path: &Path) -> Option<Self> {
        let file_type = path.metadata().ok().map(|metadata| metadata.file_type());
        if file_type.is_some_and(|file_type| file_type.is_dir()) {
            return None;
        }
        let is_device =
            file_type.is_some_and(|file_type| file_type.is_fifo() || file_type.is_char_device());
        find_descriptor(path).or_else(|| is_device.then(|| Self::Device(path.to_owned())))
    }

    /// Like `at`, for the source of a copy. A descriptor at the start of a file is that file, which
    /// has a name, a size and a mode.
    pub fn to_read(path: &Path) -> Option<Self> {
        let is_whole_file = |stream: &Self| match stream {
            Self::Descriptor(_) => {
                stream.open(false).and_then(|mut it| it.stream_position()).is_ok_and(|at| at == 0)
            }
            Self::Device(_) => true,
        };
        Self::at(path).filter(|stream| !(path.is_file() && is_whole_file(stream)))
    }

    /// Whether a path is the name of a descriptor, or a link to one.
    pub fn is_descriptor(path: &Path) -> bool {
        find_descriptor(path).is_some()
    }

    /// Whether this is a descriptor that the process was not started with. Whatever it opens itself
    /// is closed on `exec`, which no inherited descriptor can be.
    #[cfg(feature = "cli")]
    pub fn is_not_inherited(&self) -> bool {
        let Self::Descriptor(number) = *self else { return false };
        // SAFETY: the call only reads the flags of a descriptor, and fails if that is closed.
        #[allow(unsafe_code)]
        let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
        flags < 0 || flags & libc::FD_CLOEXEC != 0
    }

    /// Opens the device, or duplicates the descriptor. Opening a pipe waits for its other end.
    #[allow(unsafe_code)]
    pub fn open(&self, writes: bool) -> io::Result<File> {
        match self {
            Self::Device(path) => File::options().read(!writes).append(writes).open(path),
            Self::Descriptor(..0) => Err(io::ErrorKind::NotFound.into()),
            Self::Descriptor(number) => {
                // SAFETY: the number is not negative, and is only duplicated, which fails if it is
                // closed.
                Ok(unsafe { BorrowedFd::borrow_raw(*number) }.try_clone_to_owned()?.into())
            }
        }
    }
}
