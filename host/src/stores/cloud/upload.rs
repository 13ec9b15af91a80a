//! Uploads in parts, and commits whose reply may get lost.

use std::time::{Duration, Instant};

use bytes::Bytes;
use futures::future::BoxFuture;
use tokio::runtime::Handle;
use tokio::task::JoinSet;

use crate::backend::{Body, Context, Effort};
use crate::error::{Error, ErrorKind, Result, found, joined};
use crate::values::{Condition, Entry, Written};

const MIB: u64 = 1 << 20;

/// The largest part, a size that every cloud takes.
const MAX_PART_SIZE: u64 = 4000 * MIB;

/// The size of part `index`, large enough for the blob to fit in `max_parts`. On a stream of
/// unknown length it doubles ten times on the way.
pub fn part_size(min_size: u64, blob_size: Option<u64>, index: u64, max_parts: u64) -> u64 {
    let needed = match blob_size {
        Some(blob_size) => min_size.max(blob_size.div_ceil(max_parts)),
        None => min_size << (index * 10 / max_parts).min(10),
    };
    needed.next_multiple_of(MIB).min(MAX_PART_SIZE)
}

/// A body to upload: in one request, or in parts.
pub enum Payload {
    Whole(Bytes),
    Parts(Parts),
}

/// Cuts a body into the parts of a multipart upload.
pub struct Parts {
    body: Body,
    first: Option<Bytes>,
    min_size: u64,
    max_parts: u64,
    count: u64,
    /// The parts handed out. Their buffers are reused once sent, which an allocator may not see to.
    buffers: Vec<Bytes>,
}

pub async fn split(cx: &Context, body: Body, max_parts: u64) -> Result<Payload> {
    let mut parts = Parts {
        body,
        first: None,
        min_size: cx.part_size() as u64,
        max_parts,
        count: 0,
        buffers: Vec::new(),
    };
    let first = parts.next().await?.unwrap_or_default();
    if parts.is_finished().await? {
        return Ok(Payload::Whole(first));
    }
    Ok(Payload::Parts(Parts { first: Some(first), ..parts }))
}

impl Parts {
    pub async fn is_finished(&mut self) -> Result<bool> {
        self.body.is_finished().await
    }

    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        if self.first.is_some() || self.is_finished().await? {
            return Ok(self.first.take());
        }
        if self.count == self.max_parts {
            return Err(Error::new(
                ErrorKind::LimitExceeded,
                "is too large for the store's number of parts",
            )
            .with_hint("raise the part size"));
        }
        let size = part_size(self.min_size, self.body.size(), self.count, self.max_parts);
        self.count += 1;
        let sent = self.buffers.extract_if(.., |part| part.is_unique()).last();
        let spare = sent.and_then(|part| part.try_into_mut().ok()).unwrap_or_default();
        let part = self.body.next_part_in(size as usize, spare).await?;
        self.buffers.push(part.clone());
        Ok(Some(part))
    }

    /// Sends several parts at once, and gives their answers in order. A part is read only when it
    /// can be sent, which bounds the memory.
    pub async fn send<T, F>(
        mut self,
        cx: &Context,
        send: impl Fn(usize, Bytes) -> F,
    ) -> Result<Vec<T>>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let (mut running, mut answers) = (JoinSet::new(), Vec::new());
        for index in 0.. {
            if running.len() >= cx.tuning.part_concurrency
                && let Some(ended) = running.join_next().await
            {
                answers.push(joined(ended)?);
            }
            let Some(part) = self.next().await? else { break };
            let sent = send(index, part);
            running.spawn(async move { Ok((index, sent.await?)) });
        }
        while let Some(ended) = running.join_next().await {
            answers.push(joined(ended)?);
        }
        answers.sort_by_key(|(index, _)| *index);
        Ok(answers.into_iter().map(|(_, answer)| answer).collect())
    }
}

/// An open upload. Dropping it aborts the upload in the background.
pub struct OpenUpload {
    pub id: String,
    abort: Option<BoxFuture<'static, Result<()>>>,
    cx: Context,
    runtime: Handle,
}

