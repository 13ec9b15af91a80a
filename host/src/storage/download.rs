//! Downloads that stay on one version, resume where they broke off and verify what they can.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};

use super::parts::Parts;
use super::{Storage, about};
use crate::backend::{Body, Checksum, Download, Hasher, ReadRequest};
use crate::backends::disk::{Inode, OpenFile};
use crate::{BlobPath, Error, ErrorKind, Result, Stat};

/// One version of a blob, from which any range can be read.
pub struct Source {
    pub stat: Stat,
    pub has_tags: bool,
    pub inode: Option<Inode>,
    pub(super) storage: Storage,
    pub(super) path: BlobPath,
    /// The version that the caller asked for.
    version_id: Option<String>,
    parallel: bool,
    file: Option<OpenFile>,
}

impl Source {
    /// Makes the first request. The grants have allowed it.
    pub async fn open(
        storage: &Storage,
        path: &BlobPath,
        request: &ReadRequest,
    ) -> Result<(Arc<Self>, Body)> {
        let download = match request.length {
            Some(0) => Box::pin(nothing_of(storage, path, request)).await,
            _ => match storage.request(path)?.read(&storage.cx, path, request).await {
                Err(error) if error.is(ErrorKind::InvalidInput) && !request.is_whole() => {
                    let empty = Box::pin(nothing_of(storage, path, request)).await?;
                    if request.range_in(empty.stat.size).is_empty() {
                        Ok(empty)
                    } else {
                        Err(error)
                    }
                }
                other => other,
            },
        };
        Ok(Self::of(storage, path, request, download.map_err(about(path))?))
    }

    pub fn of(
        storage: &Storage,
        path: &BlobPath,
        request: &ReadRequest,
        download: Download,
    ) -> (Arc<Self>, Body) {
        let Download { stat, body, checksum, has_tags, parallel, file, inode } = download;
        let (range, size) = (request.range_in(stat.size), stat.size);
        let (storage, path, version_id) =
            (storage.clone(), path.clone(), request.version_id.clone());
        let source =
            Arc::new(Self { stat, has_tags, inode, storage, path, version_id, parallel, file });
        let checksum = checksum.filter(|_| range == (0..size));
        let body = source.continued(Some(body), range, checksum);
        (source, body)
    }

    pub fn read(self: &Arc<Self>, range: Range<u64>) -> Body {
        self.continued(None, range, None)
    }

    /// Counts a body's bytes against the read quota, as they are taken.
    pub fn metered(&self, body: Body) -> Body {
        if self.storage.guards.is_empty() {
            return body;
        }
        let (guards, path) = (self.storage.guards.clone(), self.path.clone());
        body.watched(move |chunk| guards.charge_read(&path, chunk.len() as u64))
    }

    fn continued(
        self: &Arc<Self>,
        begun: Option<Body>,
        range: Range<u64>,
        checksum: Option<Checksum>,
    ) -> Body {
        let (size, tuning) = (range.end - range.start, &self.storage.cx.tuning);
        if let Some(file) = &self.file {
            let path = self.path.clone();
            let body = begun.unwrap_or_else(|| file.body(range));
            let body = Body::new(body.map_err(move |error| error.with_path(&path)), Some(size));
            return self.verified(body, checksum);
        }
        let whole = Piece::new(self.clone(), begun, range);
        if self.parallel && tuning.part_concurrency > 1 && size >= 2 * tuning.part_size as u64 {
            return Parts::body(whole, checksum);
        }
        self.verified(Body::new(stream::try_unfold(whole, Piece::advance), Some(size)), checksum)
    }

    /// The last chunk is held back until the checksum is known, so no reader sees a wrong blob end well.
    pub(super) fn verified(&self, body: Body, checksum: Option<Checksum>) -> Body {
        let Some(mut hasher) = checksum.map(Hasher::expecting) else { return body };
        let (path, mut unread) = (self.path.clone(), body.size().unwrap_or_default());
        body.watched_in_order(move |chunk| {
            hasher.update(chunk);
            unread = unread.saturating_sub(chunk.len() as u64);
            if unread > 0 || hasher.matches() { Ok(()) } else { Err(corrupt(&path)) }
        })
    }

    async fn request(&self, range: &Range<u64>) -> Result<Body> {
        let mut request = ReadRequest {
            offset: range.start,
            length: Some(range.end - range.start),
            version_id: self.version_id.clone(),
            if_match: self.stat.etag.clone(),
            if_none_match: None,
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
        answer.map_err(|error| if gone(&error) { replaced() } else { error })
    }

    async fn send(&self, request: &ReadRequest) -> Result<Body> {
        let download =
            self.storage.request(&self.path)?.read(&self.storage.cx, &self.path, request).await?;
        // Not every server honours the condition.
        request.check(download.stat.etag.as_deref()).map(|()| download.body)
    }
}

pub fn replaced() -> Error {
    Error::new(ErrorKind::PreconditionFailed, "was changed, replaced or deleted while it was read")
        .with_hint("read it again")
        .restartable()
}

async fn nothing_of(storage: &Storage, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
    let stat =
        storage.look_up(path, request.version_id.as_deref()).await?.ok_or_else(Error::missing)?;
    request.check(stat.etag.as_deref())?;
    Ok(Download::new(stat, Bytes::new().into()))
}

pub fn corrupt(path: &BlobPath) -> Error {
    let error = Error::new(ErrorKind::Corrupt, "the bytes do not match the store's checksum");
    error.with_path(path).restartable()
}

/// One range, over as many requests as it takes.
pub struct Piece {
    pub source: Arc<Source>,
    body: Option<Body>,
    pub unread: Range<u64>,
    /// Since bytes last arrived.
    failures: u32,
}

impl Piece {
    pub fn new(source: Arc<Source>, body: Option<Body>, unread: Range<u64>) -> Self {
        Self { source, body, unread, failures: 0 }
    }

    async fn advance(mut self) -> Result<Option<(Bytes, Self)>> {
        Ok(self.next().await?.map(|chunk| (chunk, self)))
    }

    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        let Source { storage, path, .. } = &*self.source;
        while !self.unread.is_empty() {
            let mut body = match self.body.take() {
                Some(body) => body,
                None => Box::pin(self.source.request(&self.unread)).await.map_err(about(path))?,
            };
            let error = match tokio::time::timeout(storage.cx.tuning.timeout, body.next()).await {
                Ok(Some(Ok(mut chunk))) => {
                    chunk.truncate(
                        (self.unread.end - self.unread.start).try_into().unwrap_or(usize::MAX),
                    );
                    self.unread.start += chunk.len() as u64;
                    self.failures = 0;
                    self.body = (!self.unread.is_empty()).then_some(body);
                    return Ok(Some(chunk));
                }
                Ok(Some(Err(error))) => error,
                Ok(None) => Error::new(ErrorKind::Unavailable, "the download ended early"),
                Err(_) => storage.cx.stalled(),
            };
            self.failures += 1;
            if !error.is(ErrorKind::Unavailable) || self.failures >= storage.cx.tuning.attempts {
                return Err(error.with_path(path));
            }
            storage.cx.pause(self.failures, &error).await;
        }
        Ok(None)
    }
}
