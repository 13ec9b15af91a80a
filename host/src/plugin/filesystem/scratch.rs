//! Where files are staged: blocks of one unnamed temporary file, within a quota.
//!
//! One file serves the whole instance, so a program cannot use up the host's handles, and a killed
//! process leaves nothing behind.

use std::fs::File;
use std::ops::Range;

use crate::error::{Error, ErrorKind, Result};
use crate::os::positioned;
use crate::size::human_size;

const BLOCK: usize = 16 << 10;
static ZEROS: [u8; BLOCK] = [0; BLOCK];

pub struct Scratch {
    /// Made on first use.
    file: Option<File>,
    quota: u64,
    /// The number of blocks that have ever been in use.
    blocks: u64,
    free: Vec<u64>,
}

/// The bytes of one file. What its last block holds beyond them is undefined.
#[derive(Default)]
pub struct Staged {
    blocks: Vec<u64>,
    pub size: u64,
}

impl Staged {
    /// Splits a range into its pieces: each one's place in the scratch file, and in the range.
    fn pieces(&self, offset: u64, length: usize) -> impl Iterator<Item = (u64, Range<usize>)> {
        let mut done = 0;
        std::iter::from_fn(move || {
            let position = offset + done as u64;
            let (index, within) = (position / BLOCK as u64, position % BLOCK as u64);
            let piece = done..length.min(done + BLOCK - within as usize);
            done = piece.end;
            (!piece.is_empty())
                .then(|| (self.blocks[index as usize] * BLOCK as u64 + within, piece))
        })
    }
}

impl Scratch {
    pub fn new(quota: u64) -> Self {
        Self { file: None, quota, blocks: 0, free: Vec::new() }
    }

    fn file(&mut self) -> Result<&File> {
        let made = self.file.take().map_or_else(tempfile::tempfile, Ok);
        let file =
            made.map_err(|cause| Error::from(cause).with_path(std::env::temp_dir().display()));
        Ok(self.file.insert(file?))
    }

    /// Fails unless a file can grow to this size.
    pub fn check_room(&self, staged: &Staged, size: u64) -> Result<()> {
        let spare = self.quota / BLOCK as u64 - self.blocks + self.free.len() as u64;
        if size.div_ceil(BLOCK as u64) <= staged.blocks.len() as u64 + spare {
            return Ok(());
        }
        let limit = human_size(self.quota);
        let message = format!("the plugin is over its limit of {limit} of scratch space");
        Err(Error::new(ErrorKind::LimitExceeded, message).with_hint("raise --max-scratch"))
    }

    pub fn read(&mut self, staged: &Staged, offset: u64, most: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; staged.size.saturating_sub(offset).min(most as u64) as usize];
        for (place, piece) in staged.pieces(offset, bytes.len()) {
            positioned::read_exact(self.file()?, &mut bytes[piece], place)?;
        }
        Ok(bytes)
    }

    pub fn write(&mut self, staged: &mut Staged, offset: u64, bytes: &[u8]) -> Result<()> {
        let end = offset.saturating_add(bytes.len() as u64);
        self.check_room(staged, end)?;
        if offset > staged.size {
            self.resize(staged, offset)?;
        }
        while (staged.blocks.len() as u64) < end.div_ceil(BLOCK as u64) {
            staged.blocks.push(self.free.pop().unwrap_or_else(|| {
                self.blocks += 1;
                self.blocks - 1
            }));
        }
        for (place, piece) in staged.pieces(offset, bytes.len()) {
            positioned::write_all(self.file()?, &bytes[piece], place)?;
        }
        staged.size = staged.size.max(end);
        Ok(())
    }

    /// Cuts a file short, or fills it up with zeros.
    pub fn resize(&mut self, staged: &mut Staged, size: u64) -> Result<()> {
        self.check_room(staged, size)?;
        while staged.size < size {
            let zeros = &ZEROS[..(size - staged.size).min(BLOCK as u64) as usize];
            self.write(staged, staged.size, zeros)?;
        }
        self.free.extend(staged.blocks.drain(size.div_ceil(BLOCK as u64) as usize..));
        staged.size = size;
        Ok(())
    }

    pub fn release(&mut self, staged: Staged) {
        self.free.extend(staged.blocks);
    }
}
