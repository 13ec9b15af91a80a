//! A host client whose abandoned uploads get aborted.

use std::sync::{Arc, Once};

use blob_path::{Client, Result};
use futures::FutureExt;
use pyo3::prelude::*;
use tokio_util::sync::DropGuard;

use crate::process::{Process, ProcessLocal};

/// A token that counts what is under way: each operation and each open writer holds a clone.
pub type ActivityToken = Arc<()>;

/// What a connection shares with the files that it opened.
pub struct Session {
    pub client: ProcessLocal<Client>,
    _supervision: ProcessLocal<DropGuard>,
    activity: ActivityToken,
}

impl Session {
    pub fn new(py: Python<'_>, client: Client) -> PyResult<Self> {
        let process = Process::current(py)?;
        Ok(Self {
            _supervision: ProcessLocal::new(process, process.supervise(client.clone())),
            client: ProcessLocal::new(process, client),
            activity: ActivityToken::default(),
        })
    }

    /// A session for a clone of this one's client, whose uploads count as this one's.
    pub fn with_client(&self, py: Python<'_>, client: Client) -> PyResult<Self> {
        Ok(Self { activity: self.activity(), ..Self::new(py, client)? })
    }

    pub fn process(&self) -> &'static Process {
        self.client.process
    }

    pub fn activity(&self) -> ActivityToken {
        self.activity.clone()
    }

    /// Loads the component before its first call. That can take longer than a fork would wait, so it
    /// is done here, with the GIL held.
    pub fn load_component(&self) {
        static LOADED: Once = Once::new();
        // No kind has the empty name, so this asks nothing of any store or provider.
        LOADED.call_once(|| drop(self.client.create_default("", "").now_or_never()));
    }

    /// Waits for an operation. If it fails or is interrupted, its uploads are aborted first.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        operation: impl Future<Output = Result<T>> + Send,
    ) -> PyResult<T> {
        self.load_component();
        let _exit = (!self.client.is_inherited()).then(|| self.process().hold_exit());
        let activity = self.activity();
        let result = self.process().wait(py, operation);
        drop(activity);
        if result.is_err() {
            self.settle_if_idle(py)?;
        }
        result
    }

    /// Waits for aborted uploads, unless anything else is under way: `settle` would wait for
    /// healthy uploads too. The aborts then go on in the background.
    pub fn settle_if_idle(&self, py: Python<'_>) -> PyResult<()> {
        if self.client.is_inherited() || Arc::strong_count(&self.activity) > 1 {
            return Ok(());
        }
        self.process().wait_for_aborts(py, self.client.settle())
    }
}
