//! Running an operation: on the calling thread, or for asyncio on the runtime.

use std::io::Write;
use std::sync::{Arc, Mutex};

use blob_path::fork::Busy;
use blob_path::{Error, ErrorKind, Result};
use futures::FutureExt;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tokio_util::task::AbortOnDropHandle;

use crate::error::{ObjectResult, OrRaise};
use crate::fork::{Cached, lock};
use crate::os::{Socket, adopt_socket};
use crate::session::Session;

/// What makes an operation's answer into an object, once there is the GIL.
pub trait Finish<T>: for<'py> FnOnce(Python<'py>, T) -> ObjectResult<'py> + Send + 'static {}

impl<T, F> Finish<T> for F where
    F: for<'py> FnOnce(Python<'py>, T) -> ObjectResult<'py> + Send + 'static
{
}

pub fn as_it_is<T: for<'py> IntoPyObject<'py>>(py: Python<'_>, answer: T) -> ObjectResult<'_> {
    answer.into_bound_py_any(py)
}

pub fn as_bytes(py: Python<'_>, bytes: impl AsRef<[u8]>) -> ObjectResult<'_> {
    Ok(PyBytes::new(py, bytes.as_ref()).into_any())
}

pub fn nothing<T>(py: Python<'_>, _: T) -> ObjectResult<'_> {
    Ok(py.None().into_bound(py))
}

/// An asyncio future, and what gives its result.
type Completion = (Py<PyAny>, Box<dyn for<'py> FnOnce(Python<'py>) -> ObjectResult<'py> + Send>);

/// The way back to one event loop. The runtime's threads never take the GIL: they queue what has
/// ended, and wake the loop through a socket.
#[pyclass(frozen, module = "blobpath._native")]
pub struct Bridge {
    ended: Mutex<Vec<Completion>>,
    sender: Socket,
}

impl Bridge {
    fn post(&self, completion: Completion) {
        let mut ended = lock(&self.ended);
        ended.push(completion);
        let is_first = ended.len() == 1;
        drop(ended);
        if is_first {
            // A socket that is full wakes the loop as well.
            let _ = (&self.sender).write(&[0]);
        }
    }
}

#[pymethods]
impl Bridge {
    #[new]
    fn new(sender: &Bound<'_, PyAny>) -> PyResult<Self> {
        let sender = adopt_socket(sender)?;
        sender.set_nonblocking(true)?;
        Ok(Self { ended: Mutex::default(), sender })
    }

    /// Gives each operation that has ended its result. The loop calls it once it has read the socket.
    fn deliver(&self, py: Python<'_>) -> PyResult<()> {
        let _busy = Busy::now();
        let ended = std::mem::take(&mut *lock(&self.ended));
        let settle = |(future, finish): Completion| {
            let future = future.bind(py);
            if !future.call_method0("done")?.is_truthy()? {
                match finish(py) {
                    Ok(answer) => future.call_method1("set_result", (answer,)),
                    Err(error) => future.call_method1("set_exception", (error,)),
                }?;
            }
            Ok(())
        };
        // One failure must not leave the others waiting for ever.
        Vec::from_iter(ended.into_iter().map(settle)).into_iter().collect()
    }
}

/// An operation on the runtime, which stops if this is dropped.
#[pyclass(frozen, module = "blobpath._native")]
pub struct Operation {
    #[pyo3(get)]
    future: Py<PyAny>,
    task: AbortOnDropHandle<()>,
}

#[pymethods]
impl Operation {
    fn abort(&self) {
        self.task.abort();
    }
}

/// Runs a session's operations. With a bridge, each gives an `Operation` in place of its answer.
#[derive(Clone)]
pub struct Runner {
    pub session: Arc<Session>,
    pub bridge: Option<Arc<Py<Bridge>>>,
}

impl Runner {
    /// Runs an operation. If it fails or is interrupted, its uploads are aborted.
    pub fn run<'py, T: Send + 'static>(
        &self,
        py: Python<'py>,
        operation: impl Future<Output = Result<T>> + Send + 'static,
        finish: impl Finish<T>,
    ) -> ObjectResult<'py> {
        let _busy = Busy::now();
        match &self.bridge {
            None => finish(py, self.session.run(py, operation)?),
            Some(bridge) => self.start(py, bridge.clone(), operation, finish),
        }
    }

    /// The same for a step of an open file or listing, which has no upload of its own to wait for.
    pub fn step<'py, T: Send + 'static>(
        &self,
        py: Python<'py>,
        operation: impl Future<Output = Result<T>> + Send + 'static,
        finish: impl Finish<T>,
    ) -> ObjectResult<'py> {
        let _busy = Busy::now();
        match &self.bridge {
            None => finish(py, self.session.process().wait(py, operation)?),
            Some(bridge) => self.start(py, bridge.clone(), operation, finish),
        }
    }

    fn start<'py, T: Send + 'static>(
        &self,
        py: Python<'py>,
        bridge: Arc<Py<Bridge>>,
        operation: impl Future<Output = Result<T>> + Send + 'static,
        finish: impl Finish<T>,
    ) -> ObjectResult<'py> {
        static RUNNING_LOOP: Cached = Cached::new();
        self.session.load_component();
        let running = RUNNING_LOOP.get(py, || py.import("asyncio")?.getattr("get_running_loop"))?;
        let running = running.call0()?;
        let future = running.call_method0("create_future")?.unbind();
        let (awaited, activity) = (future.clone_ref(py), self.session.activity());
        let task = self.session.process().spawn(Box::pin(async move {
            let panicked = |_| Err(Error::new(ErrorKind::Other, "the operation has panicked"));
            let answer = std::panic::AssertUnwindSafe(operation).catch_unwind().await;
            let answer = answer.unwrap_or_else(panicked);
            drop(activity);
            bridge.get().post((awaited, Box::new(move |py| finish(py, answer.or_raise()?))));
        }))?;
        Operation { future, task }.into_bound_py_any(py)
    }
}
