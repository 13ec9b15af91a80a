//! What the command and the sandbox ask of a client beyond its public methods.

#![cfg_attr(not(all(feature = "cli", feature = "plugins")), allow(dead_code))]

#[cfg(feature = "plugins")]
use {
    crate::backend::Tuning, crate::error::Error, crate::grants::Confinement,
    crate::imports::Imports, std::sync::Arc, wasmtime::component::ResourceTable,
};

use super::Client;
use crate::error::Result;
use crate::grants::Access;
use crate::imports::blobs;
use crate::os::FileType;
use crate::path::{BlobPath, Location};

/// For dry runs and messages.
impl Client {
    /// Fails as the operation would for want of a grant. It authorises nothing.
    pub(crate) fn check_grant(&self, path: &BlobPath, access: Access) -> Result<()> {
        self.operator.gate.check(path, &[access]).map(drop)
    }

    /// The blob that a copy would write.
    pub(crate) async fn plan_copy(
        &self,
        (source, version): (Location, Option<&str>),
        destination: Location,
    ) -> Result<BlobPath> {
        let (from, to) = self.ends(source, destination)?;
        Ok(BlobPath::new(blobs!(self, operations.call_plan_copy(&from, to.wit(), version)).await??))
    }

    /// Whether a move to this path takes a link or a special file as it is.
    pub(crate) fn moves_links(&self, path: &BlobPath) -> bool {
        self.operator.gate.moves_links(path)
    }

    /// Whether this is a link that leads to no file or folder.
    pub(crate) async fn is_broken_link(&self, path: &BlobPath) -> Result<bool> {
        Ok(self.operator.gate.peek_file_type(path).await? == Some(FileType::OtherLink))
    }
}

/// For a plugin and its mounts.
#[cfg(feature = "plugins")]
impl Client {
    /// Makes it a plugin's. One part at a time keeps each handle's buffers within what it is counted for.
    pub(crate) fn confined(mut self, confinement: Confinement, most_files: usize) -> Self {
        self.operator.forget_source();
        let gate = &mut self.operator.gate;
        gate.confine(confinement);
        let concurrency = gate.cx.tuning.concurrency.min(most_files);
        gate.cx.tuning = Arc::new(Tuning { concurrency, ..*gate.cx.tuning });
        self.with_parts(1)
    }

    /// The same client, with so many parts of one blob in flight.
    pub(crate) fn with_parts(mut self, parts: usize) -> Self {
        let tuning = &mut self.operator.gate.cx.tuning;
        *tuning = Arc::new(Tuning { part_concurrency: Some(parts), ..**tuning });
        self
    }

    pub(crate) fn part_size(&self) -> usize {
        self.operator.gate.cx.part_size()
    }

    /// The host's side of `storage`, for a plugin that calls it directly.
    pub(crate) fn imports<'a>(&'a self, table: &'a mut ResourceTable) -> Imports<'a> {
        Imports { operator: &self.operator, table }
    }

    /// Whether a read-only mount forbids changing a path that a wider grant covers.
    pub(crate) fn is_read_only(&self, path: &BlobPath) -> bool {
        self.operator.gate.is_read_only(path)
    }

    pub(crate) fn check_holds_no_read_only(&self, folder: &BlobPath) -> Result<()> {
        self.operator.gate.check_holds_no_read_only(folder)
    }

    /// Tells the audit hooks of a denial that a mount has made by itself.
    pub(crate) fn tell_denial(&self, access: Access, path: &BlobPath, refusal: &Error) {
        self.operator.gate.deny(access, path, refusal);
    }

    /// Deletes a blob only if it still has this ETag.
    pub(crate) async fn delete_if_match(&self, path: &BlobPath, etag: String) -> Result<()> {
        self.operator.delete_if_match(path, etag).await
    }
}
