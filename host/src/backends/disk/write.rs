//! Writing files: to a temporary file beside the destination, then a rename.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use cap_std::fs::{Dir, Metadata, OpenOptions, Permissions, PermissionsExt};
use futures::{StreamExt, TryStreamExt};
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::place::{self, Place};
use super::{blocking, brief};
use crate::backend::{Body, Context, Scattered, WriteRequest};
use crate::{Condition, Error, ErrorKind, Result, Written};

const TEMPORARY_PREFIX: &str = ".blob-path-";
const TEMPORARY_SUFFIX: &str = ".tmp";
const RANDOM_LETTERS: usize = 12;

/// How much goes to a blocking thread at a time.
const BATCH: usize = 1 << 20;
const SMALL_FILE: usize = 64 << 10;

/// Listings hide these, and a sync clears those of a killed run.
pub fn is_temporary(name: &str) -> bool {
    let random =
        name.strip_prefix(TEMPORARY_PREFIX).and_then(|rest| rest.strip_suffix(TEMPORARY_SUFFIX));
    random.is_some_and(|random| random.len() == RANDOM_LETTERS)
}

/// Removed when it is dropped, and locked for as long as it lives.
struct Temporary {
    folder: Dir,
    name: Option<String>,
    file: Arc<File>,
    /// Keeps the process from ending while the file is there.
    _alive: TaskTrackerToken,
}

impl Temporary {
    fn create(place: &Place, alive: TaskTrackerToken) -> Result<Self> {
        let mut tries = 0;
        loop {
            // On the stand-in, another's delete may remove the folder while it is still empty.
            match Self::create_once(place, alive.clone()) {
                Err(error) if error.is(ErrorKind::DoesNotExist) && tries < 10 => tries += 1,
                created => return created,
            }
        }
    }

    fn create_once(place: &Place, _alive: TaskTrackerToken) -> Result<Self> {
        let folder = place.make_folder(place.folder_and_name().0)?;
        let mut names = tempfile::Builder::new();
        names.prefix(TEMPORARY_PREFIX).suffix(TEMPORARY_SUFFIX).rand_bytes(RANDOM_LETTERS);
        // tempfile picks the name. Creating and removing go through the folder's handle.
        let created = names.disable_cleanup(true).make_in("/", |path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let file = folder.open_with(&name, OpenOptions::new().write(true).create_new(true))?;
            Ok((name, file.into_std()))
        });
        let (name, file) = created.map_err(|error| io::Error::from(error.kind()))?.into_file();
        // Without locks, a sweep cannot take one either, and leaves the file alone.
        let _ = file.try_lock();
        Ok(Self { folder, name: Some(name), file: Arc::new(file), _alive })
    }

    fn commit(mut self, place: &Place, request: &WriteRequest) -> Result<Written> {
        let (temporary, name) = (self.name.clone().unwrap_or_default(), place.folder_and_name().1);
        // The file system's own clock is coarse, and two writes must not share an ETag.
        let _ = self.file.set_modified(SystemTime::now());
        if request.durable {
            self.file.sync_all()?;
        }
        let _lock = place::lock(&self.folder, request.condition != Condition::Always)?;
        let old = match self.folder.symlink_metadata(name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Ok(link) if link.is_symlink() => {
                Some(place.metadata(place.key()).ok().filter(Metadata::is_file).unwrap_or(link))
            }
            found => Some(found?),
        };
        match &old {
            Some(old) if old.is_dir() => return Err(Error::is_a_folder()),
            Some(old) if old.is_file() => {
                // A private file stays private. Some file systems have no modes to keep.
                let mode = Permissions::from_mode(old.permissions().mode() & 0o777);
                let _ = mode.into_std(&self.file).and_then(|mode| self.file.set_permissions(mode));
            }
            Some(old) if !old.is_symlink() => {
                return Err(Error::unsupported("replacing a device, a pipe or a socket"));
            }
            _ => {}
        }
        request.condition.check(old.as_ref().map(place::etag).as_deref())?;
        if request.condition != Condition::CreateOnly || !self.link(&temporary, name)? {
            self.folder.rename(&temporary, &self.folder, name)?;
        }
        self.name = None;
        place.set_attributes(&request.attributes)?;
        if request.durable {
            sync_folders(place)?;
        }
        Ok(place.entry(place.key(), &Metadata::from_file(&self.file)?).into())
    }

    /// Unlike a rename, a link fails if a program that takes no lock has made the file meanwhile.
    /// False where the file system has no links.
    fn link(&self, temporary: &str, name: &str) -> Result<bool> {
        match self.folder.hard_link(temporary, &self.folder, name) {
            Ok(()) => Ok(self.folder.remove_file(temporary).map(|()| true)?),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(Error::already_exists())
            }
            Err(_) => Ok(false),
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if let Some(name) = &self.name {
            let _ = self.folder.remove_file(name);
        }
    }
}

