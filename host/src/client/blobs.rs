//! Operations on one blob.

use std::ops::RangeBounds;
use std::time::Duration;

use bytes::Bytes;
use wasmtime::component::Resource;

use super::Client;
use super::ranges::restarting;
use crate::cache::LocalFile;
use crate::error::{Error, ErrorKind, Result};
use crate::grants::ToRead;
use crate::imports::{CallState, blobs, wit};
use crate::options::{ReadOptions, WriteOptions};
use crate::path::BlobPath;
use crate::transfer::{Reader, Writer};
use crate::values::{Method, Stat, Written};

/// Takes what the guest opened out of its instance, which can then serve another call.
fn take_resource<T: 'static>(
    store: &mut wasmtime::Store<CallState>,
    opened: Result<Resource<T>, wit::Error>,
) -> wasmtime::Result<Result<T>> {
    match opened {
        Ok(handle) => Ok(Ok(store.data_mut().table.delete(handle)?)),
        Err(error) => Ok(Err(error.into())),
    }
}

/// Asking about a path.
impl Client {
    /// Whether there is a blob, a folder with anything in it, a marker or a bucket. A denied or
    /// failed request is an error, never `false`.
    pub async fn exists(&self, path: &BlobPath) -> Result<bool> {
        Ok(blobs!(self, call_exists(path.wit(), None)).await??)
    }

    /// Whether there is a blob. Where `p` and `p/f` both exist, `p` is the blob and `p/` the
    /// folder.
    pub async fn is_file(&self, path: &BlobPath) -> Result<bool> {
        Ok(blobs!(self, call_is_file(path.wit())).await??)
    }

    /// Whether there is a folder, and no blob of that very name.
    pub async fn is_dir(&self, path: &BlobPath) -> Result<bool> {
        Ok(blobs!(self, call_is_dir(path.wit())).await??)
    }

    /// The path's size, time, ETag, headers and metadata. It always asks the store.
    pub async fn stat(&self, path: &BlobPath) -> Result<Stat> {
        Ok(blobs!(self, operations.call_stat(path.wit(), None)).await??.beside(path))
    }

    /// The name of the blob's canned ACL, such as `private` or `public-read`, or else `custom`. It
    /// takes a request and a right of its own.
    pub async fn acl(&self, path: &BlobPath) -> Result<String> {
        self.pool.check_process()?;
        self.operator.acl(path).await
    }
}

/// Reading.
impl Client {
    /// The whole blob.
    pub async fn read(&self, path: &BlobPath) -> Result<Bytes> {
        self.read_with(path, ReadOptions::default()).await
    }

    /// The bytes of a range that lie within the blob.
    pub async fn read_range(&self, path: &BlobPath, range: impl RangeBounds<u64>) -> Result<Bytes> {
        self.read_with(path, ReadOptions::default().range(range)).await
    }

    /// The whole blob, which must be UTF-8. Nothing is stripped or translated.
    pub async fn read_text(&self, path: &BlobPath) -> Result<String> {
        String::from_utf8(self.read(path).await?.into()).map_err(|error| {
            Error::invalid_input(format!("is not UTF-8 text: {}", error.utf8_error()))
                .with_path(path)
        })
    }

    /// Reads a range or a version. If the blob is replaced meanwhile, the read begins again.
    pub async fn read_with(&self, path: &BlobPath, options: ReadOptions) -> Result<Bytes> {
        restarting(|| async { self.reader_with(path, options.clone()).await?.rest().await }).await
    }

    /// Opens the blob to stream it or seek in it.
    pub async fn reader(&self, path: &BlobPath) -> Result<Reader> {
        self.reader_with(path, ReadOptions::default()).await
    }

    /// Opens a range or a version.
    pub async fn reader_with(&self, path: &BlobPath, options: ReadOptions) -> Result<Reader> {
        self.open_reader(path.wit(), &options.into()).await
    }

