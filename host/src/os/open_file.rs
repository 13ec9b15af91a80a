//! A file's bytes as they were when it was opened.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use cap_std::fs::Metadata;
use crc_fast::{CrcAlgorithm, Digest};
use futures::{Stream, stream};

use super::threads::blocking;
use super::{Lock, positioned};
use crate::error::{Error, ErrorKind, Result};

const CHUNK: u64 = 256 << 10;
/// A file up to this size is read when it is opened, which spares a trip to a blocking thread.
const SMALL: u64 = CHUNK;
/// How much of each end of a larger file is kept, to tell an append from a rewrite.
const SAMPLE: u64 = 4 << 10;
/// The most that is read of a file whose size is not what `stat` says, as under `/proc`.
const MAX_UNSIZED: u64 = 64 << 20;
/// How often a file that is being written is looked at, for a moment at which it stands still.
const MAX_ATTEMPTS: u32 = 4;
/// How long to wait for an append, which sets a file's time a moment before its size.
const APPEND_DELAY: Duration = Duration::from_millis(2);

/// How a reader tells that its file has changed.
#[derive(Clone, Debug)]
enum ChangeCheck {
    /// Nobody else can change the file.
    None,
    /// Any change fails the reader. The lock lasts as long as the reader does.
    Unchanged { modified: SystemTime, _lock: Arc<Lock> },
    /// The file may grow, if its first and last bytes stay.
    Growing { modified: Option<SystemTime>, head: Bytes, tail: Bytes },
    /// It is all in memory.
    Whole(Bytes),
}

/// An open file of a known size. Replacing it or appending to it does not disturb a reader, and
/// any other change fails the reader.
#[derive(Clone, Debug)]
pub struct OpenFile {
    file: Arc<File>,
    size: u64,
    check: ChangeCheck,
}

fn modified(metadata: &Metadata) -> Option<SystemTime> {
    metadata.modified().ok().map(cap_std::time::SystemTime::into_std)
}

