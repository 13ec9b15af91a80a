//! Moving between disks as `mv` does: by a rename, or by making the same thing on another file
//! system.

use std::io;

use cap_std::fs::Metadata;

use super::place::{Place, absent_or};
use super::temporary;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::os::atomic::TemporaryName;
use crate::os::files::{self, Dir, identity};
use crate::os::lock::lock_folder;
use crate::os::{real_path, special};
use crate::values::{Condition, Written};

/// The outcome of trying a rename.
pub enum Renamed {
    Done(Written),
    /// The destination is on another file system. This is the source's own status.
    OtherDevice(Box<Metadata>),
}

/// What a listing would tell of the file that is now at the place. A link counts as empty.
fn written(folder: &Dir, place: &Place) -> Result<Written> {
    let own = folder.symlink_metadata(place.parent_and_name().1)?;
    Ok(if own.is_file() { place.entry(place.key(), &own).into() } else { Written::default() })
}

/// Refuses two ends that are one file. A rename would do nothing for two of its names, and would
/// destroy what a link leads to.
fn check_differ(from: &Place, own: &Metadata, to: &Place, folder: &Dir) -> Result<()> {
    let Ok(old) = folder.symlink_metadata(to.parent_and_name().1) else { return Ok(()) };
    let leads_there =
        || !old.is_symlink() && real_path(&from.os_path()) == real_path(&to.os_path());
    if identity(own) == identity(&old) || (own.is_symlink() && leads_there()) {
        let message = "the source and the destination are the same file";
        return Err(Error::new(ErrorKind::InvalidPath, message).with_path(&from.path));
    }
    Ok(())
}

/// Renames a file, a link or a special file.
pub fn rename(from: &Place, to: &Place, condition: &Condition) -> Result<Renamed> {
    let ((source_key, name), (folder_key, new_name)) =
        (from.parent_and_name(), to.parent_and_name());
    let source = from.open_folder(source_key).map_err(absent_or).with_path(&from.path)?;
    let own = from.check_spelling().and_then(|()| source.symlink_metadata(name));
    let own = own.with_path(&from.path)?;
    if own.is_dir() {
        return Err(Error::is_a_folder().with_path(&from.path));
    }
    temporary::check_name(to)?;
    let folder = to.make_folder(folder_key)?;
    // Two locks are safe to wait for only while both are shared.
    let is_conditional = *condition != Condition::Always;
    let _source_lock = if is_conditional { None } else { lock_folder(&source, false)? };
    let _lock = lock_folder(&folder, is_conditional)?;
    check_differ(from, &own, to, &folder)?;
    temporary::check_condition(condition, temporary::replaced(&folder, to)?.as_ref())?;
    let replaces = *condition != Condition::CreateOnly;
    match to.take_name(|| files::rename((&source, name), (&folder, new_name), replaces)) {
        Ok(()) => written(&folder, to).map(Renamed::Done),
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            Ok(Renamed::OtherDevice(Box::new(own)))
        }
        Err(error) => {
            let culprit = if files::may_write(&source) { to } else { from };
            Err(temporary::rename_error(error).with_path(&culprit.path))
        }
    }
}

/// Renames a whole folder, if the destination is missing and on the same file system.
pub fn rename_folder(from: &Place, to: &Place) -> Result<()> {
    let ((source_key, name), (folder_key, new_name)) =
        (from.parent_and_name(), to.parent_and_name());
    let (source, folder) = (from.open_folder(source_key)?, to.make_folder(folder_key)?);
    from.check_spelling()?;
    if !source.symlink_metadata(name)?.is_dir() || folder.symlink_metadata(new_name).is_ok() {
        return Err(Error::already_exists());
    }
    Ok(to.take_name(|| files::rename((&source, name), (&folder, new_name), false))?)
}

/// Puts what `make` creates at the place, durably, in place of what is there.
fn replace_with(
    to: &Place,
    condition: &Condition,
    make: impl FnMut(&Dir, &str) -> io::Result<()>,
    finish: impl FnOnce(&Dir, &str),
) -> Result<Written> {
    let (mut temporary, ()) = TemporaryName::create(to.make_folder(to.parent_and_name().0)?, make)?;
    finish(&temporary.folder, temporary.name());
    let _lock = lock_folder(&temporary.folder, *condition != Condition::Always)?;
    temporary::check_condition(condition, temporary::replaced(&temporary.folder, to)?.as_ref())?;
    temporary::persist(&mut temporary, to, condition)?;
    files::sync_folders(&to.os_path())?;
    written(&temporary.folder, to)
}

/// Gives a file that has been moved already one more name.
pub fn hard_link(existing: &Place, to: &Place, condition: &Condition) -> Result<Written> {
    let (source_key, name) = existing.parent_and_name();
    let source = existing.open_folder(source_key)?;
    replace_with(to, condition, |folder, new| source.hard_link(name, folder, new), |_, _| {})
}

/// Makes a link or a special file anew, with its owner, mode and times.
pub fn recreate(
    from: &Place,
    own: &Metadata,
    to: &Place,
    condition: &Condition,
) -> Result<Written> {
    let (source_key, name) = from.parent_and_name();
    let source = from.open_folder(source_key)?;
    let make = |folder: &Dir, new: &str| special::recreate((&source, name), own, (folder, new));
    replace_with(to, condition, make, |folder, new| special::preserve(own, folder, new))
}
