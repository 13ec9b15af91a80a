//! Which thread does file I/O.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::{Duration, Instant};

use super::fork::Busy;
use crate::error::{Result, joined};

/// The longest that quick work takes. Slower work has waited for a device.
const QUICK: Duration = Duration::from_micros(400);
/// The credit from which work stays on its thread.
const INLINE_CREDIT: u32 = 16;
/// The credit that one slow piece of work costs.
const SLOW_PENALTY: u32 = 4;

static INLINE_ALLOWED: AtomicBool = AtomicBool::new(false);
/// How far the disk has proved quick. Each quick piece of work adds one.
static CREDIT: AtomicU32 = AtomicU32::new(0);

/// Runs file I/O off the runtime's threads.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let work = || {
        let _busy = Busy::between_forks();
        work()
    };
    joined(tokio::task::spawn_blocking(work).await)
}

/// Lets quick file I/O run on the runtime's threads. It is for a process that has its runtime to
/// itself, as an embedder's threads must never be held up.
#[cfg(feature = "cli")]
pub fn allow_inline_io() {
    INLINE_ALLOWED.store(true, Ordering::Relaxed);
}

/// Runs I/O on a small file, or on one chunk, on this thread, for as long as the disk keeps proving quick. The trip
/// to another thread costs more than such work.
pub async fn blocking_if_slow<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if !INLINE_ALLOWED.load(Ordering::Relaxed) {
        return blocking(work).await;
    }
    let timed = || {
        let began = Instant::now();
        let answer = work();
        let credit = match CREDIT.load(Ordering::Relaxed) {
            credit if began.elapsed() < QUICK => (credit + 1).min(2 * INLINE_CREDIT),
            credit => credit.saturating_sub(SLOW_PENALTY),
        };
        CREDIT.store(credit, Ordering::Relaxed);
        answer
    };
    if CREDIT.load(Ordering::Relaxed) < INLINE_CREDIT {
        return blocking(timed).await;
    }
    // A loop of such work must still notice Ctrl-C.
    tokio::task::coop::consume_budget().await;
    timed()
}
