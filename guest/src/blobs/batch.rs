//! Feeds the host's queue, and keeps the report of what came of each job.

use std::collections::BTreeMap;

use super::transfer;
use super::unchanged::Memory;
use super::wit::{Entry, Job, Operation, Outcome, Queue, QueueOptions, Report, Summary};
use crate::{Error, ErrorKind, Path};

impl Default for Summary {
    fn default() -> Self {
        let (failures, dropped) = (Vec::new(), Vec::new());
        let report = Report { copied: 0, bytes: 0, deleted: 0, unchanged: 0, failures, dropped };
        Self { report, skipped: 0 }
    }
}

/// Why a file did not reach the destination.
#[derive(Clone, Copy, PartialEq)]
pub enum Unsent {
    Skipped,
    Failed,
}

/// A job that the host has not finished.
struct Pending {
    operation: Operation,
    relative: String,
    is_dir: bool,
}

pub struct Batch {
    pub queue: Queue,
    source: Path,
    destination: Path,
    waiting: Vec<Job>,
    pending: BTreeMap<u64, Pending>,
    next_id: u64,
    pub report: Report,
    pub skipped: u64,
    /// Whether a file that is there already is skipped, and is no failure.
    pub skips_existing: bool,
    /// The relative keys that a move must leave at the source. Other operations need no list.
    pub unsent: Option<BTreeMap<String, Unsent>>,
    /// Where a sync records its copies.
    pub memory: Option<Memory>,
}

impl Batch {
    pub fn new(source: &Path, destination: &Path, options: &QueueOptions) -> Self {
        Self::on(Queue::new(source, destination, options), source, destination, Summary::default())
    }

    /// Runs on this queue, and counts on from a summary.
    pub fn on(queue: Queue, source: &Path, destination: &Path, so_far: Summary) -> Self {
        Self {
            queue,
            source: source.clone(),
            destination: destination.clone(),
            waiting: Vec::new(),
            pending: BTreeMap::new(),
            next_id: 0,
            report: so_far.report,
            skipped: so_far.skipped,
            skips_existing: false,
            unsent: None,
            memory: None,
        }
    }

    pub fn into_summary(self) -> Summary {
        Summary { report: self.report, skipped: self.skipped }
    }

    pub fn has_failed(&self) -> bool {
        !self.report.failures.is_empty()
    }

    pub fn fail(&mut self, failures: impl IntoIterator<Item = Error>) {
        self.report.failures.extend(failures);
    }

    fn note_unsent(&mut self, relative: String, why: Unsent) {
        if let Some(unsent) = &mut self.unsent {
            unsent.insert(relative, why);
        }
    }

    pub fn skip(&mut self, relative: String) {
        self.skipped += 1;
        self.note_unsent(relative, Unsent::Skipped);
    }

    /// Fails one file, for a reason that lies at its destination.
    pub fn refuse(&mut self, entry: Entry, relative: String, mut error: Error) {
        let target = self.destination.at([&self.destination.key, relative.as_str()].concat());
        error.message = format!("cannot become {}: {}", target.display(), error.message);
        error.path = Some(self.source.at(entry.key).display());
        self.fail([error]);
        self.note_unsent(relative, Unsent::Failed);
    }

    fn add(&mut self, job: Job, relative: String) {
        let pending = Pending { operation: job.operation, relative, is_dir: job.entry.is_dir };
        self.pending.insert(self.next_id, pending);
        self.waiting.push(Job { id: self.next_id, ..job });
        self.next_id += 1;
    }

    /// Copies, moves or makes a folder. A key that cannot exist at the destination fails alone.
    pub fn send(&mut self, operation: Operation, mut entry: Entry, relative: String, reason: &str) {
        let target = self.destination.at([&self.destination.key, relative.as_str()].concat());
        if let Err(error) = target.check() {
            return self.refuse(entry, relative, error);
        }
        entry.version_id = None;
        self.add(transfer::job(operation, entry, target.key, reason), relative);
    }

    pub fn delete(&mut self, entry: Entry, reason: &str) {
        self.add(transfer::job(Operation::Delete, entry, String::new(), reason), String::new());
    }

    /// Deletes folders once they are empty: each level before the one above it.
    pub fn delete_folders(&mut self, mut folders: Vec<Entry>) {
        let depth = |folder: &Entry| folder.key.matches('/').count();
        folders.sort_by_cached_key(|folder| std::cmp::Reverse(depth(folder)));
        for level in folders.chunk_by(|left, right| depth(left) == depth(right)) {
            level.iter().for_each(|folder| self.delete(folder.clone(), ""));
            self.drain();
        }
    }

    pub fn push(&mut self) {
        // In pieces, so that a sync saves its progress often.
        for jobs in std::mem::take(&mut self.waiting).chunks(250) {
            let outcomes = self.queue.push(jobs);
            self.settle(outcomes);
        }
    }

    pub fn drain(&mut self) {
        self.push();
        let outcomes = self.queue.drain();
        self.settle(outcomes);
    }

    fn settle(&mut self, outcomes: Vec<Outcome>) {
        for Outcome { id, source_etag, written } in outcomes {
            let Some(job) = self.pending.remove(&id) else { continue };
            let report = &mut self.report;
            match (written, job.operation) {
                (Err(error), _)
                    if self.skips_existing && error.kind == ErrorKind::AlreadyExists =>
                {
                    self.skip(job.relative);
                }
                (Err(error), _) => {
                    report.failures.push(error);
                    self.note_unsent(job.relative, Unsent::Failed);
                }
                (Ok(_), Operation::MakeDir) => {}
                (Ok(_), Operation::Delete) => report.deleted += u64::from(!job.is_dir),
                (Ok(written), Operation::Copy | Operation::Move) => {
                    report.copied += 1;
                    report.bytes += written.size;
                    if let Some(memory) = &mut self.memory {
                        memory.record(&job.relative, source_etag.as_deref(), &written);
                    }
                    report.dropped.extend(written.dropped);
                    report.dropped.sort_unstable();
                    report.dropped.dedup();
                }
            }
        }
        if let Some(memory) = &mut self.memory {
            memory.save_progress();
        }
    }
}
