//! What the host holds, and shows, on a plugin's behalf.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{Error, ErrorKind, Pairs, Result};

pub struct Confinement {
    /// The only ones that it sees.
    pub variables: Pairs,
    /// For our own component, while it works for the plugin.
    pub memory: usize,
    handles: Arc<Semaphore>,
    /// In KiB.
    buffers: Arc<Semaphore>,
}

/// One open reader or writer's share, which returns when it is dropped.
#[derive(Default)]
pub struct Lease {
    _permits: Option<[OwnedSemaphorePermit; 2]>,
}

impl Confinement {
    #[cfg(feature = "plugins")]
    pub fn new(variables: Pairs, limits: &crate::plugin::Limits) -> Self {
        let semaphore = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        let (handles, buffers) = (semaphore(limits.handles), semaphore(limits.buffers >> 10));
        Self { variables, memory: limits.memory, handles, buffers }
    }

    pub fn lease(&self, buffer: usize) -> Result<Lease> {
        let take = |semaphore: &Arc<Semaphore>, count: usize, what: &str| {
            semaphore.clone().try_acquire_many_owned(count.try_into().unwrap_or(u32::MAX)).map_err(
                |_| {
                    Error::new(
                        ErrorKind::LimitExceeded,
                        format!("the plugin is at its limit of {what}"),
                    )
                    .with_hint("close readers and writers that it has finished with")
                },
            )
        };
        let handle = take(&self.handles, 1, "open handles")?;
        Ok(Lease { _permits: Some([handle, take(&self.buffers, buffer >> 10, "host buffers")?]) })
    }
}
