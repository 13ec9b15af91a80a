//! Opening and renaming files, and what their status tells.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::SystemTime;

pub use cap_std::fs::Dir;
use cap_std::fs::{Metadata, MetadataExt, OpenOptions, OpenOptionsExt as _};
use rustix::fs::{Access, AtFlags, OFlags};

/// The flag that keeps opening a pipe from waiting for a writer, so that it can be refused.
const O_NONBLOCK: i32 = OFlags::NONBLOCK.bits() as i32;

pub fn open_folder(path: &Path) -> io::Result<Dir> {
    Dir::open_ambient_dir(path, cap_std::ambient_authority())
}

/// Opens whatever is at a path for reading, without waiting.
pub fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(O_NONBLOCK).open(path)
}

/// Like `open`, without leaving the folder.
pub fn open_in(folder: &Dir, key: &str) -> io::Result<File> {
    Ok(folder.open_with(key, OpenOptions::new().read(true).custom_flags(O_NONBLOCK))?.into_std())
}

pub fn metadata(path: &Path) -> io::Result<Metadata> {
    path.metadata().map(Metadata::from_just_metadata)
}

pub fn symlink_metadata(path: &Path) -> io::Result<Metadata> {
    path.symlink_metadata().map(Metadata::from_just_metadata)
}

pub fn may_write(folder: &Dir) -> bool {
    rustix::fs::accessat(folder, ".", Access::WRITE_OK, AtFlags::EACCESS).is_ok()
}

/// The device and inode numbers, which tell files apart whatever their names.
pub fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

pub fn has_other_names(file: &Metadata) -> bool {
    file.nlink() > 1
}

/// Two numbers that move when a file changes: its mtime, and its ctime, which no program can set back.
pub fn change_marks(file: &Metadata) -> (i64, i64) {
    let nanoseconds =
        |seconds: i64, fraction: i64| seconds.wrapping_mul(1_000_000_000).wrapping_add(fraction);
    (nanoseconds(file.mtime(), file.mtime_nsec()), nanoseconds(file.ctime(), file.ctime_nsec()))
}

/// Sets the time of a file, which may be open for reading only.
pub fn set_modified(file: &File, time: SystemTime) -> io::Result<()> {
    file.set_modified(time)
}

/// Gives a file the present time, which takes the right to write it, and not its owner's.
pub fn touch(file: &File) -> io::Result<()> {
    let now = rustix::fs::Timespec { tv_sec: 0, tv_nsec: rustix::fs::UTIME_NOW };
    let times = rustix::fs::Timestamps { last_access: now, last_modification: now };
    Ok(rustix::fs::futimens(file, &times)?)
}

/// Renames. Without `replaces`, it fails if even a program that takes no lock has made the name.
pub fn rename(from: (&Dir, &str), to: (&Dir, &str), replaces: bool) -> io::Result<()> {
    if replaces {
        return from.0.rename(from.1, to.0, to.1);
    }
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{RenameFlags, renameat_with};
        use rustix::io::Errno;
        match renameat_with(from.0, from.1, to.0, to.1, RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS) => {}
            renamed => return Ok(renamed?),
        }
    }
    match from.0.hard_link(from.1, to.0, to.1) {
        Ok(()) => from.0.remove_file(from.1),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(error),
        // The file system has no links either, or this is a folder.
        Err(_) => from.0.rename(from.1, to.0, to.1),
    }
}

/// Flushes the folders that hold a new file's name. Those above its own may be unreadable.
pub fn sync_folders(path: &Path) -> io::Result<()> {
    let mut folders = path.ancestors().skip(1).map(|folder| File::open(folder)?.sync_all());
    folders.next().transpose()?;
    folders.take_while(Result::is_ok).count();
    Ok(())
}
