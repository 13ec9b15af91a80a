//! What the host holds, and shows, on a plugin's behalf.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::quota::Overrun;
use super::refusal::LastRefusal;
use crate::error::{Error, ErrorKind, Result};
use crate::values::Pairs;

/// A plugin's variables, and its limits in the host.
pub struct Confinement {
    /// The only variables that it sees.
    pub variables: Pairs,
    /// The memory of our own component, while it works for the plugin.
    pub memory: usize,
    handles: Arc<Semaphore>,
    /// What is left for buffers, in KiB.
    buffers: Arc<Semaphore>,
    pub overrun: Overrun,
    #[cfg_attr(not(feature = "plugins"), allow(dead_code))]
    pub last_refusal: LastRefusal,
}

/// One open reader or writer's share, which returns when it is dropped.
#[derive(Default)]
pub struct Lease {
    _permits: Option<[OwnedSemaphorePermit; 2]>,
}

impl Confinement {
    #[cfg(feature = "plugins")]
    pub fn new(variables: Pairs, memory: usize, handles: usize, buffers: usize) -> Self {
        let semaphore = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        let (handles, buffers) = (semaphore(handles), semaphore(buffers >> 10));
        let (overrun, last_refusal) = Default::default();
        Self { variables, memory, handles, buffers, overrun, last_refusal }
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
