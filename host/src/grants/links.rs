//! Checks the links on a disk, which can lead out of a prefix without leaving its root.

use std::path::{Path, PathBuf};

use crate::os::real_path;

/// Whether every link on the way from `folder` to `file` leads to something in `folder`.
///
/// Each step counts, since a write or a delete acts on the last link and not on its target. A
/// broken link is refused too, or the answer would tell whether a file outside exists.
pub fn stay_inside(file: &Path, folder: &Path) -> bool {
    // With a trailing slash, the system would look through the last link.
    let file: PathBuf = file.components().collect();
    let steps = file.ancestors().take_while(|step| *step != folder);
    steps
        .filter(|step| step.is_symlink())
        .all(|link| link.canonicalize().is_ok_and(|target| target.starts_with(real_path(folder))))
}
