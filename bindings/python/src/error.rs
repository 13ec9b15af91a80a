//! The host's errors as the exceptions of `blobpath._errors`.

use blob_path::{Error, ErrorKind};
use pyo3::prelude::*;

use crate::values;

pub fn exception(error: &Error) -> PyErr {
    Python::attach(|py| match instance(py, error) {
        Ok(exception) => PyErr::from_value(exception),
        Err(failure) => failure,
    })
}

pub fn instance<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let report = error.report().map(|report| values::report(py, report, &[])).transpose()?;
    let (kind, text) = (error.kind().as_str(), error.to_string());
    let details = (kind, text, error.path(), error.code(), error.hint(), report);
    py.import("blobpath._errors")?.call_method1("of_kind", details)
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
