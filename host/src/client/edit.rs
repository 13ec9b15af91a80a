//! Read, modify, write.

use std::fs::File;
use std::sync::Arc;

use futures::stream;

use super::Client;
use crate::backend::Body;
use crate::backend::file::write_body;
use crate::error::{Error, Result};
use crate::options::WriteOptions;
use crate::os::{OpenFile, user_dirs};
use crate::path::BlobPath;
use crate::values::{Attributes, Condition, Pairs, Written};

const TMPDIR: &str = "IMPLICIT_BLOB_PATH_TMPDIR";

/// A private copy of a blob to read, seek in and change: Python's `r+`. From [`Client::edit`].
#[derive(Debug)]
#[must_use = "nothing is written until the edit is committed"]
pub struct Edit {
    client: Client,
    path: BlobPath,
    options: WriteOptions,
    file: File,
}

impl Client {
    /// Downloads the blob to a temporary file, under `IMPLICIT_BLOB_PATH_TMPDIR` if that is set.
    pub async fn edit(&self, path: &BlobPath) -> Result<Edit> {
        let reader = self.reader(path).await?;
        let (stat, has_tags) = (reader.stat().clone(), reader.has_tags());
        let no_etag = || Error::unsupported("ETags, which guard an edit").with_path(path);
        let condition = Condition::IfMatch(stat.etag.clone().ok_or_else(no_etag)?);
        let tags = if has_tags { self.tags(path, None).await? } else { Pairs::new() };

        let folder = self.operator.gate.cx.variable(TMPDIR);
        let folder = folder.as_deref().map_or_else(std::env::temp_dir, user_dirs::expand_home);
        let file = std::fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder));
        let file = file.map_err(|error| Error::from(error).with_path(folder.display()))?;
        let chunks = stream::try_unfold(reader, async |mut reader| {
            let chunk = reader.read_chunk(usize::MAX).await?;
            Ok((!chunk.is_empty()).then_some((chunk, reader)))
        });
        write_body(&Arc::new(file.try_clone()?), Body::new(chunks, Some(stat.size))).await?;
        std::io::Seek::rewind(&mut &file)?;

        let options =
            WriteOptions { condition, attributes: Attributes::of(&stat, tags), append: false };
        Ok(Edit { client: self.clone(), path: path.clone(), options, file })
    }
}

impl Edit {
    /// The copy, positioned at its start at first. It is a local file, so its I/O blocks briefly.
    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Replaces the blob with the copy, keeping its attributes. It fails with `PreconditionFailed`
    /// if anyone has changed the blob since it was downloaded.
    pub async fn commit(self) -> Result<Written> {
        let size = self.file.metadata()?.len();
        let body = Body::from_file(&OpenFile::new(self.file, size, None), 0..size);
        self.client.writer_with(&self.path, self.options).await?.commit_only(body).await
    }
}
