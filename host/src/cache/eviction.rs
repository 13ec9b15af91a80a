//! Keeps the cache under its size, by removing what was used least recently.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::slot::{RECORD, Slot, children};
use crate::os::Lock;
use crate::values::Usage;

/// The file that holds an upper bound on the cache's size, so that most fills need no scan.
const SIZE_FILE: &str = "size";
/// How long a fill waits for that file, before it scans instead.
const PATIENCE: Duration = Duration::from_secs(1);

/// One slot's size and last use, as a scan finds them.
struct SlotUsage {
    /// The time of the slot's record. None for a slot with leftovers only, so that it sorts first.
    last_used: Option<SystemTime>,
    bytes: u64,
    folder: PathBuf,
}

fn scan(cache: &Path) -> io::Result<Vec<SlotUsage>> {
    let slots = match fs::read_dir(cache) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        slots => slots?,
    };
    let folders = slots.flatten().map(|slot| slot.path()).filter(|folder| folder.is_dir());
    let scanned = folders.map(|folder| {
        let files = children(&folder).flat_map(|data| children(&data));
        let bytes = files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum();
        let last_used = fs::metadata(folder.join(RECORD)).and_then(|record| record.modified()).ok();
        SlotUsage { last_used, bytes, folder }
    });
    Ok(scanned.collect())
}

pub fn usage(cache: &Path) -> io::Result<Usage> {
    let slots = scan(cache)?;
    let files = slots.iter().filter(|slot| slot.last_used.is_some()).count() as u64;
    Ok(Usage { files, bytes: slots.iter().map(|slot| slot.bytes).sum() })
}

/// Empties a slot unless it is locked or in use. Returns whether it did.
fn evict(slot: &SlotUsage) -> io::Result<bool> {
    let idle = Slot::try_lock(&slot.folder)?.filter(|slot| !slot.is_in_use());
    Ok(idle.inspect(Slot::empty).is_some())
}

pub fn clear(cache: &Path) -> io::Result<()> {
    scan(cache)?.iter().try_for_each(|slot| evict(slot).map(drop))
}

/// Adds a new entry's bytes to the recorded size, and evicts if that passes `max_size`.
pub fn make_room(cache: &Path, added: u64, max_size: u64) -> io::Result<()> {
    let counter = OpenOptions::new()
        .create(true)
        .truncate(false)
        .read(true)
        .write(true)
        .open(cache.join(SIZE_FILE))?;
    let lock = match Lock::wait(counter, true, PATIENCE) {
        Err(error) if error.kind() == io::ErrorKind::TimedOut => {
            return shrink(cache, max_size).map(drop);
        }
        lock => lock?,
    };
    let mut counter = lock.file().as_ref();
    let counted = read_size(counter).map(|cache_size| cache_size.saturating_add(added));
    let cache_size = match counted.filter(|cache_size| *cache_size <= max_size) {
        Some(cache_size) => cache_size,
        None => shrink(cache, max_size)?,
    };
    counter.rewind()?;
    counter.write_all(format!("{cache_size:020}").as_bytes())
}

fn read_size(mut counter: &File) -> Option<u64> {
    let mut digits = [0; 20];
    counter.read_exact(&mut digits).ok()?;
    std::str::from_utf8(&digits).ok()?.parse().ok()
}

/// Evicts leftovers, then the least recently used slots until the cache fits. Returns its size.
fn shrink(cache: &Path, max_size: u64) -> io::Result<u64> {
    let mut slots = scan(cache)?;
    slots.sort_by_key(|slot| slot.last_used);
    let mut cache_size: u64 = slots.iter().map(|slot| slot.bytes).sum();
    // A large cache goes a little below its cap, so that the next fills need no scan.
    let target = if slots.len() > 100 { max_size - max_size / 20 } else { max_size };
    for slot in &slots {
        if (cache_size > target || slot.last_used.is_none()) && evict(slot)? {
            cache_size -= slot.bytes;
        }
    }
    Ok(cache_size)
}
