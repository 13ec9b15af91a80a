//! Starts a queue's jobs, and reports what comes of each.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::task::{Job, Outcome, Task, Work};
use super::{QueueOptions, TreeState};
use crate::backend::{DeleteRequest, WriteRequest};
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::grants::{Authorised, ToDelete, ToRead, ToWrite};
use crate::path::{BlobPath, Location};
use crate::transfer::Operator;
use crate::transfer::breaker::CircuitBreaker;
use crate::transfer::copy::{Copied, Transfer};
use crate::transfer::moves::Move;
use crate::transfer::update::Updatable;
use crate::values::{Action, Condition, Operation, Progress, Written};

pub struct Worker {
    pub operator: Operator,
    pub source: BlobPath,
    pub destination: BlobPath,
    pub options: QueueOptions,
    pub state: TreeState,
    /// Whether the whole source has moved, so that jobs are only reported.
    pub is_renamed: AtomicBool,
    pub outcomes: mpsc::UnboundedSender<Outcome>,
    pub breaker: CircuitBreaker,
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

    /// Starts each batch once fewer than the concurrency are running. Ends early if one panics.
    pub async fn dispatch(self: Arc<Self>, mut waiting: mpsc::Receiver<Vec<Task>>) {
        let (cx, mut running) = (&self.operator.gate.cx, JoinSet::new());
        loop {
            tokio::select! {
                Some(ended) = running.join_next() => if ended.is_err() { return },
                Some(batch) = waiting.recv(), if running.len() < cx.tuning.concurrency => {
                    let worker = self.clone();
                    let run = async move { Box::pin(worker.run(batch)).await };
                    running.spawn(cx.background.track_future(run));
                }
                else => return,
            }
        }
    }

    /// Runs a batch, which is any number of deletes or one other task.
    async fn run(&self, batch: Vec<Task>) {
        // A copy takes its own lane, once it knows what it must buffer.
        let is_copy = |task: &Task| matches!(task.work, Work::Copy(..) | Work::Move(..));
        let lane = match batch.iter().any(is_copy) {
            true => None,
            false => self.operator.gate.cx.scheduler.lane(0).await.ok(),
        };
        let results = match self.breaker.check(&self.source) {
            Ok(()) => {
                let results = self.perform(&batch).await;
                // A batch counts as one file.
                results.iter().take(1).for_each(|result| self.breaker.record(result));
                results
            }
            Err(_) => {
                batch.iter().map(|it| Err(CircuitBreaker::not_tried(&it.entry.path))).collect()
            }
        };
        for (task, result) in batch.iter().zip(results) {
            self.finish(task.id, task.action.as_ref(), result);
        }
        lane.into_iter().for_each(|lane| lane.finish(0));
    }

    /// The result of each task of a batch.
    async fn perform(&self, batch: &[Task]) -> Vec<Result<Copied>> {
        let Some(task) = batch.first() else { return Vec::new() };
        vec![match &task.work {
            // A request for a batch has no room to say so.
            Work::Delete(path) if self.operator.purges && batch.len() == 1 => {
                let request = DeleteRequest { is_purge: true, ..DeleteRequest::of(&task.entry) };
                self.operator.gate.delete(path, &request).await.map(|()| Copied::default())
            }
            Work::Delete(_) => return Box::pin(self.delete(batch)).await,
            Work::MakeDir(folder) => {
                self.operator.gate.make_dir(folder).await.map(|()| Copied::default())
            }
            Work::Update(target) => Box::pin(self.update(target)).await,
            Work::Copy(source, target) => self.transfer(task, (source, None), target).await,
            Work::Move((source, to_delete), target) => {
                Box::pin(self.transfer(task, (source, Some(to_delete)), target)).await
            }
        }]
    }

    async fn delete(&self, batch: &[Task]) -> Vec<Result<Copied>> {
        let deletes = batch.iter().filter_map(|task| match &task.work {
            Work::Delete(path) => Some((path, &task.entry)),
            _ => None,
        });
        let answers = self.operator.gate.delete_many(&self.source, deletes.collect()).await;
        let unanswered = || Err(Error::new(ErrorKind::Other, "the store gave no answer"));
        let answers =
            batch.iter().zip(answers.into_iter().chain(std::iter::repeat_with(unanswered)));
        answers
            .map(|(task, answer)| answer.with_path(&task.entry.path).map(|()| Copied::default()))
            .collect()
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
        let gate = &self.operator.gate;
        let is_large = task.entry.size > gate.cx.part_size() as u64;
        let uploads = self.state.uploads.as_ref();
        if is_large && !gate.store(destination)?.has_upload_ids() {
            uploads.iter().for_each(|uploads| uploads.record_key(destination.key()));
        }
        let copy = &Transfer {
            source,
            version_id: task.entry.version_id.as_deref(),
            listed: Some(&task.entry),
            destination,
            request: &WriteRequest {
                durable: to_delete.is_some(),
                on_upload: uploads.map(|log| log.clone() as _),
                ..self.options.request.clone()
            },
            fallback_type: task.fallback_type.as_deref(),
            breaker: Some(&self.breaker),
            reads_tags: Some(&self.state.reads_tags),
        };
        let copied = match to_delete {
            Some(source) => {
                Box::pin(self.operator.move_blob(Move { copy, source }, &self.state.hard_links))
                    .await
            }
            None => self.operator.transfer(copy).await,
        }?;
        if is_large || copy.request.condition != Condition::Always {
            uploads.iter().for_each(|uploads| uploads.record_stored(destination.key()));
        }
        Ok(copied)
    }
}
