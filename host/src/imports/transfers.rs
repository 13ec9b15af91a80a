//! The host's side of `transfers`.

use wasmtime::component::Resource;

use super::bindings::blobs::blob_path::core::transfers::{
    self, DiskTraits, PlannedListing, WalkPage, WalkRequest,
};
use super::bindings::wit;
use super::pool::CallState;
use super::storage::{Answer, answer};
use crate::backend::{PageRequest, WriteRequest};
use crate::path::BlobPath;
use crate::time;
use crate::transfer::{Job, Journal, Outcome, Queue, QueueOptions};
use crate::values::Attributes;

impl transfers::Host for CallState {
    async fn resolve(&mut self, path: wit::Path) -> Answer<wit::Path> {
        let gate = &self.operator.gate;
        let resolved = async { gate.true_name(gate.resolve(&BlobPath::new(path))?).await };
        answer(resolved.await.map(|path| path.wit().clone()))
    }

    async fn same_content(
        &mut self,
        pairs: Vec<(wit::Path, wit::Path)>,
    ) -> wasmtime::Result<Vec<bool>> {
        let pairs =
            pairs.into_iter().map(|(left, right)| (BlobPath::new(left), BlobPath::new(right)));
        Ok(self.operator.same_content(pairs.collect()).await)
    }

    async fn storage_class(
        &mut self,
        path: wit::Path,
        version: Option<String>,
    ) -> Answer<Option<String>> {
        answer(self.operator.storage_class(&BlobPath::new(path), version.as_deref()).await)
    }

    async fn undelete(
        &mut self,
        path: wit::Path,
        version: Option<String>,
    ) -> Answer<Option<wit::Written>> {
        let written = self.operator.undelete(&BlobPath::new(path), version.as_deref()).await;
        answer(written.map(|written| written.map(wit::Written::from)))
    }

    async fn begin_purge(&mut self) -> wasmtime::Result<()> {
        self.operator.purges = true;
        Ok(())
    }

    async fn warn(&mut self, warning: String) -> wasmtime::Result<()> {
        // Nobody listens once the call is cancelled.
        self.operator.warnings.iter().for_each(|warnings| drop(warnings.send(warning.clone())));
        Ok(())
    }

    async fn local_md5(&mut self, path: wit::Path) -> Answer<Option<String>> {
        let gate = &self.operator.gate;
        answer(async { gate.local_md5(&gate.allow(&BlobPath::new(path))?).await }.await)
    }

    async fn get_disk_traits(&mut self, path: wit::Path) -> wasmtime::Result<DiskTraits> {
        let (gate, path) = (&self.operator.gate, &BlobPath::new(path));
        let traits = [
            (DiskTraits::DISK, gate.is_on_disk(path)),
            (DiskTraits::MOVES_LINKS, gate.moves_links(path)),
            (DiskTraits::PRESERVES, self.operator.preserves && gate.is_on_file_system(path)),
        ];
        let held = traits.into_iter().filter(|(_, holds)| *holds);
        Ok(held.fold(DiskTraits::empty(), |all, (one, _)| all | one))
    }

    async fn get_file_type(&mut self, path: wit::Path) -> Answer<Option<wit::FileType>> {
        let found = self.operator.gate.peek_file_type(&BlobPath::new(path)).await;
        answer(found.map(|found| found.map(wit::FileType::from)))
    }

    async fn walk(&mut self, prefix: wit::Path, request: WalkRequest) -> Answer<WalkPage> {
        let WalkRequest { page, follow_links: follows_links, skip } = request;
        let request = PageRequest { follows_links, skip, ..page.into() };
        let page = self.operator.list(&BlobPath::new(prefix), &request, false).await;
        answer(page.map(|mut page| {
            let types = page.types.drain(..).map(|(key, sort)| (key, sort.into())).collect();
            WalkPage { page: page.into(), types }
        }))
    }

    async fn list_ahead(&mut self, listings: Vec<PlannedListing>) -> wasmtime::Result<bool> {
        Ok(listings.into_iter().all(|PlannedListing { prefix, page, start_after, until }| {
            let request = PageRequest { start_after, ..page.into() };
            self.operator.list_ahead(&BlobPath::new(prefix), request, until)
        }))
    }

    async fn list_after(
        &mut self,
        prefix: wit::Path,
        request: wit::PageRequest,
        start_after: String,
    ) -> Answer<wit::Page> {
        let request = PageRequest { start_after: Some(start_after), ..request.into() };
        answer(self.operator.list(&BlobPath::new(prefix), &request, false).await)
    }

