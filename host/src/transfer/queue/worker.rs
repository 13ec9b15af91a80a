//! Starts a queue's jobs, and reports what comes of each.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::task::{Job, Outcome, Task, Work};
use super::{QueueOptions, TreeState};
use crate::backend::WriteRequest;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::grants::{Authorised, ToDelete, ToRead, ToWrite};
use crate::path::{BlobPath, Location};
use crate::transfer::Operator;
use crate::transfer::copy::{Copied, Transfer};
use crate::transfer::moves::Move;
use crate::transfer::update::Updatable;
use crate::transfer::window::Window;
use crate::values::{Action, Operation, Progress, Written};

/// How many transfers in a row may find a store unavailable. The rest would take hours to fail too.
const MAX_UNAVAILABLE: usize = 32;

pub struct Worker {
    pub operator: Operator,
    pub source: BlobPath,
    pub destination: BlobPath,
    pub options: QueueOptions,
    pub state: TreeState,
    /// Whether the whole source has moved, so that jobs are only reported.
    pub is_renamed: AtomicBool,
    pub outcomes: mpsc::UnboundedSender<Outcome>,
    /// Transfers in a row that have found a store unavailable.
    pub unavailable: AtomicUsize,
}

impl Worker {
    /// Reports the job and applies the grants. None where that is the end of it.
    pub fn admit(&self, job: Job) -> Option<Task> {
        let Job { id, operation, entry, destination_key, fallback_type, reason } = job;
        let operation = if self.options.removed.is_some() { Operation::Update } else { operation };
        let has_target = !matches!(operation, Operation::Delete | Operation::Update);
        let target = has_target.then(|| self.destination.at(destination_key));
        let mut action = self.operator.observer.is_some().then(|| {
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
                reason,
            }
        });
        let target = target.as_ref().unwrap_or(&entry.path);
        let work = match Work::allow(&self.operator.gate, operation, &entry.path, target) {
            Ok(work) => work,
            Err(denial) => {
                self.finish(id, action.as_ref(), Err(denial));
                return None;
            }
        };
        action.iter().for_each(|action| self.operator.notify(Progress::Planned(action)));
        if self.options.dry_run || self.is_renamed.load(Ordering::Relaxed) {
            action.take_if(|_| self.options.dry_run);
            action.iter().for_each(|action| self.operator.notify(Progress::Bytes(action.size)));
            self.finish(id, action.as_ref(), Ok(Written::new(entry.size, None, None).into()));
            return None;
        }
        Some(Task { id, entry, fallback_type, action, work })
    }

    fn finish(&self, id: u64, action: Option<&Action>, result: Result<Copied>) {
        if let Some(action) = action {
            self.operator.notify(match &result {
                Ok(_) => Progress::Done(action),
                Err(error) => Progress::Failed(action, error),
            });
        }
        // Nobody listens once the queue is dropped.
        let _ = self.outcomes.send(Outcome { id, result });
    }

    /// Starts each batch when the window has room for it. Ends early if one panics.
    pub async fn dispatch(self: Arc<Self>, mut waiting: mpsc::Receiver<Vec<Task>>) {
        let cx = &self.operator.gate.cx;
        let (mut window, mut running) = (Window::new(&cx.tuning), JoinSet::new());
        let mut next: Option<(Vec<Task>, u64)> = None;
        loop {
            if let Some((batch, size)) = next.take_if(|(_, size)| window.admits(*size)) {
                window.start(size);
                let worker = self.clone();
                running.spawn(cx.background.track_future(async move {
                    let began = Instant::now();
                    Box::pin(worker.run(batch)).await;
                    (size, began.elapsed())
                }));
            }
            tokio::select! {
                Some(ended) = running.join_next() => {
                    let Ok((size, took)) = ended else { return };
                    window.end(size, took);
                }
                Some(batch) = waiting.recv(), if next.is_none() => {
                    let size = batch.iter().map(Task::size).sum();
                    next = Some((batch, size));
                }
                else => return,
            }
        }
    }

    /// Runs a batch, which is any number of deletes or one other task.
    async fn run(&self, batch: Vec<Task>) {
        let deletes = batch.iter().filter_map(|task| match &task.work {
            Work::Delete(path) => Some((path, task.entry.clone())),
            _ => None,
        });
        let mut answers = match Vec::from_iter(deletes) {
            deletes if deletes.is_empty() => Vec::new(),
            deletes => self.operator.gate.delete_many(&self.source, deletes).await,
        }
        .into_iter();
        for task in &batch {
            let (entry, nothing) = (&task.entry, |()| Copied::default());
            let result = match &task.work {
                Work::Delete(_) => {
                    let unanswered =
                        || Err(Error::new(ErrorKind::Other, "the store gave no answer"));
                    answers.next().unwrap_or_else(unanswered).with_path(&entry.path).map(nothing)
                }
                Work::MakeDir(folder) => self.operator.make_dir(folder).await.map(nothing),
                _ if self.unavailable.load(Ordering::Relaxed) >= MAX_UNAVAILABLE => {
                    let message = "was not tried, as the store stays unavailable";
                    Err(Error::new(ErrorKind::Unavailable, message).with_path(&entry.path))
                }
                Work::Update(target) => self.counted(Box::pin(self.update(target)).await),
                Work::Copy(source, target) => {
                    self.counted(self.transfer(task, (source, None), target).await)
                }
                Work::Move((source, to_delete), target) => self.counted(
                    Box::pin(self.transfer(task, (source, Some(to_delete)), target)).await,
                ),
            };
            self.finish(task.id, task.action.as_ref(), result);
        }
    }

    /// Counts the result towards [`MAX_UNAVAILABLE`], and passes it on.
    fn counted(&self, result: Result<Copied>) -> Result<Copied> {
        if result.as_ref().is_err_and(|error| error.is(ErrorKind::Unavailable)) {
            self.unavailable.fetch_add(1, Ordering::Relaxed);
        } else {
            self.unavailable.store(0, Ordering::Relaxed);
        }
        result
    }

    async fn update(&self, target: &Updatable) -> Result<Copied> {
        let QueueOptions { request, removed, .. } = &self.options;
        let removed = removed.clone().unwrap_or_default();
        self.operator.update(target, &request.attributes, &removed).await.map(Copied::from)
    }

    /// Copies a file or, with the right to delete its source, moves it.
    async fn transfer(
        &self,
        task: &Task,
        (source, to_delete): (&Authorised<ToRead>, Option<&Authorised<ToDelete>>),
        destination: &Authorised<ToWrite>,
    ) -> Result<Copied> {
        if let Some(uploads) = &self.state.uploads
            && task.entry.size > self.operator.gate.cx.part_size() as u64
        {
            uploads.record(destination.key());
        }
        let copy = &Transfer {
            source,
            version_id: task.entry.version_id.as_deref(),
            listed: Some(&task.entry),
            destination,
            request: &WriteRequest { durable: to_delete.is_some(), ..self.options.request.clone() },
            fallback_type: task.fallback_type.as_deref(),
        };
        match to_delete {
            Some(source) => {
                Box::pin(self.operator.move_blob(Move { copy, source }, &self.state.hard_links))
                    .await
            }
            None => self.operator.transfer(copy).await,
        }
    }
}
