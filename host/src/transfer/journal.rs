//! Sync state on disk. Every failure here is survivable: lost state costs only work.
//!
//! Under `sync/v1/`, each pair of source and destination has `NAME`, the guest's bytes, and while a
//! run is unfinished `NAME.open`, the keys of its large uploads as JSON strings, one a line.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Operator;
use crate::error::Result;
use crate::grants::{Gate, ToWrite};
use crate::os::{atomic, user_dirs};
use crate::path::BlobPath;

const FORMAT: &str = "sync/v1";

/// The file `NAME.open`, locked for as long as its run lives.
pub struct UploadLog(File);

impl UploadLog {
    pub fn record(&self, key: &str) {
        log_failure((&self.0).write_all(format!("{}\n", serde_json::Value::from(key)).as_bytes()));
    }
}

/// The state of one pair of source and destination.
#[derive(Default)]
pub struct Journal {
    file: Option<PathBuf>,
    /// This run's log. In a dry run, or while another run of the pair is alive, there is none, and
    /// nothing is written.
    uploads: Option<Arc<UploadLog>>,
}

fn log_failure<T>(result: io::Result<T>) -> Option<T> {
    result.inspect_err(|error| tracing::debug!(%error, "sync state is unusable")).ok()
}

fn open_to_append(file: &Path) -> io::Result<File> {
    // Windows locks no file that is open only to append.
    OpenOptions::new().create(true).read(true).append(true).open(file)
}

impl Journal {
    pub async fn open(
        operator: &Operator,
        source: &BlobPath,
        destination: &BlobPath,
        read_only: bool,
    ) -> Self {
        let Some(folder) = operator.state_dir.as_ref().map(|state| state.join(FORMAT)) else {
            return Self::default();
        };
        let gate = &operator.gate;
        let (Ok(from), Ok(to)) = (gate.identity(source).await, gate.identity(destination).await)
        else {
            return Self::default();
        };
        let file = folder.join(user_dirs::name_for(&[&from, &to]));
        let mut journal = Self { file: Some(file.clone()), uploads: None };
        if read_only || log_failure(user_dirs::make_private(&folder)).is_none() {
            return journal;
        }
        let log_file = file.with_extension("open");
        let unfinished = fs::read(&log_file).ok();
        if let Some(log) =
            log_failure(open_to_append(&log_file)).filter(|log| log.try_lock().is_ok())
        {
            if let Some(lines) = unfinished {
                match clear_leftovers(gate, destination, &lines).await {
                    Ok(()) => drop(log_failure(log.set_len(0))),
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
            log_failure(open_to_append(file).and_then(|mut file| file.write_all(bytes)));
        }
    }

    pub fn finish(&self, bytes: &[u8]) {
        if let Some(file) = self.writable() {
            log_failure(atomic::replace(file, bytes));
            log_failure(fs::remove_file(file.with_extension("open")));
        }
    }
}

async fn clear_leftovers(gate: &Gate, destination: &BlobPath, lines: &[u8]) -> Result<()> {
    let destination = &gate.allow::<ToWrite>(destination)?;
    let keys =
        lines.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
    let keys: Vec<String> =
        keys.filter(|key: &String| key.starts_with(destination.key())).collect();
    gate.clear_leftovers(destination, &keys).await
}
