//! What is known of each name, so that a stat after a listing costs no request.

use std::collections::HashMap;
use std::time::{Duration, Instant, SystemTime};

use crate::values::Entry;

/// How long a name is believed to exist, and to be missing. A program may be waiting for one to appear.
const FOUND_FOR: Duration = Duration::from_secs(60);
const MISSING_FOR: Duration = Duration::from_secs(5);
/// The most memory that names may take, and what each takes beside its text.
const MAX_BYTES: usize = 16 << 20;
const ENTRY_BYTES: usize = 96;

#[derive(Clone, Copy)]
pub struct Status {
    pub is_folder: bool,
    pub size: u64,
    pub modified: Option<SystemTime>,
}

impl Status {
    pub const FOLDER: Self = Self { is_folder: true, size: 0, modified: None };

    pub fn file(size: u64, modified: Option<SystemTime>) -> Self {
        Self { is_folder: false, size, modified }
    }

    pub fn of(entry: &Entry) -> Self {
        Self { is_folder: entry.is_dir, size: entry.size, modified: entry.last_modified }
    }
}

#[derive(Default)]
pub struct StatusCache {
    names: HashMap<String, (Option<Status>, Instant)>,
    /// When each folder began to be listed to its end. Any other name in it was missing then.
    listed: HashMap<String, Instant>,
    cleared: Option<Instant>,
    bytes: usize,
}

impl StatusCache {
    /// What a name in this folder was lately. None where the store must be asked.
    pub fn get(&self, folder: &str, name: &str) -> Option<Option<Status>> {
        match self.names.get(name) {
            Some((status, at)) => {
                let lasts = if status.is_some() { FOUND_FOR } else { MISSING_FOR };
                (at.elapsed() < lasts).then_some(*status)
            }
            None => self.listed.get(folder).filter(|at| at.elapsed() < MISSING_FOR).map(|_| None),
        }
    }

    /// What a name has been found to be since that time.
    pub fn seen_since(&self, name: &str, time: Instant) -> Option<Option<Status>> {
        self.names.get(name).filter(|(_, at)| *at >= time).map(|(status, _)| *status)
    }

    pub fn put(&mut self, name: &str, status: Option<Status>) {
        if let Some(known) = self.names.get_mut(name) {
            *known = (status, Instant::now());
            return;
        }
        self.make_room(name);
        self.names.insert(name.into(), (status, Instant::now()));
    }

    /// Records that each name in a folder has been put since that time.
    pub fn put_listed(&mut self, folder: &str, began: Instant) {
        self.make_room(folder);
        if self.cleared.is_none_or(|cleared| cleared < began) {
            self.listed.insert(folder.into(), began);
        }
    }

    fn make_room(&mut self, name: &str) {
        if self.bytes > MAX_BYTES {
            self.clear();
        }
        self.bytes += name.len() + ENTRY_BYTES;
    }

    pub fn clear(&mut self) {
        *self = Self { cleared: Some(Instant::now()), ..Self::default() };
    }
}
