//! One blob's place in the cache: a folder with `entry.json` and `data-*/NAME`.
//!
//! Whoever empties a slot locks its folder. So does whoever fills it, to spare others the download,
//! but nobody waits long for that lock. Whoever uses a data file holds a lock on it, and a data file
//! is removed only when nobody does.
//!
//! A record begins as an empty `claim-*` file, which is made before the store is asked. A change to
//! the blob removes every claim, and so no answer from before the change becomes the entry.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::backend::file::write_body;
use crate::backend::{Body, Download, ReadRequest, Source};
use crate::engine::rules;
use crate::error::{Error, ErrorKind, Result};
use crate::os::lock::{mark_in_use, try_lock_folder};
use crate::os::threads::blocking;
use crate::os::{Lock, OpenFile, files, permissions};
use crate::path::BlobPath;
use crate::values::{Entry, Pairs, Stat};

pub const RECORD: &str = "entry.json";
const CLAIM_PREFIX: &str = "claim-";
/// How long a slot's holder may make no progress, before others go on without the lock.
const PATIENCE: Duration = Duration::from_secs(3);
/// The bytes a second at which a download is taken to reach the disk, once it is all there.
const SLOWEST_FLUSH: u64 = 32 << 20;
const MAX_PAUSE: Duration = Duration::from_millis(50);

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
    lock: Lock,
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

    pub fn into_file(self) -> (PathBuf, Lock) {
        (self.path, self.lock)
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
        let file = OpenFile::locked(self.lock, size, self.record.file_modified);
        let body = Body::from_file(&file, request.range_in(size));
        let stat = Stat { headers, metadata, ..listed.into() };
        Download { has_tags, file: Some(file), ..Download::new(stat, body) }
    }
}

/// A slot's folder, for one look at it.
pub struct Slot {
    folder: PathBuf,
    /// None where its holder has stopped, or is a forked child that does not know of it.
    lock: Option<Lock>,
    claim: Option<NamedTempFile>,
}

pub fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|item| item.path())
}

fn claims(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_claim = |name: &str| name.starts_with(CLAIM_PREFIX);
    children(folder)
        .filter(move |it| it.file_name().and_then(|it| it.to_str()).is_some_and(is_claim))
}

/// The time since anyone last asked the store for this slot, or added to a download in it.
fn idle_time(folder: &Path) -> Option<Duration> {
    let files = children(folder).flat_map(|data| children(&data)).chain(claims(folder));
    let idle = |file: fs::Metadata| {
        let flushing = Duration::from_secs(file.len() / SLOWEST_FLUSH);
        Some(file.modified().ok()?.elapsed().ok()?.saturating_sub(flushing))
    };
    files.filter_map(|file| idle(fs::metadata(file).ok()?)).min()
}

impl Slot {
    /// Waits for the slot's lock, for as long as its holder makes progress.
    pub async fn enter(folder: PathBuf) -> io::Result<Self> {
        let (began, mut pause) = (Instant::now(), Duration::from_millis(1));
        loop {
            fs::create_dir_all(&folder)?;
            if let Some(slot) = Self::try_lock(&folder)? {
                return Ok(slot);
            }
            if pause == MAX_PAUSE && idle_time(&folder).unwrap_or(began.elapsed()) > PATIENCE {
                return Ok(Self { folder, lock: None, claim: None });
            }
            // Polling keeps the wait cancellable, and off the blocking threads.
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(MAX_PAUSE);
        }
    }

    /// Takes the slot. None if someone holds it, or has just removed it.
    pub fn try_lock(folder: &Path) -> io::Result<Option<Self>> {
        let slot = |lock| Self { folder: folder.to_owned(), lock: Some(lock), claim: None };
        Ok(try_lock_folder(folder)?.map(slot))
    }

    /// Forgets the entry, and any that is on its way. It waits for nobody.
    pub fn invalidate(folder: &Path) {
        // The record goes last, since a claim may just be turning into it.
        claims(folder).chain([folder.join(RECORD)]).for_each(|file| drop(fs::remove_file(file)));
        Self::try_lock(folder).into_iter().flatten().for_each(|slot| slot.empty());
    }

