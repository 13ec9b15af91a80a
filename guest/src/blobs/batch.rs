//! Feeds the host's queue, and keeps the report of what came of each job.

use std::collections::BTreeMap;

use super::sync_state::SyncState;
use super::transfer;
use super::wit::{Entry, Job, Operation, Outcome, Queue, QueueOptions, Report, Summary};
use crate::{Error, ErrorKind, Path};

/// The codes with which S3 and Azure refuse to read an archived blob. Its class does not tell: a blob
/// that has been restored for some days keeps that.
const ARCHIVED: [&str; 2] = ["InvalidObjectState", "BlobArchived"];

impl Default for Summary {
    fn default() -> Self {
        let (failures, dropped) = (Vec::new(), Vec::new());
        let report = Report { copied: 0, bytes: 0, deleted: 0, unchanged: 0, failures, dropped };
        Self { report, skipped: 0 }
    }
}

/// Why a file did not reach the destination.
#[derive(Clone, Copy, PartialEq)]
pub enum UnsentReason {
    Skipped,
    Failed,
}

/// A job that the host has not finished.
struct PendingJob {
    operation: Operation,
    relative: String,
    is_dir: bool,
}

/// A queue of jobs from one source to one destination, with their report.
pub struct Batch {
    pub queue: Queue,
    source: Path,
    destination: Path,
    buffered: Vec<Job>,
    pending: BTreeMap<u64, PendingJob>,
    next_id: u64,
    pub report: Report,
    pub skipped: u64,
    /// Whether a file that is there already is skipped, and is no failure.
    pub skips_existing: bool,
    pub skips_archived: bool,
    /// The relative keys that a move must leave at the source. Other operations need no list.
    pub unsent: Option<BTreeMap<String, UnsentReason>>,
    /// The state in which a sync records its copies. None for other operations.
    pub sync_state: Option<SyncState>,
}

impl Batch {
    pub fn new(source: &Path, destination: &Path, options: &QueueOptions) -> Self {
        Self::with_queue(
            Queue::new(source, destination, options),
            source,
            destination,
            Summary::default(),
        )
    }

    /// A batch on the given queue, whose counts start from `so_far`.
    pub fn with_queue(queue: Queue, source: &Path, destination: &Path, so_far: Summary) -> Self {
        Self {
            queue,
            source: source.clone(),
            destination: destination.clone(),
            buffered: Vec::new(),
            pending: BTreeMap::new(),
            next_id: 0,
            report: so_far.report,
            skipped: so_far.skipped,
            skips_existing: false,
            skips_archived: false,
            unsent: None,
            sync_state: None,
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

    fn note_unsent(&mut self, relative: String, why: UnsentReason) {
        if let Some(unsent) = &mut self.unsent {
            unsent.insert(relative, why);
        }
    }

    pub fn skip(&mut self, relative: String) {
        self.skipped += 1;
        self.note_unsent(relative, UnsentReason::Skipped);
    }

    /// Fails one file, for a reason that lies at its destination.
    pub fn fail_entry(&mut self, entry: Entry, relative: String, mut error: Error) {
        let target = self.destination.with_key([&self.destination.key, relative.as_str()].concat());
        error.message = format!("cannot become {}: {}", target.display(), error.message);
        error.path = Some(self.source.with_key(entry.key).display());
        self.fail([error]);
        self.note_unsent(relative, UnsentReason::Failed);
    }

    fn add(&mut self, job: Job, relative: String) {
        let pending = PendingJob { operation: job.operation, relative, is_dir: job.entry.is_dir };
        self.pending.insert(self.next_id, pending);
        self.buffered.push(Job { id: self.next_id, ..job });
        self.next_id += 1;
    }

    /// Queues a copy, a move or a new folder. A key that is invalid at the destination fails alone.
    pub fn send(&mut self, operation: Operation, mut entry: Entry, relative: String, reason: &str) {
        let target = self.destination.with_key([&self.destination.key, relative.as_str()].concat());
        if let Err(error) = target.check() {
            return self.fail_entry(entry, relative, error);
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

    /// Hands the buffered jobs to the host's queue.
    pub fn flush(&mut self) {
        // In pieces, so that a sync saves its progress often.
        for jobs in std::mem::take(&mut self.buffered).chunks(250) {
            let outcomes = self.queue.push(jobs);
            self.record_outcomes(outcomes);
        }
    }

    pub fn drain(&mut self) {
        self.flush();
        let outcomes = self.queue.drain();
        self.record_outcomes(outcomes);
    }

    /// Whether a file that has failed so counts as skipped.
    fn skips(&self, error: &Error) -> bool {
        let is_archived = error.code.as_deref().is_some_and(|code| ARCHIVED.contains(&code));
        (self.skips_existing && error.kind == ErrorKind::AlreadyExists)
            || (self.skips_archived && is_archived)
    }

    fn record_outcomes(&mut self, outcomes: Vec<Outcome>) {
        for Outcome { id, source_etag, written } in outcomes {
            let Some(job) = self.pending.remove(&id) else { continue };
            let is_skipped = written.as_ref().is_err_and(|error| self.skips(error));
            let report = &mut self.report;
            match (written, job.operation) {
                (Err(_), _) if is_skipped => self.skip(job.relative),
                (Err(error), _) => {
                    report.failures.push(error);
                    self.note_unsent(job.relative, UnsentReason::Failed);
                }
                (Ok(_), Operation::MakeDir) => {}
                (Ok(_), Operation::Delete) => report.deleted += u64::from(!job.is_dir),
                (Ok(written), Operation::Copy | Operation::Move) => {
                    report.copied += 1;
                    report.bytes += written.size;
                    if let Some(sync_state) = &mut self.sync_state {
                        sync_state.record(&job.relative, source_etag.as_deref(), &written);
                    }
                    report.dropped.extend(written.dropped);
                    report.dropped.sort_unstable();
                    report.dropped.dedup();
                }
            }
        }
        if let Some(sync_state) = &mut self.sync_state {
            sync_state.save_progress();
        }
    }
}
