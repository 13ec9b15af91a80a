//! The one retry policy: timeouts, backoff, and when to give up.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};
use tokio_util::task::AbortOnDropHandle;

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
pub(super) const FOR_EVER: Duration = Duration::from_secs(1 << 30);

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
    /// Set while an attempt is being polled. An upload's body reports its progress to it.
    pub(crate) static ATTEMPT: Option<Arc<UploadProgress>>;
}

/// The failures of one request so far, which decide whether it is tried again.
pub(crate) struct Backoff<'a> {
    cx: &'a Context,
    began: Instant,
    /// From when the server's silence counts.
    silent_from: Instant,
    /// What the store counts the request as, in requests.
    pub cost: u32,
    failures: u32,
    throttles: u32,
    last_error: Option<Error>,
    /// Whether any try may have taken effect.
    is_repeat: bool,
}

impl Backoff<'_> {
    /// Waits for the request's turn. Fails if throttling outlasts the retry time meanwhile.
    pub async fn turn(&self) -> Result<()> {
        // A request that is part of another's attempt would wait within that one's timeout.
        if !self.cx.pacer.is_pacing() || ATTEMPT.try_with(|_| ()).is_ok() {
            return Ok(());
        }
        // In a task of its own, so that a caller who stops polling holds up nobody else.
        let (pacer, cost) = (self.cx.pacer.clone(), self.cost);
        let mut turn = AbortOnDropHandle::new(tokio::spawn(async move { pacer.turn(cost).await }));
        while timeout_at(self.throttled_until(), &mut turn).await.is_err() {
            if Instant::now() >= self.throttled_until() {
                let throttled =
                    || Error::new(ErrorKind::Unavailable, "the store is throttling requests");
                return Err(outlasted(self.last_error.clone().unwrap_or_else(throttled)));
            }
        }
        Ok(())
    }

    /// One try. An upload whose body reports its progress is given time from its last progress.
    pub async fn within_timeout<T>(
        &mut self,
        effort: Effort,
        sent: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let (cx, began) = (self.cx, Instant::now());
        let timeout = cx.tuning.timeout.min(FOR_EVER);
        let is_upload = matches!(effort, Effort::Upload(_));
        let progress = is_upload.then(|| Arc::new(UploadProgress::new(cx.link.clone())));
        let after = |seconds| began + Duration::from_secs(seconds).min(FOR_EVER);
        let silence_begins = || match (effort, &progress) {
            (_, Some(progress)) if progress.is_reported() => progress.drained_by(),
            (Effort::Upload(bytes), _) => after(bytes / SLOWEST_UPLOAD),
            (Effort::Server(bytes), _) => after(bytes / SLOWEST_SERVER),
            (Effort::Quick, _) => began,
        };
        let (mut sent, mut deadline) =
            (pin!(ATTEMPT.scope(progress.clone(), sent)), began + timeout);
        let answer = loop {
            match timeout_at(deadline, &mut sent).await {
                Ok(answer) => break answer,
                Err(_) => deadline = silence_begins() + timeout,
            }
            if deadline <= Instant::now() {
                return Err(stalled(
                    timeout + Duration::from_secs((began.elapsed() - timeout).as_secs()),
                ));
            }
        };
        if answer.is_ok() {
            progress.iter().for_each(|progress| progress.confirm());
        } else if !matches!(effort, Effort::Quick)
            && began.elapsed().mul_f64(0.9) > cx.tuning.connect_timeout
        {
            // It was connected and under way, so the server's silence until now was no fault.
            self.silent_from = Instant::now();
        }
        answer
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
        if self.silent_from.max(self.cx.link.last_reply()).elapsed() >= self.cx.patience() {
            return Err(error.persistent());
        } else if counted >= tuning.attempts.unwrap_or(DEFAULT_ATTEMPTS) {
            return Err(error);
        } else if reply.is_throttled() && Instant::now() >= self.throttled_until() {
            return Err(outlasted(error));
        }
        let pause = pause(self.failures + self.throttles, &error);
        tracing::debug!(%error, ?pause, "trying again");
        self.is_repeat |= reply.status != Some(429) && error.code() != Some("SlowDown");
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
    error
        .with_hint("the throttling outlasted the retry time, which --retry-time raises")
        .persistent()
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
            let attempt = Attempt { is_repeat: backoff.is_repeat };
            match backoff.within_timeout(effort, request(attempt)).await {
                Err(error) if error.is_transient() => {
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
        let now = Instant::now();
        Backoff {
            cx: self,
            began: now,
            silent_from: now,
            is_repeat: false,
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

    /// How long no server may answer at all, before it is taken for dead.
    fn patience(&self) -> Duration {
        self.tuning.timeout.min(FOR_EVER).mul_f64(1.25)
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
