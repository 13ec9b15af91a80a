//! Reading a blob at any offset.

use std::io::SeekFrom;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use tokio::io::AsyncSeekExt;

use crate::client::Client;
use crate::error::{Error, Result};
use crate::options::ReadOptions;
use crate::path::BlobPath;
use crate::plugin::Limits;
use crate::transfer::Reader;

const MAX_DOWNLOADS: usize = 32;
/// The most downloads that fetch several parts at once, and the most parts.
const MAX_WIDE: usize = 2;
const MAX_PARTS: usize = 8;

/// Opens downloads within an instance's limits.
pub struct Readers {
    client: Client,
    parts: usize,
    pub most_open: usize,
    /// Each download of several parts holds a clone.
    wide: Arc<()>,
}

impl Readers {
    pub fn new(client: &Client, limits: &Limits) -> Self {
        let parts = limits.buffers / 2 / client.part_size();
        let most_open = (limits.handles / 2).min(limits.buffers >> 22).clamp(1, MAX_DOWNLOADS);
        Self {
            client: client.clone(),
            parts: parts.clamp(1, MAX_PARTS),
            most_open,
            wide: Arc::default(),
        }
    }

    /// The client that moves as many parts at once as fit half of the instance's buffers.
    pub fn wide_client(&self) -> Client {
        self.client.clone().with_parts(self.parts)
    }

    async fn open(&self, path: &BlobPath, offset: u64, etag: Option<String>) -> Result<Download> {
        let wide = (Arc::strong_count(&self.wide) <= MAX_WIDE).then(|| self.wide.clone());
        let client = if wide.is_some() { self.wide_client() } else { self.client.clone() };
        let options = ReadOptions { offset, if_match: etag, ..ReadOptions::default() };
        let reader = Box::pin(client.reader_with(path, options)).await?;
        Ok(Download { reader, used: Instant::now(), _wide: wide })
    }
}

pub struct Download {
    pub reader: Reader,
    pub used: Instant,
    _wide: Option<Arc<()>>,
}

impl Download {
    /// The bytes that are at hand from an offset within the blob.
    async fn chunk_at(&mut self, offset: u64, most: usize) -> Result<Bytes> {
        self.used = Instant::now();
        self.reader.seek(SeekFrom::Start(offset)).await?;
        let chunk = self.reader.read_chunk(most).await?;
        if chunk.is_empty() {
            return Err(Error::replaced().with_path(&self.reader.stat().path));
        }
        Ok(chunk)
    }
}

/// A file's content as one version of a blob.
pub struct Stored {
    pub path: BlobPath,
    pub size: u64,
    /// None until it has been read.
    pub etag: Option<String>,
    /// None until it is needed, and after others have taken its place.
    pub download: Option<Box<Download>>,
}

impl Stored {
    pub fn new(path: BlobPath, size: u64, etag: Option<String>) -> Self {
        Self { path, size, etag, download: None }
    }

    /// The download, which begins at this offset if there is none.
    pub async fn download(&mut self, readers: &Readers, offset: u64) -> Result<&mut Download> {
        let download = match self.download.take() {
            Some(download) => download,
            None => Box::new(readers.open(&self.path, offset, self.etag.clone()).await?),
        };
        let stat = download.reader.stat();
        self.size = stat.size;
        if self.etag.is_none() {
            self.etag.clone_from(&stat.etag);
        }
        Ok(self.download.insert(download))
    }

    /// As many bytes as were asked for, short of the end: few programs expect fewer from a file.
    pub async fn read(&mut self, readers: &Readers, offset: u64, most: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < most && offset.saturating_add(bytes.len() as u64) < self.size {
            let position = offset + bytes.len() as u64;
            let download = self.download(readers, position).await?;
            let chunk = download.chunk_at(position, most - bytes.len()).await;
            // A reader would repeat its failure, and the program may try again.
            bytes.extend_from_slice(&chunk.inspect_err(|_| self.download = None)?);
        }
        Ok(bytes)
    }
}
