//! The one retry policy: timeouts, backoff, and when to give up.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::Context;
use super::link::{SLOWEST_UPLOAD, UploadProgress};
use crate::error::{Error, ErrorKind, Result};

const DEFAULT_ATTEMPTS: u32 = 8;
const DEFAULT_RETRY_TIME: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const MAX_PAUSE: Duration = Duration::from_secs(4);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(20);
/// The slowest rate of a copy within a store that does not count as a stall, in bytes a second.
const SLOWEST_SERVER: u64 = 1 << 20;
/// A wait that stands for no limit, and that any clock can add.
const FOR_EVER: Duration = Duration::from_secs(1 << 30);

/// How much a request has to do, which lengthens its timeout.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Effort {
    /// The answer should begin at once.
    Quick,
    /// It sends this many bytes.
    Upload(u64),
    /// The server copies or assembles this many bytes.
    Server(u64),
}

/// One try of [`Context::retry`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// An earlier try failed, and may have taken effect with only its reply lost.
    pub is_repeat: bool,
}

tokio::task_local! {
    /// The progress of the upload whose attempt is being polled, for its body to report to.
    pub(crate) static UPLOAD: Arc<UploadProgress>;
}

/// The failures of one request so far, which decide whether it is tried again.
pub(crate) struct Backoff<'a> {
    cx: &'a Context,
    began: Instant,
    /// What the store counts the request as, in requests.
    pub cost: u32,
    failures: u32,
    throttles: u32,
    last_error: Option<Error>,
}

impl Backoff<'_> {
    /// Waits for the request's turn. Fails if throttling outlasts the retry time meanwhile.
    pub async fn turn(&self) -> Result<()> {
        if !self.cx.pacer.is_pacing() {
            return Ok(());
        }
        let mut turn = Box::pin(self.cx.pacer.turn(self.cost));
        while timeout_at(self.throttled_until(), &mut turn).await.is_err() {
            if Instant::now() >= self.throttled_until() {
                let throttled =
                    || Error::new(ErrorKind::Unavailable, "the store is throttling requests");
                return Err(outlasted(self.last_error.clone().unwrap_or_else(throttled)));
            }
        }
        Ok(())
    }

    /// Counts a failure, and waits before the next try. Gives the error back if none is due.
    pub async fn failed(&mut self, error: Error) -> Result<()> {
        let (tuning, reply) = (&self.cx.tuning, error.reply());
        if reply.status.is_some() {
            self.cx.link.record_reply();
        }
        if reply.is_throttled() {
            self.cx.pacer.record(0, self.cost);
            self.throttles += 1;
        } else {
            self.failures += 1;
        }
        // A number of attempts that is set counts throttling too, unless a time is set for that.
        let counts_throttles = tuning.attempts.is_some() && tuning.retry_time.is_none();
        let counted = self.failures + if counts_throttles { self.throttles } else { 0 };
        // Long enough for a second try after a stall, and short enough to report a dead server soon.
        let is_dead = self.cx.has_been_silent_since(self.began);
        if counted >= tuning.attempts.unwrap_or(DEFAULT_ATTEMPTS) || is_dead {
            return Err(error);
        } else if reply.is_throttled() && Instant::now() >= self.throttled_until() {
            return Err(outlasted(error));
        }
        let pause = pause(self.failures + self.throttles, &error);
        tracing::debug!(%error, ?pause, "trying again");
        self.last_error = Some(error);
        tokio::time::sleep(pause).await;
        Ok(())
    }

    /// When to give up under throttling: after the retry time, once other requests fail too.
    fn throttled_until(&self) -> Instant {
        let retry_time = self.cx.tuning.retry_time.unwrap_or(DEFAULT_RETRY_TIME).min(FOR_EVER);
        let quiet = self.cx.patience().min(retry_time);
        (self.began + retry_time).max(self.cx.link.last_success() + quiet)
    }
}

/// The wait before a further try: doubling, with jitter, and no less than the server asks for.
pub(super) fn pause(failures: u32, error: &Error) -> Duration {
    let ceiling = FIRST_PAUSE.saturating_mul(1 << failures.clamp(1, 16) >> 1).min(MAX_PAUSE);
    let backoff = ceiling.mul_f64(0.5 + fastrand::f64() / 2.0);
    backoff.max(error.reply().retry_after.unwrap_or_default().min(MAX_RETRY_AFTER))
}

