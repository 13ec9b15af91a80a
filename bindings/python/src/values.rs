//! The results of operations, as the dataclasses of `blobpath._values`.

use std::time::{SystemTime, UNIX_EPOCH};

use blob_path::{Action, Entry, Report, Stat, Usage, Written};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::error;
use crate::fork::Cached;
use crate::path::Path;
use crate::progress::Counts;
use crate::runner::ObjectResult;

fn module(py: Python<'_>) -> PyResult<&Bound<'_, PyAny>> {
    static MODULE: Cached = Cached::new();
    MODULE.get(py, || py.import("blobpath._values").map(Bound::into_any))
}

/// Clamps a time to 1970. A server can send an earlier one, which PyO3 cannot convert.
fn clamp_to_epoch(time: Option<SystemTime>) -> Option<SystemTime> {
    time.map(|time| time.max(UNIX_EPOCH))
}

fn entry_fields<'py>(origin: &Bound<'py, Path>, entry: Entry) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(origin.py());
    fields.set_item("path", Path::with_value(origin, entry.path)?)?;
    fields.set_item("is_dir", entry.is_dir)?;
    fields.set_item("size", entry.size)?;
    fields.set_item("last_modified", clamp_to_epoch(entry.last_modified))?;
    fields.set_item("etag", entry.etag)?;
    fields.set_item("version_id", entry.version_id)?;
    fields.set_item("is_latest", entry.is_latest)?;
    fields.set_item("is_delete_marker", entry.is_delete_marker)?;
    fields.set_item("storage_class", entry.storage_class)?;
    Ok(fields)
}

pub fn entry<'py>(origin: &Bound<'py, Path>, entry: Entry) -> ObjectResult<'py> {
    module(origin.py())?.call_method("Entry", (), Some(&entry_fields(origin, entry)?))
}

pub fn stat<'py>(origin: &Bound<'py, Path>, stat: Stat) -> ObjectResult<'py> {
    let fields = entry_fields(origin, stat.entry)?;
    fields.set_item("headers", stat.headers)?;
    fields.set_item("metadata", stat.metadata)?;
    fields.set_item("sse", stat.sse)?;
    fields.set_item("sse_kms_key_id", stat.sse_kms_key_id)?;
    fields.set_item("expires", clamp_to_epoch(stat.expires))?;
    module(origin.py())?.call_method("Stat", (), Some(&fields))
}

pub fn written(py: Python<'_>, written: Written) -> ObjectResult<'_> {
    let dropped = PyTuple::new(py, written.dropped)?;
    module(py)?.call_method1("Written", (written.size, written.etag, written.version_id, dropped))
}

pub fn usage(py: Python<'_>, usage: Usage) -> ObjectResult<'_> {
    module(py)?.call_method1("Usage", (usage.files, usage.bytes))
}

pub fn progress(py: Python<'_>, counts: Counts) -> ObjectResult<'_> {
    let Counts { bytes, total_bytes, files, total_files } = counts;
    module(py)?.call_method1("Progress", (bytes, total_bytes, files, total_files))
}

fn action<'py>(py: Python<'py>, action: &Action) -> ObjectResult<'py> {
    let Action { operation, path, destination, version_id, size, reason, .. } = action;
    let (path, destination) = (path.to_string(), destination.as_ref().map(ToString::to_string));
    let fields = (operation.as_str(), path, destination, version_id, size, reason);
    module(py)?.call_method1("Action", fields)
}

pub fn report<'py>(py: Python<'py>, report: &Report, planned: &[Action]) -> ObjectResult<'py> {
    let tuple = |items: PyResult<Vec<_>>| PyTuple::new(py, items?);
    let failures = tuple(report.failures.iter().map(|it| error::instance(py, it)).collect())?;
    let planned = tuple(planned.iter().map(|it| action(py, it)).collect())?;
    let Report { copied, bytes, deleted, unchanged, skipped, dropped, warnings, .. } = report;
    let (dropped, warnings) = (PyTuple::new(py, dropped)?, PyTuple::new(py, warnings)?);
    let fields = (copied, bytes, deleted, unchanged, failures, dropped, planned, skipped, warnings);
    module(py)?.call_method1("Report", fields)
}
