//! The limit on an instance's memory.

use wasmtime::ResourceLimiter;

use crate::error::{Error, ErrorKind};
use crate::size::human_size;

/// Counts an instance's memory, which never shrinks, and fails its growth past a limit.
#[derive(Debug)]
pub struct MemoryLimiter {
    used: usize,
    pub limit: usize,
}

impl MemoryLimiter {
    pub fn up_to(limit: usize) -> Self {
        Self { used: 0, limit }
    }

    /// Whether the instance is small enough to keep for another call.
    pub fn is_reusable(&self) -> bool {
        self.used <= 16 << 20
    }

    fn grow(&mut self, bytes: usize) -> wasmtime::Result<bool> {
        self.used = self.used.saturating_add(bytes);
        if self.used > self.limit {
            let limit = human_size(self.limit as u64);
            let message = format!("the component is over its limit of {limit} of memory");
            return Err(Error::new(ErrorKind::LimitExceeded, message).into());
        }
        Ok(true)
    }
}

impl ResourceLimiter for MemoryLimiter {
    fn memory_growing(
        &mut self,
        from: usize,
        to: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow(to - from)
    }

    fn table_growing(
        &mut self,
        from: usize,
        to: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow((to - from).saturating_mul(size_of::<usize>()))
    }

    fn instances(&self) -> usize {
        1000
    }

    fn memories(&self) -> usize {
        16
    }
}
