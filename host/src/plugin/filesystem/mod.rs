//! `wasi:filesystem` over granted prefixes.
//!
//! A `Tree` is one instance's view. It asks the stores through the instance's client, so grants,
//! quotas, audit and the cache apply, and it holds what no store has yet: open files, new folders and
//! all of `/tmp`.

mod commit;
mod descriptor;
mod failure;
mod files;
mod folders;
mod journals;
mod mounts;
mod rename;
mod scratch;
mod status;
mod stored;
mod streams;
mod tree;
mod wasi;

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Mutex, MutexGuard};
use wasmtime_wasi::p2::FsError;

use self::failure::{Failure, Outcome};
pub use self::mounts::Mounts;
use self::tree::Tree;
pub use self::wasi::add_filesystem_to_linker;
use super::{BlobPathCtx, Limits};
use crate::error::{Error, Result};
use crate::grants::{LastRefusal, Overrun};

/// One instance's files. Its descriptors and streams share it.
#[derive(Clone)]
pub struct FileSystem(Arc<Shared>);

struct Shared {
    tree: Mutex<Tree>,
    limits: Limits,
    began: Instant,
    overrun: Overrun,
    last_refusal: LastRefusal,
}

impl FileSystem {
    pub fn new(ctx: &BlobPathCtx, mounts: Mounts, scratch: u64) -> Self {
        Self(Arc::new(Shared {
            tree: Mutex::new(Tree::new(&ctx.client, mounts, &ctx.limits, scratch)),
            limits: ctx.limits,
            began: ctx.began,
            overrun: ctx.overrun.clone(),
            last_refusal: ctx.last_refusal.clone(),
        }))
    }

    async fn tree(&self) -> MutexGuard<'_, Tree> {
        self.0.tree.lock().await
    }

    /// Runs work within the instance's time left, and keeps the reason that an errno has no room for.
    async fn supervised<T>(&self, work: impl Future<Output = Outcome<T>>) -> Result<Outcome<T>> {
        let Shared { limits, began, overrun, last_refusal, .. } = &*self.0;
        let left = limits.time.saturating_sub(began.elapsed());
        let work = async {
            match work.await {
                Err(Failure::Fatal(error)) if journals::is_conflict(&error) => {
                    let left = Box::pin(self.tree().await.withdraw_journals()).await.err();
                    let hint = left.map(|cause| format!("remove this run's journal: {cause}"));
                    Err(Failure::Fatal(hint.into_iter().fold(error, Error::with_hint)))
                }
                outcome => outcome,
            }
        };
        let outcome = tokio::time::timeout(left, work).await;
        let outcome = outcome.unwrap_or_else(|_| Err(Failure::Fatal(limits.timeout_error())));
        match &outcome {
            Err(Failure::Fatal(error)) => overrun.record(error),
            Err(Failure::Store(error)) => last_refusal.note_error(error),
            _ => {}
        }
        overrun.check().map(|()| outcome)
    }

    /// The same, as the answer to a program's call.
    async fn answer<T>(&self, work: impl Future<Output = Outcome<T>>) -> Result<T, FsError> {
        self.supervised(work)
            .await
            .map_err(FsError::trap)?
            .map_err(|failure| failure.errno().into())
    }

    /// Commits what a program that has ended well has left open.
    pub async fn finish(&self) -> Result<()> {
        self.supervised(async { self.tree().await.finish().await }).await.map(drop)
    }
}

impl std::fmt::Debug for FileSystem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("FileSystem").finish_non_exhaustive()
    }
}
