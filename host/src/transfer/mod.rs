//! The mechanism behind each operation: readers, writers, copies, moves, trees and sync state.

mod attributes;
mod blobs;
mod breaker;
mod compare;
mod copy;
mod edit;
mod ends;
mod journal;
mod listing;
mod moves;
mod queue;
mod ranges;
mod read_ahead;
mod reader;
mod stream;
mod update;
mod writer;

use std::path::Path;
use std::sync::Arc;

pub use self::copy::{Copied, Terms, Version};
pub use self::edit::Original;
pub use self::ends::End;
use self::ends::SourceEnd;
pub use self::journal::Journal;
pub use self::queue::{Answer, Job, Known, Outcome, Queue, Step, TreeState};
pub use self::ranges::merge_ranges;
use self::read_ahead::ReadAhead;
pub use self::reader::Reader;
pub use self::writer::Writer;
use crate::error::{Error, Result};
use crate::grants::Gate;
use crate::path::BlobPath;
use crate::values::{Capabilities, Progress};

type Observer = Arc<dyn Fn(Progress<'_>) + Send + Sync>;

/// Carries out one client's operations, through its gate. Cheap to clone.
#[derive(Clone)]
pub struct Operator {
    pub gate: Gate,
    pub observer: Option<Observer>,
    /// Set where the sources of transfers are reached through another client.
    source: Option<Box<SourceEnd>>,
    /// The pages fetched ahead for the operation that this clone serves.
    read_ahead: Option<Arc<ReadAhead>>,
    /// Where syncs keep their state.
    state_dir: Option<Arc<Path>>,
}

/// Refuses the empty key, whose requests would act on the bucket itself.
fn refuse_root(path: &BlobPath) -> Result<()> {
    if path.key().is_empty() { Err(Error::is_a_folder().with_path(path)) } else { Ok(()) }
}

impl Operator {
    pub fn new(gate: Gate, state_dir: Option<Arc<Path>>) -> Self {
        Self { gate, observer: None, source: None, read_ahead: None, state_dir }
    }

    /// Tells the observer, if there is one.
    pub fn notify(&self, progress: Progress<'_>) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }
}

fn require(gate: &Gate, path: &BlobPath, wanted: Capabilities, what: &str) -> Result<()> {
    if gate.store(path)?.has(wanted) {
        return Ok(());
    }
    Err(Error::unsupported(what).with_path(path))
}

fn check_version(gate: &Gate, path: &BlobPath, version: Option<&str>) -> Result<()> {
    match version {
        None => Ok(()),
        // A store would take it for the latest, and a delete would then remove that.
        Some("") => Err(Error::invalid_input("the version id is empty").with_path(path)),
        Some(_) => require(gate, path, Capabilities::VERSIONS, "versions"),
    }
}
