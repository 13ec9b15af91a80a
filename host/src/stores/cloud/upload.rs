//! Open uploads, and commits whose reply may get lost.

use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use tokio::runtime::Handle;

use crate::backend::{Context, DeleteRequest, Effort};
use crate::error::{Error, ErrorKind, Result, found, joined};
use crate::values::{Condition, Entry, Written};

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

/// Checks a condition by a look at the blob's ETag, for a server that may ignore the condition. A
/// role that may not look is left to the server's own check.
pub async fn look_first(
    condition: &Condition,
    etag: impl Future<Output = Result<String>>,
) -> Result<()> {
    if *condition == Condition::Always {
        return Ok(());
    }
    match found(etag.await) {
        Err(error) if error.is_refusal() => Ok(()),
        etag => condition.check(etag?.as_deref()),
    }
}

/// The same for a delete. It fails with `DoesNotExist` where there is nothing to delete.
pub async fn look_before_delete(
    request: &DeleteRequest,
    etag: impl Future<Output = Result<String>>,
) -> Result<()> {
    if request.if_match.is_none() {
        return Ok(());
    }
    match etag.await {
        Err(error) if error.is_refusal() => Ok(()),
        etag => request.check(&etag?),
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
