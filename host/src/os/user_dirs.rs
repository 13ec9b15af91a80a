//! The folders where this library keeps files of its own.

use std::path::PathBuf;

use sha2::{Digest, Sha256};

pub use super::permissions::make_private_folder as make_private;

/// A variable of the environment that names a file or folder. Empty counts as unset.
pub fn from_variable(name: &str) -> Option<PathBuf> {
    let value = std::env::var_os(name)?;
    let path = value.to_str().map_or_else(|| value.clone().into(), |text| expand_home(text.trim()));
    (!path.as_os_str().is_empty()).then_some(path)
}

/// Expands a leading `~`, which a shell leaves alone in quotes and in `.env` files.
pub fn expand_home(text: &str) -> PathBuf {
    let rest = text.strip_prefix('~').and_then(|rest| rest.strip_prefix(std::path::is_separator));
    match (rest.or((text == "~").then_some("")), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    }
}

fn base(variable: &str, under_home: &str, on_windows: &str) -> Option<PathBuf> {
    if let Some(base) = from_variable(variable) {
        return Some(base.join("blob-path"));
    }
    if let Some(local) = from_variable("LOCALAPPDATA").filter(|_| cfg!(windows)) {
        return Some(local.join("blob-path").join(on_windows));
    }
    Some(std::env::home_dir()?.join(under_home).join("blob-path"))
}

pub fn cache() -> Option<PathBuf> {
    base("XDG_CACHE_HOME", ".cache", "cache")
}

pub fn state() -> Option<PathBuf> {
    from_variable("BLOB_PATH_STATE_DIR").or_else(|| base("XDG_STATE_HOME", ".local/state", "state"))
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
