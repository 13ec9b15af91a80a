//! Making links, pipes and devices anew, for a move to another file system.

use std::io;

use cap_std::fs::{Dir, Metadata, MetadataExt};
use rustix::fs::{self, AtFlags, Gid, Timespec, Timestamps, Uid};

/// Makes a link or a special file like the one at `from`, whose own status is `own`.
pub fn recreate(from: (&Dir, &str), own: &Metadata, to: (&Dir, &str)) -> io::Result<()> {
    match own.is_symlink() {
        true => Ok(fs::symlinkat(fs::readlinkat(from.0, from.1, Vec::new())?, to.0, to.1)?),
        false => make_special(to.0, to.1, own),
    }
}

/// Gives the new one the old one's owner, mode and times, as far as this process may.
pub fn preserve(own: &Metadata, folder: &Dir, new: &str) {
    let (owner, group) = (Uid::from_raw(own.uid()), Gid::from_raw(own.gid()));
    let chown = |owner| fs::chownat(folder, new, owner, Some(group), AtFlags::SYMLINK_NOFOLLOW);
    if chown(Some(owner)).or_else(|_| chown(None)).is_ok() && !own.is_symlink() {
        let _ =
            fs::chmodat(folder, new, fs::Mode::from_raw_mode(own.mode() as _), AtFlags::empty());
    }
    let time = |tv_sec, nanoseconds| Timespec { tv_sec, tv_nsec: nanoseconds as _ };
    let times = Timestamps {
        last_access: time(own.atime(), own.atime_nsec()),
        last_modification: time(own.mtime(), own.mtime_nsec()),
    };
    let _ = fs::utimensat(folder, new, &times, AtFlags::SYMLINK_NOFOLLOW);
}

#[cfg(target_os = "linux")]
fn make_special(folder: &Dir, name: &str, like: &Metadata) -> io::Result<()> {
    let private = fs::Mode::from_raw_mode(like.mode() & 0o600);
    Ok(fs::mknodat(folder, name, fs::FileType::from_raw_mode(like.mode()), private, like.rdev())?)
}

#[cfg(not(target_os = "linux"))]
fn make_special(_: &Dir, _: &str, _: &Metadata) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
