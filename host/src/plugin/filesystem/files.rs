//! Opening, reading, writing and closing files.

use std::sync::Arc;
use std::time::SystemTime;

use tokio::io::AsyncWriteExt;
use wasmtime_wasi::p2::bindings::filesystem::types::{DescriptorFlags, ErrorCode, OpenFlags};

use super::failure::{Failure, Outcome};
use super::mounts::Location;
use super::scratch::Staged;
use super::status::Status;
use super::stored::Stored;
use super::tree::{Own, Tree, is_absence};
use crate::engine::wit::Place;
use crate::error::{Error, ErrorKind, Result};
use crate::grants::Access;
use crate::path::BlobPath;
use crate::transfer::{Original, Writer};
use crate::values::Condition;

/// The most that one read gives.
pub const MAX_READ: usize = 1 << 20;

pub type FileId = u64;

pub enum Content {
    Stored(Stored),
    Staged(Staged),
    /// On its way to the store, as it has outgrown the scratch space. It can only be appended to.
    Streamed {
        writer: Box<Writer>,
        size: u64,
    },
}

/// A file that is open, or in the scratch folder. All of its descriptors share it, as on a disk.
pub struct File {
    /// None once it has been removed.
    pub name: Option<Arc<str>>,
    /// Where it is committed. None then too, and in the scratch folder.
    pub path: Option<BlobPath>,
    pub content: Content,
    /// What a blob that is changed in place must keep.
    pub original: Original,
    pub modified: Option<SystemTime>,
    /// Whether it has changed since its last commit.
    pub is_dirty: bool,
    /// Whether the store has a blob of its name.
    pub is_in_store: bool,
    pub handles: u32,
    writers: u32,
}

impl File {
    pub fn status(&self) -> Status {
        let size = match &self.content {
            Content::Stored(Stored { size, .. })
            | Content::Staged(Staged { size, .. })
            | Content::Streamed { size, .. } => *size,
        };
        Status::file(size, self.modified)
    }

    fn touch(&mut self) {
        (self.is_dirty, self.modified) = (true, Some(SystemTime::now()));
    }

    /// A change that has failed leaves a blob's new content incomplete, so it must never be committed.
    fn after_change<T>(&mut self, changed: Result<T>) -> Outcome<T> {
        match (changed, &self.path) {
            (Err(error), Some(path)) => Err(Failure::Fatal(error.with_path(path))),
            (changed, _) => Ok(changed.inspect(|_| self.touch())?),
        }
    }
}

fn closed() -> Error {
    Error::invalid_input("the file is closed")
}

fn only_appends() -> Error {
    let message = "the file has outgrown the scratch space, and can only be written at its end";
    Error::new(ErrorKind::LimitExceeded, message).with_hint("raise --max-scratch")
}

impl Tree {
    pub fn file(&mut self, id: FileId) -> Result<&mut File> {
        self.files.get_mut(&id).ok_or_else(closed)
    }

    /// Opens a file, or gives None for a folder.
    pub async fn open(
        &mut self,
        place: &Place,
        how: OpenFlags,
        flags: DescriptorFlags,
    ) -> Outcome<Option<FileId>> {
        let [creates, is_exclusive, truncates, wants_folder] =
            [OpenFlags::CREATE, OpenFlags::EXCLUSIVE, OpenFlags::TRUNCATE, OpenFlags::DIRECTORY]
                .map(|flag| how.contains(flag));
        let (name, writes) = (&*place.name, flags.contains(DescriptorFlags::WRITE));
        if wants_folder && (creates || truncates) {
            return Err(ErrorCode::Invalid.into());
        }
        let location = self.mounts.locate(name)?;
        let will_read =
            flags.contains(DescriptorFlags::READ) && !(truncates || wants_folder || is_exclusive);
        let begun = if will_read { self.begin_download(name, &location).await? } else { None };
        let status = match self.look_up(name).await {
            // A role that may only write cannot tell.
            Err(Failure::Store(error))
                if creates
                    && (truncates || is_exclusive)
                    && error.is(ErrorKind::PermissionDenied) =>
            {
                None
            }
            status => status?,
        };
        match status {
            None if !creates => return Err(self.why_missing(name).await),
            None => self.check_can_make(name, &location).await?,
            Some(_) => {}
        }
        let is_folder = status.is_some_and(|status| status.is_folder);
        if creates && place.is_folder {
            return Err(ErrorCode::IsDirectory.into());
        } else if creates && is_exclusive && status.is_some() {
            return Err(ErrorCode::Exist.into());
        } else if is_folder && (creates || writes || truncates) {
            return Err(ErrorCode::IsDirectory.into());
        } else if is_folder {
            return Ok(None);
        } else if wants_folder || place.is_folder {
            return Err(ErrorCode::NotDirectory.into());
        } else if writes || truncates {
            self.check_writable(&location, Access::Write)?;
        }

        if status.is_none() && location.path.is_some() && (is_exclusive || !truncates) {
            self.expected.insert(name.into(), Condition::CreateOnly);
        }
        let id = match self.own.get(name) {
            Some(Own::File(id)) => *id,
            _ => self.add_file(name, location.path, status, begun),
        };
        let file = self.file(id)?;
        (file.handles, file.writers) = (file.handles + 1, file.writers + u32::from(writes));
        if truncates {
            // This replaces a blob, and so needs nothing of it.
            if matches!(file.content, Content::Stored(_)) {
                (file.content, file.original) =
                    (Content::Staged(Staged::default()), Original::default());
            }
            self.resize(id, 0).await?;
        }
        Ok(Some(id))
    }

