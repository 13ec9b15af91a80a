//! The host's errors as the exceptions of `blobpath._errors`, and reports, since each holds the other.

use blob_path::{Action, Error, ErrorKind, Report};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

pub type ObjectResult<'py> = PyResult<Bound<'py, PyAny>>;

pub fn exception(error: &Error) -> PyErr {
    Python::attach(|py| match instance(py, error) {
        Ok(exception) => PyErr::from_value(exception),
        Err(failure) => failure,
    })
}

pub fn instance<'py>(py: Python<'py>, error: &Error) -> ObjectResult<'py> {
    let report = error.report().map(|it| report(py, it, &[])).transpose()?;
    let (kind, text) = (error.kind().as_str(), error.to_string());
    let details = (kind, text, error.path(), error.code(), error.hint(), report);
    py.import("blobpath._errors")?.call_method1("of_kind", details)
}

fn action<'py>(results: &Bound<'py, PyModule>, action: &Action) -> ObjectResult<'py> {
    let Action { operation, path, destination, version_id, size, reason, .. } = action;
    let (path, destination) = (path.to_string(), destination.as_ref().map(ToString::to_string));
    let fields = (operation.as_str(), path, destination, version_id, size, reason);
    results.call_method1("Action", fields)
}

pub fn report<'py>(py: Python<'py>, report: &Report, planned: &[Action]) -> ObjectResult<'py> {
    let results = py.import("blobpath._results")?;
    let tuple = |items: PyResult<Vec<_>>| PyTuple::new(py, items?);
    let failures = tuple(report.failures.iter().map(|it| instance(py, it)).collect())?;
    let planned = tuple(planned.iter().map(|it| action(&results, it)).collect())?;
    let Report { copied, bytes, deleted, unchanged, skipped, dropped, warnings, .. } = report;
    let (dropped, warnings) = (PyTuple::new(py, dropped)?, PyTuple::new(py, warnings)?);
    let fields = (copied, bytes, deleted, unchanged, failures, dropped, planned, skipped, warnings);
    results.call_method1("Report", fields)
}

pub fn new(kind: ErrorKind, message: impl Into<String>) -> PyErr {
    exception(&Error::new(kind, message))
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| exception(&error.into()))
    }
}
