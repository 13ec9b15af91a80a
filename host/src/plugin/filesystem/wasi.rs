//! The host's side of `wasi:filesystem`.
//!
//! It implements wasmtime-wasi's own traits, whose handles are only numbers in the table. A handle that
//! is not ours is a folder that the embedder has opened, and its calls go on to wasmtime-wasi.

use std::marker::PhantomData;

use bytes::Bytes;
use wasmtime::component::{HasData, Linker, Resource, ResourceTable, ResourceType};
use wasmtime_wasi::WasiView;
use wasmtime_wasi::filesystem::WasiFilesystemView;
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::filesystem::types::{
    self, Advice, DescriptorFlags, DescriptorStat, DescriptorType, DirectoryEntry, ErrorCode,
    HostDescriptor, HostDirectoryEntryStream, MetadataHashValue, NewTimestamp, OpenFlags,
    PathFlags,
};
use wasmtime_wasi::p2::{DynInputStream, DynOutputStream, FsError, FsResult};

use super::FileSystem;
use super::descriptor::{Descriptor, file_type};
use super::folders::Entries;
use super::streams::Stream;
use crate::plugin::BlobPathView;

/// The interface as wasmtime-wasi names it.
const TYPES: &str = "wasi:filesystem/types@0.2.12";

type Handle = Resource<types::Descriptor>;
type EntryStream = Resource<types::DirectoryEntryStream>;

/// Gives plugins their mounts and their scratch folder, beside any folders of their `WasiCtx`. Call it
/// after `wasmtime_wasi::p2::add_to_linker_async`, whose `wasi:filesystem` it shadows. It leaves
/// shadowing allowed.
///
/// Once a plugin has ended well, call [`BlobPathCtx::commit_files`](crate::plugin::BlobPathCtx::commit_files).
pub fn add_filesystem_to_linker<T: BlobPathView + WasiView + 'static>(
    linker: &mut Linker<T>,
) -> wasmtime::Result<()> {
    linker.allow_shadowing(true);
    preopens::add_to_linker::<T, HasFiles<T>>(linker, |data| Files(data))?;
    types::add_to_linker::<T, HasFiles<T>>(linker, |data| Files(data))?;
    // Closing a file commits it, and the generated destructor cannot wait.
    let descriptor = ResourceType::host::<types::Descriptor>();
    linker.instance(TYPES)?.resource_async("descriptor", descriptor, |mut store, number| {
        Box::new(async move {
            let (mut files, handle) = (Files(store.data_mut()), Handle::new_own(number));
            if files.ours(&handle).is_none() {
                return HostDescriptor::drop(&mut files, handle);
            }
            Ok(files.table().delete(Resource::<Descriptor>::new_own(number))?.close().await?)
        })
    })
}

struct HasFiles<T>(PhantomData<T>);

impl<T: 'static> HasData for HasFiles<T> {
    type Data<'a> = Files<'a, T>;
}

struct Files<'a, T>(&'a mut T);

/// A listing of ours, as the table holds it.
struct OpenListing(FileSystem, Entries);

impl<T: BlobPathView + WasiView> Files<'_, T> {
    fn table(&mut self) -> &mut ResourceTable {
        self.0.ctx().table
    }

    fn ours(&mut self, handle: &Handle) -> Option<Descriptor> {
        self.table().get_any_mut(handle.rep()).ok()?.downcast_ref().cloned()
    }

    /// Adds a value of ours, under a handle of the type that the bindings name.
    fn push<R: 'static>(&mut self, value: impl Send + 'static) -> FsResult<Resource<R>> {
        Ok(Resource::new_own(self.table().push(value)?.rep()))
    }

    fn output(
        &mut self,
        file: &Descriptor,
        offset: Option<u64>,
    ) -> FsResult<Resource<DynOutputStream>> {
        self.push(Box::new(Stream::<()>::new(file.file(DescriptorFlags::WRITE)?, offset))
            as DynOutputStream)
    }
}

impl<T: BlobPathView + WasiView> preopens::Host for Files<'_, T> {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(Handle, String)>> {
        let mut folders = preopens::Host::get_directories(&mut self.0.filesystem())?;
        if let Some(files) = self.0.blob_path().ctx.files.clone() {
            let root = self.table().push(Descriptor::root(files))?;
            folders.insert(0, (Handle::new_own(root.rep()), "/".into()));
        }
        Ok(folders)
    }
}

impl<T: BlobPathView + WasiView> types::Host for Files<'_, T> {
    fn convert_error_code(&mut self, error: FsError) -> wasmtime::Result<ErrorCode> {
        error.downcast()
    }

    fn filesystem_error_code(
        &mut self,
        error: Resource<wasmtime::Error>,
    ) -> wasmtime::Result<Option<ErrorCode>> {
        match self.table().get(&error)?.downcast_ref() {
            Some(code) => Ok(Some(*code)),
            None => self.0.filesystem().filesystem_error_code(error),
        }
    }
}

/// Methods that answer for a descriptor of ours, and pass on any other.
macro_rules! methods {
    ($this:ident, $ours:ident: $($method:ident($($argument:ident: $type:ty),*) -> $answer:ty = $body:expr;)*) => {$(
        async fn $method(&mut $this, handle: Handle, $($argument: $type),*) -> FsResult<$answer> {
            match $this.ours(&handle) {
                Some($ours) => $body,
                None => $this.0.filesystem().$method(handle, $($argument),*).await,
            }
        }
    )*};
}

