//! One blob's place in the cache: a folder with `entry.json` and `data-*/NAME`.
//!
//! Whoever changes a slot locks its folder. Whoever uses a data file holds a shared lock on it, and
//! a data file is removed only when nobody does.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::backend::file::write_body;
use crate::backend::{Body, Download, ReadRequest, Source};
use crate::error::Result;
use crate::os::lock::try_lock_folder;
use crate::os::threads::blocking;
use crate::os::{OpenFile, atomic, files, names, permissions};
use crate::path::BlobPath;
use crate::values::{Entry, Pairs, Stat};

pub const RECORD: &str = "entry.json";

/// What `entry.json` holds.
#[derive(Serialize, Deserialize)]
struct Record {
    /// The data file, relative to the slot.
    file: PathBuf,
    /// The data file's own time, which shows whether anyone has changed it.
    file_modified: SystemTime,
    confirmed: SystemTime,
    size: u64,
    etag: String,
    version_id: Option<String>,
    last_modified: Option<SystemTime>,
    headers: Pairs,
    metadata: Pairs,
    has_tags: bool,
}

/// An entry whose data file is open, and safe from eviction.
pub struct CachedBlob {
    record: Record,
    path: PathBuf,
    file: File,
}

impl CachedBlob {
    pub fn etag(&self) -> &str {
        &self.record.etag
    }

    pub fn size(&self) -> u64 {
        self.record.size
    }

    /// The time since the store confirmed it. None if the clock has gone back.
    pub fn age(&self) -> Option<Duration> {
        self.record.confirmed.elapsed().ok()
    }

    pub fn into_file(self) -> (PathBuf, File) {
        (self.path, self.file)
    }

    pub fn download(self, path: &BlobPath, request: &ReadRequest) -> Download {
        let Record { size, etag, version_id, last_modified, headers, metadata, has_tags, .. } =
            self.record;
        let listed = Entry {
            etag: Some(etag),
            version_id,
            last_modified,
            ..Entry::new(path, path.key(), size)
        };
        let file = OpenFile::new(self.file, size, Some(self.record.file_modified));
        let body = Body::from_file(&file, request.range_in(size));
        let stat = Stat { headers, metadata, ..listed.into() };
        Download { has_tags, file: Some(file), ..Download::new(stat, body) }
    }
}

/// A slot's folder, locked.
pub struct Slot {
    folder: PathBuf,
    _lock: File,
}

impl Slot {
    pub async fn lock(folder: PathBuf) -> io::Result<Self> {
        let mut pause = Duration::from_millis(1);
        loop {
            fs::create_dir_all(&folder)?;
            if let Some(slot) = Self::try_lock(&folder)? {
                return Ok(slot);
            }
            // Polling keeps the wait cancellable, and off the blocking threads.
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(Duration::from_millis(50));
        }
    }

    /// Takes the slot. None if someone holds it, or has just removed it.
    pub fn try_lock(folder: &Path) -> io::Result<Option<Self>> {
        Ok(try_lock_folder(folder)?.map(|_lock| Self { folder: folder.to_owned(), _lock }))
    }

    /// Opens the entry. None if it is missing or damaged.
    pub fn open_entry(&self) -> Option<CachedBlob> {
        let record: Record =
            serde_json::from_slice(&fs::read(self.folder.join(RECORD)).ok()?).ok()?;
        let path = self.folder.join(&record.file);
        let file = File::open(&path).ok()?;
        file.try_lock_shared().ok()?;
        let found = file.metadata().ok()?;
        let is_intact =
            found.len() == record.size && found.modified().ok()? == record.file_modified;
        is_intact.then_some(CachedBlob { record, path, file })
    }

    /// Marks the entry as recently used. Failing to only makes it go sooner.
    pub fn touch(&self) {
        let _ = File::open(self.folder.join(RECORD))
            .and_then(|file| files::set_modified(&file, SystemTime::now()));
    }

    /// Records that the store has confirmed the entry. Failing to only costs another request.
    pub fn confirm(&self, entry: &mut CachedBlob) {
        entry.record.confirmed = SystemTime::now();
        let _ = self.save(&entry.record);
    }

    fn save(&self, record: &Record) -> io::Result<()> {
        atomic::replace(&self.folder.join(RECORD), &serde_json::to_vec(record)?)?;
        self.touch();
        Ok(())
    }

    /// Stores a blob. The record is written last, so no reader ever finds a partial file.
    pub async fn fill(&self, source: &Source, body: Body) -> Result<CachedBlob> {
        let confirmed = SystemTime::now();
        let data = tempfile::Builder::new().prefix("data-").tempdir_in(&self.folder)?;
        let stat = source.stat.clone();
        let name = stat.path.name();
        let is_plain = name.len() <= 255
            && !matches!(&*name, "" | "." | "..")
            && !name.contains('\0')
            && names::refusal(&name).is_none();
        let path = data.path().join(if is_plain { &name } else { "blob" });
        let file = Arc::new(File::create_new(&path)?);
        write_body(&file, body).await?;
        permissions::make_read_only(&file)?;
        // Set finely, so that even an edit within the same tick of the clock would show.
        file.set_modified(confirmed)?;
        // After a power cut, a record must not vouch for bytes that never reached the disk.
        let synced = file.clone();
        blocking(move || Ok(synced.sync_data()?)).await?;
        let record = Record {
            file: path.strip_prefix(&self.folder).unwrap_or(&path).to_owned(),
            file_modified: file.metadata()?.modified()?,
            confirmed,
            size: stat.size,
            etag: stat.entry.etag.unwrap_or_default(),
            version_id: stat.entry.version_id,
            last_modified: stat.entry.last_modified,
            headers: stat.headers,
            metadata: stat.metadata,
            has_tags: source.has_tags,
        };
        let file = File::open(&path)?;
        file.lock_shared()?;
        self.save(&record)?;
        let _ = data.keep();
        Ok(CachedBlob { record, path, file })
    }

    /// Forgets the entry, and removes every data file that is not in use.
    pub fn empty(&self) {
        for item in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let path = item.path();
            if !is_in_use(&path) {
                // What cannot be removed now is found again by eviction.
                let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
            }
        }
    }

    pub fn is_in_use(&self) -> bool {
        fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .any(|item| is_in_use(&item.path()))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        // This succeeds only for an empty slot.
        let _ = fs::remove_dir(&self.folder);
    }
}

fn is_in_use(data_folder: &Path) -> bool {
    let mut files = fs::read_dir(data_folder).into_iter().flatten().flatten();
    files.any(|file| File::open(file.path()).is_ok_and(|file| file.try_lock().is_err()))
}
