//! Runs a tree's jobs while the guest goes on listing.

mod task;
mod worker;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::{OnceCell, mpsc};
use tokio_util::task::AbortOnDropHandle;

pub use self::task::{Answer, Job, Known, Outcome, Step};
use self::task::{Task, Work};
use self::worker::{Run, Worker};
use super::journal::UploadLog;
use super::moves::HardLinks;
use super::{End, Operator, Terms};
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::os::threads::blocking;
use crate::path::BlobPath;
use crate::stores::disk::preserve::{OpenFolder, Preserved};
use crate::values::Attributes;

/// What the queues of one operation share.
#[derive(Clone, Default)]
pub struct TreeState {
    /// Set while a sync has its journal open.
    pub uploads: Option<Arc<UploadLog>>,
    pub hard_links: HardLinks,
    /// Whether the credentials may read the source's tags, once one file has shown that.
    pub reads_tags: Arc<OnceCell<bool>>,
}

/// The jobs of one tree, from one source folder to one destination. The guest bounds their number.
pub struct Queue {
    worker: Arc<Worker>,
    /// The steps that follow a move's copy, and all else.
    runs: [mpsc::UnboundedSender<Run>; 2],
    outcomes: mpsc::UnboundedReceiver<Outcome>,
    /// Deletes that wait to fill a batch.
    deletes: Vec<Task>,
    /// The moves that have not ended.
    moves: HashMap<u64, Arc<Task>>,
    /// How many outcomes are still to be taken.
    due: usize,
    /// The folders that await their modes and times, each after the one that holds it.
    open_folders: Vec<OpenFolder>,
    _dispatcher: AbortOnDropHandle<()>,
}

impl Queue {
    pub fn new(
        operator: &Operator,
        (source, destination): (End, BlobPath),
        terms: Terms,
        state: TreeState,
    ) -> Self {
        let [(urgent, first), (others, later)] = [(); 2].map(|()| mpsc::unbounded_channel());
        let (finished, outcomes) = mpsc::unbounded_channel();
        let worker = Arc::new(Worker {
            operator: operator.clone(),
            source,
            destination,
            terms,
            state,
            is_renamed: false.into(),
            outcomes: finished,
            breaker: Default::default(),
        });
        let dispatcher = operator.gate.cx.background.spawn(worker.clone().dispatch([first, later]));
        let (runs, _dispatcher) = ([urgent, others], AbortOnDropHandle::new(dispatcher));
        let (deletes, moves, open_folders) = Default::default();
        Self { worker, runs, outcomes, deletes, moves, due: 0, open_folders, _dispatcher }
    }

    pub fn source(&self) -> &BlobPath {
        &self.worker.source.path
    }

    fn start(&self, run: Run) -> Result<()> {
        let is_urgent = matches!(run, Run::Step(_, Step::Look | Step::Delete { .. }));
        self.runs[usize::from(!is_urgent)].send(run).map_err(|_| stopped())
    }

    pub fn push(&mut self, jobs: impl Iterator<Item = Job>) -> Result<()> {
        let batch = self.worker.source_gate().store(self.source())?.delete_batch_size();
        for job in jobs {
            match self.worker.admit(job) {
                Some(task) if matches!(task.work, Work::Move(..)) => {
                    self.moves.insert(task.job.id, Arc::new(task));
                    continue;
                }
                Some(task) if matches!(task.work, Work::Delete(_)) => self.deletes.push(task),
                Some(task) => self.start(Run::Batch(vec![task]))?,
                None => {}
            }
            self.due += 1;
            if self.deletes.len() >= batch {
                self.start_deletes()?;
            }
        }
        Ok(())
    }

    /// Takes a step of a move that has not ended.
    pub fn advance(&mut self, id: u64, step: Step) -> Result<()> {
        if let Step::End(failure) = step {
            let action = self.moves.remove(&id);
            self.worker.tell(action.as_ref().and_then(|it| it.action.as_ref()), failure.as_ref());
        } else if let Some(task) = self.moves.get(&id) {
            self.start(Run::Step(task.clone(), step))?;
            self.due += 1;
        }
        Ok(())
    }

    /// The outcomes so far, once there are at least so many.
    pub async fn wait(&mut self, count: usize) -> Result<Vec<Outcome>> {
        if count > self.due - self.deletes.len() {
            self.start_deletes()?;
        }
        let mut outcomes = Vec::new();
        while outcomes.len() < count.min(self.due) || !self.outcomes.is_empty() {
            tokio::select! {
                biased;
                _ = self.outcomes.recv_many(&mut outcomes, usize::MAX) => {}
                () = self.runs[0].closed() => return Err(stopped()),
            }
        }
        self.due -= outcomes.len();
        Ok(outcomes)
    }

    /// Makes a missing folder no more open than its source.
    pub async fn open_folder(
        &mut self,
        source_key: String,
        key: String,
        moves: bool,
    ) -> Result<()> {
        let Worker { operator, source, destination, terms, .. } = &*self.worker;
        let preserved = match (terms.preserves, moves) {
            // The destination that was named is the user's own, as `/tmp` may be.
            (true, _) if key != destination.key() => Preserved::All,
            (false, false) => Preserved::None,
            _ => Preserved::New,
        };
        if !terms.dry_run {
            let (source, folder) = (source.path.at(source_key), destination.at(key));
            let source = (self.worker.source_gate(), &source);
            self.open_folders.extend(operator.gate.open_folder(source, &folder, preserved).await?);
        }
        Ok(())
    }

    /// Gives each folder its source's mode and times, the deepest first.
    pub async fn close_folders(&mut self) -> Result<Vec<Error>> {
        let folders = std::mem::take(&mut self.open_folders);
        let close = |folder: &OpenFolder| folder.close().with_path(&folder.copy.path).err();
        if folders.is_empty() {
            return Ok(Vec::new());
        }
        blocking(move || Ok(folders.iter().rev().filter_map(close).collect())).await
    }

    /// Whether the whole source has moved in one step. If not, its files report what is wrong.
    pub async fn rename_folder(&mut self) -> bool {
        let Worker { operator, source, destination, terms, .. } = &*self.worker;
        let source = (self.worker.source_gate(), &source.path);
        let is_plain = !terms.dry_run && terms.request.attributes == Attributes::default();
        let is_renamed = is_plain && operator.gate.rename_folder(source, destination).await;
        self.worker.is_renamed.store(is_renamed, Ordering::Relaxed);
        is_renamed
    }

    fn start_deletes(&mut self) -> Result<()> {
        let deletes = std::mem::take(&mut self.deletes);
        if deletes.is_empty() { Ok(()) } else { self.start(Run::Batch(deletes)) }
    }
}

fn stopped() -> Error {
    Error::new(ErrorKind::Other, "a transfer panicked, and the rest were cancelled")
}
