//! What a new file or folder takes from its source and from the file that it replaces: mode, owner,
//! times and extended attributes.

use std::fs::{File, FileTimes, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt as _, MetadataExt as _, PermissionsExt, fchown};
use std::path::Path;

use cap_std::fs::{
    Dir, DirBuilder, DirBuilderExt, Metadata, MetadataExt, OpenOptions, OpenOptionsExt,
};
use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
use rustix::io::Errno;

use crate::os::{Inode, Origin, Replaced};

const ACL: &[u8] = b"system.posix_acl_access";
/// The extended attributes that say who may use a file.
const ACCESS_XATTRS: [&[u8]; 2] = [ACL, b"security.selinux"];
const MAX_XATTR_SIZE: usize = 64 << 10;

const SETUID: u32 = 0o4000;
const SETGID: u32 = 0o2000;
const GROUP: u32 = 0o070;
const OWNER_READ_WRITE: u32 = 0o600;
const OWNER_ALL: u32 = 0o700;

/// Gives the group no more than everyone has, for a mode that was meant for another group.
fn without_group_rights(mode: u32) -> u32 {
    (mode & !GROUP) | (mode & GROUP & (mode << 3))
}

/// Sets the mode, and ignores a failure: some file systems have no modes.
fn set_mode(file: &File, mode: u32) {
    let _ = file.set_permissions(Permissions::from_mode(mode));
}

/// Copies the owner and the group, as far as this process may. Returns whether each now matches.
fn copy_owner(file: &File, of: &Metadata) -> io::Result<(bool, bool)> {
    let ids_match = |now: std::fs::Metadata| (now.uid() == of.uid(), now.gid() == of.gid());
    if ids_match(file.metadata()?) == (true, true) {
        return Ok((true, true));
    }
    let group = Some(of.gid());
    let _ = fchown(file, Some(of.uid()), group).or_else(|_| fchown(file, None, group));
    file.metadata().map(ids_match)
}

/// Copies the extended attributes that are wanted. False if one could not be.
fn copy_xattrs(from: &File, to: &File, wanted: impl Fn(&[u8]) -> bool) -> bool {
    // The folder may have given the new file a list of its own.
    let _ = fremovexattr(to, ACL);
    let mut names = vec![0; MAX_XATTR_SIZE];
    let length = match flistxattr(from, &mut names[..]) {
        Ok(0) | Err(Errno::NOTSUP) => return true,
        Ok(length) => length,
        Err(_) => return false,
    };
    let mut value = vec![0; MAX_XATTR_SIZE];
    let mut names: Vec<_> = names[..length].split(|byte| *byte == 0).collect();
    names.retain(|name| !name.is_empty() && wanted(name));
    // The list sets the mode, which may then forbid setting any other.
    names.sort_by_key(|name| *name == ACL);
    let mut copy = |name: &[u8]| {
        let length = fgetxattr(from, name, &mut value[..])?;
        fsetxattr(to, name, &value[..length], XattrFlags::empty())
    };
    names.into_iter().filter(|name| copy(name).is_err()).count() == 0
}

fn has_acl(file: &File) -> bool {
    matches!(fgetxattr(file, ACL, &mut [0_u8; 1][..]), Ok(_) | Err(Errno::RANGE))
}

/// The group that a new file in this folder gets.
fn group_in(folder: &Dir) -> Option<u32> {
    let folder = folder.dir_metadata().ok()?;
    let inherits = folder.mode() & SETGID != 0 || !cfg!(target_os = "linux");
    Some(if inherits { folder.gid() } else { rustix::process::getegid().as_raw() })
}

/// Whether others may not read the file.
pub fn is_private(file: &Metadata) -> bool {
    file.mode() & 0o004 == 0
}

/// Keeps a file of ours from being changed by accident.
pub fn make_read_only(file: &File) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(0o400))
}

/// Makes a folder that only this user can enter, and refuses one that another could have filled.
pub fn make_private_folder(folder: &Path) -> io::Result<()> {
    std::fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let found = folder.metadata()?;
    if found.uid() != rustix::process::geteuid().as_raw() || found.mode() & 0o022 != 0 {
        let message = "the folder belongs to another user, or others can write to it";
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, message));
    }
    Ok(())
}

impl Inode {
    pub fn of_folder(folder: &Dir) -> io::Result<Self> {
        Self::of(folder.open(".")?.into_std())
    }

