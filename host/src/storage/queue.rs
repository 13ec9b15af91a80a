//! Runs a tree's jobs while the guest goes on listing.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::task::AbortOnDropHandle;

use super::copy::{Copied, Transfer};
use super::window::Window;
use super::{Storage, UploadLog, about};
use crate::backend::WriteRequest;
use crate::grants::Access;
use crate::runtime::bindings::wit;
use crate::*;

/// Tasks that wait their turn. More than a page, so that the next page is listed meanwhile.
const BACKLOG: usize = 1500;

/// Deletes come by the thousand, and hold that many entries while they wait.
const MOST_UNFINISHED: usize = 16_000;

/// After this many in a row, trying each of the rest would only take hours to fail too.
const MOST_UNAVAILABLE: usize = 32;

pub struct Queue {
    worker: Arc<Worker>,
    tasks: mpsc::Sender<Vec<Job>>,
    outcomes: mpsc::UnboundedReceiver<wit::Outcome>,
    /// Deletes that wait to fill a batch.
    deletes: Vec<Job>,
    unfinished: usize,
    _dispatcher: AbortOnDropHandle<()>,
}

struct Job {
    id: u64,
    operation: Operation,
    entry: Entry,
    destination: Option<BlobPath>,
    fallback_type: Option<String>,
    /// Only where someone watches.
    action: Option<Action>,
}

struct Worker {
    storage: Storage,
    source: BlobPath,
    destination: BlobPath,
    request: WriteRequest,
    dry_run: bool,
    uploads: Option<Arc<UploadLog>>,
    outcomes: mpsc::UnboundedSender<wit::Outcome>,
    /// Transfers in a row that have found a store unavailable.
    unavailable: AtomicUsize,
}

impl Queue {
    pub fn new(
        storage: &Storage,
        source: BlobPath,
        destination: BlobPath,
        options: wit::QueueOptions,
        uploads: Option<Arc<UploadLog>>,
    ) -> Self {
        let (tasks, waiting) = mpsc::channel(BACKLOG);
        let (finished, outcomes) = mpsc::unbounded_channel();
        let worker = Arc::new(Worker {
            storage: storage.clone(),
            source,
            destination,
            request: WriteRequest::new(options.condition.into(), options.attributes.into()),
            dry_run: options.dry_run,
            uploads,
            outcomes: finished,
            unavailable: AtomicUsize::new(0),
        });
        let dispatcher = storage.cx.background.spawn(worker.clone().dispatch(waiting));
        let _dispatcher = AbortOnDropHandle::new(dispatcher);
        Self { worker, tasks, outcomes, deletes: Vec::new(), unfinished: 0, _dispatcher }
    }

    pub async fn push(&mut self, jobs: Vec<wit::Job>) -> Result<Vec<wit::Outcome>> {
        let batch = self.worker.storage.backend(&self.worker.source)?.delete_batch_size();
        for job in jobs {
            self.unfinished += 1;
            match self.worker.admit(job) {
                Some(job) if job.operation == Operation::Delete => self.deletes.push(job),
                Some(job) => self.tasks.send(vec![job]).await.map_err(|_| stopped())?,
                None => {}
            }
            if self.deletes.len() >= batch {
                self.send_deletes().await?;
            }
        }
        self.collect_until(MOST_UNFINISHED).await
    }

    pub async fn drain(&mut self) -> Result<Vec<wit::Outcome>> {
        self.send_deletes().await?;
        self.collect_until(0).await
    }

    async fn send_deletes(&mut self) -> Result<()> {
        if self.deletes.is_empty() {
            return Ok(());
        }
        self.tasks.send(std::mem::take(&mut self.deletes)).await.map_err(|_| stopped())
    }

    async fn collect_until(&mut self, most_unfinished: usize) -> Result<Vec<wit::Outcome>> {
        let mut outcomes = Vec::new();
        while self.unfinished > most_unfinished || !self.outcomes.is_empty() {
            tokio::select! {
                biased;
                count = self.outcomes.recv_many(&mut outcomes, usize::MAX) => self.unfinished -= count,
                () = self.tasks.closed() => return Err(stopped()),
            }
        }
        Ok(outcomes)
    }
}

fn stopped() -> Error {
    Error::new(ErrorKind::Other, "a transfer panicked, and the rest were cancelled")
}

impl Worker {
    /// Reports the job and applies the grants. None where that is the end of it.
    fn admit(&self, job: wit::Job) -> Option<Job> {
        let operation = job.operation.into();
        let target =
            (operation != Operation::Delete).then(|| self.destination.at(job.destination_key));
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
        if self.dry_run {
            let written = Written::new(job.entry.size, None, None);
            job.action = None;
            self.finish(job, Ok(Copied { source_etag: None, written }));
            return None;
        }
        Some(job)
    }

    fn apply_grants(&self, job: &mut Job) -> Result<()> {
        let needed: &[Access] = match job.operation {
            Operation::Copy => &[Access::Read],
            Operation::Move => &[Access::Read, Access::Delete],
            Operation::Delete => &[Access::Delete],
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
            Ok(Copied { source_etag, written }) => (source_etag, Ok(written.into())),
            Err(error) => (None, Err(error.into())),
        };
        // Nobody listens once the queue is dropped.
        let _ = self.outcomes.send(wit::Outcome { id: job.id, source_etag, written });
    }

    /// Starts each task when the window has room for it. Ends early if one panics.
    async fn dispatch(self: Arc<Self>, mut waiting: mpsc::Receiver<Vec<Job>>) {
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
        let nothing = |()| Copied { source_etag: None, written: Written::default() };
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
        let copied = if moves {
            Box::pin(self.storage.move_blob(&transfer)).await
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
