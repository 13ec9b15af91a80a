//! Reading one range, over as many requests as it takes.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, stream};

use super::{BlobHandle, Source};
use crate::backend::{Body, retry};
use crate::error::{Error, ErrorKind, Result, WithPath};

/// Reads a range of one version, and asks for the rest when a reply breaks off.
pub struct RangeReader {
    pub source: Arc<Source>,
    body: Option<Body>,
    pub unread: Range<u64>,
    /// Failed requests since bytes last arrived.
    failures: u32,
}

impl RangeReader {
    pub fn new(source: Arc<Source>, body: Option<Body>, unread: Range<u64>) -> Self {
        Self { source, body, unread, failures: 0 }
    }

    pub fn into_body(self) -> Body {
        let size = self.unread.end - self.unread.start;
        Body::new(stream::try_unfold(self, Self::advance), Some(size))
    }

    async fn advance(mut self) -> Result<Option<(Bytes, Self)>> {
        Ok(self.next().await?.map(|chunk| (chunk, self)))
    }

    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        let BlobHandle { cx, path, .. } = &self.source.blob;
        while !self.unread.is_empty() {
            let mut body = match self.body.take() {
                Some(body) => body,
                None => Box::pin(self.source.request(&self.unread)).await.with_path(path)?,
            };
            let error = match tokio::time::timeout(cx.tuning.timeout, body.next()).await {
                Ok(Some(Ok(mut chunk))) => {
                    chunk.truncate(
                        (self.unread.end - self.unread.start).try_into().unwrap_or(usize::MAX),
                    );
                    self.unread.start += chunk.len() as u64;
                    self.failures = 0;
                    cx.link.record_success();
                    self.body = (!self.unread.is_empty()).then_some(body);
                    return Ok(Some(chunk));
                }
                Ok(Some(Err(error))) => error,
                Ok(None) => Error::new(ErrorKind::Unavailable, "the download ended early"),
                Err(_) => retry::stalled(cx.tuning.timeout),
            };
            self.failures += 1;
            if !error.is(ErrorKind::Unavailable) || !cx.may_resume(self.failures) {
                return Err(error.with_path(path));
            }
            tokio::time::sleep(retry::pause(self.failures, &error)).await;
        }
        Ok(None)
    }
}
