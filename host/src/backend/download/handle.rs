//! The way by which a download makes its requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::backend::{Backend, Context, Download, ReadRequest};
use crate::error::Result;
use crate::path::BlobPath;
use crate::values::Stat;

/// Counts what a download uses, and fails it past a quota.
pub trait Meter: Send + Sync {
    fn charge_request(&self, path: &BlobPath) -> Result<()>;
    fn charge_read(&self, path: &BlobPath, bytes: u64) -> Result<()>;
    /// Charges the bytes if the quota has room for them all. A lack of room is no overrun.
    fn try_charge_read(&self, path: &BlobPath, bytes: u64) -> bool;
}

/// One blob on its back end, for reading only.
#[derive(Clone)]
pub struct BlobHandle {
    backend: Arc<dyn Backend>,
    pub(super) cx: Context,
    pub(super) path: BlobPath,
    /// The meter that requests and bytes are charged to. None where there are no quotas.
    pub(super) meter: Option<Arc<dyn Meter>>,
    /// The bytes that have been charged, and not yet taken.
    prepaid: Arc<AtomicU64>,
}

impl BlobHandle {
    pub fn new(
        backend: Arc<dyn Backend>,
        cx: Context,
        path: BlobPath,
        meter: Option<Arc<dyn Meter>>,
    ) -> Self {
        Self { backend, cx, path, meter, prepaid: Arc::default() }
    }

    pub fn cx(&self) -> &Context {
        &self.cx
    }

    pub fn path(&self) -> &BlobPath {
        &self.path
    }

    /// Charges bytes that are about to be fetched for the cache, so that taking them costs no more.
    /// False if the quota lacks the room.
    pub fn prepay(&self, bytes: u64) -> bool {
        let due = bytes.saturating_sub(self.prepaid.load(Ordering::Relaxed));
        let is_paid = self.meter.as_ref().is_none_or(|it| it.try_charge_read(&self.path, due));
        self.prepaid.fetch_add(if is_paid { due } else { 0 }, Ordering::Relaxed);
        is_paid
    }

    pub fn charge_read(&self, bytes: u64) -> Result<()> {
        let Some(meter) = &self.meter else { return Ok(()) };
        let spend = |prepaid: u64| prepaid.saturating_sub(bytes);
        let prepaid = self.prepaid.update(Ordering::Relaxed, Ordering::Relaxed, spend);
        meter.charge_read(&self.path, bytes.saturating_sub(prepaid))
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