/// The bytes of a range that there are, and one more if the file goes on and `peeks` is set.
fn read_at(file: &File, range: Range<u64>, peeks: bool, mut bytes: Vec<u8>) -> io::Result<Bytes> {
    let (wanted, mut filled) = ((range.end - range.start) as usize, 0);
    bytes.resize(wanted + usize::from(peeks), 0);
    loop {
        match positioned::read(file, &mut bytes[filled..], range.start + filled as u64) {
            Ok(count) if count > 0 && filled + count < wanted => filled += count,
            Ok(count) => {
                bytes.truncate(filled + count);
                return Ok(bytes.into());
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

fn read_to_end(file: &File) -> Result<Bytes> {
    let mut content = Vec::new();
    file.take(MAX_UNSIZED + 1).read_to_end(&mut content)?;
    if content.len() as u64 > MAX_UNSIZED {
        let message = "does not tell its true size, and holds more than 64 MiB";
        return Err(
            Error::new(ErrorKind::LimitExceeded, message).with_hint("send it through a pipe")
        );
    }
    Ok(content.into())
}

impl OpenFile {
    /// Takes a file that nobody else can change.
    pub fn new(file: File, size: u64) -> Self {
        Self { file: Arc::new(file), size, check: ChangeCheck::None }
    }

    /// Takes a locked file of our own. Any change to it fails the reader.
    pub fn locked(lock: Lock, size: u64, modified: SystemTime) -> Self {
        let file = lock.file().clone();
        Self { file, size, check: ChangeCheck::Unchanged { modified, _lock: lock.into() } }
    }

    /// Takes a user's file, which others may be writing. `metadata` becomes that of the moment
    /// chosen.
    pub fn of_user(file: Arc<File>, metadata: &mut Metadata) -> Result<Self> {
        for attempt in 1..=MAX_ATTEMPTS {
            let size = metadata.len();
            let start = if size <= SMALL { 0 } else { size - SAMPLE };
            let head = if size <= SMALL {
                None
            } else {
                Some(read_at(&file, 0..SAMPLE, false, Vec::new())?)
            };
            let mut tail = read_at(&file, start..size, true, Vec::new())?;
            let after = Metadata::from_file(&file)?;
            let is_unchanged = (after.len(), modified(&after)) == (size, modified(metadata));
            if is_unchanged && tail.len() as u64 != size - start {
                let content = read_to_end(&file)?;
                return Ok(Self {
                    file,
                    size: content.len() as u64,
                    check: ChangeCheck::Whole(content),
                });
            }
            if is_unchanged
                || (attempt == MAX_ATTEMPTS
                    && after.len() > size
                    && tail.len() as u64 >= size - start)
            {
                tail.truncate((size - start) as usize);
                let check = match head {
                    Some(head) => ChangeCheck::Growing { modified: modified(metadata), head, tail },
                    None => ChangeCheck::Whole(tail),
                };
                return Ok(Self { file, size, check });
            }
            *metadata = after;
        }
        Err(Error::replaced())
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// A range of a file that is all in memory. None for any other file.
    pub fn in_memory(&self, range: &Range<u64>) -> Option<Bytes> {
        let ChangeCheck::Whole(content) = &self.check else { return None };
        Some(content.slice(range.start as usize..range.end as usize))
    }

    /// A short range, read on this thread. None for a long one, and for a file in memory.
    pub fn read_short(&self, range: &Range<u64>) -> Result<Option<Bytes>> {
        if matches!(self.check, ChangeCheck::Whole(_)) || range.end - range.start > SMALL {
            return Ok(None);
        }
        Ok(Some(self.read(range.clone(), Vec::new())?.0))
    }

    /// A range as a stream of chunks, which are read on blocking threads.
    pub fn chunks(&self, range: Range<u64>) -> impl Stream<Item = Result<Bytes>> + use<> {
        let reader = RangeReader::new(self, range);
        stream::try_unfold(Box::new(reader), async |mut reader| {
            let Some(length @ 1..) = reader.range.end.checked_sub(reader.next) else {
                return Ok(None);
            };
            // Allocated on the other thread, chunks would linger in each blocking thread's arena.
            let buffer = Vec::with_capacity(CHUNK.min(length) as usize);
            blocking(move || Ok(Some((reader.next_chunk(buffer)?, reader)))).await
        })
    }

    /// Reads a range on this thread, and shows `see` each chunk.
    #[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
    pub fn scan(&self, range: Range<u64>, mut see: impl FnMut(&[u8])) -> Result<Scan> {
        let (mut reader, mut buffer) = (RangeReader::new(self, range), Vec::new());
        while reader.next < reader.range.end {
            let chunk = reader.next_chunk(buffer)?;
            see(&chunk);
            buffer = chunk.into();
        }
        Ok(Scan(Box::new(reader)))
    }

    /// The bytes of a range, and whether the file has grown since it was opened.
    fn read(&self, range: Range<u64>, buffer: Vec<u8>) -> Result<(Bytes, bool)> {
        let chunk = read_at(&self.file, range.clone(), false, buffer)?;
        let has_grown = self.has_grown()?;
        if chunk.len() as u64 != range.end - range.start {
            return Err(Error::new(ErrorKind::Corrupt, "ends before the size that it tells"));
        }
        Ok((chunk, has_grown))
    }

    /// Whether the file was appended to. Any other change is an error.
    fn has_grown(&self) -> Result<bool> {
        let (opened, ends) = match &self.check {
            ChangeCheck::None | ChangeCheck::Whole(_) => return Ok(false),
            ChangeCheck::Unchanged { modified, .. } => (Some(*modified), None),
            ChangeCheck::Growing { modified, head, tail } => (*modified, Some((head, tail))),
        };
        let now = self.file.metadata()?;
        if (now.len(), now.modified().ok()) == (self.size, opened) {
            return Ok(false);
        }
        let (head, tail) = ends.ok_or_else(Error::replaced)?;
        if now.len() == self.size {
            std::thread::sleep(APPEND_DELAY);
        }
        let sample = |start| read_at(&self.file, start..start + SAMPLE, false, Vec::new());
        let is_longer = self.file.metadata()?.len() > self.size;
        if is_longer && sample(0)? == head && sample(self.size - SAMPLE)? == tail {
            return Ok(true);
        }
        Err(Error::replaced())
    }
}

fn new_digest() -> Digest {
    Digest::new(CrcAlgorithm::Crc32Iscsi)
}

/// One range being read, with the checksum of what it has given.
struct RangeReader {
    file: OpenFile,
    range: Range<u64>,
    next: u64,
    digest: Digest,
}

/// A range that has been read, and can be checked again.
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
pub struct Scan(Box<RangeReader>);

#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
impl Scan {
    /// Fails unless the range still holds what was read. It blocks.
    pub fn confirm(&self) -> Result<()> {
        if self.0.file.has_grown()? { self.0.verify() } else { Ok(()) }
    }
}

impl RangeReader {
    fn new(file: &OpenFile, range: Range<u64>) -> Self {
        Self { file: file.clone(), next: range.start, range, digest: new_digest() }
    }

    fn next_chunk(&mut self, buffer: Vec<u8>) -> Result<Bytes> {
        let start = self.next;
        self.next = self.range.end.min(start + CHUNK);
        let (chunk, has_grown) = self.file.read(start..self.next, buffer)?;
        if matches!(self.file.check, ChangeCheck::Growing { .. }) {
            self.digest.update(&chunk);
        }
        if has_grown && self.next == self.range.end {
            self.verify()?;
        }
        Ok(chunk)
    }

    /// Reads the range again. A database grows too, and also changes what was read of it.
    fn verify(&self) -> Result<()> {
        let mut again = new_digest();
        for start in self.range.clone().step_by(CHUNK as usize) {
            let end = self.range.end.min(start + CHUNK);
            again.update(&read_at(&self.file.file, start..end, false, Vec::new())?);
        }
        if again.finalize() == self.digest.finalize() { Ok(()) } else { Err(Error::replaced()) }
    }
}
