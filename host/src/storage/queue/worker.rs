//! Starts a queue's jobs, and reports what comes of each.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::backend::WriteRequest;
use crate::grants::Access;
use crate::runtime::bindings::wit;
use crate::storage::copy::{Copied, Transfer};
use crate::storage::window::Window;
use crate::storage::{HardLinks, Storage, UploadLog, about};
use crate::{
    Action, Attributes, BlobPath, Entry, Error, ErrorKind, Location, Operation, Progress, Result,
    Written,
};

/// After this many in a row, trying each of the rest would only take hours to fail too.
const MOST_UNAVAILABLE: usize = 32;

pub struct Job {
    id: u64,
    pub operation: Operation,
    entry: Entry,
    destination: Option<BlobPath>,
    fallback_type: Option<String>,
    /// Only where someone watches.
    action: Option<Action>,
}

pub struct Worker {
    pub storage: Storage,
    pub source: BlobPath,
    pub destination: BlobPath,
    pub request: WriteRequest,
    pub dry_run: bool,
    /// Set where copies are changes in place: the names that they remove.
    pub removed: Option<Attributes>,
    /// Whether the whole source has moved, so that jobs are only reported.
    pub is_renamed: AtomicBool,
    pub uploads: Option<Arc<UploadLog>>,
    pub hard_links: HardLinks,
    pub outcomes: mpsc::UnboundedSender<wit::Outcome>,
    /// Transfers in a row that have found a store unavailable.
    pub unavailable: AtomicUsize,
}

impl Worker {
    /// Reports the job and applies the grants. None where that is the end of it.
    pub fn admit(&self, job: wit::Job) -> Option<Job> {
        let operation =
            if self.removed.is_some() { Operation::Update } else { job.operation.into() };
        let has_target = !matches!(operation, Operation::Delete | Operation::Update);
        let target = has_target.then(|| self.destination.at(job.destination_key));
        let entry = job.entry.beside(&self.source);
        let action = self.storage.observer.is_some().then(|| {
            let (path, destination) = match (operation, target.clone()) {
                (Operation::MakeDir, Some(folder)) => (folder, None),
                (_, target) => (entry.path.clone(), target),
            };
            Action {
                operation,
                path: Location::of(path),
                destination: destination.map(Location::of),
                version_id: entry.version_id.clone(),
                size: entry.size,
                reason: job.reason,
            }
        });
        let wit::Job { id, fallback_type, .. } = job;
        let mut job = Job { id, operation, entry, destination: target, fallback_type, action };
        if let Err(denial) = self.apply_grants(&mut job) {
            self.finish(job, Err(denial));
            return None;
        }
        job.action.iter().for_each(|action| self.storage.tell(Progress::Planned(action)));
        if self.dry_run || self.is_renamed.load(Ordering::Relaxed) {
            let written = Written::new(job.entry.size, None, None);
            job.action.take_if(|_| self.dry_run);
            job.action.iter().for_each(|action| self.storage.tell(Progress::Bytes(action.size)));
            self.finish(job, Ok(Copied { written, ..Copied::default() }));
            return None;
        }
        Some(job)
    }

    fn apply_grants(&self, job: &mut Job) -> Result<()> {
        let needed: &[Access] = match job.operation {
            Operation::Copy => &[Access::Read],
            Operation::Move => &[Access::Read, Access::Delete],
            Operation::Delete => &[Access::Delete],
            Operation::Update => &[Access::Read, Access::Write],
            Operation::MakeDir => &[],
        };
        for access in needed {
            job.entry.path = self.storage.allow(&job.entry.path, &[*access])?;
        }
        if let Some(destination) = &mut job.destination {
            *destination = self.storage.allow(destination, &[Access::Write])?;
        }
        Ok(())
    }

    fn finish(&self, job: Job, result: Result<Copied>) {
        if let Some(action) = &job.action {
            self.storage.tell(match &result {
                Ok(_) => Progress::Done(action),
                Err(error) => Progress::Failed(action, error),
            });
        }
        let (source_etag, written) = match result {
            Ok(Copied { source_etag, written, .. }) => (source_etag, Ok(written.into())),
            Err(error) => (None, Err(error.into())),
        };
        // Nobody listens once the queue is dropped.
        let _ = self.outcomes.send(wit::Outcome { id: job.id, source_etag, written });
    }

