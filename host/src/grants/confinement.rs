//! What the host holds, and shows, on a plugin's behalf.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Overrun;
use crate::{Error, ErrorKind, Pairs, Result};

pub struct Confinement {
    /// The only ones that it sees.
    pub variables: Pairs,
    /// For our own component, while it works for the plugin.
    pub memory: usize,
    handles: Arc<Semaphore>,
    /// In KiB.
    buffers: Arc<Semaphore>,
    overrun: Overrun,
}

/// One open reader or writer's share, which returns when it is dropped.
#[derive(Default)]
pub struct Lease {
    _permits: Option<[OwnedSemaphorePermit; 2]>,
}

impl Confinement {
    #[cfg(feature = "plugins")]
    pub fn new(variables: Pairs, limits: &crate::plugin::Limits, overrun: Overrun) -> Self {
        let semaphore = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        let (handles, buffers) = (semaphore(limits.handles), semaphore(limits.buffers >> 10));
        Self { variables, memory: limits.memory, handles, buffers, overrun }
    }

    pub fn lease(&self, buffer: usize) -> Result<Lease> {
        let take = |semaphore: &Arc<Semaphore>, count: usize, what: &str| {
            let count = count.try_into().unwrap_or(u32::MAX);
            semaphore.clone().try_acquire_many_owned(count).map_err(|_| {
                let message = format!("the plugin is over its limit of {what}");
                let refusal = Error::new(ErrorKind::LimitExceeded, message)
                    .with_hint("it should drop the readers and writers that it has finished with");
                self.overrun.record(&refusal);
                refusal
            })
        };
        let handle = take(&self.handles, 1, "open handles")?;
        Ok(Lease { _permits: Some([handle, take(&self.buffers, buffer >> 10, "host buffers")?]) })
    }
}