    /// Comes before the request whose answer may become the entry. If it fails, none does.
    pub fn claim(&mut self) {
        self.claim = tempfile::Builder::new().prefix(CLAIM_PREFIX).tempfile_in(&self.folder).ok();
    }

    /// Opens the entry. None if it is missing or damaged.
    pub fn open_entry(&self) -> Option<CachedBlob> {
        let record: Record =
            serde_json::from_slice(&fs::read(self.folder.join(RECORD)).ok()?).ok()?;
        let path = self.folder.join(&record.file);
        let lock = File::open(&path).and_then(Lock::try_shared).ok()??;
        let found = lock.file().metadata().ok()?;
        let is_intact =
            found.len() == record.size && found.modified().ok()? == record.file_modified;
        is_intact.then_some(CachedBlob { record, path, lock })
    }

    /// Marks the entry as recently used. Failing to only makes it go sooner.
    pub fn touch(&self) {
        let _ = File::open(self.folder.join(RECORD))
            .and_then(|file| files::set_modified(&file, SystemTime::now()));
    }

    /// Records that the store has confirmed the entry.
    pub fn confirm(&mut self, entry: &mut CachedBlob) {
        entry.record.confirmed = SystemTime::now();
        self.save(&entry.record);
    }

    /// Turns the claim into the record, if it is still there. Failing to only costs another request.
    fn save(&mut self, record: &Record) {
        let (Some(mut claim), Ok(json)) = (self.claim.take(), serde_json::to_vec(record)) else {
            return;
        };
        if claim.write_all(&json).is_ok() && claim.persist(self.folder.join(RECORD)).is_ok() {
            self.touch();
        }
    }

    /// Stores a blob. The record is written last, so no reader ever finds a partial file.
    pub async fn fill(&mut self, source: &Source, body: Body) -> Result<CachedBlob> {
        let confirmed = SystemTime::now();
        fs::create_dir_all(&self.folder)?;
        let data = tempfile::Builder::new().prefix("data-").tempdir_in(&self.folder);
        let data = data.map_err(emptied_or)?;
        let stat = source.stat.clone();
        let name = stat.path.name();
        let is_plain = name.len() <= 255
            && !matches!(&*name, "" | "." | "..")
            && !name.contains('\0')
            && rules::name_refusal(&name).is_none();
        let path = data.path().join(if is_plain { &name } else { "blob" });
        let mark = mark_in_use(File::create_new(&path).map_err(emptied_or)?);
        let file = mark.file();
        write_body(file, body).await?;
        permissions::make_read_only(file)?;
        // Set finely, so that even an edit within the same tick of the clock would show.
        file.set_modified(SystemTime::now())?;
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
        drop(mark);
        let lock = File::open(&path).and_then(Lock::try_shared).map_err(emptied_or)?;
        let lock = lock.ok_or_else(|| emptied_or(io::ErrorKind::NotFound.into()))?;
        self.save(&record);
        let _ = data.keep();
        Ok(CachedBlob { record, path, lock })
    }

    /// Forgets the entry, and removes every data file that is not in use. That takes the lock.
    pub fn empty(&self) {
        let own = self.claim.as_ref().and_then(|claim| claim.path().file_name());
        for path in children(&self.folder).filter(|_| self.lock.is_some()) {
            if path.file_name() != own && !is_in_use(&path) {
                // What cannot be removed now is found again by eviction.
                let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
            }
        }
    }

    pub fn is_in_use(&self) -> bool {
        children(&self.folder).any(|item| is_in_use(&item))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.claim = None;
        if self.lock.is_some() {
            // This succeeds only for an empty slot.
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

/// Converts the failure of a fill. One without the lock can lose its files, and then begins again.
fn emptied_or(error: io::Error) -> Error {
    if error.kind() != io::ErrorKind::NotFound {
        return error.into();
    }
    Error::new(ErrorKind::Other, "its place in the cache was emptied meanwhile").restartable()
}

fn is_in_use(data_folder: &Path) -> bool {
    let is_locked = |file| !matches!(Lock::try_new(file), Ok(Some(_)));
    children(data_folder).any(|file| File::open(file).is_ok_and(is_locked))
}
