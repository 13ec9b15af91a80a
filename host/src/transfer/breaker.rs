//! Ending a tree soon when its store is down. Trying each file would take hours to fail too.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;

/// How many files in a row may find a store unavailable.
const MAX_UNAVAILABLE: usize = 32;

/// Counts the files in a row that have found a store unavailable.
#[derive(Default)]
pub struct CircuitBreaker(AtomicUsize);

impl CircuitBreaker {
    /// Fails once the tree has given up.
    pub fn check(&self, path: &BlobPath) -> Result<()> {
        let is_open = self.0.load(Ordering::Relaxed) >= MAX_UNAVAILABLE;
        if is_open { Err(Self::not_tried(path)) } else { Ok(()) }
    }

    pub fn not_tried(path: &BlobPath) -> Error {
        let message = "was not tried, as the store stays unavailable";
        Error::new(ErrorKind::Unavailable, message).with_path(path)
    }

    /// Counts the result of a file. One persistent failure is enough.
    pub fn record<T>(&self, result: &Result<T>) {
        match result {
            Err(error) if error.is(ErrorKind::Unavailable) => {
                let is_down = error.is_persistent();
                self.0.fetch_add(if is_down { MAX_UNAVAILABLE } else { 1 }, Ordering::Relaxed);
            }
            _ => self.0.store(0, Ordering::Relaxed),
        }
    }
}
