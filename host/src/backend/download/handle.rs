//! The way by which a download makes its requests.

use std::sync::Arc;

use crate::backend::{Backend, Context, Download, ReadRequest};
use crate::error::Result;
use crate::path::BlobPath;
use crate::values::Stat;

/// Counts what a download uses, and fails it past a quota.
pub trait Meter: Send + Sync {
    fn charge_request(&self, path: &BlobPath) -> Result<()>;
    fn charge_read(&self, path: &BlobPath, bytes: u64) -> Result<()>;
}

/// One blob on its back end, for reading only.
#[derive(Clone)]
pub struct BlobHandle {
    backend: Arc<dyn Backend>,
    pub(super) cx: Context,
    pub(super) path: BlobPath,
    /// The meter that requests and bytes are charged to. None where there are no quotas.
    pub(super) meter: Option<Arc<dyn Meter>>,
}

impl BlobHandle {
    pub fn new(
        backend: Arc<dyn Backend>,
        cx: Context,
        path: BlobPath,
        meter: Option<Arc<dyn Meter>>,
    ) -> Self {
        Self { backend, cx, path, meter }
    }

    pub fn cx(&self) -> &Context {
        &self.cx
    }

    pub fn path(&self) -> &BlobPath {
        &self.path
    }

    fn charge(&self) -> Result<()> {
        self.meter.as_ref().map_or(Ok(()), |meter| meter.charge_request(&self.path))
    }

    pub(super) async fn stat(&self, version: Option<&str>) -> Result<Stat> {
        self.charge()?;
        self.backend.stat(&self.cx, &self.path, version).await
    }

    pub(super) async fn read(&self, request: &ReadRequest) -> Result<Download> {
        self.charge()?;
        self.backend.read(&self.cx, &self.path, request).await
    }
}
