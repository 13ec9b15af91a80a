//! The folders that this process has examined lately.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::folder::Folder;

/// The number of folders at which those that are not in use are forgotten.
const MAX_FOLDERS: usize = 1024;

/// One process's folders. A forked child makes its own, as its parent's may be locked for ever.
struct Registry {
    process: u32,
    folders: Mutex<HashMap<OsString, Arc<Folder>>>,
    child: OnceLock<Box<Registry>>,
}

fn registry() -> &'static Registry {
    static FIRST: OnceLock<Box<Registry>> = OnceLock::new();
    let (process, mut slot) = (std::process::id(), &FIRST);
    loop {
        let found = slot.get_or_init(|| {
            Box::new(Registry { process, folders: Mutex::default(), child: OnceLock::new() })
        });
        if found.process == process {
            return found;
        }
        slot = &found.child;
    }
}

/// What is known of a folder, which all who work in it share.
pub fn folder(path: &Path) -> Arc<Folder> {
    // With or without a slash at its end, it is one folder.
    let path = path.components().as_path();
    let mut folders = registry().folders.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(folder) = folders.get(path.as_os_str()) {
        return folder.clone();
    }
    if folders.len() >= MAX_FOLDERS {
        folders.retain(|_, folder| Arc::strong_count(folder) > 1);
    }
    folders.entry(path.into()).or_insert(Arc::new(Folder::new(path))).clone()
}
