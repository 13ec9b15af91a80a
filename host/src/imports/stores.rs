//! The host's side of `stores`.

use super::bindings::blobs::blob_path::internal::stores;
use super::bindings::internal::{self, Location, PlannedListing, Traits};
use super::bindings::wit;
use super::pool::CallState;
use super::storage::{Answer, answer};
use crate::path::BlobPath;
use crate::time;
use crate::transfer::{End, Operator};

impl CallState {
    /// The operator that reaches a location, and its path.
    fn reach(&self, at: Location) -> (&Operator, BlobPath) {
        let end = End::from(at);
        (self.operator.of(&end), end.path)
    }
}

impl stores::Host for CallState {
    async fn get_capabilities(&mut self, at: Location) -> Answer<wit::Capabilities> {
        let (operator, path) = self.reach(at);
        answer(operator.gate.store(&path).map(|store| store.capabilities()))
    }

    async fn get_traits(&mut self, at: Location) -> wasmtime::Result<Traits> {
        let (Operator { gate, .. }, path) = self.reach(at);
        let traits = [
            (Traits::DISK, gate.is_on_disk(&path)),
            (Traits::FILE_SYSTEM, gate.is_on_file_system(&path)),
            (Traits::MOVES_LINKS, gate.moves_links(&path)),
        ];
        let held = traits.into_iter().filter(|(_, holds)| *holds);
        // The trait asks that of every back end.
        Ok(held.fold(Traits::GUARDS_DELETES, |all, (one, _)| all | one))
    }

    async fn resolve(&mut self, at: Location) -> Answer<Option<wit::Path>> {
        let resolved = self.operator.resolve(&at.into()).await;
        answer(resolved.map(|path| path.map(|path| path.wit().clone())))
    }

    async fn may_meet(
        &mut self,
        source: Location,
        destination: Location,
    ) -> wasmtime::Result<bool> {
        Ok(self.operator.may_meet(&source.into(), &destination.into()))
    }

    async fn stat(
        &mut self,
        at: Location,
        version: Option<String>,
    ) -> Answer<Option<internal::Status>> {
        let (operator, path) = self.reach(at);
        let stat = operator.stat(&path, version.as_deref()).await;
        answer(stat.map(|stat| stat.map(internal::Status::from)))
    }

    async fn get_file_type(&mut self, at: Location) -> Answer<Option<internal::FileType>> {
        let (operator, path) = self.reach(at);
        let found = operator.gate.peek_file_type(&path).await;
        answer(found.map(|found| found.map(internal::FileType::from)))
    }

    async fn has_prefix(&mut self, folder: Location) -> Answer<bool> {
        let (operator, folder) = self.reach(folder);
        answer(operator.has_prefix(&folder).await)
    }

    async fn list_page(
        &mut self,
        prefix: Location,
        request: internal::PageRequest,
    ) -> Answer<internal::Page> {
        let ((operator, prefix), exact) = (self.reach(prefix), request.exact);
        answer(operator.list(&prefix, &request.into(), exact).await)
    }

    async fn list_ahead(&mut self, listings: Vec<PlannedListing>) -> wasmtime::Result<bool> {
        Ok(listings.into_iter().all(|PlannedListing { prefix, page, until }| {
            self.operator.list_ahead_at(&prefix.into(), page.into(), until)
        }))
    }

    async fn local_md5(&mut self, at: Location) -> Answer<Option<String>> {
        let (Operator { gate, .. }, path) = self.reach(at);
        answer(async { gate.local_md5(&gate.allow(&path)?).await }.await)
    }

    async fn same_content(
        &mut self,
        pairs: Vec<(Location, Location)>,
    ) -> wasmtime::Result<Vec<bool>> {
        let pairs = pairs.into_iter().map(|(left, right)| (left.into(), right.into()));
        Ok(self.operator.same_content(pairs.collect()).await)
    }

    async fn delete(&mut self, at: Location, version: Option<String>, purge: bool) -> Answer<bool> {
        let (operator, path) = self.reach(at);
        answer(operator.delete(&path, version, purge).await)
    }

    async fn undelete(
        &mut self,
        path: wit::Path,
        version: Option<String>,
    ) -> Answer<Option<wit::Written>> {
        let written = self.operator.undelete(&BlobPath::new(path), version.as_deref()).await;
        answer(written.map(|written| written.map(wit::Written::from)))
    }

    async fn renew(&mut self, path: wit::Path) -> Answer<()> {
        answer(self.operator.renew(&BlobPath::new(path)).await)
    }

    async fn preserve(
        &mut self,
        source: Location,
        modified: Option<i64>,
        file: wit::Path,
        etag: String,
    ) -> wasmtime::Result<Option<String>> {
        let ((from, source), file) = (self.reach(source), BlobPath::new(file));
        let modified = modified.map(time::from_nanoseconds);
        let preserved = self.operator.gate.preserve((&from.gate, &source), modified, &file, etag);
        // The copy that follows reports what is wrong.
        Ok(preserved.await.ok().flatten())
    }
}
