//! The hooks that make `os.fork` wait for a safe moment, and what must be safe at any moment.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use blob_path::fork::{self, Busy};
use pyo3::marker::Ungil;
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

/// It lets go of the GIL while it waits, since a busy thread may need that to finish.
#[pyfunction]
fn before(py: Python<'_>) {
    fork::prepare(|pause| py.detach(|| std::thread::sleep(pause)));
}

#[pyfunction]
fn after_in_parent() {
    fork::resume_parent();
}

#[pyfunction]
fn after_in_child() {
    fork::resume_child();
}

pub fn register_hooks(py: Python<'_>) -> PyResult<()> {
    // Windows has no fork.
    let Some(register) = py.import("os")?.getattr_opt("register_at_fork")? else { return Ok(()) };
    let hooks = [
        ("before", wrap_pyfunction!(before, py)?),
        ("after_in_parent", wrap_pyfunction!(after_in_parent, py)?),
        ("after_in_child", wrap_pyfunction!(after_in_child, py)?),
    ];
    register.call((), Some(&hooks.into_py_dict(py)?)).map(drop)
}

/// Does work without the GIL, and holds off a fork meanwhile.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Ungil + Send) -> T {
    py.detach(|| {
        let _busy = Busy::between_forks();
        work()
    })
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An object that is looked up once. PyO3's own cells let go of the GIL while they are locked, and a
/// child that is forked just then would wait for them for ever.
pub struct Cached(OnceLock<Py<PyAny>>);

impl Cached {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub fn get<'py>(
        &self,
        py: Python<'py>,
        find: impl FnOnce() -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<&Bound<'py, PyAny>> {
        if let Some(known) = self.0.get() {
            return Ok(known.bind(py));
        }
        let found = find()?.unbind();
        Ok(self.0.get_or_init(|| found).bind(py))
    }
}
