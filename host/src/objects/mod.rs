//! A client and a folder as an `object_store::ObjectStore`, which Rust's data tools take.

mod convert;
mod upload;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt, future};
use object_store::path::Path;
use object_store::{
    self as api, CopyMode, GetOptions, GetRange, GetResult, GetResultPayload, ListResult,
    MultipartUpload, ObjectMeta, ObjectStore, PutMode, PutPayload, PutResult, RenameTargetMode,
};
use tokio::io::AsyncWriteExt;

use self::convert::{failure, generic, write_failure};
use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::options::{CopyOptions, ListOptions, ReadOptions, WriteOptions};
use crate::path::{BlobPath, RelativePath};
use crate::transfer::Reader;
use crate::values::{Capabilities, Entry, Stat};

/// How many deletes of a stream are in flight.
const DELETES: usize = 64;

impl Client {
    /// The blobs below a folder, for Parquet readers and other users of the `object_store` crate,
    /// version 0.14. The client's grants, cache and stand-in apply.
    ///
    /// A key that the crate's `Path` cannot spell, such as `a//b`, is an error in a listing.
    #[must_use]
    pub fn object_store(&self, folder: &BlobPath) -> Arc<dyn ObjectStore> {
        Arc::new(Objects { client: self.clone(), folder: folder.to_dir() })
    }
}

#[derive(Clone, Debug)]
struct Objects {
    client: Client,
    folder: BlobPath,
}

impl fmt::Display for Objects {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.folder.fmt(formatter)
    }
}

impl Objects {
    fn path(&self, location: &Path) -> api::Result<BlobPath> {
        self.folder.join_relative(&RelativePath::new(location.as_ref())).map_err(failure(location))
    }

    /// A blob's path. The empty location is the folder itself, which as a destination would take the
    /// source's name.
    fn blob(&self, location: &Path) -> api::Result<BlobPath> {
        match location.is_root() {
            true => Err(failure(location)(Error::is_a_folder().with_path(&self.folder))),
            false => self.path(location),
        }
    }

    fn entries(
        &self,
        prefix: Option<&Path>,
        recursive: bool,
    ) -> BoxStream<'static, api::Result<Entry>> {
        let prefix = prefix.cloned().unwrap_or_default();
        let folder = match self.path(&prefix) {
            Ok(folder) => folder.to_dir(),
            Err(error) => return stream::once(future::err(error)).boxed(),
        };
        let listing = self.client.list_with(&folder, ListOptions::default().recursive(recursive));
        // A folder that is not there is empty. A missing bucket has the service's code, and is an error.
        let is_no_folder = |error: &Error| {
            matches!(error.kind(), ErrorKind::DoesNotExist | ErrorKind::NotAFolder)
                && error.code().is_none()
        };
        let found =
            listing.filter(move |item| future::ready(!item.as_ref().is_err_and(is_no_folder)));
        found.map_err(move |error| failure(&prefix)(error)).boxed()
    }

    async fn stat(&self, path: &BlobPath, version: Option<&str>) -> Result<Stat, Error> {
        let stat = match version {
            Some(version) => self.client.stat_version(path, version).await?,
            None => self.client.stat(path).await?,
        };
        if stat.is_dir { Err(Error::is_a_folder().with_path(path)) } else { Ok(stat) }
    }

    async fn open(&self, path: &BlobPath, options: &GetOptions) -> Result<Reader, Error> {
        let mut read =
            ReadOptions { version_id: options.version.clone(), ..ReadOptions::default() };
        read = match &options.range {
            None => read,
            Some(GetRange::Bounded(range)) => read.range(range.clone()),
            Some(GetRange::Offset(offset)) => read.range(offset..),
            Some(GetRange::Suffix(length)) => {
                let stat = self.stat(path, options.version.as_deref()).await?;
                read.if_match = stat.etag.clone();
                read.range(stat.size.saturating_sub(*length)..)
            }
        };
        self.client.reader_with(path, read).await
    }

    /// Tags are dropped where the store has none, as the trait asks.
    fn write_options(
        &self,
        tags: &api::TagSet,
        given: &api::Attributes,
    ) -> api::Result<WriteOptions> {
        let can = self.client.capabilities(&self.folder).map_err(generic)?;
        convert::write_options(can.contains(Capabilities::TAGS).then_some(tags), given)
    }
}

fn copy_options(creates: bool) -> CopyOptions {
    if creates { CopyOptions::default().create_only() } else { CopyOptions::default() }
}

