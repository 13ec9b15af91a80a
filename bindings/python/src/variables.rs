//! Implicit variables: the environment's, unless a Python provider is registered.

use std::cell::RefCell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use blob_path::{BlobPath, Client};
use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::fork::lock;

static PROVIDER: Mutex<Option<Provider>> = Mutex::new(None);
/// Whether `PROVIDER` is set. It lets the usual case do without the GIL and the lock.
static HAS_PROVIDER: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The provider's last exception, kept for the caller since the host's hook cannot fail.
    static PROVIDER_ERROR: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

struct Provider {
    function: Py<PyAny>,
    /// A client that parses with the provider's default region and account. It does no I/O.
    parser: Client,
}

#[pyfunction]
pub fn set_variable_provider(function: Option<Py<PyAny>>) -> PyResult<()> {
    let parser = Client::builder().variables(lookup).build().or_raise()?;
    HAS_PROVIDER.store(function.is_some(), Ordering::Release);
    let provider = function.map(|function| Provider { function, parser });
    // Dropped after the lock is released, since that can run Python code.
    let _earlier = std::mem::replace(&mut *lock(&PROVIDER), provider);
    Ok(())
}

#[pyfunction]
pub fn variable(py: Python<'_>, name: &str) -> PyResult<Option<String>> {
    let function = lock(&PROVIDER).as_ref().map(|provider| provider.function.clone_ref(py));
    match function {
        Some(function) => function.call1(py, (name,))?.extract(py),
        None => Ok(std::env::var(name).ok()),
    }
}

/// Reads a variable for the host. A provider's exception goes to `PROVIDER_ERROR`.
pub fn lookup(name: &str) -> Option<String> {
    if !HAS_PROVIDER.load(Ordering::Acquire) {
        return std::env::var(name).ok();
    }
    Python::try_attach(|py| {
        variable(py, name).unwrap_or_else(|failure| {
            PROVIDER_ERROR.set(Some(failure));
            None
        })
    })?
}

/// Runs `call`, and raises what the provider raised on this thread meanwhile.
pub fn with_provider_error<T>(call: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    let result = call();
    PROVIDER_ERROR.take().map_or(result, Err)
}

pub fn parse(text: &str) -> PyResult<BlobPath> {
    let parser = || lock(&PROVIDER).as_ref().map(|provider| provider.parser.clone());
    match HAS_PROVIDER.load(Ordering::Acquire).then(parser).flatten() {
        Some(parser) => with_provider_error(|| parser.parse(text).or_raise()),
        None => text.parse::<BlobPath>().or_raise(),
    }
}
