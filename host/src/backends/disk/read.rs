//! Reading files.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use cap_std::fs::Metadata;
use futures::{StreamExt, stream};

use super::blocking;
use super::place::{Place, absent_or};
use crate::backend::{Body, Download, ReadRequest};
use crate::{Attributes, Error, ErrorKind, Result, Stat};

const CHUNK: u64 = 512 << 10;

/// A file as it was when it was opened. Replacing it does not disturb a reader, and changing it in
/// place fails the reader.
#[derive(Clone, Debug)]
pub struct OpenFile {
    file: Arc<File>,
    size: u64,
    /// None for a file that nobody else can change.
    modified: Option<SystemTime>,
}

impl OpenFile {
    pub fn new(file: File, size: u64, modified: Option<SystemTime>) -> Self {
        Self { file: Arc::new(file), size, modified }
    }

    pub fn body(&self, range: Range<u64>) -> Body {
        let (file, end) = (self.clone(), range.end);
        let chunks = stream::iter(range.clone().step_by(CHUNK as usize)).then(move |start| {
            // Allocated on the other thread, chunks would linger in each blocking thread's arena.
            let (file, buffer) =
                (file.clone(), Vec::with_capacity(CHUNK.min(end - start) as usize));
            blocking(move || file.read(start..end.min(start + CHUNK), buffer))
        });
        Body::new(chunks, Some(range.end - range.start))
    }

    fn read(&self, range: Range<u64>, mut chunk: Vec<u8>) -> Result<Bytes> {
        chunk.resize((range.end - range.start) as usize, 0);
        let outcome = self.file.read_exact_at(&mut chunk, range.start);
        if self.modified.is_some() {
            let now = self.file.metadata()?;
            if now.len() != self.size || now.modified().ok() != self.modified {
                return Err(crate::storage::replaced());
            }
        }
        outcome.map(|()| chunk.into()).map_err(Error::from)
    }
}

fn stat_with_tags(place: &Place, metadata: &Metadata) -> Result<(Stat, bool)> {
    let Attributes { headers, metadata: pairs, tags } = place.attributes()?;
    let stat = Stat { headers, metadata: pairs, ..place.entry(place.key(), metadata).into() };
    Ok((stat, !tags.is_empty()))
}

pub fn stat(place: &Place) -> Result<Stat> {
    Ok(stat_with_tags(place, &place.metadata(place.key()).map_err(absent_or)?)?.0)
}

pub fn open(place: &Place, request: &ReadRequest) -> Result<Download> {
    let file = place.open_file().map_err(|error| explain(place, error))?;
    let metadata = Metadata::from_file(&file)?;
    if metadata.is_dir() && is_link(place) {
        let message = "is a link to a folder, and such links are not followed";
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_hint("name the folder itself, or exclude the link"));
    } else if metadata.is_dir() {
        return Err(Error::is_a_folder());
    } else if !metadata.is_file() {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "is a device, a pipe or a socket, not a file",
        ));
    }
    let (stat, has_tags) = stat_with_tags(place, &metadata)?;
    request.check(stat.etag.as_deref())?;
    let file = OpenFile::new(file, stat.size, stat.last_modified);
    let range = request.range_in(stat.size);
    // A small file is read now, which spares a second trip to a blocking thread.
    let body = if range.end - range.start <= CHUNK / 2 {
        file.read(range, Vec::new())?.into()
    } else {
        file.body(range)
    };
    Ok(Download { has_tags, file: Some(file), ..Download::new(stat, body) })
}

fn is_link(place: &Place) -> bool {
    let (folder, name) = place.folder_and_name();
    place
        .open_folder(folder)
        .and_then(|folder| folder.symlink_metadata(name))
        .is_ok_and(|it| it.is_symlink())
}

fn explain(place: &Place, error: io::Error) -> Error {
    match absent_or(error) {
        error if error.is(ErrorKind::DoesNotExist) && is_link(place) => {
            Error::new(ErrorKind::DoesNotExist, "is a link to nothing")
        }
        error => error,
    }
}
