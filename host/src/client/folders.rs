//! Operations on everything under a folder.

use super::blobs::ends;
use crate::runtime::blobs::blobs;
use crate::*;

/// Folders and trees. `d` and `d/` are the same folder, and `d2/` is never touched.
///
/// A tree operation goes on past a failed file, and then fails with `Incomplete`, whose
/// [`report`](Error::report) lists every failure.
impl Client {
    /// Makes a marker in a bucket, or a folder and its parents on disk. It may be there already.
    pub async fn make_dir(&self, path: &BlobPath) -> Result<()> {
        Ok(blobs!(self, call_make_dir(path.wit())).await??)
    }

    /// Counts the files at any depth, or those that the options' glob and filter select.
    pub async fn usage(&self, path: &BlobPath, options: TreeOptions) -> Result<Usage> {
        let selection = options.selection.into();
        let usage = blobs!(self, call_measure(path.wit(), &selection)).await??;
        Ok(Usage { files: usage.files, bytes: usage.bytes })
    }

    /// Puts the contents of `source` under `destination`.
    pub async fn copy_tree(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: TreeOptions,
    ) -> Result<Report> {
        let ((from, to), options) = (ends(source, destination)?, options.into());
        blobs!(self, call_copy_tree(from.wit(), to.wit(), &options)).await??.into_result()
    }

    /// Like [`copy_tree`](Self::copy_tree), deleting each file once its copy is confirmed.
    pub async fn move_tree(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: TreeOptions,
    ) -> Result<Report> {
        let ((from, to), options) = (ends(source, destination)?, options.into());
        blobs!(self, call_move_tree(from.wit(), to.wit(), &options)).await??.into_result()
    }

    /// Deletes the folder and all in it. A whole bucket needs [`TreeOptions::whole_root`].
    pub async fn delete_tree(
        &self,
        path: impl Into<Location>,
        options: TreeOptions,
    ) -> Result<Report> {
        let (path, options) = (path.into().source()?, options.into());
        blobs!(self, call_delete_tree(path.wit(), &options)).await??.into_result()
    }

    /// Copies the files that `destination` lacks or is not known to hold unchanged.
    pub async fn sync(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: SyncOptions,
    ) -> Result<Report> {
        let ((from, to), options) = (ends(source, destination)?, options.into());
        blobs!(self, call_sync(from.wit(), to.wit(), &options)).await??.into_result()
    }
}
