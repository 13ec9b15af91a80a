//! The same API for programs without an async runtime. Do not call it from inside one.
//!
//! ```
//! # let stand_in = blob_path::StandIn::temporary()?;
//! let client = blob_path::blocking::Client::new(blob_path::Client::builder().stand_in(stand_in))?;
//! let path = "s3://acme/hello.txt".parse()?;
//! client.write_text(&path, "hello world")?;
//! assert_eq!(client.read_text(&path)?, "hello world");
//! # Ok::<(), blob_path::Error>(())
//! ```

use std::io::{self, SeekFrom};
use std::ops::{Range, RangeBounds};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};

use super::ClientBuilder;
use crate::cache::LocalFile;
use crate::error::{Report, Result};
use crate::grants::Grants;
use crate::options::{
    CopyOptions, ListOptions, MetadataOptions, ReadOptions, SyncOptions, TreeOptions, WriteOptions,
};
use crate::path::{BlobPath, Location};
use crate::stores::disk::StandIn;
use crate::transfer;
use crate::values::{Capabilities, Entry, Method, Pairs, Progress, Stat, Usage, Written};

/// The tokio runtime that a blocking client and its handles share.
#[derive(Debug)]
struct Runtime {
    threads: Option<tokio::runtime::Runtime>,
    client: super::Client,
}

impl Runtime {
    fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.threads.as_ref().expect("the runtime lives until it is dropped").block_on(future)
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        let Some(threads) = self.threads.take() else { return };
        if self.client.pool.check_process().is_err() {
            // A forked child has none of the threads that a shutdown would wait for.
            return std::mem::forget(threads);
        }
        if tokio::runtime::Handle::try_current().is_err() {
            threads.block_on(self.client.settle());
        }
        threads.shutdown_background();
    }
}

/// A [`Client`](crate::Client) with a runtime of its own. Clones share it.
#[derive(Clone, Debug)]
pub struct Client {
    inner: super::Client,
    runtime: Arc<Runtime>,
}

/// Defines methods that block on the async client's methods of the same names.
macro_rules! blocking_methods {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $answer:ty $(as $wrapper:ident)?;)*) => {$(
        #[doc = concat!("See [`Client::", stringify!($name), "`](crate::Client::", stringify!($name), ").")]
        pub fn $name(&self, $($argument: $type),*) -> Result<$answer> {
            let answer = self.runtime.wait(self.inner.$name($($argument),*))?;
            $(let answer = $wrapper { inner: answer, runtime: self.runtime.clone() };)?
            Ok(answer)
        }
    )*};
}

impl Client {
    /// See [`Client::from_env`](crate::Client::from_env).
    pub fn from_env() -> Result<Self> {
        Self::new(super::Client::builder())
    }

    /// Builds the client and starts its runtime.
    pub fn new(builder: ClientBuilder) -> Result<Self> {
        let inner = builder.build()?;
        let threads = Some(tokio::runtime::Builder::new_multi_thread().enable_all().build()?);
        Ok(Self { runtime: Arc::new(Runtime { threads, client: inner.clone() }), inner })
    }

    /// See [`Client::with_grants`](crate::Client::with_grants).
    #[must_use]
    pub fn with_grants(&self, grants: Grants) -> Self {
        Self { inner: self.inner.with_grants(grants), ..self.clone() }
    }

    /// See [`Client::with_progress`](crate::Client::with_progress).
    #[must_use]
    pub fn with_progress(&self, observer: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self { inner: self.inner.with_progress(observer), ..self.clone() }
    }

    /// See [`Client::parse`](crate::Client::parse).
    pub fn parse(&self, text: &str) -> Result<BlobPath> {
        self.inner.parse(text)
    }

    /// See [`Client::parse_location`](crate::Client::parse_location).
    pub fn parse_location(&self, text: &str) -> Result<Location> {
        self.inner.parse_location(text)
    }

    /// See [`Client::capabilities`](crate::Client::capabilities).
    pub fn capabilities(&self, path: &BlobPath) -> Result<Capabilities> {
        self.inner.capabilities(path)
    }

    /// See [`Client::stand_in`](crate::Client::stand_in).
    #[must_use]
    pub fn stand_in(&self) -> Option<&StandIn> {
        self.inner.stand_in()
    }

    /// See [`Client::list`](crate::Client::list).
    pub fn list(&self, path: &BlobPath) -> Listing {
        self.listing(self.inner.list(path))
    }

    /// See [`Client::glob`](crate::Client::glob).
    pub fn glob(&self, path: &BlobPath, pattern: &str) -> Listing {
        self.listing(self.inner.glob(path, pattern))
    }

    /// See [`Client::with_source`](crate::Client::with_source).
    pub fn with_source(&self, source: &Self) -> Result<Self> {
        Ok(Self { inner: self.inner.with_source(&source.inner)?, runtime: self.runtime.clone() })
    }

    /// See [`Client::list_with`](crate::Client::list_with).
    pub fn list_with(&self, path: &BlobPath, options: ListOptions) -> Listing {
        self.listing(self.inner.list_with(path, options))
    }

    /// See [`Client::versions`](crate::Client::versions).
    pub fn versions(&self, path: &BlobPath) -> Listing {
        self.listing(self.inner.versions(path))
    }

    fn listing(&self, inner: super::Listing) -> Listing {
        Listing { inner, runtime: self.runtime.clone() }
    }

