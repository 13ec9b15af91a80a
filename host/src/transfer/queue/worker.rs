//! Starts a queue's jobs, and reports what comes of each.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::task::JoinSet;

use super::TreeState;
use super::task::{Answer, Job, Known, Outcome, Step, Task, Work};
use crate::backend::{DeleteRequest, Traits, WriteRequest};
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::grants::{Authorised, Gate, ToRead, ToWrite};
use crate::path::{BlobPath, Location};
use crate::transfer::breaker::CircuitBreaker;
use crate::transfer::copy::{Copied, Terms, Transfer, Version};
use crate::transfer::moves::Movable;
use crate::transfer::{End, Operator};
use crate::values::{Action, Condition, Operation, Progress, Stat, Written};

/// What takes one of the queue's places while it runs.
pub enum Run {
    /// Any number of deletes, or one other task.
    Batch(Vec<Task>),
    Step(Arc<Task>, Step),
}

pub struct Worker {
    pub operator: Operator,
    pub source: End,
    pub destination: BlobPath,
    pub terms: Terms,
    pub state: TreeState,
    /// Whether the whole source has moved, so that jobs are only reported.
    pub is_renamed: AtomicBool,
    pub outcomes: UnboundedSender<Outcome>,
    pub breaker: CircuitBreaker,
}

impl Worker {
    pub fn source_gate(&self) -> &Gate {
        &self.operator.of(&self.source).gate
    }

