//! The host's side of `transfers`.

use wasmtime::component::Resource;

use super::bindings::blobs::blob_path::core::transfers::{self, DiskTraits, WalkPage, WalkRequest};
use super::bindings::wit;
use super::blobs::Session;
use super::imports::{Answer, answer};
use crate::backend::PageRequest;
use crate::storage::{Journal, Queue};
use crate::{BlobPath, time};

impl transfers::Host for Session {
    async fn resolve(&mut self, path: wit::Path) -> Answer<wit::Path> {
        answer(self.storage.resolve(&BlobPath::new(path)).map(|path| path.wit().clone()))
    }

    async fn local_md5(&mut self, path: wit::Path) -> Answer<Option<String>> {
        answer(self.storage.local_md5(&BlobPath::new(path)).await)
    }

    async fn get_disk_traits(&mut self, path: wit::Path) -> wasmtime::Result<DiskTraits> {
        let (storage, path) = (&self.storage, &BlobPath::new(path));
        let traits = [
            (DiskTraits::DISK, storage.disk(path).is_some()),
            (DiskTraits::MOVES_LINKS, storage.moves_links(path)),
            (DiskTraits::PRESERVES, storage.preserves && storage.file_system(path).is_some()),
        ];
        let held = traits.into_iter().filter(|(_, holds)| *holds);
        Ok(held.fold(DiskTraits::empty(), |all, (one, _)| all | one))
    }

    async fn get_file_type(&mut self, path: wit::Path) -> Answer<Option<wit::FileType>> {
        let found = self.storage.file_type(&BlobPath::new(path)).await;
        answer(found.map(|found| found.map(wit::FileType::from)))
    }

    async fn walk(&mut self, prefix: wit::Path, request: WalkRequest) -> Answer<WalkPage> {
        let WalkRequest { page, follow_links: follows_links, skip } = request;
        let request = PageRequest { follows_links, skip, ..page.into() };
        let page = self.storage.list(&BlobPath::new(prefix), &request, false).await;
        answer(page.map(|mut page| {
            let types = page.types.drain(..).map(|(key, sort)| (key, sort.into())).collect();
            WalkPage { page: page.into(), types }
        }))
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
        Ok(self.storage.preserve(&source, modified, &file, etag).await.ok().flatten())
    }
}

impl transfers::HostQueue for Session {
    async fn new(
        &mut self,
        source: wit::Path,
        destination: wit::Path,
        options: wit::QueueOptions,
    ) -> wasmtime::Result<Resource<Queue>> {
        let (source, destination) = (BlobPath::new(source), BlobPath::new(destination));
        let queue =
            Queue::new(&self.storage, source, destination, options, None, self.shared.clone());
        Ok(self.table.push(queue)?)
    }

    async fn for_updates(
        &mut self,
        folder: wit::Path,
        options: wit::QueueOptions,
        removed: wit::Attributes,
    ) -> wasmtime::Result<Resource<Queue>> {
        let (folder, removed) = (BlobPath::new(folder), Some(removed.into()));
        let queue = Queue::new(
            &self.storage,
            folder.clone(),
            folder,
            options,
            removed,
            self.shared.clone(),
        );
        Ok(self.table.push(queue)?)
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
        Ok(self.table.get_mut(&queue)?.push(jobs).await?)
    }

    async fn drain(&mut self, queue: Resource<Queue>) -> wasmtime::Result<Vec<wit::Outcome>> {
        Ok(self.table.get_mut(&queue)?.drain().await?)
    }

    async fn drop(&mut self, queue: Resource<Queue>) -> wasmtime::Result<()> {
        Ok(self.table.delete(queue).map(drop)?)
    }
}

impl transfers::HostJournal for Session {
    async fn new(
        &mut self,
        source: wit::Path,
        destination: wit::Path,
        read_only: bool,
    ) -> wasmtime::Result<Resource<Journal>> {
        let (source, destination) = (BlobPath::new(source), BlobPath::new(destination));
        let journal = Journal::open(&self.storage, &source, &destination, read_only).await;
        self.shared.uploads = journal.uploads();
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
