//! Reading and writing at an offset, whatever the file's own position. Here that position moves.

use std::fs::File;
use std::io::{self, Write};
use std::os::windows::fs::FileExt;

/// A file and an offset, for the loops that the standard library has on its traits.
struct At<'a>(&'a File, u64);

impl io::Read for At<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.seek_read(bytes, self.1).inspect(|count| self.1 += *count as u64)
    }
}

impl Write for At<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.seek_write(bytes, self.1).inspect(|count| self.1 += *count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn read(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(bytes, offset)
}

#[cfg(feature = "plugins")]
pub fn read_exact(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    io::Read::read_exact(&mut At(file, offset), bytes)
}

pub fn write_all(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    At(file, offset).write_all(bytes)
}
