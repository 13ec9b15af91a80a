//! The folders where this library keeps files of its own.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

/// A variable of the environment that names a file or folder. Empty counts as unset.
pub fn from_variable(name: &str) -> Option<PathBuf> {
    let value = std::env::var_os(name)?;
    let path = value.to_str().map_or_else(|| value.clone().into(), |text| expand_home(text.trim()));
    (!path.as_os_str().is_empty()).then_some(path)
}

/// Expands a leading `~`, which a shell leaves alone in quotes and in `.env` files.
pub fn expand_home(text: &str) -> PathBuf {
    match (text.strip_prefix("~/").or((text == "~").then_some("")), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    }
}

fn base(variable: &str, under_home: &str) -> Option<PathBuf> {
    let base = from_variable(variable).or_else(|| Some(std::env::home_dir()?.join(under_home)))?;
    Some(base.join("blob-path"))
}

pub fn cache() -> Option<PathBuf> {
    base("XDG_CACHE_HOME", ".cache")
}

pub fn state() -> Option<PathBuf> {
    from_variable("BLOB_PATH_STATE_DIR").or_else(|| base("XDG_STATE_HOME", ".local/state"))
}

/// Makes a folder that only this user can enter, and refuses one that another could have filled.
pub fn make_private(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let found = fs::metadata(folder)?;
    if found.uid() != rustix::process::geteuid().as_raw() || found.mode() & 0o022 != 0 {
        let message = "the folder belongs to another user, or others can write to it";
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, message));
    }
    Ok(())
}

/// A file name that stands for these texts.
pub fn name_for(texts: &[&str]) -> String {
    let mut digest = Sha256::new();
    for text in texts {
        digest.update((text.len() as u64).to_le_bytes());
        digest.update(text);
    }
    hex::encode(&digest.finalize()[..16])
}
