//! Copying and moving one blob.

use super::Client;
use crate::error::{Error, Report, Result};
use crate::imports::{blobs, internal};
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
                Ok(blobs!(self, operations.call_copy(&from, to.wit(), &options, preserve))
                    .await??
                    .into())
            }
            (None, Some(stream)) => {
                let options = ReadOptions { version_id, ..ReadOptions::default() };
                let (client, source) = self.reach_source(source)?;
                Box::pin(client.copy_to_stream(&source, options, stream)).await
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
        let preserve = options.preserve;
        let ((from, to), options) = (self.ends(source.into(), destination.into())?, options.into());
        let written =
            blobs!(self, operations.call_copy_if_changed(&from, to.wit(), &options, preserve))
                .await??;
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
        let from = source.into().source_to_move()?;
        let to = self.destination_of_move(std::slice::from_ref(&from), destination.into())?;
        let (from, preserve, options) = (self.as_source(from), options.preserve, options.into());
        Ok(blobs!(self, operations.call_move_file(&from, to.wit(), &options, preserve))
            .await??
            .into())
    }

    /// Gives a file or a folder exactly that name, as on a disk.
    #[doc(hidden)]
    pub async fn rename(&self, source: Location, target: Location) -> Result<Report> {
        let from = source.source_to_move()?;
        let to = self.destination_of_move(std::slice::from_ref(&from), target)?;
        let from = self.as_source(from);
        blobs!(self, operations.call_rename(&from, to.wit())).await??.into_result()
    }

    /// The source of a transfer, as the guest takes it.
    pub(super) fn as_source(&self, path: BlobPath) -> internal::Location {
        self.operator.as_source(path).into()
    }

    /// The source of a copy, with a client whose own end it is.
    pub(crate) fn reach_source(&self, source: Location) -> Result<(Self, BlobPath)> {
        let end = self.operator.as_source(source.source()?);
        let mut operator = self.operator.of(&end).clone();
        operator.observer.clone_from(&self.operator.observer);
        Ok((Self { operator, pool: self.pool.clone() }, end.path))
    }

    pub(super) fn ends(
        &self,
        source: Location,
        destination: Location,
    ) -> Result<(internal::Location, BlobPath)> {
        Ok((self.as_source(source.source()?), destination.destination()?))
    }

    /// The path that a move writes to. A move between disks replaces a link, as `mv` does. Any
    /// other writes through it, as a copy does.
    pub(super) fn destination_of_move(
        &self,
        sources: &[BlobPath],
        destination: Location,
    ) -> Result<BlobPath> {
        let through = destination.clone().destination()?;
        let renames = sources.iter().all(|source| {
            self.operator.of(&self.operator.as_source(source.clone())).gate.moves_links(source)
        });
        if renames { destination.source() } else { Ok(through) }
    }
}
