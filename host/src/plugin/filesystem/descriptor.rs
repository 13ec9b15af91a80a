//! What a program holds for an open file or folder, and the calls on it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use wasmtime_wasi::p2::FsResult;
use wasmtime_wasi::p2::bindings::clocks::wall_clock::Datetime;
use wasmtime_wasi::p2::bindings::filesystem::types::{
    DescriptorFlags, DescriptorStat, DescriptorType, ErrorCode, MetadataHashValue, NewTimestamp,
    OpenFlags,
};

use super::FileSystem;
use super::failure::Outcome;
use super::files::FileId;
use super::folders::Entries;
use super::mounts;
use super::status::Status;
use crate::engine::wit::Place;
use crate::error::Result;

/// One opening of a file. Its streams may outlive its descriptor, so the last of them closes it.
pub struct OpenFile {
    pub files: FileSystem,
    pub id: FileId,
    flags: DescriptorFlags,
}

impl OpenFile {
    pub async fn release(self: Arc<Self>) -> Result<()> {
        let Some(Self { files, id, flags }) = Arc::into_inner(self) else { return Ok(()) };
        let close =
            async { files.tree().await.close(id, flags.contains(DescriptorFlags::WRITE)).await };
        files.supervised(close).await.map(drop)
    }
}

#[derive(Clone)]
pub struct Descriptor {
    pub files: FileSystem,
    target: Target,
}

#[derive(Clone)]
enum Target {
    Folder(Arc<str>),
    File(Arc<OpenFile>),
}

pub fn file_type(is_folder: bool) -> DescriptorType {
    if is_folder { DescriptorType::Directory } else { DescriptorType::RegularFile }
}

fn wasi_stat(status: Status) -> DescriptorStat {
    let age = status.modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    let time = age.map(|age| Datetime { seconds: age.as_secs(), nanoseconds: age.subsec_nanos() });
    DescriptorStat {
        type_: file_type(status.is_folder),
        link_count: 1,
        size: status.size,
        data_access_timestamp: time,
        data_modification_timestamp: time,
        status_change_timestamp: time,
    }
}

fn system_time(time: NewTimestamp) -> Outcome<Option<SystemTime>> {
    let NewTimestamp::Timestamp(Datetime { seconds, nanoseconds }) = time else {
        return Ok(matches!(time, NewTimestamp::Now).then(SystemTime::now));
    };
    let age = Duration::from_secs(seconds).saturating_add(Duration::from_nanos(nanoseconds.into()));
    UNIX_EPOCH.checked_add(age).map(Some).ok_or(ErrorCode::Overflow.into())
}

/// What stands for an inode's number.
fn identity(of: impl Hash) -> MetadataHashValue {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    MetadataHashValue { lower: hasher.finish(), upper: 0 }
}

/// Runs a call on the tree, for a place that a program's text names from a folder.
macro_rules! at {
    ($folder:ident, $text:expr, |$tree:ident, $place:ident| $call:expr) => {
        $folder
            .files
            .answer(async {
                let mut $tree = $folder.files.tree().await;
                let $place = $tree.resolve($folder.folder()?, $text).await?;
                $call
            })
            .await
    };
}

impl Descriptor {
    pub fn root(files: FileSystem) -> Self {
        Self { files, target: Target::Folder("".into()) }
    }

    fn folder(&self) -> Result<&str, ErrorCode> {
        if let Target::Folder(name) = &self.target {
            Ok(name)
        } else {
            Err(ErrorCode::NotDirectory)
        }
    }

    /// The file, if it was opened for this.
    pub fn file(&self, purpose: DescriptorFlags) -> Result<&Arc<OpenFile>, ErrorCode> {
        match &self.target {
            Target::File(file) if file.flags.contains(purpose) => Ok(file),
            _ => Err(ErrorCode::BadDescriptor),
        }
    }

    pub fn flags(&self) -> DescriptorFlags {
        match &self.target {
            Target::Folder(_) => DescriptorFlags::READ | DescriptorFlags::MUTATE_DIRECTORY,
            Target::File(file) => file.flags,
        }
    }

    pub fn file_type(&self) -> DescriptorType {
        file_type(self.folder().is_ok())
    }

    pub async fn close(self) -> Result<()> {
        if let Target::File(file) = self.target { file.release().await } else { Ok(()) }
    }

    pub async fn stat(&self) -> FsResult<DescriptorStat> {
        let Target::File(file) = &self.target else { return Ok(wasi_stat(Status::FOLDER)) };
        self.files
            .answer(async { Ok(wasi_stat(self.files.tree().await.file(file.id)?.status())) })
            .await
    }

