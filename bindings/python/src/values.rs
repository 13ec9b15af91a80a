//! What operations answer, as the dataclasses of `blobpath._values`.

use std::time::{SystemTime, UNIX_EPOCH};

use blob_path::{Action, Entry, Report, Stat, Usage, Written};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyTuple};

use crate::error;
use crate::path::Path;

type Value<'py> = PyResult<Bound<'py, PyAny>>;

fn module(py: Python<'_>) -> PyResult<&Bound<'_, PyModule>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    Ok(MODULE.get_or_try_init(py, || py.import("blobpath._values").map(Bound::unbind))?.bind(py))
}

/// A server's clock can say anything, and `datetime` cannot hold times before 1970 from Rust.
fn representable(time: Option<SystemTime>) -> Option<SystemTime> {
    time.map(|time| time.max(UNIX_EPOCH))
}

fn entry_fields<'py>(origin: &Bound<'py, Path>, entry: Entry) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(origin.py());
    fields.set_item("path", Path::sibling(origin, entry.path)?)?;
    fields.set_item("is_dir", entry.is_dir)?;
    fields.set_item("size", entry.size)?;
    fields.set_item("last_modified", representable(entry.last_modified))?;
    fields.set_item("etag", entry.etag)?;
    fields.set_item("version_id", entry.version_id)?;
    fields.set_item("is_latest", entry.is_latest)?;
    fields.set_item("is_delete_marker", entry.is_delete_marker)?;
    Ok(fields)
}

pub fn entry<'py>(origin: &Bound<'py, Path>, entry: Entry) -> Value<'py> {
    module(origin.py())?.call_method("Entry", (), Some(&entry_fields(origin, entry)?))
}

pub fn stat<'py>(origin: &Bound<'py, Path>, stat: Stat) -> Value<'py> {
    let fields = entry_fields(origin, stat.entry)?;
    fields.set_item("headers", stat.headers)?;
    fields.set_item("metadata", stat.metadata)?;
    fields.set_item("expires", representable(stat.expires))?;
    module(origin.py())?.call_method("Stat", (), Some(&fields))
}

pub fn written(py: Python<'_>, written: Written) -> Value<'_> {
    let dropped = PyTuple::new(py, written.dropped)?;
    module(py)?.call_method1("Written", (written.size, written.etag, written.version_id, dropped))
}

pub fn usage(py: Python<'_>, usage: Usage) -> Value<'_> {
    module(py)?.call_method1("Usage", (usage.files, usage.bytes))
}

fn action<'py>(py: Python<'py>, action: &Action) -> Value<'py> {
    let Action { operation, path, destination, version_id, size, reason, .. } = action;
    let (path, destination) = (path.to_string(), destination.as_ref().map(ToString::to_string));
    let fields = (operation.as_str(), path, destination, version_id, size, reason);
    module(py)?.call_method1("Action", fields)
}

pub fn report<'py>(py: Python<'py>, report: &Report, planned: &[Action]) -> Value<'py> {
    let tuple = |items: PyResult<Vec<_>>| PyTuple::new(py, items?);
    let failures = tuple(report.failures.iter().map(|it| error::instance(py, it)).collect())?;
    let planned = tuple(planned.iter().map(|it| action(py, it)).collect())?;
    let Report { copied, bytes, deleted, unchanged, skipped, dropped, .. } = report;
    let fields =
        (copied, bytes, deleted, unchanged, failures, PyTuple::new(py, dropped)?, planned, skipped);
    module(py)?.call_method1("Report", fields)
}
