//! Downloads that stay on one version, resume where they broke off and verify what they can.

mod handle;
mod parts;
mod range;

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};

pub use self::handle::{BlobHandle, Meter};
use self::parts::Parts;
use self::range::RangeReader;
use super::checksum::Hasher;
use super::file::FileRange;
use super::{Body, Checksum, Download, ReadRequest};
use crate::error::{Error, ErrorKind, Result, WithPath, found};
use crate::os::Inode;
use crate::os::OpenFile;
use crate::path::BlobPath;
use crate::values::Stat;

/// The sizes of the first requests after a seek.
const SEEK_WINDOWS: [u64; 3] = [64 << 10, 256 << 10, 1 << 20];

/// A read that a caller has announced is fetched in up to this many pieces of at least this size.
const MAX_PIECES: usize = 16;
const MIN_PIECE: u64 = 256 << 10;
/// The most of it that is fetched so. The pieces are held in memory until their turn.
const MAX_ANNOUNCED: u64 = 64 << 20;

/// One version of a blob, from which any range can be read.
pub struct Source {
    pub stat: Stat,
    pub has_tags: bool,
    pub inode: Option<Inode>,
    blob: BlobHandle,
    /// The version that the caller asked for.
    version_id: Option<String>,
    /// Whether the store is far enough away for several requests at once to pay.
    pub parallel: bool,
    file: Option<OpenFile>,
}

impl Source {
    /// Makes the first request, and gives the body of the range that it asks for.
    pub async fn open(blob: BlobHandle, request: &ReadRequest) -> Result<(Arc<Self>, Body)> {
        let download = match request.length {
            Some(0) => Box::pin(empty_download(&blob, request)).await,
            _ => match blob.read(request).await {
                Err(error)
                    if error.is(ErrorKind::InvalidInput)
                        && (!request.is_whole() || request.tail.is_some()) =>
                {
                    let empty = Box::pin(empty_download(&blob, request)).await;
                    match empty {
                        Ok(empty) if !request.range_in(empty.stat.size).is_empty() => Err(error),
                        empty => empty,
                    }
                }
                other => other,
            },
        };
        let download = download.with_path(&blob.path)?;
        Ok(Self::from_download(blob, request, download))
    }

    /// Takes over a download that has begun.
    pub fn from_download(
        blob: BlobHandle,
        request: &ReadRequest,
        download: Download,
    ) -> (Arc<Self>, Body) {
        let Download { stat, body, checksum, has_tags, parallel, file, inode, is_tail } = download;
        let size = stat.size;
        let range =
            request.tail.map_or(request.range_in(size), |tail| size.saturating_sub(tail)..size);
        let begun = Some(body).filter(|_| is_tail || range.start == request.range_in(size).start);
        let version_id = request.version_id.clone();
        let source = Arc::new(Self { stat, has_tags, inode, blob, version_id, parallel, file });
        let checksum = checksum.filter(|_| range == (0..size));
        let body = source.resumable_body(begun, range, checksum);
        (source, body)
    }

    /// Another range of the same version.
    pub fn read(self: &Arc<Self>, range: Range<u64>) -> Body {
        self.resumable_body(None, range, None)
    }

    /// The same for a reader that has just sought, and may seek again soon. It begins with short
    /// requests, each taken whole, so that their connection serves again.
    pub fn read_after_seek(self: &Arc<Self>, range: Range<u64>) -> Body {
        if !self.parallel {
            return self.read(range);
        }
        let (source, mut start, mut windows) = (self.clone(), range.start, Vec::new());
        for size in SEEK_WINDOWS {
            let end = range.end.min(start + size);
            windows.push(std::mem::replace(&mut start, end)..end);
        }
        let rest = self.read(start..range.end);
        let short = stream::iter(windows).then(move |window| source.read(window).bytes());
        Body::new(short.chain(rest), Some(range.end - range.start))
    }

    /// The same where the caller will take the first `announced` bytes for certain. They are fetched
    /// on several connections at once.
    pub fn read_announced(self: &Arc<Self>, range: Range<u64>, announced: u64) -> Body {
        let most = self.blob.cx.tuning.max_parts().min(MAX_PIECES);
        if !self.parallel || most == 1 {
            return self.read_after_seek(range);
        }
        let end = range.end.min(range.start.saturating_add(announced.min(MAX_ANNOUNCED)));
        let step = (end - range.start).div_ceil(most as u64).max(MIN_PIECE);
        let (source, lanes) = (self.clone(), self.blob.cx.part_lanes());
        let pieces = stream::iter((range.start..end).step_by(step as usize)).map(move |start| {
            let (piece, lanes) = (source.read(start..end.min(start + step)), lanes.clone());
            async move {
                // The bytes are the caller's, and so count for no buffer.
                let _lane = lanes.next(0).await;
                piece.bytes().await
            }
        });
        let rest = self.read_after_seek(end..range.end);
        Body::new(pieces.buffered(most).chain(rest), Some(range.end - range.start))
    }

