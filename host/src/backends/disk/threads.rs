//! Which thread does file I/O.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crate::Result;
use crate::error::joined;

/// Slower than this, the work has waited for a device, and others should run meanwhile.
const QUICK: Duration = Duration::from_micros(400);
const TRUSTED: u32 = 16;
const COST_OF_A_SLOW_ONE: u32 = 4;

static MAY_STAY: AtomicBool = AtomicBool::new(false);
/// Rises by one with each quick piece of work.
static CREDIT: AtomicU32 = AtomicU32::new(0);

/// Runs file I/O off the runtime's threads.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    joined(tokio::task::spawn_blocking(work).await)
}

/// For a process that has its runtime to itself. An embedder's threads are never held up.
#[cfg(feature = "cli")]
pub fn let_brief_work_stay() {
    MAY_STAY.store(true, Ordering::Relaxed);
}

/// For opening or writing one small file, where the trip to another thread costs more than the work.
/// It stays on this thread for as long as the disk keeps proving quick.
pub async fn brief<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if !MAY_STAY.load(Ordering::Relaxed) {
        return blocking(work).await;
    }
    let timed = || {
        let began = Instant::now();
        let answer = work();
        let credit = match CREDIT.load(Ordering::Relaxed) {
            credit if began.elapsed() < QUICK => (credit + 1).min(2 * TRUSTED),
            credit => credit.saturating_sub(COST_OF_A_SLOW_ONE),
        };
        CREDIT.store(credit, Ordering::Relaxed);
        answer
    };
    if CREDIT.load(Ordering::Relaxed) < TRUSTED {
        return blocking(timed).await;
    }
    // A loop of such work must still notice Ctrl-C.
    tokio::task::coop::consume_budget().await;
    timed()
}
