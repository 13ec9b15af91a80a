//! Sync state on disk. Every failure here is survivable: lost state costs only work.
//!
//! Under `sync/v1/`, each pair of source and destination has `NAME`, the guest's bytes, and while a
//! run is unfinished `NAME.open`, the keys of its large uploads as JSON strings, one a line.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Storage;
use crate::grants::Access;
use crate::{BlobPath, Result, user_dirs};

const FORMAT: &str = "sync/v1";

/// Locked for as long as its run lives.
pub struct UploadLog(File);

impl UploadLog {
    pub fn record(&self, key: &str) {
        survive((&self.0).write_all(format!("{}\n", serde_json::Value::from(key)).as_bytes()));
    }
}

#[derive(Default)]
pub struct Journal {
    file: Option<PathBuf>,
    /// None in a dry run, and while another run of the same pair is alive. Nothing is written then.
    uploads: Option<Arc<UploadLog>>,
}

fn survive<T>(result: io::Result<T>) -> Option<T> {
    result.inspect_err(|error| tracing::debug!(%error, "sync state is unusable")).ok()
}

fn open_to_append(file: &Path) -> io::Result<File> {
    OpenOptions::new().create(true).append(true).open(file)
}

impl Journal {
    pub async fn open(
        storage: &Storage,
        source: &BlobPath,
        destination: &BlobPath,
        read_only: bool,
    ) -> Self {
        let Some(folder) = storage.stores.state_dir.as_ref().map(|state| state.join(FORMAT)) else {
            return Self::default();
        };
        let (Ok(from), Ok(to)) =
            (storage.identity(source).await, storage.identity(destination).await)
        else {
            return Self::default();
        };
        let file = folder.join(user_dirs::name_for(&[&from, &to]));
        let mut journal = Self { file: Some(file.clone()), uploads: None };
        if read_only || survive(user_dirs::make_private(&folder)).is_none() {
            return journal;
        }
        let log_file = file.with_extension("open");
        let unfinished = fs::read(&log_file).ok();
        if let Some(log) = survive(open_to_append(&log_file)).filter(|log| log.try_lock().is_ok()) {
            if let Some(lines) = unfinished {
                match clear_leftovers(storage, destination, &lines).await {
                    Ok(()) => drop(survive(log.set_len(0))),
                    Err(error) => tracing::warn!(%error, "what a killed sync left was not cleared"),
                }
            }
            journal.uploads = Some(Arc::new(UploadLog(log)));
        }
        journal
    }

    pub fn uploads(&self) -> Option<Arc<UploadLog>> {
        self.uploads.clone()
    }

    fn writable(&self) -> Option<&PathBuf> {
        self.file.as_ref().filter(|_| self.uploads.is_some())
    }

    pub fn load(&self) -> Vec<u8> {
        self.file.as_ref().and_then(|file| fs::read(file).ok()).unwrap_or_default()
    }

    pub fn append(&self, bytes: &[u8]) {
        if let Some(file) = self.writable() {
            survive(open_to_append(file).and_then(|mut file| file.write_all(bytes)));
        }
    }

    pub fn finish(&self, bytes: &[u8]) {
        if let Some(file) = self.writable() {
            survive(user_dirs::replace(file, bytes));
            survive(fs::remove_file(file.with_extension("open")));
        }
    }
}

async fn clear_leftovers(storage: &Storage, destination: &BlobPath, lines: &[u8]) -> Result<()> {
    let destination = &storage.allow(destination, &[Access::Write])?;
    let keys =
        lines.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
    let keys: Vec<String> =
        keys.filter(|key: &String| key.starts_with(destination.key())).collect();
    storage.request(destination)?.clear_leftovers(&storage.cx, destination, &keys).await
}
