//! What one call has lately been told of blobs, and the guest's records have no room for.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::path::BlobPath;
use crate::values::{Entry, Stat};

/// How many classes are remembered at least: more than one step of a listing has entries.
const GENERATION: usize = 12_000;

#[derive(Default)]
struct State {
    hasher: RandomState,
    /// The storage class by a hash of the path and version: the newer generation, then the older.
    classes: [HashMap<u64, Arc<str>>; 2],
    last_class: Option<Arc<str>>,
    last_stat: Option<Arc<Stat>>,
}

/// A cache, so that asking again takes no request.
#[derive(Default)]
pub struct Seen(Mutex<State>);

impl Seen {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn record(&self, entries: &[Entry]) {
        let state = &mut *self.state();
        if state.classes[0].len() > GENERATION {
            state.classes.swap(0, 1);
            state.classes[0].clear();
        }
        for entry in entries {
            let Some(class) = entry.storage_class.as_deref() else { continue };
            let shared = state.last_class.take().filter(|last| **last == *class);
            let shared = state.last_class.insert(shared.unwrap_or_else(|| class.into()));
            let name = state.hasher.hash_one((&entry.path, entry.version_id.as_deref()));
            state.classes[0].insert(name, shared.clone());
        }
    }

    pub fn record_stat(&self, stat: &Stat) {
        self.record(std::slice::from_ref(&stat.entry));
        self.state().last_stat = Some(Arc::new(stat.clone()));
    }

    pub fn class(&self, path: &BlobPath, version: Option<&str>) -> Option<String> {
        let state = self.state();
        let name = state.hasher.hash_one((path, version));
        state
            .classes
            .iter()
            .find_map(|classes| classes.get(&name))
            .map(|class| String::from(&**class))
    }

    /// The status of the very blob that the entry describes, if that was the last one asked for.
    pub fn stat_of(&self, entry: &Entry) -> Option<Arc<Stat>> {
        let is_same = |stat: &Arc<Stat>| (&stat.path, &stat.etag) == (&entry.path, &entry.etag);
        self.state().last_stat.clone().filter(is_same)
    }
}
