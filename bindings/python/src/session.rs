//! A host client, and seeing to it that its abandoned uploads are aborted.

use std::sync::Arc;

use blob_path::{Client, Result};
use pyo3::prelude::*;
use tokio_util::sync::DropGuard;

use crate::process::{Owned, Process};

/// Held by each operation in flight and each open writer.
pub type Activity = Arc<()>;

/// What a connection shares with the files that it opened.
pub struct Session {
    pub client: Owned<Client>,
    _supervision: Owned<DropGuard>,
    activity: Activity,
}

impl Session {
    pub fn new(py: Python<'_>, client: Client) -> PyResult<Self> {
        let process = Process::current(py)?;
        Ok(Self {
            _supervision: Owned::new(process, process.supervise(client.clone())),
            client: Owned::new(process, client),
            activity: Activity::default(),
        })
    }

    pub fn process(&self) -> &'static Process {
        self.client.process
    }

    pub fn activity(&self) -> Activity {
        self.activity.clone()
    }

    /// Waits for an operation. If it fails or is interrupted, its uploads are aborted first.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        operation: impl Future<Output = Result<T>> + Send,
    ) -> PyResult<T> {
        let _exit = (!self.client.is_inherited()).then(|| self.process().hold_exit());
        let activity = self.activity();
        let answer = self.process().wait(py, operation);
        drop(activity);
        if answer.is_err() {
            self.settle_if_idle(py)?;
        }
        answer
    }

    /// `settle` would also wait for healthy uploads. Beside any, aborts go on in the background.
    pub fn settle_if_idle(&self, py: Python<'_>) -> PyResult<()> {
        if self.client.is_inherited() || Arc::strong_count(&self.activity) > 1 {
            return Ok(());
        }
        self.process().wait_for_aborts(py, self.client.settle())
    }
}
