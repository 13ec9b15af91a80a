//! Reads every CSV blob under a folder, and writes the count, sum, minimum and maximum of the
//! numbers in each column.
//!
//! ```text
//! blob-path run summary.wasm --allow read,list=s3://acme/in/ --allow write=s3://acme/out/ \
//!   -- s3://acme/in/ s3://acme/out/summary.csv
//! ```

use std::collections::BTreeMap;
use std::io::{self, Write};

use wasip2::cli::{environment, stderr, stdout};

use crate::blob_path::core::blobs::{self, ListOptions, Selection};
use crate::blob_path::core::paths;
use crate::blob_path::core::storage::{ReadOptions, Reader, WriteOptions};
use crate::blob_path::core::types::{Attributes, Condition, Error, Path};

wit_bindgen::generate!({ path: "../../../wit", world: "plugin" });

struct Summary;

wasip2::cli::command::export!(Summary);

impl wasip2::exports::cli::run::Guest for Summary {
    fn run() -> Result<(), ()> {
        run().map_err(|error| drop(writeln!(stderr::get_stderr(), "summary: {error}")))
    }
}

fn run() -> io::Result<()> {
    let [_, folder, output] = &environment::get_arguments()[..] else {
        return Err(io::Error::other("the arguments are FOLDER OUTPUT"));
    };
    let (folder, output) = (paths::parse(folder, &[])?, paths::parse(output, &[])?);
    let (files, mut columns) = (csv_files(&folder)?, Columns::new());
    for file in &files {
        add_file(&mut columns, file)?;
    }
    write(&output, &render(&columns)?)?;
    writeln!(stdout::get_stdout(), "{} files, {} columns", files.len(), columns.len())
}

type Columns = BTreeMap<String, Numbers>;

struct Numbers {
    count: u64,
    sum: f64,
    min: f64,
    max: f64,
}

impl Numbers {
    const NONE: Self = Self { count: 0, sum: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY };

    fn add(&mut self, number: f64) {
        self.count += 1;
        self.sum += number;
        self.min = self.min.min(number);
        self.max = self.max.max(number);
    }
}

fn csv_files(folder: &Path) -> Result<Vec<Path>, Error> {
    let options = ListOptions {
        recursive: true,
        markers: false,
        versions: false,
        selection: Selection { glob: Some("**/*.csv".into()), filter: None },
        page_size: 0,
        limit: None,
    };
    let (mut files, mut cursor) = (Vec::new(), None);
    loop {
        let step = blobs::list_entries(folder, &options, cursor.as_deref())?;
        if let Some(failure) = step.failures.into_iter().next() {
            return Err(failure);
        }
        files.extend(step.entries.into_iter().map(|file| Path { key: file.key, ..folder.clone() }));
        cursor = step.cursor;
        if cursor.is_none() {
            return Ok(files);
        }
    }
}

fn add_file(columns: &mut Columns, file: &Path) -> io::Result<()> {
    let whole = ReadOptions { offset: 0, length: None, version_id: None, if_match: None };
    let mut table = csv::ReaderBuilder::new()
        .flexible(true)
        .buffer_capacity(64 << 10)
        .from_reader(blobs::open_reader(file, &whole)?);
    let names = table.headers()?.clone();
    for row in table.records() {
        for (name, cell) in names.iter().zip(&row?) {
            if let Some(number) = cell.trim().parse().ok().filter(|it: &f64| it.is_finite()) {
                columns.entry(name.into()).or_insert(Numbers::NONE).add(number);
            }
        }
    }
    Ok(())
}

fn render(columns: &Columns) -> io::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["column", "count", "sum", "min", "max"])?;
    for (name, Numbers { count, sum, min, max }) in columns {
        let [sum, min, max] = [sum, min, max].map(|number| format!("{number:.2}"));
        table.write_record([name, &count.to_string(), &sum, &min, &max])?;
    }
    table.into_inner().map_err(csv::IntoInnerError::into_error)
}

fn write(path: &Path, content: &[u8]) -> Result<(), Error> {
    let attributes = Attributes { headers: vec![], metadata: vec![], tags: vec![] };
    let options = WriteOptions { condition: Condition::Always, attributes };
    let writer = blobs::open_writer(path, &options)?;
    writer.write(content)?;
    // Until this call, nothing has appeared.
    writer.commit().map(drop)
}

impl io::Read for Reader {
    fn read(&mut self, mut buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = Reader::read(self, buffer.len().try_into().unwrap_or(u32::MAX))?;
        buffer.write(&bytes)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(match error.path {
            Some(path) => format!("{path}: {}", error.message),
            None => error.message,
        })
    }
}