#[async_trait]
impl ObjectStore for Objects {
    async fn put_opts(
        &self,
        location: &Path,
        payload: PutPayload,
        given: api::PutOptions,
    ) -> api::Result<PutResult> {
        let (path, options) =
            (self.blob(location)?, self.write_options(&given.tags, &given.attributes)?);
        let options = match given.mode {
            PutMode::Overwrite => options,
            PutMode::Create => options.create_only(),
            PutMode::Update(old) => options.if_match(
                &old.e_tag
                    .ok_or_else(|| generic(Error::invalid_input("an update needs an ETag")))?,
            ),
        };
        let write = async {
            if payload.iter().count() <= 1 {
                return self.client.write_with(&path, payload, options).await;
            }
            let mut writer = self.client.writer_with(&path, options).await?;
            for chunk in payload {
                writer.write_all(&chunk).await?;
            }
            writer.commit().await
        };
        write.await.map(convert::put_result).map_err(write_failure(location))
    }

    async fn put_multipart_opts(
        &self,
        location: &Path,
        given: api::PutMultipartOptions,
    ) -> api::Result<Box<dyn MultipartUpload>> {
        let (path, options) =
            (self.blob(location)?, self.write_options(&given.tags, &given.attributes)?);
        let writer =
            self.client.writer_with(&path, options).await.map_err(write_failure(location))?;
        Ok(Box::new(upload::Upload::start(location.clone(), writer)))
    }

    async fn get_opts(&self, location: &Path, options: GetOptions) -> api::Result<GetResult> {
        let path = self.blob(location)?;
        options.range.iter().try_for_each(GetRange::is_valid).map_err(generic)?;
        let (stat, reader) = if options.head {
            (self.stat(&path, options.version.as_deref()).await.map_err(failure(location))?, None)
        } else {
            let reader = self.open(&path, &options).await.map_err(failure(location))?;
            (reader.stat().clone(), Some(reader))
        };
        // The reader gives the bytes of this very version, so its conditions can be checked here.
        let meta = convert::meta(location.clone(), &stat);
        options.check_preconditions(&meta)?;
        let range = options.range.map_or(Ok(0..meta.size), |range| range.as_range(meta.size));
        let chunks = stream::try_unfold(reader, async |reader| {
            let Some(mut reader) = reader else { return Ok(None) };
            let chunk = reader.read_chunk(usize::MAX).await?;
            Ok((!chunk.is_empty()).then_some((chunk, Some(reader))))
        });
        let location = location.clone();
        Ok(GetResult {
            range: range.map_err(generic)?,
            payload: GetResultPayload::Stream(
                chunks.map_err(move |error| failure(&location)(error)).boxed(),
            ),
            meta,
            attributes: convert::attributes(&stat),
            extensions: Default::default(),
        })
    }

    async fn get_ranges(&self, location: &Path, ranges: &[Range<u64>]) -> api::Result<Vec<Bytes>> {
        let found = self
            .client
            .read_ranges(&self.blob(location)?, ranges)
            .await
            .map_err(failure(location))?;
        if ranges.iter().zip(&found).any(|(range, bytes)| !range.is_empty() && bytes.is_empty()) {
            return Err(generic(
                Error::invalid_input("a range begins past the end").with_path(location),
            ));
        }
        Ok(found)
    }

    fn delete_stream(
        &self,
        locations: BoxStream<'static, api::Result<Path>>,
    ) -> BoxStream<'static, api::Result<Path>> {
        let objects = self.clone();
        let deletes = locations.map(move |location| {
            let objects = objects.clone();
            async move {
                let location = location?;
                objects
                    .client
                    .delete(&objects.blob(&location)?)
                    .await
                    .map_err(failure(&location))?;
                Ok(location)
            }
        });
        deletes.buffered(DELETES).boxed()
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, api::Result<ObjectMeta>> {
        let folder = self.folder.clone();
        let describe =
            move |entry: Entry| Ok(convert::meta(convert::location(&folder, &entry)?, &entry));
        self.entries(prefix, true).map(move |entry| entry.and_then(&describe)).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> api::Result<ListResult> {
        let (mut common_prefixes, mut objects) = (Vec::new(), Vec::new());
        let mut entries = self.entries(prefix, false);
        while let Some(entry) = entries.try_next().await? {
            let location = convert::location(&self.folder, &entry)?;
            match entry.is_dir {
                true => common_prefixes.push(location),
                false => objects.push(convert::meta(location, &entry)),
            }
        }
        Ok(ListResult { common_prefixes, objects, extensions: Default::default() })
    }

    async fn copy_opts(&self, from: &Path, to: &Path, given: api::CopyOptions) -> api::Result<()> {
        let options = copy_options(given.mode == CopyMode::Create);
        let copied = self.client.copy_with(self.blob(from)?, self.blob(to)?, options).await;
        copied.map(drop).map_err(convert::copy_failure(from, to))
    }

    async fn rename_opts(
        &self,
        from: &Path,
        to: &Path,
        given: api::RenameOptions,
    ) -> api::Result<()> {
        let options = copy_options(given.target_mode == RenameTargetMode::Create);
        let moved = self.client.move_file_with(self.blob(from)?, self.blob(to)?, options).await;
        moved.map(drop).map_err(convert::copy_failure(from, to))
    }
}
