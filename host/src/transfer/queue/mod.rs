//! Runs a tree's jobs while the guest goes on listing.

mod task;
mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::{OnceCell, mpsc};
use tokio_util::task::AbortOnDropHandle;

pub use self::task::{Job, Outcome};
use self::task::{Task, Work};
use self::worker::Worker;
use super::Operator;
use super::journal::UploadLog;
use super::moves::HardLinks;
use crate::backend::WriteRequest;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::os::threads::blocking;
use crate::path::BlobPath;
use crate::stores::disk::preserve::{OpenFolder, Preserved};
use crate::values::Attributes;

/// How many tasks wait their turn. More than a page, so that the next page is listed meanwhile.
const BACKLOG: usize = 1500;

/// The most jobs without an outcome. Deletes come by the thousand, and each holds its entry.
const MAX_UNFINISHED: usize = 16_000;

/// What the queues of one operation share.
#[derive(Clone, Default)]
pub struct TreeState {
    /// Set while a sync has its journal open.
    pub uploads: Option<Arc<UploadLog>>,
    pub hard_links: HardLinks,
    /// Whether the credentials may read the source's tags, once one file has shown that.
    pub reads_tags: Arc<OnceCell<bool>>,
}

/// How a queue carries out its jobs.
pub struct QueueOptions {
    /// The condition and attributes of every copy.
    pub request: WriteRequest,
    pub dry_run: bool,
    /// Set where copies are changes in place: the names that they remove.
    pub removed: Option<Attributes>,
}

/// The jobs of one tree, from one source folder to one destination.
pub struct Queue {
    worker: Arc<Worker>,
    tasks: mpsc::Sender<Vec<Task>>,
    outcomes: mpsc::UnboundedReceiver<Outcome>,
    /// Deletes that wait to fill a batch.
    deletes: Vec<Task>,
    unfinished: usize,
    /// The folders that await their modes and times, each after the one that holds it.
    open_folders: Vec<OpenFolder>,
    _dispatcher: AbortOnDropHandle<()>,
}

impl Queue {
    pub fn new(
        operator: &Operator,
        source: BlobPath,
        destination: BlobPath,
        options: QueueOptions,
        state: TreeState,
    ) -> Self {
        let (tasks, waiting) = mpsc::channel(BACKLOG);
        let (finished, outcomes) = mpsc::unbounded_channel();
        let worker = Arc::new(Worker {
            operator: operator.clone(),
            source,
            destination,
            options,
            state,
            is_renamed: false.into(),
            outcomes: finished,
            breaker: Default::default(),
        });
        let dispatcher = operator.gate.cx.background.spawn(worker.clone().dispatch(waiting));
        let _dispatcher = AbortOnDropHandle::new(dispatcher);
        let (deletes, open_folders) = (Vec::new(), Vec::new());
        Self { worker, tasks, outcomes, deletes, unfinished: 0, open_folders, _dispatcher }
    }

    pub fn source(&self) -> &BlobPath {
        &self.worker.source
    }

    /// Adds jobs, and gives the outcomes so far. It waits while too many are unfinished.
    pub async fn push(&mut self, jobs: impl Iterator<Item = Job>) -> Result<Vec<Outcome>> {
        let batch = self.worker.operator.gate.store(self.source())?.delete_batch_size();
        for job in jobs {
            self.unfinished += 1;
            match self.worker.admit(job) {
                Some(task) if matches!(task.work, Work::Delete(_)) => self.deletes.push(task),
                Some(task) => self.tasks.send(vec![task]).await.map_err(|_| stopped())?,
                None => {}
            }
            if self.deletes.len() >= batch {
                self.send_deletes().await?;
            }
        }
        self.collect_until(MAX_UNFINISHED).await
    }

    /// Waits for every job, and gives the remaining outcomes.
    pub async fn drain(&mut self) -> Result<Vec<Outcome>> {
        self.send_deletes().await?;
        self.collect_until(0).await
    }

    /// Makes a missing folder no more open than its source.
    pub async fn open_folder(
        &mut self,
        source_key: String,
        key: String,
        moves: bool,
    ) -> Result<()> {
        let Worker { operator, source, destination, options, .. } = &*self.worker;
        let preserved = match (operator.preserves, moves) {
            // The destination that was named is the user's own, as `/tmp` may be.
            (true, _) if key != destination.key() => Preserved::All,
            (false, false) => Preserved::None,
            _ => Preserved::New,
        };
        if !options.dry_run {
            let (source, folder) = (source.at(source_key), destination.at(key));
            self.open_folders.extend(operator.gate.open_folder(&source, &folder, preserved).await?);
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
        let Worker { operator, source, destination, options, .. } = &*self.worker;
        let is_plain = !options.dry_run && options.request.attributes == Attributes::default();
        let is_renamed = is_plain && operator.gate.rename_folder(source, destination).await;
        self.worker.is_renamed.store(is_renamed, Ordering::Relaxed);
        is_renamed
    }

    async fn send_deletes(&mut self) -> Result<()> {
        if self.deletes.is_empty() {
            return Ok(());
        }
        self.tasks.send(std::mem::take(&mut self.deletes)).await.map_err(|_| stopped())
    }

    async fn collect_until(&mut self, most_unfinished: usize) -> Result<Vec<Outcome>> {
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