    /// Counts a body's bytes against the read quota, as they are taken.
    pub fn metered(&self, body: Body) -> Body {
        if self.blob.meter.is_none() {
            return body;
        }
        let blob = self.blob.clone();
        body.inspected(move |chunk| blob.charge_read(chunk.len() as u64))
    }

    /// The body of a range, which goes on from `begun` and asks again wherever it breaks off.
    fn resumable_body(
        self: &Arc<Self>,
        begun: Option<Body>,
        range: Range<u64>,
        checksum: Option<Checksum>,
    ) -> Body {
        let (size, tuning) = (range.end - range.start, &self.blob.cx.tuning);
        if let Some(file) = &self.file {
            let path = self.blob.path.clone();
            let file_range = FileRange::new(file, range.clone(), &path);
            let body = begun.unwrap_or_else(|| Body::from_file(file, range));
            let body = Body::new(body.map_err(move |error| error.with_path(&path)), Some(size));
            let body = body.with_file(file_range);
            return self.verified(body, checksum);
        }
        let whole = RangeReader::new(self.clone(), begun, range);
        if self.parallel && tuning.max_parts() > 1 && size >= 2 * tuning.part_size as u64 {
            return Parts::body(whole, checksum);
        }
        self.verified(whole.into_body(), checksum)
    }

    /// Checks a body against its checksum. The last chunk is held back until that is known, so no
    /// reader sees a wrong blob end well.
    fn verified(&self, body: Body, checksum: Option<Checksum>) -> Body {
        let Some(mut hasher) = checksum.map(Hasher::expecting) else { return body };
        let is_etag =
            matches!(checksum, Some(Checksum::Md5(it)) if self.stat.etag == Some(hex::encode(it)));
        let (path, mut unread) = (self.blob.path.clone(), body.size().unwrap_or_default());
        body.inspected_in_order(move |chunk| {
            hasher.update(chunk);
            unread = unread.saturating_sub(chunk.len() as u64);
            match unread > 0 || hasher.matches() {
                true => Ok(()),
                false if is_etag => Err(corrupt(&path).with_etag_hint()),
                false => Err(corrupt(&path)),
            }
        })
    }

    /// Asks for a range of this version, by its ETag or else by its id.
    async fn request(&self, range: &Range<u64>) -> Result<Body> {
        let mut request = ReadRequest {
            offset: range.start,
            length: Some(range.end - range.start),
            version_id: self.version_id.clone(),
            if_match: self.stat.etag.clone(),
            is_for_bytes: true,
            ..ReadRequest::default()
        };
        // The ETag comes first, because reading by version id can need a further permission.
        let mut answer = self.send(&request).await;
        let gone = |error: &Error| {
            error.is(ErrorKind::PreconditionFailed) || error.is(ErrorKind::DoesNotExist)
        };
        if answer.as_ref().is_err_and(gone)
            && self.version_id.is_none()
            && self.stat.version_id.is_some()
        {
            request.version_id.clone_from(&self.stat.version_id);
            answer = self.send(&request).await.or(answer);
        }
        answer.map_err(|error| if gone(&error) { Error::replaced() } else { error })
    }

    async fn send(&self, request: &ReadRequest) -> Result<Body> {
        let download = self.blob.read(request).await?;
        // Not every server honours the condition.
        request.check(download.stat.etag.as_deref()).map(|()| download.body)
    }
}

/// The answer to a read of no bytes, which stores refuse or misread as a range.
async fn empty_download(blob: &BlobHandle, request: &ReadRequest) -> Result<Download> {
    let stat = found(blob.stat(request.version_id.as_deref()).await)?.ok_or_else(Error::missing)?;
    request.check(stat.etag.as_deref())?;
    Ok(Download::new(stat, Bytes::new().into()))
}

fn corrupt(path: &BlobPath) -> Error {
    let error = Error::new(ErrorKind::Corrupt, "the bytes do not match the store's checksum");
    error.with_path(path).restartable()
}