fn outlasted(error: Error) -> Error {
    error.with_hint("the throttling outlasted the retry time, which --retry-time raises").lasting()
}

impl Context {
    /// Sends a request under the client's timeout, and again with backoff while it fails with
    /// `Unavailable` or `Corrupt`.
    pub async fn retry<T, F>(
        &self,
        effort: Effort,
        mut request: impl FnMut(Attempt) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut backoff = self.backoff(1);
        loop {
            backoff.turn().await?;
            let attempt = Attempt { is_repeat: backoff.last_error.is_some() };
            match self.within_timeout(effort, request(attempt)).await {
                Err(error) if error.is(ErrorKind::Unavailable) || error.is(ErrorKind::Corrupt) => {
                    Box::pin(backoff.failed(error)).await?;
                }
                answer => {
                    self.record_served(1);
                    return answer;
                }
            }
        }
    }

    /// The retries of a request that the store counts as `cost` requests.
    pub(crate) fn backoff(&self, cost: u32) -> Backoff<'_> {
        Backoff {
            cx: self,
            began: Instant::now(),
            cost,
            failures: 0,
            throttles: 0,
            last_error: None,
        }
    }

    pub(crate) fn record_served(&self, requests: u32) {
        self.link.record_success();
        self.pacer.record(requests, 0);
    }

    /// One try. An upload whose body reports its progress is given time from its last progress.
    pub(crate) async fn within_timeout<T>(
        &self,
        effort: Effort,
        sent: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let (timeout, began) = (self.tuning.timeout.min(FOR_EVER), Instant::now());
        let progress = matches!(effort, Effort::Upload(_))
            .then(|| Arc::new(UploadProgress::new(self.link.clone())));
        let deadline = || match (effort, &progress) {
            (Effort::Upload(_), Some(progress)) if progress.is_reported() => {
                progress.drained_by() + timeout
            }
            (Effort::Upload(bytes), _) => {
                began + timeout + Duration::from_secs(bytes / SLOWEST_UPLOAD).min(FOR_EVER)
            }
            (Effort::Server(bytes), _) => {
                began + timeout + Duration::from_secs(bytes / SLOWEST_SERVER).min(FOR_EVER)
            }
            (Effort::Quick, _) => began + timeout,
        };
        let mut sent = pin!(sent);
        let mut reporting = std::future::poll_fn(|task| match &progress {
            Some(progress) => UPLOAD.sync_scope(progress.clone(), || sent.as_mut().poll(task)),
            None => sent.as_mut().poll(task),
        });
        // The deadline can come nearer, as other uploads end.
        let mut next_look = began + timeout;
        loop {
            if let Ok(answer) = timeout_at(next_look, &mut reporting).await {
                progress.iter().filter(|_| answer.is_ok()).for_each(|progress| progress.confirm());
                return answer;
            }
            let (now, deadline) = (Instant::now(), deadline());
            if now >= deadline {
                return Err(stalled(Duration::from_millis((deadline - began).as_millis() as u64)));
            }
            next_look = deadline.min(now + timeout);
        }
    }

    /// How long no server may answer at all, before it is taken for dead.
    fn patience(&self) -> Duration {
        self.tuning.timeout.min(FOR_EVER).mul_f64(1.25)
    }

    /// Whether no server has sent anything for too long, counted from this moment at the earliest.
    pub(crate) fn has_been_silent_since(&self, moment: Instant) -> bool {
        moment.max(self.link.last_reply()).elapsed() >= self.patience()
    }

    /// Whether a download that has failed this often, with no bytes between, is tried again.
    pub(super) fn may_resume(&self, failures: u32) -> bool {
        failures < self.tuning.attempts.unwrap_or(DEFAULT_ATTEMPTS)
    }
}

pub(super) fn stalled(timeout: Duration) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the server did not answer within {timeout:?}"))
        .with_hint("check the endpoint and the network, or raise the timeout")
}
