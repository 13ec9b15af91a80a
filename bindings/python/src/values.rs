//! The results of operations, as the dataclasses of `blobpath._values`.

use std::time::{SystemTime, UNIX_EPOCH};

use blob_path::{Entry, Stat, Usage, Written};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::error::ObjectResult;
use crate::fork::Cached;
use crate::path::Path;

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

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub bytes: u64,
    pub total_bytes: u64,
    pub files: u64,
    pub total_files: u64,
}

pub fn progress(py: Python<'_>, counts: Counts) -> ObjectResult<'_> {
    let Counts { bytes, total_bytes, files, total_files } = counts;
    module(py)?.call_method1("Progress", (bytes, total_bytes, files, total_files))
}
