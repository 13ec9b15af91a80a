//! The process's runtime: waiting without the GIL, Ctrl-C, forks and the exit.

use std::future::poll_fn;
use std::mem::ManuallyDrop;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use blob_path::fork::{self, Busy};
use blob_path::{Client, Error, ErrorKind};
use futures::FutureExt;
use futures::future::BoxFuture;
use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use tokio::runtime::Runtime;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::task_tracker::TaskTrackerToken;
use tokio_util::task::{AbortOnDropHandle, TaskTracker};

use crate::error::{self, OrRaise};
use crate::fork::lock;
use crate::variables;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// The longest wait for aborts, so that a dead server cannot hold up an exception or the exit.
const ABORT_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Process {
    id: u32,
    runtime: Runtime,
    exit: Mutex<CancellationToken>,
    exit_tasks: TaskTracker,
}

/// The state of this process or, after a fork, of its parent. It is leaked, since a child must
/// never drop its parent's runtime: the threads are not there to stop.
static PROCESS: Mutex<Option<&'static Process>> = Mutex::new(None);

impl Process {
    pub fn current(_: Python<'_>) -> PyResult<&'static Self> {
        let mut latest = lock(&PROCESS);
        if let Some(process) = latest.filter(|process| process.is_current()) {
            return Ok(process);
        }
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        builder.on_thread_unpark(fork::give_way).on_thread_park(|| _ = fork::set_busy(false));
        let runtime = builder.thread_name("blobpath").enable_all().build()?;
        let (id, exit, exit_tasks) = (std::process::id(), Mutex::default(), TaskTracker::new());
        Ok(latest.insert(Box::leak(Box::new(Self { id, runtime, exit, exit_tasks }))))
    }

    fn is_current(&self) -> bool {
        self.id == std::process::id()
    }

    fn check_is_current(&self) -> PyResult<()> {
        let message = "this was opened before a fork; open it again in the child";
        if self.is_current() { Ok(()) } else { Err(error::new(ErrorKind::Unsupported, message)) }
    }

    /// Runs a future on the runtime until it ends, its handle is dropped, or the process exits.
    pub fn spawn(&self, mut future: BoxFuture<'static, ()>) -> PyResult<AbortOnDropHandle<()>> {
        self.check_is_current()?;
        // A worker that always has work never parks.
        let polled = poll_fn(move |task| {
            fork::give_way();
            future.poll_unpin(task)
        });
        let work = lock(&self.exit).clone().run_until_cancelled_owned(polled).map(drop);
        Ok(AbortOnDropHandle::new(self.exit_tasks.spawn_on(work, self.runtime.handle())))
    }

    /// Has the exit wait for this client's aborted uploads, even once the guard is dropped.
    pub fn supervise(&self, client: Client) -> DropGuard {
        let shutdown = lock(&self.exit).child_token();
        let guard = shutdown.clone().drop_guard();
        let settle = async move {
            shutdown.cancelled().await;
            client.settle().await;
        };
        self.exit_tasks.spawn_on(settle, self.runtime.handle());
        guard
    }

    /// Has the exit wait until the token is dropped.
    pub fn hold_exit(&self) -> TaskTrackerToken {
        self.exit_tasks.token()
    }

    /// Runs a future on this thread with the GIL released. A signal's exception drops it.
    pub fn wait<T: Send, E: Into<Error> + Send>(
        &self,
        py: Python<'_>,
        future: impl Future<Output = Result<T, E>> + Send,
    ) -> PyResult<T> {
        self.check_is_current()?;
        let exit = lock(&self.exit).clone();
        let _busy = Busy::now();
        variables::with_provider_error(|| {
            py.detach(|| self.poll_until_ready(future, &exit))?.or_raise()
        })
    }

    /// Waits for uploads to be aborted, for at most `ABORT_TIMEOUT`.
    pub fn wait_for_aborts(
        &self,
        py: Python<'_>,
        aborts: impl Future<Output = ()> + Send,
    ) -> PyResult<()> {
        self.wait(py, async {
            let _ = tokio::time::timeout(ABORT_TIMEOUT, aborts).await;
            Ok::<_, Error>(())
        })
    }

    /// Polls a future on this thread, checking for signals. Unlike `block_on` it can nest, as it
    /// does when a signal handler or a provider does I/O.
    fn poll_until_ready<T>(
        &self,
        future: impl Future<Output = T>,
        exit: &CancellationToken,
    ) -> PyResult<T> {
        let _context = self.runtime.enter();
        let mut future = pin!(future);
        let waker = Waker::from(Arc::new(ThreadWaker(thread::current())));
        let mut checked = Instant::now();
        fork::give_way();
        loop {
            if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Ok(result);
            }
            fork::set_busy(false);
            thread::park_timeout(SIGNAL_INTERVAL);
            fork::give_way();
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

struct ThreadWaker(Thread);

impl Wake for ThreadWaker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// The exit handler: stops the operations of daemon threads, and waits until uploads are aborted.
#[pyfunction]
pub fn abort_transfers(py: Python<'_>) -> PyResult<()> {
    let Some(process) = lock(&PROCESS).filter(|process| process.is_current()) else {
        return Ok(());
    };
    // Later exit handlers get a new token, and so can still do I/O.
    std::mem::take(&mut *lock(&process.exit)).cancel();
    process.exit_tasks.close();
    process.wait_for_aborts(py, process.exit_tasks.wait())
}

/// A value that only the process that made it may drop. In a child, dropping it would abort the
/// parent's upload or close its connections.
pub struct ProcessLocal<T> {
    pub process: &'static Process,
    value: ManuallyDrop<T>,
}

impl<T> ProcessLocal<T> {
    pub fn new(process: &'static Process, value: T) -> Self {
        Self { process, value: ManuallyDrop::new(value) }
    }

    pub fn is_inherited(&self) -> bool {
        !self.process.is_current()
    }
}

impl<T> std::ops::Deref for ProcessLocal<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Drop for ProcessLocal<T> {
    fn drop(&mut self) {
        if !self.is_inherited() {
            let _context = self.process.runtime.enter();
            // SAFETY: this is the value's last use.
            unsafe { ManuallyDrop::drop(&mut self.value) }
        }
    }
}
