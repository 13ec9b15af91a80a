//! Opening and renaming files, and what their status tells.

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::path::Path;
use std::time::{Duration, SystemTime};

use cap_fs_ext::MetadataExt as _;
use cap_std::fs::{Metadata, MetadataExt as _};
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_SHARE_DELETE, FILE_SHARE_READ,
    FILE_SHARE_WRITE, FILE_WRITE_ATTRIBUTES, MoveFileExW, ReOpenFile,
};

pub use super::dir::Dir;
use super::names::to_wide;

/// The pauses between attempts at a rename. A virus scanner holds a new file open for a moment.
const RENAME_PAUSES_MS: [u64; 5] = [5, 20, 50, 150, 400];

pub fn open_folder(path: &Path) -> io::Result<Dir> {
    Dir::at(path)
}

/// Opens a file or a folder. Windows would answer for a file with a slash after it as a wrong name.
fn open_with(path: &Path, options: &mut std::fs::OpenOptions, flags: u32) -> io::Result<File> {
    let file = options
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS | flags)
        .open(path.components().as_path())?;
    if path.as_os_str().as_encoded_bytes().ends_with(b"\\") && !file.metadata()?.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    Ok(file)
}

/// Opens whatever is at a path for reading.
pub fn open(path: &Path) -> io::Result<File> {
    open_with(path, File::options().read(true), 0)
}

/// Like `open`, without leaving the folder.
pub fn open_in(folder: &Dir, key: &str) -> io::Result<File> {
    open(&folder.follow(key)?)
}

/// The status comes from a handle, since only that tells a file's identity.
pub fn metadata(path: &Path) -> io::Result<Metadata> {
    Metadata::from_file(&open_with(path, File::options().access_mode(0), 0)?)
}

pub fn symlink_metadata(path: &Path) -> io::Result<Metadata> {
    let flags = FILE_FLAG_OPEN_REPARSE_POINT;
    Metadata::from_file(&open_with(path, File::options().access_mode(0), flags)?)
}

/// Windows has no quick way to tell, so a refusal is put down to the other folder.
pub fn may_write(_: &Dir) -> bool {
    true
}

/// The volume's and the file's numbers, which tell files apart whatever their names.
pub fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

pub fn has_other_names(file: &Metadata) -> bool {
    file.nlink() > 1
}

/// Two numbers that move when a file changes: the time of its last write, and its number, which is new
/// when it is replaced.
pub fn change_marks(file: &Metadata) -> (i64, i64) {
    (file.last_write_time().cast_signed(), file.ino().cast_signed())
}

/// The same file, opened with other rights.
#[allow(unsafe_code)]
pub(super) fn reopen(file: &File, rights: u32) -> io::Result<File> {
    let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: the given handle is open during the call, and nothing else owns the new one.
    unsafe {
        match ReOpenFile(file.as_raw_handle(), rights, sharing, FILE_FLAG_BACKUP_SEMANTICS) {
            INVALID_HANDLE_VALUE => Err(io::Error::last_os_error()),
            handle => Ok(File::from_raw_handle(handle)),
        }
    }
}

/// Sets the time of a file, which may be open for reading only.
pub fn set_modified(file: &File, time: SystemTime) -> io::Result<()> {
    file.set_modified(time).or_else(|_| reopen(file, FILE_WRITE_ATTRIBUTES)?.set_modified(time))
}

/// Gives a file the present time.
pub fn touch(file: &File) -> io::Result<()> {
    set_modified(file, SystemTime::now())
}

#[allow(unsafe_code)]
fn rename_to_new(from: &Path, to: &Path) -> io::Result<()> {
    let (from, to) = (to_wide(from), to_wide(to));
    // SAFETY: both names end in NUL, and outlive the call.
    let is_done = unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), 0) } != 0;
    if is_done { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub(super) fn is_held_by_another(error: &io::Error) -> bool {
    let code = error.raw_os_error().map(i32::cast_unsigned);
    matches!(code, Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION))
}

/// Renames in one step. Without `replaces`, it fails if the name is taken.
pub fn rename(from: (&Dir, &str), to: (&Dir, &str), replaces: bool) -> io::Result<()> {
    let (from, to) = (from.0.locate(from.1)?, to.0.locate(to.1)?);
    let attempt = || if replaces { std::fs::rename(&from, &to) } else { rename_to_new(&from, &to) };
    for pause in RENAME_PAUSES_MS {
        match attempt() {
            Err(error) if is_held_by_another(&error) => {
                std::thread::sleep(Duration::from_millis(pause));
            }
            outcome => return outcome,
        }
    }
    attempt()
}

/// Windows cannot flush a folder. Its file systems keep a journal of names.
pub fn sync_folders(_: &Path) -> io::Result<()> {
    Ok(())
}
