//! The plugin that examples/embed.rs runs.

use crate::blob_path::core::storage::ReadOptions;
use crate::blob_path::core::types::Error;
use crate::blob_path::core::{blobs, paths};

wit_bindgen::generate!({
    path: ["../../../wit", "world.wit"],
    world: "example:line-count/counter",
    generate_all,
});

struct Counter;

export!(Counter);

impl Guest for Counter {
    fn count_lines(record: String) -> Result<u64, String> {
        count(&record).map_err(|error| error.message)
    }
}

fn count(record: &str) -> Result<u64, Error> {
    let path = paths::deserialise(record)?;
    log(&format!("reading {}", paths::uri(&path)?));
    let whole = ReadOptions { offset: 0, length: None, version_id: None, if_match: None };
    let reader = blobs::open_reader(&path, &whole)?;
    let mut lines = 0;
    loop {
        match &reader.read(64 << 10)?[..] {
            [] => return Ok(lines),
            chunk => lines += chunk.iter().filter(|byte| **byte == b'\n').count() as u64,
        }
    }
}
