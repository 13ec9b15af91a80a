//! Finding out whether a folder ignores case and, if it does, how its names are spelled.
//!
//! A folder tells case apart if one of its names is missing in another case, or is listed in both. In
//! any other folder only a listing shows the spellings, so one listing is kept for a while.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a finding is trusted. Another program may rename a file, or mount another disk.
const LIFETIME: Duration = Duration::from_secs(2);
/// How many times its own duration a listing lasts besides, so that a large folder is seldom listed.
const LIFETIME_PER_COST: u32 = 10;
/// How many of a listing's names are tried in another case.
const MAX_PROBES: usize = 8;

enum Finding {
    TellsCaseApart,
    /// The spelling of each name, by its lower case.
    Names(HashMap<String, String>),
}

/// The latest finding, and when it expires.
#[derive(Default)]
struct Known(Option<(Finding, Instant)>);

impl Known {
    fn current(&mut self) -> Option<&mut Finding> {
        self.0.take_if(|(_, expiry)| *expiry < Instant::now());
        self.0.as_mut().map(|(finding, _)| finding)
    }
}

/// A folder, with what has been found out about it.
pub struct Folder {
    path: PathBuf,
    known: Mutex<Known>,
    naming: Mutex<()>,
}

/// The name with one ASCII letter in the other case. Some disks ignore the case of no others.
fn in_other_case(name: &str) -> Option<String> {
    let (head, rest) = name.split_at(name.find(|it: char| it.is_ascii_alphabetic())?);
    Some(format!("{head}{}{}", char::from(rest.as_bytes()[0] ^ b'a' ^ b'A'), &rest[1..]))
}

/// Asks the disk itself. For a second after a file is deleted, a FUSE mount still finds it in the
/// other spellings that it has cached.
#[cfg(target_os = "linux")]
fn is_surely_there(path: &Path) -> bool {
    use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
    let flags = AtFlags::SYMLINK_NOFOLLOW | AtFlags::STATX_FORCE_SYNC;
    statx(CWD, path, flags, StatxFlags::BASIC_STATS).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn is_surely_there(_path: &Path) -> bool {
    false
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), known: Mutex::default(), naming: Mutex::default() }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Holds back this process's other renames into the folder.
    pub fn lock_naming(&self) -> MutexGuard<'_, ()> {
        self.naming.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether that has been found already. It does no I/O.
    pub fn tells_case_apart(&self) -> bool {
        matches!(self.known().current(), Some(Finding::TellsCaseApart))
    }

    fn look_up(&self, name: &str) -> io::Result<()> {
        self.path.join(name).symlink_metadata().map(drop)
    }

    /// The spelling under which the folder holds a name. None only if nothing is there.
    pub fn stored_name(&self, name: &str) -> Option<OsString> {
        if self.tells_case_apart() || name.to_lowercase() == name.to_uppercase() {
            return Some(name.into());
        }
        let (is_there, lower) = (self.look_up(name).is_ok(), name.to_lowercase());
        let mut known = self.known();
        match known.current() {
            Some(Finding::Names(names)) if !is_there => names.remove(&lower).and(None),
            _ if !is_there => None,
            Some(Finding::Names(names)) if names.get(&lower).is_some_and(|it| it == name) => {
                Some(name.into())
            }
            Some(Finding::TellsCaseApart) => Some(name.into()),
            // A refusal always rests on a new listing.
            _ => self.examine(&mut known, name).map(OsString::from),
        }
    }

    /// Takes note of a name that this process has just given to a file.
    pub fn add(&self, name: &str) {
        let mut known = self.known();
        match known.current() {
            Some(Finding::Names(names)) => {
                names.insert(name.to_lowercase(), name.to_owned());
            }
            None if in_other_case(name).is_some() => {
                self.examine(&mut known, name);
            }
            _ => {}
        }
    }

    /// Makes a new finding by way of a name that was there a moment ago, and gives its spelling.
    fn examine(&self, known: &mut Known, name: &str) -> Option<String> {
        let began = Instant::now();
        let (finding, stored) = self.find(name);
        // A name that has gone meanwhile proves nothing.
        self.look_up(name).ok()?;
        known.0 = Some((finding, Instant::now() + LIFETIME + began.elapsed() * LIFETIME_PER_COST));
        Some(stored)
    }

    fn is_missing(&self, name: &str) -> bool {
        self.look_up(name).is_err_and(|it| it.kind() == io::ErrorKind::NotFound)
    }

    fn find(&self, name: &str) -> (Finding, String) {
        // This spares nearly every folder a listing, which is slow on a mounted bucket.
        let other = in_other_case(name);
        if other.is_some_and(|it| self.is_missing(&it) && is_surely_there(&self.path.join(name))) {
            return (Finding::TellsCaseApart, name.to_owned());
        }
        // A folder that may not be listed shows no other spelling, and so refuses nothing.
        let items = self.path.read_dir().into_iter().flatten().map_while(Result::ok);
        let (mut names, mut probes, mut is_listed) = (HashMap::new(), 0..MAX_PROBES, false);
        for listed in items.filter_map(|item| item.file_name().into_string().ok()) {
            let other = in_other_case(&listed).filter(|_| probes.next().is_some());
            let lower = listed.to_lowercase();
            let is_twin = |it: &String| *it != listed && it.eq_ignore_ascii_case(&listed);
            if names.get(&lower).is_some_and(is_twin)
                || other
                    .is_some_and(|other| self.is_missing(&other) && self.look_up(&listed).is_ok())
            {
                return (Finding::TellsCaseApart, name.to_owned());
            }
            is_listed |= listed == name;
            names.insert(lower, listed);
        }
        let stored = names.entry(name.to_lowercase()).or_insert_with(|| name.to_owned());
        if is_listed {
            name.clone_into(stored);
        }
        let stored = stored.clone();
        (Finding::Names(names), stored)
    }
}