    /// Makes a folder that is no more open than this one. Its owner can always fill it.
    pub fn create_folder_like(&self, parent: &Dir, name: &str) -> io::Result<()> {
        parent.create_dir_with(name, DirBuilder::new().mode(self.mode_in(parent) | OWNER_ALL))
    }

    /// Lets this folder's owner fill it.
    pub fn make_fillable(&self) {
        if self.metadata.mode() & OWNER_ALL != OWNER_ALL {
            set_mode(&self.file, self.metadata.mode() | OWNER_ALL);
        }
    }

    /// The widest mode for a copy in this group. With an access list, the group's bits are only the
    /// list's upper bound.
    fn max_mode(&self, group: impl FnOnce() -> Option<u32>) -> u32 {
        let mode = self.metadata.mode() & 0o777;
        let narrow = without_group_rights(mode);
        let is_same_group = || group() == Some(self.metadata.gid()) && !has_acl(&self.file);
        if narrow == mode || is_same_group() { mode } else { narrow }
    }

    /// The mode to create a copy with, before the umask.
    fn mode_in(&self, folder: &Dir) -> u32 {
        self.max_mode(|| group_in(folder))
    }

    /// Gives a file or folder all that `mv` keeps. False if extended attributes were left behind.
    pub fn preserve_in(&self, copy: &File) -> io::Result<bool> {
        let (has_owner, has_group) = copy_owner(copy, &self.metadata)?;
        let own = copy.metadata()?.mode() & 0o7777;
        if own & OWNER_READ_WRITE != OWNER_READ_WRITE {
            // Setting an attribute takes the right to write.
            set_mode(copy, own | OWNER_READ_WRITE);
        }
        let is_whole = copy_xattrs(&self.file, copy, |name| has_group || name != ACL);
        let mut mode = self.metadata.mode() & 0o7777;
        if !has_owner {
            mode &= !SETUID;
        }
        if !has_group || (has_acl(&self.file) && !has_acl(copy)) {
            mode = without_group_rights(mode) & !SETGID;
        }
        set_mode(copy, mode);
        let times = FileTimes::new().set_accessed(self.metadata.accessed()?.into_std());
        let _ = copy.set_times(times.set_modified(self.metadata.modified()?.into_std()));
        Ok(is_whole)
    }
}

impl Origin {
    /// The mode to create a temporary file with. Until its owner and group are settled, it is
    /// private.
    fn initial_mode(&self, folder: &Dir, replaced: Option<&Replaced>) -> u32 {
        let own = self.inode.as_ref().map_or(0o666, |inode| inode.mode_in(folder));
        match replaced.filter(|old| old.metadata.is_file()) {
            Some(old) => own & old.metadata.mode() & OWNER_READ_WRITE,
            None if self.preserved().is_some() => own & OWNER_READ_WRITE,
            None => own,
        }
    }

    /// Creates the temporary file of a write.
    pub fn create(
        &self,
        folder: &Dir,
        name: &str,
        replaced: Option<&Replaced>,
    ) -> io::Result<File> {
        let mode = self.initial_mode(folder, replaced);
        Ok(folder
            .open_with(name, OpenOptions::new().write(true).create_new(true).mode(mode))?
            .into_std())
    }

    /// Sets a complete file's owner, mode and time. `open_old` opens the file that it replaces.
    /// False if extended attributes were left behind.
    pub fn apply_to(
        &self,
        file: &File,
        replaced: Option<&Replaced>,
        open_old: impl FnOnce() -> io::Result<File>,
    ) -> io::Result<bool> {
        if let Some(inode) = self.preserved() {
            return inode.preserve_in(file);
        }
        if let Some(old) = replaced.filter(|old| old.metadata.is_file()) {
            // Whoever can place a link must not be handed the file by it.
            let has_group = match old.is_link {
                true => file.metadata()?.gid() == old.metadata.gid(),
                false => copy_owner(file, &old.metadata)?.1,
            };
            let has_access = has_group
                && open_old().is_ok_and(|old| {
                    copy_xattrs(&old, file, |name| ACCESS_XATTRS.contains(&name));
                    has_acl(&old) == has_acl(file)
                });
            let mode = old.metadata.mode() & 0o777;
            let group = || (has_access && !has_acl(file)).then(|| old.metadata.gid());
            let max_mode = self.inode.as_ref().map_or(0o777, |inode| inode.max_mode(group));
            set_mode(file, max_mode & if has_access { mode } else { without_group_rights(mode) });
        }
        self.set_time(file);
        Ok(true)
    }
}
