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
use crate::transfer::{Original, Reader, Writer};
use crate::values::{Condition, Written};

const TMPDIR: &str = "IMPLICIT_BLOB_PATH_TMPDIR";

/// A private copy of a blob to read, seek in and change: Python's `r+`. From [`Client::edit`].
#[derive(Debug)]
#[must_use = "nothing is written until the edit is committed"]
pub struct Edit {
    client: Client,
    path: BlobPath,
    condition: Condition,
    original: Original,
    file: File,
}

impl Client {
    /// Downloads the blob to a temporary file, under `IMPLICIT_BLOB_PATH_TMPDIR` if that is set.
    pub async fn edit(&self, path: &BlobPath) -> Result<Edit> {
        let reader = self.reader(path).await?;
        let stat = reader.stat().clone();
        let no_etag = || Error::unsupported("ETags, which guard an edit").with_path(path);
        let condition = Condition::IfMatch(stat.etag.clone().ok_or_else(no_etag)?);
        let original = self.original(&reader).await?;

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
        Ok(Edit { client: self.clone(), path: path.clone(), condition, original, file })
    }

    /// Describes the blob that is being read, for a writer that will replace it.
    pub(crate) fn original(&self, reader: &Reader) -> impl Future<Output = Result<Original>> {
        let source = reader.source().clone();
        async move { self.operator.original(&source).await }
    }

    /// Opens a writer whose blob keeps all that the original has.
    pub(crate) async fn writer_over(
        &self,
        path: &BlobPath,
        condition: Condition,
        original: &Original,
    ) -> Result<Writer> {
        let attributes = original.attributes.clone();
        let options = WriteOptions { condition, attributes, append: false };
        let mut writer = self.writer_with(path, options).await?;
        writer.keep(original);
        Ok(writer)
    }
}

impl Edit {
    /// The copy, positioned at its start at first. It is a local file, so its I/O blocks briefly.
    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Replaces the blob with the copy, and keeps all else: its attributes, class, key and ACL. It
    /// fails with `PreconditionFailed` if anyone has changed the blob since it was downloaded.
    pub async fn commit(self) -> Result<Written> {
        let size = self.file.metadata()?.len();
        let body = Body::from_file(&OpenFile::new(self.file, size), 0..size);
        let writer = self.client.writer_over(&self.path, self.condition, &self.original).await?;
        writer.commit_only(body).await
    }
}