    blocking_methods! {
        fn create_default(kind: &str, key: &str) -> BlobPath;
        fn exists(path: &BlobPath) -> bool;
        fn is_file(path: &BlobPath) -> bool;
        fn is_dir(path: &BlobPath) -> bool;
        fn stat(path: &BlobPath) -> Stat;
        fn acl(path: &BlobPath) -> String;
        fn buckets(uri: &str) -> Vec<Entry>;
        fn read(path: &BlobPath) -> Bytes;
        fn read_range(path: &BlobPath, range: impl RangeBounds<u64>) -> Bytes;
        fn read_ranges(path: &BlobPath, ranges: &[Range<u64>]) -> Vec<Bytes>;
        fn read_tail(path: &BlobPath, bytes: u64) -> Bytes;
        fn read_text(path: &BlobPath) -> String;
        fn read_with(path: &BlobPath, options: ReadOptions) -> Bytes;
        fn reader(path: &BlobPath) -> Reader as Reader;
        fn reader_with(path: &BlobPath, options: ReadOptions) -> Reader as Reader;
        fn local_file(path: &BlobPath) -> LocalFile;
        fn write(path: &BlobPath, content: impl Into<Bytes>) -> Written;
        fn write_text(path: &BlobPath, text: &str) -> Written;
        fn write_with(path: &BlobPath, content: impl Into<Bytes>, options: WriteOptions) -> Written;
        fn writer(path: &BlobPath) -> Writer as Writer;
        fn writer_with(path: &BlobPath, options: WriteOptions) -> Writer as Writer;
        fn edit(path: &BlobPath) -> Edit as Edit;
        fn delete(path: &BlobPath) -> bool;
        fn presign(path: &BlobPath, method: Method, lifetime: Duration) -> String;
        fn copy(source: impl Into<Location>, destination: impl Into<Location>) -> Written;
        fn copy_with(source: impl Into<Location>, destination: impl Into<Location>, options: CopyOptions) -> Written;
        fn copy_if_changed(source: impl Into<Location>, destination: impl Into<Location>, options: CopyOptions) -> Option<Written>;
        fn move_file(source: impl Into<Location>, destination: impl Into<Location>) -> Written;
        fn move_file_with(source: impl Into<Location>, destination: impl Into<Location>, options: CopyOptions) -> Written;
        fn make_dir(path: &BlobPath) -> ();
        fn usage(path: &BlobPath, options: TreeOptions) -> Usage;
        fn copy_tree(source: impl Into<Location>, destination: impl Into<Location>, options: TreeOptions) -> Report;
        fn move_tree(source: impl Into<Location>, destination: impl Into<Location>, options: TreeOptions) -> Report;
        fn delete_tree(path: impl Into<Location>, options: TreeOptions) -> Report;
        fn sync(source: impl Into<Location>, destination: impl Into<Location>, options: SyncOptions) -> Report;
        fn update_metadata(path: &BlobPath, options: MetadataOptions) -> Report;
        fn tags(path: &BlobPath, version_id: Option<&str>) -> Pairs;
        fn set_tags(path: &BlobPath, version_id: Option<&str>, tags: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> ();
        fn update_tags(path: &BlobPath, version_id: Option<&str>, tags: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> Pairs;
        fn stat_version(path: &BlobPath, version_id: &str) -> Stat;
        fn delete_version(path: &BlobPath, version_id: &str) -> bool;
        fn delete_all_versions(path: &BlobPath) -> u64;
        fn restore(path: &BlobPath, version_id: Option<&str>) -> Written;
        fn version_expiry(folder: &BlobPath) -> Option<u32>;
        fn set_version_expiry(folder: &BlobPath, days: Option<u32>) -> ();
    }
}

/// See [`Reader`](crate::Reader).
#[derive(Debug)]
pub struct Reader {
    inner: transfer::Reader,
    runtime: Arc<Runtime>,
}

impl Reader {
    /// See [`Reader::stat`](crate::Reader::stat).
    #[must_use]
    pub fn stat(&self) -> &Stat {
        self.inner.stat()
    }
}

impl io::Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.runtime.client.pool.check_process()?;
        self.runtime.wait(self.inner.read(buffer))
    }
}

impl io::Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.runtime.wait(self.inner.seek(to))
    }
}

/// See [`Writer`](crate::Writer). A flush does not commit.
#[derive(Debug)]
#[must_use = "nothing is written until the writer is committed"]
pub struct Writer {
    inner: transfer::Writer,
    runtime: Arc<Runtime>,
}

impl Writer {
    /// Makes the blob appear, whole.
    pub fn commit(self) -> Result<Written> {
        self.runtime.client.pool.check_process()?;
        self.runtime.wait(self.inner.commit())
    }
}

impl io::Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.runtime.client.pool.check_process()?;
        self.runtime.wait(self.inner.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// See [`Edit`](crate::Edit).
#[derive(Debug)]
#[must_use = "nothing is written until the edit is committed"]
pub struct Edit {
    inner: super::Edit,
    runtime: Arc<Runtime>,
}

impl Edit {
    /// See [`Edit::file`](crate::Edit::file).
    pub fn file(&mut self) -> &mut std::fs::File {
        self.inner.file()
    }

    /// See [`Edit::commit`](crate::Edit::commit).
    pub fn commit(self) -> Result<Written> {
        self.runtime.wait(self.inner.commit())
    }
}

/// See [`Listing`](crate::Listing).
#[derive(Debug)]
#[must_use = "a listing makes no request until it is read"]
pub struct Listing {
    inner: super::Listing,
    runtime: Arc<Runtime>,
}

impl Iterator for Listing {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.runtime.wait(self.inner.next_entry()).transpose()
    }
}