impl<T: BlobPathView + WasiView> HostDescriptor for Files<'_, T> {
    methods! { self, it:
        advise(offset: u64, length: u64, advice: Advice) -> () = Ok(it.file(DescriptorFlags::empty()).map(drop)?);
        sync() -> () = it.sync().await;
        sync_data() -> () = it.sync().await;
        get_flags() -> DescriptorFlags = Ok(it.flags());
        get_type() -> DescriptorType = Ok(it.file_type());
        set_size(size: u64) -> () = it.resize(size).await;
        set_times(accessed: NewTimestamp, modified: NewTimestamp) -> () = it.set_modified(modified).await;
        read(most: u64, offset: u64) -> (Vec<u8>, bool) = it.read(offset, most).await;
        write(bytes: Vec<u8>, offset: u64) -> u64 = it.write(offset, &bytes).await;
        stat() -> DescriptorStat = it.stat().await;
        metadata_hash() -> MetadataHashValue = it.identity().await;
        read_directory() -> EntryStream = {
            let entries = it.list().await?;
            self.push(OpenListing(it.files, entries))
        };
        stat_at(links: PathFlags, text: String) -> DescriptorStat = it.stat_at(&text).await;
        metadata_hash_at(links: PathFlags, text: String) -> MetadataHashValue = it.identity_at(&text).await;
        set_times_at(links: PathFlags, text: String, accessed: NewTimestamp, modified: NewTimestamp) -> () =
            it.set_modified_at(&text, modified).await;
        create_directory_at(text: String) -> () = it.make_folder_at(&text).await;
        remove_directory_at(text: String) -> () = it.remove_folder_at(&text).await;
        unlink_file_at(text: String) -> () = it.remove_file_at(&text).await;
        open_at(links: PathFlags, text: String, how: OpenFlags, flags: DescriptorFlags) -> Handle = {
            let opened = it.open_at(&text, how, flags).await?;
            self.push(opened)
        };
        readlink_at(text: String) -> String = it.stat_at(&text).await.and(Err(ErrorCode::Invalid.into()));
        symlink_at(target: String, text: String) -> () = it.stat().await.and(Err(ErrorCode::Unsupported.into()));
    }

    async fn link_at(
        &mut self,
        from: Handle,
        links: PathFlags,
        old: String,
        to: Handle,
        new: String,
    ) -> FsResult<()> {
        match self.ours(&from).or_else(|| self.ours(&to)) {
            Some(_) => Err(ErrorCode::Unsupported.into()),
            None => self.0.filesystem().link_at(from, links, old, to, new).await,
        }
    }

    async fn rename_at(
        &mut self,
        from: Handle,
        old: String,
        to: Handle,
        new: String,
    ) -> FsResult<()> {
        match (self.ours(&from), self.ours(&to)) {
            (Some(from), Some(to)) => from.rename_at(&old, &to, &new).await,
            (None, None) => self.0.filesystem().rename_at(from, old, to, new).await,
            _ => Err(ErrorCode::CrossDevice.into()),
        }
    }

    async fn is_same_object(&mut self, left: Handle, right: Handle) -> wasmtime::Result<bool> {
        match (self.ours(&left), self.ours(&right)) {
            (Some(left), Some(right)) => {
                Ok(left.identity().await?.lower == right.identity().await?.lower)
            }
            (None, None) => self.0.filesystem().is_same_object(left, right).await,
            _ => Ok(false),
        }
    }

    fn read_via_stream(
        &mut self,
        handle: Handle,
        offset: u64,
    ) -> FsResult<Resource<DynInputStream>> {
        let Some(it) = self.ours(&handle) else {
            return self.0.filesystem().read_via_stream(handle, offset);
        };
        if it.file_type() == DescriptorType::Directory {
            return Err(ErrorCode::IsDirectory.into());
        }
        self.push(Box::new(Stream::<Bytes>::new(it.file(DescriptorFlags::READ)?, Some(offset)))
            as DynInputStream)
    }

    fn write_via_stream(
        &mut self,
        handle: Handle,
        offset: u64,
    ) -> FsResult<Resource<DynOutputStream>> {
        match self.ours(&handle) {
            Some(it) => self.output(&it, Some(offset)),
            None => self.0.filesystem().write_via_stream(handle, offset),
        }
    }

    fn append_via_stream(&mut self, handle: Handle) -> FsResult<Resource<DynOutputStream>> {
        match self.ours(&handle) {
            Some(it) => self.output(&it, None),
            None => self.0.filesystem().append_via_stream(handle),
        }
    }

    fn drop(&mut self, handle: Handle) -> wasmtime::Result<()> {
        HostDescriptor::drop(&mut self.0.filesystem(), handle)
    }
}

impl<T: BlobPathView + WasiView> HostDirectoryEntryStream for Files<'_, T> {
    async fn read_directory_entry(
        &mut self,
        stream: EntryStream,
    ) -> FsResult<Option<DirectoryEntry>> {
        let Some(OpenListing(files, entries)) =
            self.table().get_any_mut(stream.rep())?.downcast_mut()
        else {
            return self.0.filesystem().read_directory_entry(stream).await;
        };
        let entry = files.answer(async { files.tree().await.next_entry(entries).await }).await?;
        Ok(entry.map(|(name, is_folder)| DirectoryEntry { type_: file_type(is_folder), name }))
    }

    fn drop(&mut self, stream: EntryStream) -> wasmtime::Result<()> {
        if !self.table().get_any_mut(stream.rep())?.is::<OpenListing>() {
            return HostDirectoryEntryStream::drop(&mut self.0.filesystem(), stream);
        }
        Ok(self.table().delete(Resource::<OpenListing>::new_own(stream.rep())).map(drop)?)
    }
}
