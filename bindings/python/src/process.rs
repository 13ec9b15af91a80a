//! The process's runtime: waiting without the GIL, Ctrl-C, forks and the exit.

use std::mem::ManuallyDrop;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use blob_path::{Client, Error, ErrorKind};
use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use tokio::runtime::Runtime;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::TaskTracker;
use tokio_util::task::task_tracker::TaskTrackerToken;

use crate::error::{self, OrRaise};
use crate::variables;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// How long a dead server may hold up an exception or the exit.
const ABORT_PATIENCE: Duration = Duration::from_secs(10);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Process {
    id: u32,
    runtime: Runtime,
    exit: Mutex<CancellationToken>,
    settling: TaskTracker,
}

/// Leaked, since a child must never drop its parent's: the threads are not there to stop.
static LATEST: Mutex<Option<&'static Process>> = Mutex::new(None);

impl Process {
    pub fn current(_: Python<'_>) -> PyResult<&'static Self> {
        let mut latest = lock(&LATEST);
        if let Some(process) = latest.filter(|process| process.is_current()) {
            return Ok(process);
        }
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.thread_name("blobpath").enable_all().build()?;
        let (id, exit, settling) = (std::process::id(), Mutex::default(), TaskTracker::new());
        Ok(latest.insert(Box::leak(Box::new(Self { id, runtime, exit, settling }))))
    }

    fn is_current(&self) -> bool {
        self.id == std::process::id()
    }

    /// Has the exit wait for this client's aborted uploads, even once the guard is dropped.
    pub fn supervise(&self, client: Client) -> DropGuard {
        let retired = lock(&self.exit).child_token();
        let guard = retired.clone().drop_guard();
        let settle = async move {
            retired.cancelled().await;
            client.settle().await;
        };
        self.settling.spawn_on(settle, self.runtime.handle());
        guard
    }

    /// Has the exit wait until the token is dropped.
    pub fn hold_exit(&self) -> TaskTrackerToken {
        self.settling.token()
    }

    /// Runs a future on this thread with the GIL released. A signal's exception drops it.
    pub fn wait<T: Send, E: Into<Error> + Send>(
        &self,
        py: Python<'_>,
        future: impl Future<Output = Result<T, E>> + Send,
    ) -> PyResult<T> {
        if !self.is_current() {
            let message = "this was opened before a fork; open it again in the child";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        let exit = lock(&self.exit).clone();
        variables::reporting_failure(|| py.detach(|| self.drive(future, &exit))?.or_raise())
    }

    /// Waits for uploads to be aborted, but not for long.
    pub fn wait_for_aborts(
        &self,
        py: Python<'_>,
        aborts: impl Future<Output = ()> + Send,
    ) -> PyResult<()> {
        self.wait(py, async {
            let _ = tokio::time::timeout(ABORT_PATIENCE, aborts).await;
            Ok::<_, Error>(())
        })
    }

    /// Unlike `block_on` this can nest, as it does when a signal handler or a provider does I/O.
    fn drive<T>(&self, future: impl Future<Output = T>, exit: &CancellationToken) -> PyResult<T> {
        let _context = self.runtime.enter();
        let mut future = pin!(future);
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        let mut checked = Instant::now();
        loop {
            if let Poll::Ready(answer) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Ok(answer);
            }
            thread::park_timeout(SIGNAL_INTERVAL);
            if checked.elapsed() >= SIGNAL_INTERVAL {
                if exit.is_cancelled() {
                    // Only a daemon thread is still here, and this ends it quietly.
                    return Err(PySystemExit::new_err(()));
                }
                Python::try_attach(|py| py.check_signals()).transpose()?;
                checked = Instant::now();
            }
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// For the exit: stops the operations of daemon threads, and waits until uploads are aborted.
#[pyfunction]
pub fn abort_transfers(py: Python<'_>) -> PyResult<()> {
    let Some(process) = lock(&LATEST).filter(|process| process.is_current()) else { return Ok(()) };
    // Later exit handlers get a new token, and so can still do I/O.
    std::mem::take(&mut *lock(&process.exit)).cancel();
    process.settling.close();
    process.wait_for_aborts(py, process.settling.wait())
}

/// A value that only the process that made it may drop. In a child, dropping it would abort the
/// parent's upload or close its connections.
pub struct Owned<T> {
    pub process: &'static Process,
    value: ManuallyDrop<T>,
}

impl<T> Owned<T> {
    pub fn new(process: &'static Process, value: T) -> Self {
        Self { process, value: ManuallyDrop::new(value) }
    }

    pub fn is_inherited(&self) -> bool {
        !self.process.is_current()
    }
}

impl<T> std::ops::Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        if !self.is_inherited() {
            let _context = self.process.runtime.enter();
            // SAFETY: this is the value's last use.
            unsafe { ManuallyDrop::drop(&mut self.value) }
        }
    }
}
