//! Sync state on disk. Every failure here is survivable: lost state costs only work.
//!
//! Under `sync/v1/`, each pair of source and destination has `NAME`, the guest's bytes, and while a
//! run is unfinished `NAME.open`, its large uploads as lines of JSON.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{End, Operator};
use crate::backend::UploadObserver;
use crate::error::Result;
use crate::grants::{Gate, ToWrite};
use crate::os::{Lock, atomic, user_dirs};
use crate::path::BlobPath;

const FORMAT: &str = "sync/v1";

/// One line of `NAME.open`.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Line {
    /// An upload in a store whose uploads have no ids. Earlier releases wrote this for S3 too.
    Key(String),
    Opened {
        key: String,
        upload: String,
    },
    /// The key's uploads are over.
    Stored {
        stored: String,
    },
}

/// The file `NAME.open`, locked for as long as its run lives.
#[derive(Debug)]
pub struct UploadLog(Lock);

impl UploadLog {
    fn append(&self, line: &Line) {
        let text = format!("{}\n", serde_json::json!(line));
        log_failure(self.0.file().as_ref().write_all(text.as_bytes()));
    }

    pub fn record_key(&self, key: &str) {
        self.append(&Line::Key(key.into()));
    }

    pub fn record_stored(&self, key: &str) {
        self.append(&Line::Stored { stored: key.into() });
    }
}

impl UploadObserver for UploadLog {
    fn opened(&self, key: &str, id: &str) {
        self.append(&Line::Opened { key: key.into(), upload: id.into() });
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
        source: &End,
        destination: &BlobPath,
        read_only: bool,
    ) -> Self {
        let Some(folder) = operator.state_dir.as_ref().map(|state| state.join(FORMAT)) else {
            return Self::default();
        };
        let gate = &operator.gate;
        let from = operator.of(source).gate.identity(&source.path).await;
        let (Ok(from), Ok(to)) = (from, gate.identity(destination).await) else {
            return Self::default();
        };
        let file = folder.join(user_dirs::name_for(&[&from, &to]));
        let mut journal = Self { file: Some(file.clone()), uploads: None };
        if read_only || log_failure(user_dirs::make_private(&folder)).is_none() {
            return journal;
        }
        let log_file = file.with_extension("open");
        let unfinished = fs::read(&log_file).ok();
        if let Some(log) = log_failure(open_to_append(&log_file).and_then(Lock::try_new)).flatten()
        {
            if let Some(lines) = unfinished {
                match clear_leftovers(gate, destination, &lines).await {
                    Ok(()) => drop(log_failure(log.file().set_len(0))),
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

/// Aborts the uploads that the lines name, and has the store clear whatever else is left.
async fn clear_leftovers(gate: &Gate, destination: &BlobPath, lines: &[u8]) -> Result<()> {
    let (mut keys, mut uploads) = (Vec::new(), BTreeSet::new());
    for line in lines.split(|byte| *byte == b'\n') {
        match serde_json::from_slice(line) {
            Ok(Line::Key(key)) => keys.push(key),
            Ok(Line::Opened { key, upload }) => drop(uploads.insert((key, upload))),
            Ok(Line::Stored { stored }) => uploads.retain(|(key, _)| *key != stored),
            Err(_) => {}
        }
    }
    for (key, id) in uploads.iter().filter(|(key, _)| key.starts_with(destination.key())) {
        gate.abort_upload(&gate.allow(&destination.at(key))?, id).await?;
    }
    keys.retain(|key| key.starts_with(destination.key()));
    gate.clear_leftovers(&gate.allow::<ToWrite>(destination)?, &keys).await
}
