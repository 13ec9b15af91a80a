//! Runs a tree's jobs while the guest goes on listing.

mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use self::worker::{Job, Worker};
use super::{HardLinks, Storage, UploadLog, about};
use crate::backend::WriteRequest;
use crate::backends::disk::preserve::{OpenFolder, Preserved};
use crate::backends::disk::{blocking, rename};
use crate::runtime::bindings::wit;
use crate::{Attributes, BlobPath, Error, ErrorKind, Operation, Result};

/// Tasks that wait their turn. More than a page, so that the next page is listed meanwhile.
const BACKLOG: usize = 1500;

/// Deletes come by the thousand, and hold that many entries while they wait.
const MOST_UNFINISHED: usize = 16_000;

/// What the queues of one operation share.
#[derive(Clone, Default)]
pub struct Shared {
    /// Set while a sync has its journal open.
    pub uploads: Option<Arc<UploadLog>>,
    pub hard_links: HardLinks,
}

pub struct Queue {
    worker: Arc<Worker>,
    tasks: mpsc::Sender<Vec<Job>>,
    outcomes: mpsc::UnboundedReceiver<wit::Outcome>,
    /// Deletes that wait to fill a batch.
    deletes: Vec<Job>,
    unfinished: usize,
    /// The folders that await their modes and times, each after the one that holds it.
    open_folders: Vec<OpenFolder>,
    _dispatcher: AbortOnDropHandle<()>,
}

impl Queue {
    /// With `removed`, its copies are changes in place.
    pub fn new(
        storage: &Storage,
        source: BlobPath,
        destination: BlobPath,
        options: wit::QueueOptions,
        removed: Option<Attributes>,
        Shared { uploads, hard_links }: Shared,
    ) -> Self {
        let (tasks, waiting) = mpsc::channel(BACKLOG);
        let (finished, outcomes) = mpsc::unbounded_channel();
        let worker = Arc::new(Worker {
            storage: storage.clone(),
            source,
            destination,
            request: WriteRequest::new(options.condition.into(), options.attributes.into()),
            dry_run: options.dry_run,
            removed,
            is_renamed: false.into(),
            uploads,
            hard_links,
            outcomes: finished,
            unavailable: 0.into(),
        });
        let dispatcher = storage.cx.background.spawn(worker.clone().dispatch(waiting));
        let _dispatcher = AbortOnDropHandle::new(dispatcher);
        let (deletes, open_folders) = (Vec::new(), Vec::new());
        Self { worker, tasks, outcomes, deletes, unfinished: 0, open_folders, _dispatcher }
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

    /// Makes a missing folder no more open than its source.
    pub async fn open_folder(
        &mut self,
        source_key: String,
        key: String,
        moves: bool,
    ) -> Result<()> {
        let Worker { storage, source, destination, dry_run, .. } = &*self.worker;
        let preserved = match (storage.preserves, moves) {
            // The destination that was named is the user's own, as `/tmp` may be.
            (true, _) if key != destination.key() => Preserved::All,
            (false, false) => Preserved::None,
            _ => Preserved::New,
        };
        if !dry_run {
            let (source, folder) = (source.at(source_key), destination.at(key));
            self.open_folders.extend(storage.open_folder(&source, &folder, preserved).await?);
        }
        Ok(())
    }

    /// Gives each folder its source's mode and times, the deepest first.
    pub async fn close_folders(&mut self) -> Result<Vec<Error>> {
        let folders = std::mem::take(&mut self.open_folders);
        let close = |folder: &OpenFolder| folder.close().map_err(about(&folder.copy.path)).err();
        if folders.is_empty() {
            return Ok(Vec::new());
        }
        blocking(move || Ok(folders.iter().rev().filter_map(close).collect())).await
    }

    /// Whether the whole source has moved in one step. If not, its files report what is wrong.
    pub async fn rename_folder(&mut self) -> bool {
        let Worker { storage, source, destination, dry_run, request, .. } = &*self.worker;
        let may_rename = |end: &BlobPath| storage.moves_links(end) && !end.is_root();
        let is_plain = !dry_run && request.attributes == Attributes::default();
        let ends = storage.place_to_rename(source).zip(storage.place_to_rename(destination));
        let Some((from, to)) =
            ends.filter(|_| is_plain && may_rename(source) && may_rename(destination))
        else {
            return false;
        };
        let is_renamed = blocking(move || rename::rename_folder(&from, &to)).await.is_ok();
        self.worker.is_renamed.store(is_renamed, Ordering::Relaxed);
        is_renamed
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
