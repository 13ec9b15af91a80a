//! The host's side of `storage` and `variables`.

use std::time::Duration;

use tokio::io::{AsyncSeekExt, AsyncWriteExt};
use wasmtime::component::{HasData, Resource, ResourceTable};

use super::bindings::blobs::blob_path::core::{storage, variables};
use super::bindings::wit;
use crate::backend::WriteRequest;
use crate::error::{Error, Result};
use crate::path::BlobPath;
use crate::transfer::{End, Operator, Reader, Terms, Writer};
use crate::values::Pairs;

/// The most that one `read` hands over, whatever the caller asks for.
const MAX_READ: usize = 1 << 20;

/// An import's result: a trap outside, and the error that the guest sees inside.
pub type Answer<T> = wasmtime::Result<Result<T, wit::Error>>;

pub fn answer<T, U: Into<T>>(result: Result<U>) -> Answer<T> {
    Ok(result.map(Into::into).map_err(Into::into))
}

/// A guest's writer, which is empty once committed.
pub struct OpenWriter(pub Option<Writer>);

fn committed() -> Error {
    Error::invalid_input("the writer is committed already")
}

/// The imports, for our own component and plugins alike. The operator's gate decides what each may
/// do.
pub struct Imports<'a> {
    pub operator: &'a Operator,
    pub table: &'a mut ResourceTable,
}

pub struct HasImports;

impl HasData for HasImports {
    type Data<'a> = Imports<'a>;
}

impl Imports<'_> {
    pub fn hand_over<T: Send + 'static>(&mut self, opened: Result<T>) -> Answer<Resource<T>> {
        match opened {
            Ok(resource) => Ok(Ok(self.table.push(resource)?)),
            Err(error) => Ok(Err(error.into())),
        }
    }
}

impl variables::Host for Imports<'_> {
    async fn get(&mut self, name: String) -> wasmtime::Result<Option<String>> {
        Ok(self.operator.gate.variable(&name))
    }
}

impl storage::Host for Imports<'_> {
    async fn get_capabilities(&mut self, path: wit::Path) -> Answer<wit::Capabilities> {
        answer(self.operator.gate.store(&BlobPath::new(path)).map(|store| store.capabilities()))
    }

    async fn stat(
        &mut self,
        path: wit::Path,
        version: Option<String>,
    ) -> Answer<Option<wit::Info>> {
        let stat = self.operator.stat(&BlobPath::new(path), version.as_deref()).await;
        answer(stat.map(|stat| stat.map(wit::Info::from)))
    }

    async fn has_prefix(&mut self, folder: wit::Path) -> Answer<bool> {
        answer(self.operator.has_prefix(&BlobPath::new(folder)).await)
    }

    async fn list_page(
        &mut self,
        prefix: wit::Path,
        request: wit::PageRequest,
    ) -> Answer<wit::Page> {
        let exact = request.exact;
        let page = self.operator.list(&BlobPath::new(prefix), &request.into(), exact).await;
        answer(page)
    }

    async fn open_reader(
        &mut self,
        path: wit::Path,
        options: wit::ReadOptions,
    ) -> Answer<Resource<Reader>> {
        let reader = self.operator.open_reader(&BlobPath::new(path), options.into()).await;
        self.hand_over(reader)
    }

    async fn open_writer(
        &mut self,
        path: wit::Path,
        options: wit::WriteOptions,
    ) -> Answer<Resource<OpenWriter>> {
        let request = WriteRequest::new(options.condition.into(), options.attributes.into());
        let writer = self.operator.open_writer(&BlobPath::new(path), request);
        self.hand_over(writer.map(Some).map(OpenWriter))
    }

    async fn copy(
        &mut self,
        source: wit::Path,
        destination: wit::Path,
        options: wit::CopyOptions,
        fallback_type: Option<String>,
    ) -> Answer<wit::Written> {
        let (source, to) =
            (End { path: BlobPath::new(source), at_source: false }, BlobPath::new(destination));
        let request = WriteRequest::new(options.condition.into(), options.attributes.into());
        let (from, terms) =
            ((&source, options.version_id.as_deref()), Terms { request, ..Terms::default() });
        answer(self.operator.copy(from, &to, &terms, fallback_type.as_deref()).await)
    }

    async fn delete(&mut self, path: wit::Path, version: Option<String>) -> Answer<bool> {
        answer(self.operator.delete(&BlobPath::new(path), version, false).await)
    }

    async fn make_dir(&mut self, folder: wit::Path) -> Answer<()> {
        answer(self.operator.make_dir(&BlobPath::new(folder)).await)
    }

    async fn get_tags(
        &mut self,
        path: wit::Path,
        version: Option<String>,
    ) -> Answer<Vec<wit::Pair>> {
        answer(
            self.operator.tags(&BlobPath::new(path), version.as_deref()).await.map(Vec::from_iter),
        )
    }

    async fn set_tags(
        &mut self,
        path: wit::Path,
        version: Option<String>,
        tags: Vec<wit::Pair>,
    ) -> Answer<()> {
        let tags = Pairs::from_iter(tags);
        answer(self.operator.set_tags(&BlobPath::new(path), version.as_deref(), &tags).await)
    }

    async fn get_version_expiry(&mut self, folder: wit::Path) -> Answer<Option<u32>> {
        answer(self.operator.version_expiry(&BlobPath::new(folder)).await)
    }

    async fn set_version_expiry(&mut self, folder: wit::Path, days: Option<u32>) -> Answer<()> {
        answer(self.operator.set_version_expiry(&BlobPath::new(folder), days).await)
    }

    async fn presign(
        &mut self,
        path: wit::Path,
        method: wit::Method,
        seconds: u32,
    ) -> Answer<String> {
        let lifetime = Duration::from_secs(seconds.into());
        answer(self.operator.presign(&BlobPath::new(path), method.into(), lifetime).await)
    }
}

impl storage::HostReader for Imports<'_> {
    async fn info(&mut self, reader: Resource<Reader>) -> wasmtime::Result<wit::Info> {
        Ok(self.table.get(&reader)?.stat().clone().into())
    }

    async fn read(&mut self, reader: Resource<Reader>, max: u32) -> Answer<Vec<u8>> {
        answer(self.table.get_mut(&reader)?.read_chunk(MAX_READ.min(max as usize)).await)
    }

    async fn seek(&mut self, reader: Resource<Reader>, offset: u64) -> Answer<()> {
        let sought = self.table.get_mut(&reader)?.seek(std::io::SeekFrom::Start(offset)).await;
        answer(sought.map(drop).map_err(Error::from))
    }

    async fn drop(&mut self, reader: Resource<Reader>) -> wasmtime::Result<()> {
        Ok(self.table.delete(reader).map(drop)?)
    }
}

impl storage::HostWriter for Imports<'_> {
    async fn write(&mut self, writer: Resource<OpenWriter>, bytes: Vec<u8>) -> Answer<()> {
        answer(match &mut self.table.get_mut(&writer)?.0 {
            Some(writer) => writer.write_all(&bytes).await.map_err(Error::from),
            None => Err(committed()),
        })
    }

    async fn commit(&mut self, writer: Resource<OpenWriter>) -> Answer<wit::Written> {
        answer(match self.table.get_mut(&writer)?.0.take() {
            Some(writer) => writer.commit().await,
            None => Err(committed()),
        })
    }

    async fn drop(&mut self, writer: Resource<OpenWriter>) -> wasmtime::Result<()> {
        Ok(self.table.delete(writer).map(drop)?)
    }
}
