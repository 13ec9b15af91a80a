//! What a client has lately seen of the network, for telling a slow link from a dead server.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

/// The slowest rates that do not count as a stall, in bytes a second: of one upload, and of all.
pub const SLOWEST_UPLOAD: u64 = 32 << 10;
const SLOWEST_LINK: f64 = 200e3;
/// The most that one socket is taken to hold of an upload, unseen by us.
const MAX_SOCKET_BUFFER: u64 = 4 << 20;
/// The time over which the rate of uploads is averaged, in seconds.
const RATE_SPAN: f64 = 10.0;

/// A moment that any thread may move on.
struct Moment {
    origin: Instant,
    microseconds: AtomicU64,
}

impl Default for Moment {
    fn default() -> Self {
        Self { origin: Instant::now(), microseconds: 0.into() }
    }
}

impl Moment {
    fn set_now(&self) {
        self.microseconds.store(self.origin.elapsed().as_micros() as u64, Ordering::Relaxed);
    }

    fn get(&self) -> Instant {
        self.origin + Duration::from_micros(self.microseconds.load(Ordering::Relaxed))
    }
}

#[derive(Default)]
pub struct Link {
    /// When a request last got its answer, or a download its bytes.
    last_success: Moment,
    /// When a server last sent anything, even a failure.
    last_reply: Moment,
    /// When a connection last took more of an upload that it had begun.
    last_progress: Moment,
    /// The bytes of uploads that sockets may still hold.
    unconfirmed: AtomicU64,
    /// The average rate of confirmed uploads, and when it was last raised.
    upload_rate: Mutex<Option<(f64, Instant)>>,
}

impl Link {
    pub fn record_success(&self) {
        self.last_success.set_now();
    }

    pub fn record_reply(&self) {
        self.last_reply.set_now();
    }

    pub fn last_success(&self) -> Instant {
        self.last_success.get()
    }

    pub fn last_reply(&self) -> Instant {
        self.last_reply.get().max(self.last_success())
    }

    pub fn last_sign_of_life(&self) -> Instant {
        self.last_progress.get().max(self.last_reply())
    }

    /// Whether the sockets may hold more than the slowest upload sends in a few seconds.
    pub fn has_backlog(&self) -> bool {
        self.unconfirmed.load(Ordering::Relaxed) > 2 * SLOWEST_UPLOAD
    }

    fn rate(&self) -> (f64, MutexGuard<'_, Option<(f64, Instant)>>) {
        let stored = self.upload_rate.lock().unwrap_or_else(PoisonError::into_inner);
        let decayed =
            |(rate, at): (f64, Instant)| rate * (-at.elapsed().as_secs_f64() / RATE_SPAN).exp();
        (stored.map_or(0.0, decayed), stored)
    }
}

/// How far one attempt's body has been handed to its connection.
pub struct UploadProgress {
    link: Arc<Link>,
    /// Whether the body reports at all. That of a back end from outside this crate does not.
    is_reported: AtomicBool,
    handed: AtomicU64,
    last: Moment,
}

impl UploadProgress {
    pub fn new(link: Arc<Link>) -> Self {
        Self { link, is_reported: false.into(), handed: 0.into(), last: Moment::default() }
    }

    fn unconfirmed(&self) -> u64 {
        self.handed.load(Ordering::Relaxed).min(MAX_SOCKET_BUFFER)
    }

    pub fn is_reported(&self) -> bool {
        self.is_reported.load(Ordering::Relaxed)
    }

    /// Counts bytes that the connection has taken.
    #[cfg_attr(not(any(feature = "s3", feature = "azure", feature = "gcs")), allow(dead_code))]
    pub fn advance(&self, bytes: u64) {
        self.is_reported.store(true, Ordering::Relaxed);
        let before = self.unconfirmed();
        self.handed.fetch_add(bytes, Ordering::Relaxed);
        self.link.unconfirmed.fetch_add(self.unconfirmed() - before, Ordering::Relaxed);
        self.last.set_now();
        if before > 0 {
            self.link.last_progress.set_now();
        }
    }

    /// Counts the body as having arrived.
    pub fn confirm(&self) {
        let (rate, mut stored) = self.link.rate();
        let added = self.handed.load(Ordering::Relaxed) as f64 / RATE_SPAN;
        *stored = Some((rate + added, Instant::now()));
    }

    /// When the server's silence would begin to count: once the sockets can have been emptied, at
    /// the rate of this upload alone and of all that share the link.
    pub fn drained_by(&self) -> Instant {
        let own = self.unconfirmed();
        let all = if own == 0 { 0 } else { self.link.unconfirmed.load(Ordering::Relaxed) };
        let shared = all as f64 / (self.link.rate().0 / 2.0).max(SLOWEST_LINK);
        self.last.get() + Duration::from_secs_f64(shared.max((own / SLOWEST_UPLOAD) as f64))
    }
}

impl Drop for UploadProgress {
    fn drop(&mut self) {
        self.link.unconfirmed.fetch_sub(self.unconfirmed(), Ordering::Relaxed);
    }
}