    pub async fn identity(&self) -> FsResult<MetadataHashValue> {
        let id = match &self.target {
            Target::Folder(name) => return Ok(identity(&**name)),
            Target::File(file) => file.id,
        };
        let name =
            self.files.answer(async { Ok(self.files.tree().await.file(id)?.name.clone()) }).await?;
        Ok(name.map_or_else(|| identity(id), |name| identity(&*name)))
    }

    pub async fn read(&self, offset: u64, most: u64) -> FsResult<(Vec<u8>, bool)> {
        let (id, most) =
            (self.file(DescriptorFlags::READ)?.id, most.try_into().unwrap_or(usize::MAX));
        let bytes = self
            .files
            .answer(async { Ok(self.files.tree().await.read(id, offset, most).await?) })
            .await?;
        let has_ended = bytes.is_empty() && most > 0;
        Ok((bytes, has_ended))
    }

    pub async fn write(&self, offset: u64, bytes: &[u8]) -> FsResult<u64> {
        let id = self.file(DescriptorFlags::WRITE)?.id;
        self.files
            .answer(async { self.files.tree().await.write(id, Some(offset), bytes).await })
            .await?;
        Ok(bytes.len() as u64)
    }

    pub async fn resize(&self, size: u64) -> FsResult<()> {
        self.file(DescriptorFlags::empty())?;
        let id = self.file(DescriptorFlags::WRITE).map_err(|_| ErrorCode::Invalid)?.id;
        self.files.answer(async { self.files.tree().await.resize(id, size).await }).await
    }

    pub async fn sync(&self) -> FsResult<()> {
        let Target::File(file) = &self.target else { return Ok(()) };
        self.files.answer(async { self.files.tree().await.commit(file.id).await }).await
    }

    pub async fn set_modified(&self, time: NewTimestamp) -> FsResult<()> {
        let Target::File(file) = &self.target else { return self.set_modified_at(".", time).await };
        let set = async {
            let mut tree = self.files.tree().await;
            let modified = &mut tree.file(file.id)?.modified;
            *modified = system_time(time)?.or(*modified);
            Ok(())
        };
        self.files.answer(set).await
    }

    pub async fn list(&self) -> FsResult<Entries> {
        self.files.answer(async { self.files.tree().await.list(self.folder()?) }).await
    }

    pub async fn stat_at(&self, text: &str) -> FsResult<DescriptorStat> {
        at!(self, text, |tree, place| tree.status(&place).await.map(wasi_stat))
    }

    pub async fn identity_at(&self, text: &str) -> FsResult<MetadataHashValue> {
        at!(self, text, |tree, place| tree.status(&place).await.map(|_| identity(&*place.name)))
    }

    pub async fn set_modified_at(&self, text: &str, time: NewTimestamp) -> FsResult<()> {
        at!(self, text, |tree, place| tree.set_modified(&place, system_time(time)?).await)
    }

    pub async fn make_folder_at(&self, text: &str) -> FsResult<()> {
        at!(self, text, |tree, place| tree.make_folder(&place).await)
    }

    pub async fn remove_folder_at(&self, text: &str) -> FsResult<()> {
        at!(self, text, |tree, place| tree.remove_folder(&place).await)
    }

    pub async fn remove_file_at(&self, text: &str) -> FsResult<()> {
        at!(self, text, |tree, place| tree.remove_file(&place).await)
    }

    pub async fn rename_at(&self, text: &str, other: &Self, other_text: &str) -> FsResult<()> {
        at!(self, text, |tree, from| {
            tree.check_is_folder(mounts::parent(&from.name)).await?;
            let to = tree.resolve(other.folder()?, other_text).await?;
            tree.rename(&from, &to).await
        })
    }

    pub async fn open_at(
        &self,
        text: &str,
        how: OpenFlags,
        mut flags: DescriptorFlags,
    ) -> FsResult<Self> {
        if !flags.contains(DescriptorFlags::WRITE) {
            flags |= DescriptorFlags::READ;
        }
        let (Place { name, .. }, id) = at!(self, text, |tree, place| {
            Box::pin(tree.open(&place, how, flags)).await.map(|id| (place, id))
        })?;
        let files = self.files.clone();
        let target = match id {
            Some(id) => Target::File(Arc::new(OpenFile { files: files.clone(), id, flags })),
            None => Target::Folder(name.into()),
        };
        Ok(Self { files, target })
    }
}
