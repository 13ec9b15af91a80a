//! The limit on writes a second.

use std::num::NonZeroU32;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// How far ahead of the rate the writes may run.
const BURST: Duration = Duration::from_secs(1);

pub struct Throttle {
    each: Duration,
    /// When the writes so far are paid for.
    paid_at: Mutex<Instant>,
}

impl Throttle {
    pub fn new(per_second: NonZeroU32) -> Self {
        Self { each: Duration::from_secs(1) / per_second.get(), paid_at: Instant::now().into() }
    }

    /// A batch larger than the burst passes when nothing is owed, or else it never would.
    pub fn admits(&self, writes: u32) -> bool {
        let (now, cost) = (Instant::now(), self.each * writes);
        let mut paid_at = self.paid_at.lock().unwrap();
        let end = now.max(*paid_at) + cost;
        let admitted = end <= now + BURST.max(cost);
        if admitted {
            *paid_at = end;
        }
        admitted
    }
}
