//! The host's side of `transfers`.

use wasmtime::component::Resource;

use super::bindings::blobs::blob_path::internal::transfers;
use super::bindings::internal::{self, Location, Terms};
use super::bindings::wit;
use super::pool::CallState;
use super::storage::{Answer, answer};
use crate::path::BlobPath;
use crate::transfer::{Journal, Queue};

impl transfers::Host for CallState {
    async fn copy(
        &mut self,
        source: Location,
        version: Option<String>,
        destination: wit::Path,
        terms: Terms,
        fallback_type: Option<String>,
    ) -> Answer<wit::Written> {
        let (from, to) = ((&source.into(), version.as_deref()), BlobPath::new(destination));
        answer(self.operator.copy(from, &to, &terms.into(), fallback_type.as_deref()).await)
    }
}

impl transfers::HostQueue for CallState {
    async fn new(
        &mut self,
        source: Location,
        destination: Location,
        terms: Terms,
    ) -> wasmtime::Result<Resource<Queue>> {
        let ends = (source.into(), BlobPath::new(destination.path));
        Ok(self.table.push(Queue::new(&self.operator, ends, terms.into(), self.tree.clone()))?)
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

    fn push(&mut self, queue: Resource<Queue>, jobs: Vec<internal::Job>) -> wasmtime::Result<()> {
        let queue = self.table.get_mut(&queue)?;
        let source = queue.source().clone();
        Ok(queue.push(jobs.into_iter().map(|job| job.beside(&source)))?)
    }

    fn advance(
        &mut self,
        queue: Resource<Queue>,
        steps: Vec<(u64, internal::Step)>,
    ) -> wasmtime::Result<()> {
        let queue = self.table.get_mut(&queue)?;
        Ok(steps.into_iter().try_for_each(|(id, step)| queue.advance(id, step.into()))?)
    }

    async fn wait(
        &mut self,
        queue: Resource<Queue>,
        count: u32,
    ) -> wasmtime::Result<Vec<internal::Outcome>> {
        let outcomes = self.table.get_mut(&queue)?.wait(count as usize).await?;
        Ok(outcomes.into_iter().map(Into::into).collect())
    }

    async fn drop(&mut self, queue: Resource<Queue>) -> wasmtime::Result<()> {
        Ok(self.table.delete(queue).map(drop)?)
    }
}

impl transfers::HostJournal for CallState {
    async fn new(
        &mut self,
        source: Location,
        destination: wit::Path,
        read_only: bool,
    ) -> wasmtime::Result<Resource<Journal>> {
        let (source, destination) = (source.into(), BlobPath::new(destination));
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
