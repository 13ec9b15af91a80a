//! What one plugin instance may reach, and how much it may use.

use std::time::{Duration, Instant};

use wasmtime::component::ResourceTable;

use super::filesystem::{FileSystem, Mounts};
use crate::client::Client;
use crate::engine::MemoryLimiter;
use crate::error::{Error, ErrorKind, Result};
use crate::grants::{Confinement, Grants, LastRefusal, Overrun};
use crate::path::BlobPath;
use crate::values::Pairs;

/// Files of a tree that are in flight at once for one plugin.
const CONCURRENCY: usize = 16;

const DEFAULT_SCRATCH: u64 = 1 << 30;

/// What one instance may use. One that goes over a limit, or over a quota of its grants, is
/// stopped.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of its own memory: 256 MiB by default. The path component has as much again while it
    /// works for the plugin.
    pub memory: usize,
    /// Wall time from when its context is built: 60 s by default.
    pub time: Duration,
    /// Readers and writers that are open at once: 64 by default.
    pub handles: usize,
    /// Bytes that the host buffers for those: 128 MiB by default. A reader counts for 1 MiB, and a
    /// writer for 1 MiB more than the part size.
    pub buffers: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: 256 << 20, time: Duration::from_secs(60), handles: 64, buffers: 128 << 20 }
    }
}

/// One instance's grants, variables and limits. It is cheap to build, and any number share one
/// client's connections.
#[derive(Debug)]
pub struct BlobPathCtx {
    pub(super) client: Client,
    pub(super) limits: Limits,
    pub(super) memory: MemoryLimiter,
    pub(super) overrun: Overrun,
    pub(super) last_refusal: LastRefusal,
    pub(super) began: Instant,
    pub(super) environment: Pairs,
    /// None for a plugin that has no files.
    pub(super) files: Option<FileSystem>,
}

impl BlobPathCtx {
    /// Starts with no grants and no variables.
    pub fn builder(client: &Client) -> BlobPathCtxBuilder {
        let (grants, variables, limits, environment, mounts, scratch) = Default::default();
        let client = client.clone();
        BlobPathCtxBuilder { client, grants, variables, limits, environment, mounts, scratch }
    }

    /// Commits the files that a plugin has left open in its mounts, and fails if an earlier commit has.
    /// [`Plugin`](super::Plugin) and [`Handler`](super::Handler) call it themselves.
    pub async fn commit_files(&self) -> Result<()> {
        match &self.files {
            Some(files) => files.finish().await,
            None => self.check_overrun(),
        }
    }

    /// Gives the plugin a scratch folder, unless it has files already.
    pub(super) fn give_scratch(&mut self) {
        if self.files.is_none() {
            self.files = Some(FileSystem::new(self, Mounts::default(), DEFAULT_SCRATCH));
        }
    }

    pub(super) fn time_left(&self) -> Duration {
        self.limits.time.saturating_sub(self.began.elapsed())
    }

    /// Fails once the plugin has gone over a quota, or a limit on its readers and writers.
    pub(super) fn check_overrun(&self) -> Result<()> {
        self.overrun.check()
    }
}

impl Limits {
    pub(super) fn timeout_error(&self) -> Error {
        let message = format!("the plugin is over its limit of {:?} of running time", self.time);
        Error::new(ErrorKind::LimitExceeded, message)
    }
}

/// Builds contexts, each with quotas of its own. From [`BlobPathCtx::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BlobPathCtxBuilder {
    client: Client,
    grants: Grants,
    variables: Pairs,
    limits: Limits,
    environment: Pairs,
    mounts: Mounts,
    scratch: Option<u64>,
}

impl BlobPathCtxBuilder {
    /// What the plugin may reach, within what the client itself may.
    pub fn grants(mut self, grants: Grants) -> Self {
        self.grants = grants;
        self
    }

    /// Shows the plugin one implicit variable, by its full name. It sees no others.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    /// Shows a prefix as a read-only folder, such as `/in`, and grants reading and listing there.
    pub fn mount(mut self, folder: &str, prefix: &BlobPath) -> Result<Self> {
        self.mounts.add(folder, prefix, false).map(|()| self)
    }

    /// Like [`mount`](Self::mount), with writing and deleting too.
    pub fn mount_rw(mut self, folder: &str, prefix: &BlobPath) -> Result<Self> {
        self.mounts.add(folder, prefix, true).map(|()| self)
    }

    /// Sets the disk space for the plugin's private `/tmp`, and for the files that it is writing to
    /// mounts: 1 GiB by default. With this, a plugin has `/tmp` even if it has no mount.
    pub fn scratch(mut self, bytes: u64) -> Self {
        self.scratch = Some(bytes);
        self
    }

    /// Sets one variable of the plugin's environment, unless you run it with a `WasiCtx` of your own.
    pub fn env(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.environment.insert(name.into(), value.into());
        self
    }

    /// Sets the limits, in place of the default ones.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Builds a context, and starts the instance's clock.
    #[must_use]
    pub fn build(&self) -> BlobPathCtx {
        let client = self.client.with_grants(self.mounts.grant(self.grants.clone()));
        let Limits { memory, handles, buffers, .. } = self.limits;
        let confinement = Confinement::new(self.variables.clone(), memory, handles, buffers);
        let (overrun, last_refusal) =
            (confinement.overrun.clone(), confinement.last_refusal.clone());
        let mut ctx = BlobPathCtx {
            client: client.confined(confinement, CONCURRENCY),
            limits: self.limits,
            memory: MemoryLimiter::up_to(self.limits.memory),
            overrun,
            last_refusal,
            began: Instant::now(),
            environment: self.environment.clone(),
            files: None,
        };
        let scratch = self.scratch.or(self.mounts.has_prefixes().then_some(DEFAULT_SCRATCH));
        ctx.files = scratch.map(|bytes| FileSystem::new(&ctx, self.mounts.clone(), bytes));
        ctx
    }
}

/// Gives the imports access to a plugin's context. Implement it for your store's data, as you do
/// `WasiView`.
pub trait BlobPathView: Send {
    /// The context, and the table that holds the plugin's readers and writers.
    fn blob_path(&mut self) -> BlobPathCtxView<'_>;
}

/// What [`BlobPathView`] lends.
#[derive(Debug)]
pub struct BlobPathCtxView<'a> {
    /// The instance's context.
    pub ctx: &'a mut BlobPathCtx,
    /// The table of readers and writers. It may be the one that WASI uses.
    pub table: &'a mut ResourceTable,
}