    /// Asks for a blob's bytes and its status in one request, unless it is known not to be a blob.
    async fn begin_download(&mut self, name: &str, location: &Location) -> Outcome<Option<Stored>> {
        let may_be_blob = !self.own.contains_key(name)
            && self.known(name, location).is_none_or(|known| known.is_some_and(|it| !it.is_folder));
        let Some(path) = location.path.clone().filter(|_| may_be_blob) else { return Ok(None) };
        self.make_room_for_download();
        let mut stored = Stored::new(path, 0, None);
        let status = match stored.download(&self.readers, 0).await {
            Ok(download) => Some(Status::of(download.reader.stat())),
            Err(error) if error.is(ErrorKind::IsAFolder) => Some(Status::FOLDER),
            Err(error) if is_absence(&error) => None,
            Err(error) => return Err(error.into()),
        };
        self.remember(name, status);
        Ok(stored.download.is_some().then_some(stored))
    }

    /// Ends the download that was used longest ago, if there are too many. It begins again when needed.
    fn make_room_for_download(&mut self) {
        let open =
            Vec::from_iter(self.files.values_mut().filter_map(|file| match &mut file.content {
                Content::Stored(Stored { download: download @ Some(_), .. }) => Some(download),
                _ => None,
            }));
        if open.len() >= self.readers.most_open {
            open.into_iter().min_by_key(|it| it.as_ref().map(|it| it.used)).map(Option::take);
        }
    }

    fn add_file(
        &mut self,
        name: &str,
        path: Option<BlobPath>,
        status: Option<Status>,
        begun: Option<Stored>,
    ) -> FileId {
        let unread =
            || path.clone().zip(status).map(|(path, status)| Stored::new(path, status.size, None));
        let file = File {
            name: Some(name.into()),
            content: begun
                .or_else(unread)
                .map_or(Content::Staged(Staged::default()), Content::Stored),
            path,
            original: Original::default(),
            modified: status.map_or_else(|| Some(SystemTime::now()), |status| status.modified),
            is_dirty: status.is_none(),
            is_in_store: status.is_some(),
            handles: 0,
            writers: 0,
        };
        self.last_id += 1;
        self.own.insert(name.into(), Own::File(self.last_id));
        self.files.insert(self.last_id, file);
        self.last_id
    }

    pub async fn read(&mut self, id: FileId, offset: u64, most: usize) -> Result<Vec<u8>> {
        if matches!(self.file(id)?.content, Content::Stored(Stored { download: None, .. })) {
            self.make_room_for_download();
        }
        let (file, most) = (self.files.get_mut(&id).ok_or_else(closed)?, most.min(MAX_READ));
        let stored = match &mut file.content {
            Content::Stored(stored) => stored,
            Content::Staged(staged) => return self.scratch.read(staged, offset, most),
            Content::Streamed { .. } => return Err(only_appends()),
        };
        let bytes = stored.read(&self.readers, offset, most).await?;
        if let Some((name, etag)) = file.name.as_deref().zip(stored.etag.as_ref())
            && !matches!(self.expected.get(name), Some(Condition::IfMatch(known)) if known == etag)
        {
            self.expected.insert(name.into(), Condition::IfMatch(etag.clone()));
        }
        Ok(bytes)
    }

    /// Learns what a blob has beside its bytes, and gives its size. None unless the file is stored.
    async fn begin_edit(&mut self, id: FileId) -> Result<Option<u64>> {
        if !matches!(self.file(id)?.content, Content::Stored(_)) {
            return Ok(None);
        }
        self.make_room_for_download();
        let file = self.files.get_mut(&id).ok_or_else(closed)?;
        let Content::Stored(stored) = &mut file.content else { return Ok(None) };
        let reader = &stored.download(&self.readers, 0).await?.reader;
        file.original = Box::pin(self.client.original(reader)).await?;
        let size = stored.size;
        // A read makes the commit conditional on this version.
        self.read(id, 0, 0).await.map(|_| Some(size))
    }

