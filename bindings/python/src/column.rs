//! Whole columns of text on their way through the component, with no Python code for each row.

use std::num::NonZero;

use blob_path::columns::{Column as Chunk, Style};
use blob_path::{ErrorKind, Result};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};

use crate::error::{self, OrRaise};
use crate::fork::detached;
use crate::path::Path;

/// Rows in one chunk: few enough to stay in the processor's cache, and in an instance that is kept.
const CHUNK_ROWS: usize = 16_384;

/// Rows of text, in chunks. All but the last have `CHUNK_ROWS` rows, so two columns pair up.
#[pyclass(frozen, module = "blobpath._native")]
#[derive(Default)]
pub struct Column {
    chunks: Vec<Chunk>,
    length: usize,
}

fn style(windows: bool) -> Style {
    if windows { Style::Windows } else { Style::Posix }
}

impl Column {
    fn push(&mut self, row: &str) {
        if self.length.is_multiple_of(CHUNK_ROWS) {
            self.chunks.push(Chunk::default());
        }
        self.chunks[self.length / CHUNK_ROWS].push(row);
        self.length += 1;
    }

    pub fn rows(&self) -> impl Iterator<Item = &str> {
        self.chunks.iter().flat_map(Chunk::iter)
    }

    /// The chunk at `index`. A column of one row is broadcast: it has the same at every index.
    fn chunk(&self, index: usize) -> &Chunk {
        &self.chunks[if self.length == 1 { 0 } else { index }]
    }

    /// Makes each chunk of a new column, on every core.
    fn compute(
        py: Python<'_>,
        length: usize,
        make: impl Fn(usize) -> Result<Chunk> + Sync,
    ) -> PyResult<Self> {
        let indexes: Vec<_> = (0..length.div_ceil(CHUNK_ROWS)).collect();
        let run = |share: &[usize]| share.iter().map(|at| make(*at)).collect::<Result<Vec<_>>>();
        let chunks = detached(py, || {
            if indexes.len() <= 1 {
                return run(&indexes);
            }
            let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
            std::thread::scope(|scope| {
                let shares = indexes.chunks(indexes.len().div_ceil(cores));
                let threads: Vec<_> = shares.map(|share| scope.spawn(|| run(share))).collect();
                threads.into_iter().try_fold(Vec::new(), |mut chunks, thread| {
                    let share = thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it));
                    chunks.extend(share?);
                    Ok(chunks)
                })
            })
        });
        Ok(Self { chunks: chunks.or_raise()?, length })
    }
}

#[pymethods]
impl Column {
    /// From `str`, `BlobPath` and `os.PathLike` items. Anything else is a `TypeError`.
    ///
    /// A `BlobPath` goes in as its URI, or as its record where its region may be asked for.
    #[new]
    fn new(items: &Bound<'_, PyList>, as_records: bool) -> PyResult<Self> {
        let mut column = Self::default();
        let fspath = items.py().import("os")?.getattr("fspath")?;
        for item in items {
            if let Ok(text) = item.cast::<PyString>() {
                column.push(text.to_str()?);
            } else if let Ok(path) = item.cast::<Path>() {
                let path = &path.get().value;
                column.push(&if as_records { path.serialise() } else { path.to_string() });
            } else {
                column.push(fspath.call1((item,))?.extract()?);
            }
        }
        Ok(column)
    }

    /// From the buffers of an Arrow `large_string` array without nulls.
    #[staticmethod]
    fn from_arrow(offsets: &[u8], text: &[u8]) -> PyResult<Self> {
        let damaged = || error::new(ErrorKind::InvalidInput, "the Arrow array is damaged");
        let text = std::str::from_utf8(text).map_err(|_| damaged())?;
        let mut column = Self::default();
        for ends in offsets.as_chunks().0.windows(2) {
            let [start, end] = [ends[0], ends[1]].map(|end| i64::from_ne_bytes(end) as usize);
            column.push(text.get(start..end).ok_or_else(damaged)?);
        }
        Ok(column)
    }

    /// The offsets and the text of an Arrow `large_string` array.
    fn to_arrow<'py>(&self, py: Python<'py>) -> PyResult<[Bound<'py, PyBytes>; 2]> {
        let mut size = 0;
        let offsets = PyBytes::new_with(py, (self.length + 1) * size_of::<i64>(), |buffer| {
            for (end, row) in buffer.as_chunks_mut().0[1..].iter_mut().zip(self.rows()) {
                size += row.len();
                *end = (size as i64).to_ne_bytes();
            }
            Ok(())
        })?;
        let text = PyBytes::new_with(py, size, |mut buffer| {
            Ok(self
                .rows()
                .try_for_each(|row| std::io::Write::write_all(&mut buffer, row.as_bytes()))?)
        })?;
        Ok([offsets, text])
    }

    /// The rows as a list. Equal neighbours, which parents and suffixes mostly are, share a `str`.
    fn to_list<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyString>> {
        let mut latest = ("", PyString::new(py, ""));
        let mut items = Vec::with_capacity(self.length);
        for row in self.rows() {
            if row != latest.0 {
                latest = (row, PyString::new(py, row));
            }
            items.push(latest.1.clone());
        }
        items
    }

    /// Each row as a list, for `parts` and `suffixes`, whose items each end in a NUL.
    fn to_lists(&self) -> Vec<Vec<&str>> {
        self.rows().map(|row| row.split_terminator('\0').collect()).collect()
    }

    fn get(&self, py: Python<'_>, attribute: &str, windows: bool) -> PyResult<Self> {
        Self::compute(py, self.length, |index| self.chunks[index].get(attribute, style(windows)))
    }

    fn edit(&self, py: Python<'_>, part: &str, values: &Self, windows: bool) -> PyResult<Self> {
        let length = match (self.length, values.length) {
            (length, 1) | (1, length) => length,
            (rows, others) if rows == others => rows,
            (rows, others) => {
                let message = format!("{rows} rows cannot go with {others} values");
                return Err(error::new(ErrorKind::InvalidInput, message));
            }
        };
        Self::compute(py, length, |at| self.chunk(at).edit(part, values.chunk(at), style(windows)))
    }
}