    /// Starts each task when the window has room for it. Ends early if one panics.
    pub async fn dispatch(self: Arc<Self>, mut waiting: mpsc::Receiver<Vec<Job>>) {
        let (mut window, mut running) = (Window::new(&self.storage.cx.tuning), JoinSet::new());
        let mut next: Option<(Vec<Job>, u64)> = None;
        loop {
            if let Some((jobs, size)) = next.take_if(|(_, size)| window.admits(*size)) {
                window.start(size);
                let worker = self.clone();
                running.spawn(self.storage.cx.background.track_future(async move {
                    let began = Instant::now();
                    Box::pin(worker.run(jobs)).await;
                    (size, began.elapsed())
                }));
            }
            tokio::select! {
                Some(ended) = running.join_next() => {
                    let Ok((size, took)) = ended else { return };
                    window.end(size, took);
                }
                Some(jobs) = waiting.recv(), if next.is_none() => {
                    let copies = jobs.iter().filter(|job| job.destination.is_some());
                    let size = copies.map(|job| job.entry.size).sum();
                    next = Some((jobs, size));
                }
                else => return,
            }
        }
    }

    async fn run(&self, jobs: Vec<Job>) {
        let nothing = |()| Copied::default();
        if jobs.iter().all(|job| job.operation == Operation::Delete) {
            let entries: Vec<_> = jobs.iter().map(|job| job.entry.clone()).collect();
            let mut answers = self.delete(&entries).await.into_iter();
            for job in jobs {
                let unanswered = || Err(Error::new(ErrorKind::Other, "the store gave no answer"));
                let answer =
                    answers.next().unwrap_or_else(unanswered).map_err(about(&job.entry.path));
                self.finish(job, answer.map(nothing));
            }
            return;
        }
        for job in jobs {
            let destination = job.destination.as_ref().unwrap_or(&self.destination);
            let result = match job.operation {
                Operation::MakeDir => self.storage.make_dir(destination).await.map(nothing),
                _ => self.transfer(&job, destination).await,
            };
            self.finish(job, result);
        }
    }

    async fn delete(&self, entries: &[Entry]) -> Vec<Result<()>> {
        let answers = match self.storage.request(&self.source) {
            Ok(backend) => backend.delete_many(&self.storage.cx, entries).await,
            Err(error) => return vec![Err(error); entries.len()],
        };
        for entry in entries {
            self.storage.forget(&entry.path, entry.version_id.as_deref()).await;
        }
        answers
    }

    async fn transfer(&self, job: &Job, destination: &BlobPath) -> Result<Copied> {
        if self.unavailable.load(Ordering::Relaxed) >= MOST_UNAVAILABLE {
            let message = "was not tried, as the store stays unavailable";
            return Err(Error::new(ErrorKind::Unavailable, message).with_path(&job.entry.path));
        }
        let moves = job.operation == Operation::Move;
        if let Some(uploads) = &self.uploads
            && job.entry.size > self.storage.cx.part_size() as u64
        {
            uploads.record(destination.key());
        }
        let transfer = Transfer {
            source: &job.entry.path,
            version_id: job.entry.version_id.as_deref(),
            listed: Some(&job.entry),
            destination,
            request: &WriteRequest { durable: moves, ..self.request.clone() },
            fallback_type: job.fallback_type.as_deref(),
        };
        let copied = if let Some(removed) = &self.removed {
            let update = self.storage.update(&job.entry.path, &self.request.attributes, removed);
            Box::pin(update).await.map(|written| Copied { written, ..Copied::default() })
        } else if moves {
            Box::pin(self.storage.move_blob(&transfer, &self.hard_links)).await
        } else {
            self.storage.transfer(&transfer).await
        };
        match &copied {
            Err(error) if error.is(ErrorKind::Unavailable) => {
                self.unavailable.fetch_add(1, Ordering::Relaxed);
            }
            _ => self.unavailable.store(0, Ordering::Relaxed),
        }
        copied
    }
}