    /// Reports the job and applies the grants. None where that is the end of it.
    pub fn admit(&self, mut job: Job) -> Option<Task> {
        let (id, operation, entry) = (job.id, job.operation, &job.entry);
        let has_target = !matches!(operation, Operation::Delete | Operation::Update);
        let target =
            has_target.then(|| self.destination.at(std::mem::take(&mut job.destination_key)));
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
                reason: std::mem::take(&mut job.reason),
            }
        });
        let target = (&self.operator.gate, target.as_ref().unwrap_or(&entry.path));
        let work = match Work::allow(operation, (self.source_gate(), &entry.path), target) {
            Ok(work) => work,
            Err(denial) => {
                self.finish(id, action.as_ref(), Err(denial));
                return None;
            }
        };
        action.iter().for_each(|action| self.operator.notify(Progress::Planned(action)));
        if self.terms.dry_run || self.is_renamed.load(Ordering::Relaxed) {
            action.take_if(|_| self.terms.dry_run);
            action.iter().for_each(|action| self.operator.notify(Progress::Bytes(action.size)));
            self.finish(id, action.as_ref(), Ok(Written::new(entry.size, None, None).into()));
            return None;
        }
        Some(Task { job, action, work })
    }

    /// Tells the observer how a job has ended.
    pub fn tell(&self, action: Option<&Action>, failure: Option<&Error>) {
        if let Some(action) = action {
            let failed = |error| Progress::Failed(action, error);
            self.operator.notify(failure.map_or(Progress::Done(action), failed));
        }
    }

    fn finish(&self, id: u64, action: Option<&Action>, result: Result<Copied>) {
        self.tell(action, result.as_ref().err());
        self.answer(id, result.map(Answer::Done));
    }

    fn answer(&self, id: u64, answer: Result<Answer>) {
        // Nobody listens once the queue is dropped.
        let _ = self.outcomes.send(Outcome { id, answer });
    }

    /// Starts each run once fewer than the concurrency are under way, the urgent ones first. Ends
    /// early if one panics.
    pub async fn dispatch(self: Arc<Self>, [mut urgent, mut waiting]: [UnboundedReceiver<Run>; 2]) {
        let (cx, mut running) = (&self.operator.gate.cx, JoinSet::new());
        loop {
            let has_room = running.len() < cx.tuning.concurrency;
            let run = tokio::select! {
                biased;
                Some(ended) = running.join_next() => if ended.is_err() { return } else { continue },
                Some(run) = urgent.recv(), if has_room => run,
                Some(run) = waiting.recv(), if has_room => run,
                else => return,
            };
            let worker = self.clone();
            running.spawn(cx.background.track_future(async move {
                match run {
                    Run::Batch(batch) => Box::pin(worker.run(batch)).await,
                    Run::Step(task, step) => Box::pin(worker.run_step(&task, step)).await,
                }
            }));
        }
    }

    async fn run(&self, batch: Vec<Task>) {
        // A copy takes its own lane, once it knows what it must buffer.
        let lane = match batch.iter().any(|task| matches!(task.work, Work::Copy(..))) {
            true => None,
            false => self.operator.gate.cx.scheduler.lane(0).await.ok(),
        };
        let results = match self.breaker.check(&self.source.path) {
            Ok(()) => {
                let results = self.perform(&batch).await;
                // A batch counts as one file.
                results.iter().take(1).for_each(|result| self.breaker.record(result));
                results
            }
            Err(_) => {
                batch.iter().map(|it| Err(CircuitBreaker::not_tried(&it.job.entry.path))).collect()
            }
        };
        for (task, result) in batch.iter().zip(results) {
            self.finish(task.job.id, task.action.as_ref(), result);
        }
        lane.into_iter().for_each(|lane| lane.finish(0));
    }

    /// The result of each task of a batch.
    async fn perform(&self, batch: &[Task]) -> Vec<Result<Copied>> {
        let Some(Task { job, work, .. }) = batch.first() else { return Vec::new() };
        let (operator, terms) = (&self.operator, &self.terms);
        vec![match work {
            // A request for a batch has no room to say so.
            Work::Delete(path) if terms.purges && batch.len() == 1 => {
                let request = DeleteRequest { is_purge: true, ..DeleteRequest::of(&job.entry) };
                self.source_gate().delete(path, &request).await.map(|()| Copied::default())
            }
            Work::Delete(_) => return Box::pin(self.delete(batch)).await,
            Work::MakeDir(folder) => {
                operator.gate.make_dir(folder).await.map(|()| Copied::default())
            }
            Work::Update(target) => {
                let update = operator.update(target, &terms.request.attributes, &terms.removed);
                Box::pin(update).await.map(Copied::from)
            }
            Work::Copy(source, target) | Work::Move((source, _), target, _) => {
                let request = &self.request_for(job, target);
                let copied =
                    operator.transfer(&self.transfer(job, (source, target), request)).await;
                copied.inspect(|_| self.record_stored(job, target))
            }
        }]
    }

    async fn delete(&self, batch: &[Task]) -> Vec<Result<Copied>> {
        let deletes = batch.iter().filter_map(|task| match &task.work {
            Work::Delete(path) => Some((path, &task.job.entry)),
            _ => None,
        });
        let answers = self.source_gate().delete_many(&self.source.path, deletes.collect()).await;
        let unanswered = || Err(Error::new(ErrorKind::Other, "the store gave no answer"));
        let answers =
            batch.iter().zip(answers.into_iter().chain(std::iter::repeat_with(unanswered)));
        answers
            .map(|(task, answer)| {
                answer.with_path(&task.job.entry.path).map(|()| Copied::default())
            })
            .collect()
    }

    async fn run_step(&self, Task { job, work, .. }: &Task, step: Step) {
        let Work::Move(source, target, has_other_names) = work else { return };
        let answer = match self.breaker.check(&job.entry.path) {
            Ok(()) => {
                let answer = self.step(job, (source, target, has_other_names), step).await;
                self.breaker.record(&answer);
                answer
            }
            Err(not_tried) => Err(not_tried),
        };
        self.answer(job.id, answer);
    }

    async fn step(
        &self,
        job: &Job,
        (source, target, has_other_names): (&Movable, &Authorised<ToWrite>, &AtomicBool),
        step: Step,
    ) -> Result<Answer> {
        let (from, to) = (self.source_gate(), &self.operator.gate);
        let version = |found: Option<Stat>| found.map(|stat| Version::from(&stat.entry));
        match step {
            Step::Compare => {
                let (ours, theirs) =
                    tokio::try_join!(from.stat(&source.0, None), to.stat(target, None))?;
                Ok(Answer::Seen(version(ours), version(theirs)))
            }
            Step::Take => {
                let request = &self.request_for(job, target);
                let copy = &self.transfer(job, (&source.0, target), request);
                let answer =
                    Box::pin(self.operator.take(copy, source, &self.state.hard_links)).await?;
                if let Answer::Copied(copied) = &answer {
                    has_other_names.store(copied.has_other_names, Ordering::Relaxed);
                }
                Ok(answer)
            }
            Step::Look | Step::End(_) => {
                Ok(Answer::Seen(version(from.stat(&source.0, None).await?), None))
            }
            Step::Delete { if_match } => {
                let has_other_names = has_other_names.load(Ordering::Relaxed);
                let request =
                    DeleteRequest { if_match, has_other_names, ..DeleteRequest::default() };
                from.delete(&source.1, &request).await.map(|()| Answer::Deleted)
            }
        }
    }

    fn is_large(&self, job: &Job) -> bool {
        job.entry.size > self.operator.gate.cx.part_size() as u64
    }

    /// The request of one copy. A sync's journal hears of its upload.
    fn request_for(&self, job: &Job, target: &BlobPath) -> WriteRequest {
        let uploads = self.state.uploads.as_ref();
        let has_ids = || {
            self.operator.gate.store(target).is_ok_and(|store| store.has_trait(Traits::UPLOAD_IDS))
        };
        if let Some(uploads) = uploads.filter(|_| self.is_large(job) && !has_ids()) {
            uploads.record_key(target.key());
        }
        let on_upload = uploads.map(|log| log.clone() as _);
        let durable = job.operation == Operation::Move;
        WriteRequest { durable, on_upload, ..self.terms.request.clone() }
    }

    fn record_stored(&self, job: &Job, target: &BlobPath) {
        if self.is_large(job) || self.terms.request.condition != Condition::Always {
            self.state.uploads.iter().for_each(|uploads| uploads.record_stored(target.key()));
        }
    }

    fn transfer<'a>(
        &'a self,
        job: &'a Job,
        (source, destination): (&'a Authorised<ToRead>, &'a Authorised<ToWrite>),
        request: &'a WriteRequest,
    ) -> Transfer<'a> {
        Transfer {
            other_gate: self.source.at_source.then(|| self.source_gate()),
            source,
            version_id: job.entry.version_id.as_deref(),
            listed: (!matches!(job.known, Known::Key)).then_some(&job.entry),
            status: if let Known::Status(status) = &job.known { Some(status) } else { None },
            destination,
            request,
            is_move: job.operation == Operation::Move,
            preserves: self.terms.preserves,
            fallback_type: job.fallback_type.as_deref(),
            breaker: Some(&self.breaker),
            reads_tags: Some(&self.state.reads_tags),
        }
    }
}
