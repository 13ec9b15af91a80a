//! Counting what a client has used.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::error::{Error, ErrorKind, Result};

pub struct Quota {
    limit: Option<u64>,
    used: AtomicU64,
    unit: &'static str,
}

impl Quota {
    pub fn new(limit: Option<u64>, unit: &'static str) -> Self {
        Self { limit, used: AtomicU64::new(0), unit }
    }

    pub fn charge(&self, amount: u64) -> Result<()> {
        let Some(limit) = self.limit else { return Ok(()) };
        let add = |used: u64| used.checked_add(amount).filter(|total| *total <= limit);
        self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).map(drop).map_err(|_| {
            Error::new(ErrorKind::LimitExceeded, format!("over the quota of {limit} {}", self.unit))
        })
    }

    pub fn refund(&self, amount: u64) {
        let _ = self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |used| used.checked_sub(amount));
    }
}

/// The first quota or limit that a plugin went over. A plugin could ignore the error, so from then
/// on it gets no request, and is stopped.
#[derive(Clone, Debug, Default)]
pub struct Overrun(Arc<OnceLock<Error>>);

impl Overrun {
    pub fn record(&self, refusal: &Error) {
        self.0.get_or_init(|| refusal.clone());
    }

    pub fn check(&self) -> Result<()> {
        self.0.get().cloned().map_or(Ok(()), Err)
    }
}
