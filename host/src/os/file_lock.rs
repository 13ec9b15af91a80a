//! Advisory locks that outlast neither their holder nor anyone's patience.

use std::fs::{File, TryLockError};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a change on a disk waits for a folder in which nothing happens.
const FOLDER_PATIENCE: Duration = Duration::from_secs(10);
/// How many times its patience a wait may last, while others take their turns.
const MAX_RENEWALS: u32 = 30;
const FIRST_PAUSE: Duration = Duration::from_micros(50);
const MAX_PAUSE: Duration = Duration::from_millis(10);

/// A locked file. Dropping it unlocks the file, where closing would not: a child that was forked
/// meanwhile has the file open too.
#[derive(Debug)]
pub struct Lock {
    file: Arc<File>,
    process: u32,
}

fn try_lock(file: &File, exclusive: bool) -> io::Result<bool> {
    match if exclusive { file.try_lock() } else { file.try_lock_shared() } {
        Err(TryLockError::WouldBlock) => Ok(false),
        locked => Ok(locked.map(|()| true)?),
    }
}

impl Lock {
    /// Takes over the lock that a file holds already.
    pub fn of(file: impl Into<Arc<File>>) -> Self {
        Self { file: file.into(), process: std::process::id() }
    }

    /// An exclusive lock. None if someone holds any.
    pub fn try_new(file: File) -> io::Result<Option<Self>> {
        Ok(try_lock(&file, true)?.then(|| Self::of(file)))
    }

    /// A shared lock. None if someone holds it exclusively.
    pub fn try_shared(file: File) -> io::Result<Option<Self>> {
        Ok(try_lock(&file, false)?.then(|| Self::of(file)))
    }

    /// Waits for a lock. It fails with `TimedOut` once the file has stayed locked and unchanged for
    /// the whole of `patience`, as it does if its holder is stopped.
    pub fn wait(file: File, exclusive: bool, patience: Duration) -> io::Result<Self> {
        let (mut pause, mut waited) = (FIRST_PAUSE, None);
        while !try_lock(&file, exclusive)? {
            let (now, modified) = (Instant::now(), file.metadata()?.modified().ok());
            let (began, changed, known) = waited.get_or_insert((now, now, modified));
            if *known != modified {
                (*changed, *known) = (now, modified);
            }
            if now - *changed > patience || now - *began > patience * MAX_RENEWALS {
                let message = "another process keeps its folder locked";
                return Err(io::Error::new(io::ErrorKind::TimedOut, message));
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(MAX_PAUSE);
        }
        Ok(Self::of(file))
    }

    pub fn file(&self) -> &Arc<File> {
        &self.file
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // In a child, the lock is still its parent's.
        if self.process == std::process::id() {
            let _ = self.file.unlock();
        }
    }
}

/// A folder's lock, or None where folders cannot be locked and a shared lock was wanted: nobody
/// then holds an exclusive one to wait for.
pub(super) fn wait_for_folder(
    handle: io::Result<File>,
    exclusive: bool,
) -> io::Result<Option<Lock>> {
    match handle.and_then(|handle| Lock::wait(handle, exclusive, FOLDER_PATIENCE)) {
        Err(error) if !exclusive && error.kind() != io::ErrorKind::TimedOut => Ok(None),
        locked => locked.map(Some),
    }
}