impl OpenUpload {
    /// Opens an upload. `begin` runs to its end even if the caller is cancelled, since only its
    /// answer can abort it.
    pub async fn begin(
        cx: &Context,
        begin: impl Future<Output = Result<String>> + Send + 'static,
        abort: impl FnOnce(String) -> BoxFuture<'static, Result<()>> + Send + 'static,
    ) -> Result<Self> {
        let (owned, runtime) = (cx.clone(), Handle::current());
        let opened = cx.background.spawn(async move {
            let id = begin.await?;
            Ok(Self { abort: Some(abort(id.clone())), id, cx: owned, runtime })
        });
        joined(opened.await)
    }

    /// Passes the outcome on, and aborts the upload if it is a failure. The upload is then gone by
    /// the time this returns, if the server is there.
    pub async fn end<T>(mut self, outcome: Result<T>) -> Result<T> {
        if outcome.is_ok() {
            self.abort = None;
        } else if let Some(aborting) = self.start_abort() {
            let _ = aborting.await;
        }
        outcome
    }

    fn start_abort(&mut self) -> Option<tokio::task::JoinHandle<()>> {
        let abort = self.abort.take()?;
        let logged = async move {
            if let Err(error) = found(abort.await) {
                tracing::warn!(%error, "an upload could not be aborted");
            }
        };
        Some(self.cx.background.spawn_on(logged, &self.runtime))
    }
}

impl Drop for OpenUpload {
    fn drop(&mut self) {
        self.start_abort();
    }
}

/// The request that makes a blob appear.
pub struct Commit<'a> {
    pub cx: &'a Context,
    pub condition: &'a Condition,
    pub effort: Effort,
    /// When the whole write began.
    pub began: Instant,
}

impl Commit<'_> {
    /// Sends the commit, with retries. A repeat is refused if the try before it took effect. `ours`
    /// then looks at the blob, and gives it if it has the content that was sent.
    pub async fn send<F, G>(&self, send: impl Fn() -> F, ours: impl Fn() -> G) -> Result<Written>
    where
        F: Future<Output = Result<Written>>,
        G: Future<Output = Result<Option<Entry>>>,
    {
        let (send, ours) = (&send, &ours);
        let attempts = self.cx.retry(self.effort, |attempt| async move {
            let refusal = match send().await {
                Err(error) if attempt.is_repeat && is_refusal(&error) => error,
                answer => return answer,
            };
            let own = found(ours().await)?.flatten().filter(|blob| self.is_recent(blob, &refusal));
            own.map(Into::into).ok_or(refusal)
        });
        attempts.await.map_err(|error| self.condition_error(error))
    }

    /// Whether the blob dates from this write. An older one with the same content is someone
    /// else's, such as a lock.
    fn is_recent(&self, blob: &Entry, refusal: &Error) -> bool {
        let age = refusal
            .reply()
            .date
            .zip(blob.last_modified)
            .and_then(|(now, then)| now.duration_since(then).ok());
        age.is_none_or(|age| age <= self.began.elapsed() + Duration::from_secs(2))
    }

    /// Turns the service's refusal into the error that the write's condition calls for.
    fn condition_error(&self, error: Error) -> Error {
        let blob_is_missing = matches!(error.code(), Some("NoSuchKey" | "BlobNotFound"));
        let plain = match self.condition {
            Condition::CreateOnly
                if error.is(ErrorKind::PreconditionFailed) && error.path().is_none() =>
            {
                Error::already_exists()
            }
            Condition::IfMatch(_) if blob_is_missing && error.path().is_none() => Error::changed(),
            _ => return error,
        };
        error.code().into_iter().fold(plain, Error::with_code)
    }
}

fn is_refusal(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::AlreadyExists | ErrorKind::PreconditionFailed | ErrorKind::DoesNotExist
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_file_fits_ten_thousand_parts() {
        for total in [60 << 30, 100 << 30, 30 << 40] {
            assert!(part_size(8 * MIB, Some(total), 0, 10_000) * 10_000 >= total);
        }
        assert_eq!(part_size(8 * MIB, Some(60 << 30), 0, 10_000), 8 * MIB);
    }

    #[test]
    fn parts_of_a_stream_start_small_and_reach_terabytes() {
        let sizes: Vec<_> =
            (0..10_000).map(|index| part_size(8 * MIB, None, index, 10_000)).collect();
        assert_eq!(sizes[999], 8 * MIB);
        assert!(sizes.iter().sum::<u64>() > 7 << 40);
    }
}
