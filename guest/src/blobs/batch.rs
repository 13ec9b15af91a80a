//! Feeds the host's queue, and keeps the report of what came of each job.

use std::collections::BTreeMap;

use super::queue::Jobs;
use super::sync_state::SyncState;
use super::wit::{
    Copied, Entry, Job, Location, Operation, Report, Settings, Summary, Terms, Written,
};
use crate::{Error, ErrorKind, Result};

/// The codes with which S3 and Azure refuse to read an archived blob. Its class does not tell: a blob
/// that has been restored for some days keeps that.
const ARCHIVED: [&str; 2] = ["InvalidObjectState", "BlobArchived"];

impl Default for Summary {
    fn default() -> Self {
        let (failures, dropped) = (Vec::new(), Vec::new());
        let report = Report { copied: 0, bytes: 0, deleted: 0, unchanged: 0, failures, dropped };
        Self { report, skipped: 0, warnings: Vec::new(), last: None }
    }
}

impl Report {
    fn add_dropped(&mut self, dropped: Vec<String>) {
        self.dropped.extend(dropped);
        self.dropped.sort_unstable();
        self.dropped.dedup();
    }
}

impl Summary {
    /// Counts in what has come of a further source.
    pub(super) fn add(&mut self, other: Result<Self>) {
        let Self { report, skipped, warnings, .. } = match other {
            Ok(other) => other,
            Err(error) => return self.report.failures.push(error),
        };
        self.report.copied += report.copied;
        self.report.bytes += report.bytes;
        self.report.failures.extend(report.failures);
        self.report.add_dropped(report.dropped);
        self.skipped += skipped;
        self.warnings.extend(warnings);
    }
}

/// Why a file did not reach the destination.
#[derive(Clone, Copy, PartialEq)]
pub enum UnsentReason {
    Skipped,
    Failed,
}

/// A job that the host has not finished.
pub struct PendingJob {
    operation: Operation,
    relative: String,
    is_dir: bool,
}

/// A queue of jobs from one source to one destination, with their report.
pub struct Batch {
    pub jobs: Jobs<PendingJob>,
    destination: Location,
    buffered: Vec<(Job, PendingJob)>,
    pub report: Report,
    pub skipped: u64,
    pub warnings: Vec<String>,
    pub last: Option<Written>,
    /// Whether a file that is there already is skipped, and is no failure.
    skips_existing: bool,
    skips_archived: bool,
    /// The relative keys that a move must leave at the source. Other operations need no list.
    pub unsent: Option<BTreeMap<String, UnsentReason>>,
    /// The state in which a sync records its copies. None for other operations.
    pub sync_state: Option<SyncState>,
}

impl Batch {
    pub fn new(source: &Location, destination: &Location, terms: &Terms) -> Self {
        let Summary { report, skipped, warnings, last } = Summary::default();
        Self {
            jobs: Jobs::new(source, destination, terms),
            destination: destination.clone(),
            buffered: Vec::new(),
            last,
            report,
            skipped,
            warnings,
            skips_existing: false,
            skips_archived: false,
            unsent: None,
            sync_state: None,
        }
    }

    /// Has it skip what the settings leave alone.
    pub fn skipping(self, settings: &Settings) -> Self {
        let (skips_existing, skips_archived) = (settings.skip_existing, settings.skip_archived);
        Self { skips_existing, skips_archived, ..self }
    }

    pub fn into_summary(self) -> Summary {
        let Self { report, skipped, warnings, last, .. } = self;
        Summary { report, skipped, warnings, last }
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
        error.path = Some(self.jobs.source.with_key(entry.key).display());
        self.fail([error]);
        self.note_unsent(relative, UnsentReason::Failed);
    }

    pub fn add(&mut self, job: Job, relative: String) {
        let pending = PendingJob { operation: job.operation, relative, is_dir: job.entry.is_dir };
        self.buffered.push((job, pending));
    }

    /// Queues a copy, a move or a new folder. A key that is invalid at the destination fails alone.
    pub fn send(&mut self, operation: Operation, mut entry: Entry, relative: String, reason: &str) {
        let target = self.destination.with_key([&self.destination.key, relative.as_str()].concat());
        if let Err(error) = target.check() {
            return self.fail_entry(entry, relative, error);
        }
        entry.version_id = None;
        self.add(Job::new(operation, entry, target.path.key, reason), relative);
    }

    pub fn delete(&mut self, entry: Entry, reason: &str) {
        self.add(Job::new(Operation::Delete, entry, String::new(), reason), String::new());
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
        let mut buffered = std::mem::take(&mut self.buffered).into_iter();
        while buffered.len() > 0 {
            let ended = self.jobs.push(buffered.by_ref().take(250));
            self.record(ended);
        }
    }

    pub fn drain(&mut self) {
        self.flush();
        let ended = self.jobs.drain();
        self.record(ended);
    }

    /// Once every job has ended, gives the folders that were opened their modes and times.
    pub fn close_folders(&mut self) {
        self.drain();
        let failures = self.jobs.queue.close_folders();
        self.fail(failures);
    }

    /// Whether a file that has failed so counts as skipped.
    fn skips(&self, error: &Error) -> bool {
        let is_archived = error.code.as_deref().is_some_and(|code| ARCHIVED.contains(&code));
        (self.skips_existing && error.kind == ErrorKind::AlreadyExists)
            || (self.skips_archived && is_archived)
    }

    fn record(&mut self, ended: Vec<(PendingJob, Result<Copied>)>) {
        for (job, result) in ended {
            let is_skipped = result.as_ref().is_err_and(|error| self.skips(error));
            let report = &mut self.report;
            match (result, job.operation) {
                (Err(_), _) if is_skipped => self.skip(job.relative),
                (Err(error), _) => {
                    report.failures.push(error);
                    self.note_unsent(job.relative, UnsentReason::Failed);
                }
                (Ok(_), Operation::MakeDir) => {}
                (Ok(_), Operation::Delete) => report.deleted += u64::from(!job.is_dir),
                (Ok(Copied { source, written }), _) => {
                    report.copied += 1;
                    report.bytes += written.size;
                    if let Some(sync_state) = &mut self.sync_state {
                        sync_state.record(&job.relative, source.etag.as_deref(), &written);
                    }
                    report.add_dropped(written.dropped.clone());
                    self.last = Some(written);
                }
            }
        }
        if let Some(sync_state) = &mut self.sync_state {
            sync_state.save_progress();
        }
    }
}