    /// Copies up to `most` bytes of a blob into the scratch space, so that it can be changed.
    pub async fn stage(&mut self, id: FileId, most: u64) -> Result<()> {
        match self.begin_edit(id).await? {
            Some(size) => self.copy_to_scratch(id, size.min(most)).await,
            None => Ok(()),
        }
    }

    /// Stages a blob or, to append to one that does not fit, begins to upload it anew.
    async fn prepare_to_write(&mut self, id: FileId, offset: Option<u64>) -> Result<()> {
        let Some(size) = self.begin_edit(id).await? else { return Ok(()) };
        let appends = self.file(id)?.path.is_some() && offset.is_none_or(|offset| offset == size);
        if appends && self.scratch.check_room(&Staged::default(), size).is_err() {
            self.begin_streaming(id).await
        } else {
            self.copy_to_scratch(id, size).await
        }
    }

    async fn copy_to_scratch(&mut self, id: FileId, size: u64) -> Result<()> {
        let mut staged = Staged::default();
        let copied = async {
            self.scratch.check_room(&staged, size)?;
            for offset in (0..size).step_by(MAX_READ) {
                let wanted = (size - offset).min(MAX_READ as u64) as usize;
                let bytes = self.read(id, offset, wanted).await?;
                self.scratch.write(&mut staged, offset, &bytes)?;
            }
            Ok(())
        };
        let copied = copied.await;
        match &copied {
            Ok(()) => self.file(id)?.content = Content::Staged(staged),
            Err(_) => self.scratch.release(staged),
        }
        copied
    }

    /// Writes at an offset or, with none, at the end.
    pub async fn write(&mut self, id: FileId, offset: Option<u64>, bytes: &[u8]) -> Outcome<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let written = self.write_content(id, offset, bytes).await;
        self.file(id)?.after_change(written)
    }

    async fn write_content(&mut self, id: FileId, offset: Option<u64>, bytes: &[u8]) -> Result<()> {
        if matches!(self.file(id)?.content, Content::Stored(_)) {
            Box::pin(self.prepare_to_write(id, offset)).await?;
        }
        let file = self.files.get_mut(&id).ok_or_else(closed)?;
        let end = file.status().size;
        let offset = offset.unwrap_or(end);
        if let Content::Staged(staged) = &mut file.content {
            let can_stream = file.path.is_some() && offset == end;
            if !can_stream || self.scratch.check_room(staged, end + bytes.len() as u64).is_ok() {
                return self.scratch.write(staged, offset, bytes);
            }
            Box::pin(self.begin_streaming(id)).await?;
        }
        match &mut self.file(id)?.content {
            Content::Streamed { writer, size } if offset == *size => {
                *size += bytes.len() as u64;
                Ok(writer.write_all(bytes).await?)
            }
            _ => Err(only_appends()),
        }
    }

    pub async fn resize(&mut self, id: FileId, size: u64) -> Outcome<()> {
        let staged = Box::pin(self.stage(id, size)).await;
        let file = self.files.get_mut(&id).ok_or_else(closed)?;
        let resized = staged.and_then(|()| match &mut file.content {
            Content::Staged(staged) => self.scratch.resize(staged, size),
            Content::Streamed { size: written, .. } if *written == size => Ok(()),
            _ if size == 0 => {
                file.content = Content::Staged(Staged::default());
                Ok(())
            }
            _ => Err(only_appends()),
        });
        file.after_change(resized)
    }

    /// Gives up one handle. The last that could write commits the file.
    pub async fn close(&mut self, id: FileId, could_write: bool) -> Outcome<()> {
        let file = self.file(id)?;
        (file.handles, file.writers) = (file.handles - 1, file.writers - u32::from(could_write));
        if file.writers == 0 {
            self.commit(id).await?;
        }
        self.forget_if_unused(id);
        Ok(())
    }

    /// Frees a file that no handle and no name in the scratch folder holds.
    pub fn forget_if_unused(&mut self, id: FileId) {
        let is_unused =
            |file: &File| file.handles == 0 && (file.path.is_some() || file.name.is_none());
        if !self.files.get(&id).is_some_and(is_unused) {
            return;
        }
        let Some(file) = self.files.remove(&id) else { return };
        if let Some(name) = &file.name {
            self.own.remove(name);
            self.remember(name, Some(file.status()));
        }
        if let Content::Staged(staged) = file.content {
            self.scratch.release(staged);
        }
    }
}
