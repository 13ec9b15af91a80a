//! What a new file or folder takes from its source and from the file that it replaces: times, and the
//! access list. Otherwise it has the rights that its folder hands down.

use std::fs::{self, File};
use std::io;
use std::os::windows::io::AsRawHandle;
use std::path::Path;

use cap_std::fs::Metadata;
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GetKernelObjectSecurity, SetKernelObjectSecurity,
};
use windows_sys::Win32::Storage::FileSystem::WRITE_DAC;

use super::files::{self, Dir};
use crate::os::{Inode, Origin, Replaced};

/// The size of the largest security descriptor, in words.
const MAX_DESCRIPTOR: usize = 17 << 10;

pub fn is_private(_: &Metadata) -> bool {
    false
}

/// A read-only file could not be removed everywhere. The lock of those who use it keeps writers out.
pub fn make_read_only(_: &File) -> io::Result<()> {
    Ok(())
}

/// Makes a folder for this user's own files. It is as private as the profile that it lies in.
pub fn make_private_folder(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)
}

#[allow(unsafe_code)]
fn copy_access_list(from: &File, to: &File) -> io::Result<()> {
    let to = files::reopen(to, WRITE_DAC)?;
    let (mut descriptor, mut needed) = (vec![0_u32; MAX_DESCRIPTOR], 0);
    let (size, part) = (size_of_val(&descriptor[..]) as u32, DACL_SECURITY_INFORMATION);
    let buffer = descriptor.as_mut_ptr().cast();
    // SAFETY: both handles are open, and the buffer has that size. The first call fills it.
    let is_done = unsafe {
        GetKernelObjectSecurity(from.as_raw_handle(), part, buffer, size, &raw mut needed) != 0
            && SetKernelObjectSecurity(to.as_raw_handle(), part, buffer) != 0
    };
    if is_done { Ok(()) } else { Err(io::Error::last_os_error()) }
}

impl Inode {
    pub fn of_folder(folder: &Dir) -> io::Result<Self> {
        Self::of(files::open(folder.path())?)
    }

    pub fn create_folder_like(&self, parent: &Dir, name: &str) -> io::Result<()> {
        fs::create_dir(parent.locate(name)?)
    }

    pub fn make_fillable(&self) {}

    /// Gives a file or folder this one's time.
    pub fn preserve_in(&self, copy: &File) -> io::Result<bool> {
        let _ = files::set_modified(copy, self.metadata.modified()?.into_std());
        Ok(true)
    }
}

impl Origin {
    /// Creates the temporary file of a write.
    pub fn create(&self, folder: &Dir, name: &str, _: Option<&Replaced>) -> io::Result<File> {
        File::create_new(folder.locate(name)?)
    }

    /// Sets a complete file's access list and time. `open_old` opens the file that it replaces.
    pub fn apply_to(
        &self,
        file: &File,
        replaced: Option<&Replaced>,
        open_old: impl FnOnce() -> io::Result<File>,
    ) -> io::Result<bool> {
        if replaced.is_some_and(|old| !old.is_link) {
            // Some file systems have no such lists.
            let _ = open_old().and_then(|old| copy_access_list(&old, file));
        }
        if let Some(inode) = self.preserved() {
            return inode.preserve_in(file);
        }
        self.set_time(file);
        Ok(true)
    }
}
