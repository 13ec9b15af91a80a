//! A client's settings as back ends see them, and the one retry policy.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::time::Instant;
use tokio_util::task::TaskTracker;

use crate::error::{Error, ErrorKind, Result};
use crate::os::limits;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const MAX_PAUSE: Duration = Duration::from_secs(4);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(20);

/// The slowest rates that do not count as a stall, in bytes a second.
const SLOWEST_UPLOAD: u64 = 32 << 10;
const SLOWEST_SERVER: u64 = 1 << 20;

/// Looks up an implicit variable by its full name.
pub(crate) type Variables = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// A client's sizes, concurrency and timeouts.
#[derive(Clone, Debug)]
pub(crate) struct Tuning {
    pub part_size: usize,
    pub part_concurrency: usize,
    pub concurrency: usize,
    pub connect_timeout: Duration,
    pub timeout: Duration,
    pub attempts: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        // A transfer holds up to three descriptors, and the rest of the program needs some.
        let descriptors = limits::open_files();
        Self {
            part_size: 8 << 20,
            part_concurrency: 4,
            concurrency: (descriptors / 8).clamp(1, 256) as usize,
            connect_timeout: Duration::from_secs(5),
            timeout: Duration::from_secs(12),
            attempts: 8,
        }
    }
}

impl Tuning {
    pub fn time_for(&self, effort: Effort) -> Duration {
        self.timeout.saturating_add(Duration::from_secs(match effort {
            Effort::Quick => 0,
            Effort::Upload(bytes) => bytes / SLOWEST_UPLOAD,
            Effort::Server(bytes) => bytes / SLOWEST_SERVER,
        }))
    }
}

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
    /// Whether an earlier try failed. It may have taken effect, with only its reply lost.
    pub is_repeat: bool,
}

/// The settings and implicit variables of the client that calls a back end. Cheap to clone.
#[derive(Clone)]
pub struct Context {
    pub(crate) tuning: Arc<Tuning>,
    pub(crate) variables: Variables,
    /// Tracks work that must end before the process does, such as aborting an upload.
    pub(crate) background: TaskTracker,
    /// Counts the requests that have got their answer.
    answers: Arc<AtomicU64>,
}

impl Context {
    pub(crate) fn from_environment() -> Self {
        let variables = Arc::new(|name: &str| std::env::var(name).ok());
        Self {
            tuning: Arc::default(),
            variables,
            background: TaskTracker::new(),
            answers: Arc::default(),
        }
    }

    /// An implicit variable by its full name, trimmed. An empty one counts as unset.
    #[must_use]
    pub fn variable(&self, name: &str) -> Option<String> {
        (self.variables)(name).as_deref().and_then(trimmed)
    }

    /// Like [`variable`](Self::variable), but an unset one is an error that names it.
    pub fn required_variable(&self, name: &str) -> Result<String> {
        let message = || format!("the variable {name} is not set, or is empty");
        self.variable(name).ok_or_else(|| Error::new(ErrorKind::MissingVariable, message()))
    }

    /// The size of one part of a large transfer, in bytes.
    #[must_use]
    pub fn part_size(&self) -> usize {
        self.tuning.part_size
    }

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
        let timeout = self.tuning.time_for(effort);
        // Long enough for a second try after a stall; short enough to report a dead server soon.
        let (start, window) = (Instant::now(), timeout.saturating_add(timeout / 4));
        let (mut failures, answers) = (0, self.answers.load(Ordering::Relaxed));
        loop {
            let sent = tokio::time::timeout(timeout, request(Attempt { is_repeat: failures > 0 }));
            let error = match sent.await {
                Ok(Err(error)) if error.is(ErrorKind::Unavailable) => error,
                Ok(Err(error)) if error.is(ErrorKind::Corrupt) => error,
                Ok(answer) => {
                    self.answers.fetch_add(1, Ordering::Relaxed);
                    return answer;
                }
                Err(_) => stalled(timeout),
            };
            failures += 1;
            // While other requests get through, the server is alive and worth every attempt.
            let seems_dead =
                start.elapsed() >= window && self.answers.load(Ordering::Relaxed) == answers;
            if failures >= self.tuning.attempts || seems_dead {
                return Err(error);
            }
            self.pause(failures, &error).await;
        }
    }

    /// Sleeps before a retry: exponential backoff with jitter, or the server's `Retry-After`.
    pub(crate) async fn pause(&self, failures: u32, error: &Error) {
        let ceiling = FIRST_PAUSE.saturating_mul(1 << failures.clamp(1, 16) >> 1).min(MAX_PAUSE);
        let backoff = ceiling.mul_f64(0.5 + fastrand::f64() / 2.0);
        let pause = backoff.max(error.reply().retry_after.unwrap_or_default().min(MAX_RETRY_AFTER));
        tracing::debug!(%error, ?pause, "trying again");
        tokio::time::sleep(pause).await;
    }

    pub(crate) fn stalled(&self) -> Error {
        stalled(self.tuning.timeout)
    }
}

fn stalled(timeout: Duration) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the server did not answer within {timeout:?}"))
        .with_hint("check the endpoint and the network, or raise the timeout")
}

/// The text without surrounding white space. None if nothing is left.
pub(crate) fn trimmed(value: &str) -> Option<String> {
    Some(value.trim()).filter(|value| !value.is_empty()).map(String::from)
}

impl fmt::Debug for Context {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tuning.fmt(formatter)
    }
}