/// The file's own folder must hold its name. Those above may be new too, or may be unreadable.
fn sync_folders(place: &Place) -> Result<()> {
    let path = place.os_path();
    let mut folders = path.ancestors().skip(1).map(|folder| File::open(folder)?.sync_all());
    folders.next().transpose()?;
    folders.take_while(Result::is_ok).count();
    Ok(())
}

async fn next_batch(body: &mut Body) -> Result<Vec<Bytes>> {
    let (mut batch, mut size) = (Vec::new(), 0);
    while size < BATCH
        && let Some(chunk) = body.try_next().await?
    {
        size += chunk.len();
        batch.push(chunk);
    }
    Ok(batch)
}

fn write_batch(mut file: &File, batch: &[Bytes]) -> Result<()> {
    let mut slices: Vec<_> = batch.iter().map(|chunk| IoSlice::new(chunk)).collect();
    let mut unwritten = slices.as_mut_slice();
    while !unwritten.is_empty() {
        match file.write_vectored(unwritten) {
            Ok(0) => return Err(io::Error::from(io::ErrorKind::WriteZero).into()),
            Ok(count) => IoSlice::advance_slices(&mut unwritten, count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Receives each batch while the one before it is written.
async fn write_in_order(file: &Arc<File>, mut body: Body) -> Result<()> {
    let mut batch = next_batch(&mut body).await?;
    while !batch.is_empty() {
        let file = file.clone();
        ((), batch) =
            tokio::try_join!(blocking(move || write_batch(&file, &batch)), next_batch(&mut body))?;
    }
    Ok(())
}

/// Writes each chunk as it arrives, so that no part waits in memory for its turn.
async fn write_scattered(file: &Arc<File>, chunks: Scattered) -> Result<()> {
    let mut batches = chunks.ready_chunks(8);
    let mut next = batches.next().await;
    while let Some(batch) = next {
        let file = file.clone();
        let write = blocking(move || {
            batch.into_iter().try_for_each(|placed| {
                let (offset, chunk) = placed?;
                Ok(file.write_all_at(&chunk, offset)?)
            })
        });
        ((), next) = tokio::try_join!(write, async { Ok(batches.next().await) })?;
    }
    Ok(())
}

/// Fills an empty file.
pub async fn write_body(file: &Arc<File>, mut body: Body) -> Result<()> {
    match body.take_scattered() {
        Some(chunks) => write_scattered(file, chunks).await,
        None => write_in_order(file, body).await,
    }
}

pub async fn write(
    cx: &Context,
    place: Place,
    mut body: Body,
    request: WriteRequest,
) -> Result<Written> {
    match place.folder_and_name().1 {
        "" => return Err(Error::is_a_folder()),
        name if is_temporary(name) => {
            return Err(Error::new(
                ErrorKind::InvalidPath,
                "names of this form are kept for temporary files",
            ));
        }
        _ => {}
    }
    // Reading from a download in parts would commit it to their order.
    let first = if body.is_parted() { Vec::new() } else { next_batch(&mut body).await? };
    let is_whole = !body.is_parted() && body.is_finished().await?;
    let is_small = first.iter().map(Bytes::len).sum::<usize>() <= SMALL_FILE;
    let alive = cx.background.token();
    let begin = move |place: &Place| {
        let temporary = Temporary::create(place, alive)?;
        write_batch(&temporary.file, &first).map(|()| temporary)
    };
    if is_whole {
        // A flush waits for the device, and a condition for its lock.
        let is_brief = is_small && !request.durable && request.condition == Condition::Always;
        let write = move || begin(&place)?.commit(&place, &request);
        return if is_brief { brief(write).await } else { blocking(write).await };
    }
    let (temporary, place) = blocking(move || Ok((begin(&place)?, place))).await?;
    Box::pin(write_body(&temporary.file, body)).await?;
    blocking(move || temporary.commit(&place, &request)).await
}
