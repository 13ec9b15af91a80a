//! Reading, writing and listing in one line each. `wit/deps/blob-path` has the whole API.

use crate::blob_path::core::blobs::{self, ListOptions, Selection};
use crate::blob_path::core::paths;
use crate::blob_path::core::storage::{ReadOptions, WriteOptions};
use crate::blob_path::core::types::{Attributes, Condition};
pub use crate::blob_path::core::types::{Error, Path};

const CHUNK: usize = 1 << 20;

/// The bytes of a blob.
pub fn read(uri: &str) -> Result<Vec<u8>, Error> {
    let whole = ReadOptions { offset: 0, length: None, version_id: None, if_match: None };
    let reader = blobs::open_reader(&paths::parse(uri, &[])?, &whole)?;
    let mut content = Vec::new();
    loop {
        match reader.read(CHUNK as u32)? {
            chunk if chunk.is_empty() => return Ok(content),
            chunk => content.extend(chunk),
        }
    }
}

/// Creates or replaces a blob, which appears whole.
pub fn write(uri: &str, content: &[u8]) -> Result<(), Error> {
    let attributes = Attributes { headers: vec![], metadata: vec![], tags: vec![] };
    let options = WriteOptions { condition: Condition::Always, attributes };
    let writer = blobs::open_writer(&paths::parse(uri, &[])?, &options)?;
    content.chunks(CHUNK).try_for_each(|chunk| writer.write(chunk))?;
    writer.commit().map(drop)
}

/// The files at any depth in a folder, relative to it.
pub fn list(uri: &str) -> Result<Vec<String>, Error> {
    let folder = paths::parse(uri, &[])?;
    let options = ListOptions {
        recursive: true,
        markers: false,
        versions: false,
        selection: Selection { glob: None, filter: None },
        page_size: 0,
        limit: None,
    };
    let (mut names, mut cursor) = (Vec::new(), None);
    loop {
        let page = blobs::list_entries(&folder, &options, cursor.as_deref())?;
        page.failures.into_iter().next().map_or(Ok(()), Err)?;
        for entry in page.entries {
            names.push(paths::relative_to(&Path { key: entry.key, ..folder.clone() }, &folder)?);
        }
        cursor = page.cursor;
        if cursor.is_none() {
            return Ok(names);
        }
    }
}

/// The URI of a name in a folder.
pub fn join(folder: &str, name: &str) -> Result<String, Error> {
    paths::uri(&paths::join(&paths::parse(folder, &[])?, name)?)
}
