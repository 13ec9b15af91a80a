//! Copying and moving one blob.

use std::borrow::Cow;

use super::Client;
use crate::error::{Error, Result};
use crate::imports::blobs;
use crate::options::{CopyOptions, ReadOptions, WriteOptions};
use crate::os::Stream;
use crate::path::{BlobPath, Location};
use crate::values::Written;

/// The refusal of a pipe, a device or a descriptor where only a file will do.
pub(crate) fn not_a_plain_copy() -> Error {
    Error::invalid_input("a pipe can be one end of a plain copy of one file, and no more")
}

/// Copying and moving, between any stores and OS paths. A destination that ends in `/`, or is an OS
/// folder, gets the source's name.
impl Client {
    /// Copies one blob. Keeps content headers, metadata and tags where the destination can hold
    /// them. Within one cloud, the server does the work. An OS path may also be a pipe, a device or
    /// a descriptor.
    pub async fn copy(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
    ) -> Result<Written> {
        self.copy_with(source, destination, CopyOptions::default()).await
    }

    /// Like [`copy`](Self::copy), with a source version, a condition or other attributes.
    pub async fn copy_with(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: CopyOptions,
    ) -> Result<Written> {
        let (source, destination) = (source.into(), destination.into());
        let CopyOptions { version_id, condition, attributes, preserve } = options.clone();
        match (source.os().and_then(Stream::to_read), destination.os().and_then(Stream::at)) {
            (None, None) => {
                let ((from, to), options) = (self.ends(source, destination)?, options.into());
                let client = self.preserving(preserve);
                Ok(blobs!(client, call_copy(from.wit(), to.wit(), &options)).await??.into())
            }
            (None, Some(stream)) => {
                let options = ReadOptions { version_id, ..ReadOptions::default() };
                Box::pin(self.copy_to_stream(&self.source_of(source)?, options, stream)).await
            }
            (Some(stream), None) if version_id.is_none() => {
                let options = WriteOptions { condition, attributes, append: false };
                Box::pin(self.copy_from_stream(stream, &destination.destination()?, options)).await
            }
            (Some(_), _) => Err(not_a_plain_copy().with_path(source)),
        }
    }

    /// Copies unless the destination is known to hold the same bytes, as a sync would. None if so.
    pub async fn copy_if_changed(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: CopyOptions,
    ) -> Result<Option<Written>> {
        let client = self.preserving(options.preserve);
        let ((from, to), options) = (self.ends(source.into(), destination.into())?, options.into());
        let written =
            blobs!(client, call_copy_if_changed(from.wit(), to.wit(), &options)).await??;
        Ok(written.map(Into::into))
    }

    /// Moves one blob. On one file system, renames. Otherwise copies, and once the copy is
    /// confirmed deletes the source, if that has not changed.
    pub async fn move_file(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
    ) -> Result<Written> {
        self.move_file_with(source, destination, CopyOptions::default()).await
    }

    /// Like [`move_file`](Self::move_file), with a condition or other attributes.
    pub async fn move_file_with(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: CopyOptions,
    ) -> Result<Written> {
        let from = self.operator.gate.as_source(source.into().source_to_move()?);
        let to = self.destination_of_move(std::slice::from_ref(&from), destination.into())?;
        let (client, options) = (self.preserving(options.preserve), options.into());
        Ok(blobs!(client, call_move_file(from.wit(), to.wit(), &options)).await??.into())
    }

    /// The source of a copy, as the guest takes it.
    pub(crate) fn source_of(&self, source: Location) -> Result<BlobPath> {
        Ok(self.operator.gate.as_source(source.source()?))
    }

    pub(super) fn ends(
        &self,
        source: Location,
        destination: Location,
    ) -> Result<(BlobPath, BlobPath)> {
        Ok((self.source_of(source)?, destination.destination()?))
    }

    /// The path that a move writes to. A move between disks replaces a link, as `mv` does. Any
    /// other writes through it, as a copy does.
    pub(super) fn destination_of_move(
        &self,
        sources: &[BlobPath],
        destination: Location,
    ) -> Result<BlobPath> {
        let through = destination.clone().destination()?;
        let renames = sources.iter().all(|source| self.operator.gate.moves_links(source));
        if renames { destination.source() } else { Ok(through) }
    }

    /// A client whose copies to a disk keep times and modes, if that is wanted.
    pub(super) fn preserving(&self, preserves: bool) -> Cow<'_, Self> {
        let mut client = Cow::Borrowed(self);
        if preserves {
            client.to_mut().operator.preserves = true;
        }
        client
    }
}
