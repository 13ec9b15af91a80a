//! Making links anew, for a move to another volume. A folder holds no pipes or devices here.

use std::io;
use std::os::windows::fs::{FileTypeExt, symlink_dir, symlink_file};

use cap_std::fs::Metadata;

use super::files::Dir;

/// Makes a link like the one at `from`. That takes a right which not every user has.
pub fn recreate(from: (&Dir, &str), _: &Metadata, to: (&Dir, &str)) -> io::Result<()> {
    let (old, new) = (from.0.locate(from.1)?, to.0.locate(to.1)?);
    match old.symlink_metadata()?.file_type().is_symlink_dir() {
        true => symlink_dir(old.read_link()?, new),
        false => symlink_file(old.read_link()?, new),
    }
}

/// A link has no owner or mode to keep.
pub fn preserve(_: &Metadata, _: &Dir, _: &str) {}