    async fn preserve(
        &mut self,
        source: wit::Path,
        modified: Option<i64>,
        file: wit::Path,
        etag: String,
    ) -> wasmtime::Result<Option<String>> {
        let (source, file) = (BlobPath::new(source), BlobPath::new(file));
        let modified = modified.map(time::from_nanoseconds);
        // The copy that follows reports what is wrong.
        Ok(self.operator.gate.preserve(&source, modified, &file, etag).await.ok().flatten())
    }
}

impl CallState {
    fn open_queue(
        &mut self,
        source: BlobPath,
        destination: BlobPath,
        options: wit::QueueOptions,
        removed: Option<Attributes>,
    ) -> wasmtime::Result<Resource<Queue>> {
        let request = WriteRequest::new(options.condition.into(), options.attributes.into());
        let options = QueueOptions { request, dry_run: options.dry_run, removed };
        let queue = Queue::new(&self.operator, source, destination, options, self.tree.clone());
        Ok(self.table.push(queue)?)
    }
}

fn outcomes(outcomes: Vec<Outcome>) -> Vec<wit::Outcome> {
    outcomes.into_iter().map(Into::into).collect()
}

impl transfers::HostQueue for CallState {
    async fn new(
        &mut self,
        source: wit::Path,
        destination: wit::Path,
        options: wit::QueueOptions,
    ) -> wasmtime::Result<Resource<Queue>> {
        self.open_queue(BlobPath::new(source), BlobPath::new(destination), options, None)
    }

    async fn for_updates(
        &mut self,
        folder: wit::Path,
        options: wit::QueueOptions,
        removed: wit::Attributes,
    ) -> wasmtime::Result<Resource<Queue>> {
        let folder = BlobPath::new(folder);
        self.open_queue(folder.clone(), folder, options, Some(removed.into()))
    }

    async fn open_folder(
        &mut self,
        queue: Resource<Queue>,
        source_key: String,
        destination_key: String,
        for_move: bool,
    ) -> Answer<()> {
        answer(self.table.get_mut(&queue)?.open_folder(source_key, destination_key, for_move).await)
    }

    async fn close_folders(&mut self, queue: Resource<Queue>) -> wasmtime::Result<Vec<wit::Error>> {
        Ok(self.table.get_mut(&queue)?.close_folders().await?.into_iter().map(Into::into).collect())
    }

    async fn rename_folder(&mut self, queue: Resource<Queue>) -> wasmtime::Result<bool> {
        Ok(self.table.get_mut(&queue)?.rename_folder().await)
    }

    async fn push(
        &mut self,
        queue: Resource<Queue>,
        jobs: Vec<wit::Job>,
    ) -> wasmtime::Result<Vec<wit::Outcome>> {
        let queue = self.table.get_mut(&queue)?;
        let source = queue.source().clone();
        let jobs = jobs.into_iter().map(move |job| Job {
            id: job.id,
            operation: job.operation.into(),
            entry: job.entry.beside(&source),
            destination_key: job.destination_key,
            fallback_type: job.fallback_type,
            reason: job.reason,
        });
        Ok(outcomes(queue.push(jobs).await?))
    }

    async fn drain(&mut self, queue: Resource<Queue>) -> wasmtime::Result<Vec<wit::Outcome>> {
        Ok(outcomes(self.table.get_mut(&queue)?.drain().await?))
    }

    async fn drop(&mut self, queue: Resource<Queue>) -> wasmtime::Result<()> {
        Ok(self.table.delete(queue).map(drop)?)
    }
}

impl transfers::HostJournal for CallState {
    async fn new(
        &mut self,
        source: wit::Path,
        destination: wit::Path,
        read_only: bool,
    ) -> wasmtime::Result<Resource<Journal>> {
        let (source, destination) = (BlobPath::new(source), BlobPath::new(destination));
        let journal = Journal::open(&self.operator, &source, &destination, read_only).await;
        self.tree.uploads = journal.uploads();
        Ok(self.table.push(journal)?)
    }

    async fn load(&mut self, journal: Resource<Journal>) -> wasmtime::Result<Vec<u8>> {
        Ok(self.table.get(&journal)?.load())
    }

    async fn append(&mut self, journal: Resource<Journal>, bytes: Vec<u8>) -> wasmtime::Result<()> {
        self.table.get(&journal)?.append(&bytes);
        Ok(())
    }

    async fn finish(&mut self, journal: Resource<Journal>, bytes: Vec<u8>) -> wasmtime::Result<()> {
        self.table.get(&journal)?.finish(&bytes);
        Ok(())
    }

    async fn drop(&mut self, journal: Resource<Journal>) -> wasmtime::Result<()> {
        Ok(self.table.delete(journal).map(drop)?)
    }
}