    pub(crate) async fn open_reader(
        &self,
        path: &wit::Path,
        options: &wit::ReadOptions,
    ) -> Result<Reader> {
        let opened = self.call(|guest, store, _| {
            Box::pin(async move {
                let opened = guest
                    .blob_path_core_blobs()
                    .call_open_reader(&mut *store, path, options)
                    .await?;
                take_resource(store, opened)
            })
        });
        opened.await?
    }

    /// A local file with the blob's bytes: its entry in the client's cache, or the file itself
    /// where the store is a disk.
    pub async fn local_file(&self, path: &BlobPath) -> Result<LocalFile> {
        self.pool.check_process()?;
        let gate = &self.operator.gate;
        let path = &gate.allow::<ToRead>(path)?;
        if path.is_file()
            && let Some(file) = gate.cached_file(path).await?
        {
            return Ok(file);
        }
        match gate.file_path(path)? {
            Some(file) => self.reader(path).await.map(|_| LocalFile::on_disk(file)),
            None if path.is_dir() => Err(Error::is_a_folder().with_path(path)),
            None => Err(Error::new(ErrorKind::Unsupported, "a local file needs a cache")
                .with_path(path)
                .with_hint("give the client one")),
        }
    }
}

/// Writing. A blob appears whole or not at all.
impl Client {
    /// Creates or replaces the blob.
    pub async fn write(&self, path: &BlobPath, content: impl Into<Bytes>) -> Result<Written> {
        self.write_with(path, content, WriteOptions::default()).await
    }

    /// Writes text as UTF-8.
    pub async fn write_text(&self, path: &BlobPath, text: &str) -> Result<Written> {
        self.write(path, text.to_owned()).await
    }

    /// Like [`write`](Self::write), with a condition, headers, metadata or tags.
    pub async fn write_with(
        &self,
        path: &BlobPath,
        content: impl Into<Bytes>,
        options: WriteOptions,
    ) -> Result<Written> {
        let content = content.into();
        self.writer_with(path, options).await?.commit_only(content.into()).await
    }

    /// Opens a writer for a blob of any size.
    pub async fn writer(&self, path: &BlobPath) -> Result<Writer> {
        self.writer_with(path, WriteOptions::default()).await
    }

    /// Like [`writer`](Self::writer), with a condition, headers, metadata or tags.
    pub async fn writer_with(&self, path: &BlobPath, options: WriteOptions) -> Result<Writer> {
        let WriteOptions { condition, attributes, append } = options;
        if append {
            return Err(Error::new(ErrorKind::Unsupported, "appending is not supported")
                .with_path(path)
                .with_hint(
                    "edit the blob (Python's r+) and write at its end, or write a new blob",
                ));
        }
        let options =
            wit::WriteOptions { condition: condition.into(), attributes: attributes.into() };
        self.open_writer(path.wit(), &options).await
    }

    pub(crate) async fn open_writer(
        &self,
        path: &wit::Path,
        options: &wit::WriteOptions,
    ) -> Result<Writer> {
        let opened = self.call(|guest, store, _| {
            Box::pin(async move {
                let opened = guest
                    .blob_path_core_blobs()
                    .call_open_writer(&mut *store, path, options)
                    .await?;
                take_resource(store, opened)
            })
        });
        opened.await??.0.ok_or_else(|| Error::new(ErrorKind::Other, "the new writer is closed"))
    }

    /// Makes an empty blob, or gives the one that is there a new time.
    #[doc(hidden)]
    pub async fn touch(&self, path: &BlobPath, may_exist: bool) -> Result<()> {
        Ok(blobs!(self, operations.call_touch(path.wit(), may_exist)).await??)
    }

    /// Deletes one blob, a marker or an empty folder. True if it was there. A folder with
    /// anything in it is `IsAFolder`.
    pub async fn delete(&self, path: &BlobPath) -> Result<bool> {
        Ok(blobs!(self, call_delete(path.wit(), None)).await??)
    }

    /// A URL that lets anyone download the blob, which must exist, or upload it, for a time.
    pub async fn presign(
        &self,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        let seconds = lifetime.as_secs().try_into().unwrap_or(u32::MAX);
        Ok(blobs!(self, call_presign(path.wit(), method.into(), seconds)).await??)
    }
}
