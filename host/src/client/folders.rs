//! Operations on everything under a folder.

use super::Client;
use crate::error::{Error, Report, Result};
use crate::imports::{blobs, internal, wit};
use crate::options::{MetadataOptions, Settings, SyncOptions, TreeOptions};
use crate::path::{BlobPath, Location};
use crate::values::Usage;

/// What has come of each of several paths.
type Reports = Vec<Result<Report>>;
type Summaries = Vec<Result<internal::Summary, wit::Error>>;

fn reports(summaries: Summaries) -> Reports {
    summaries.into_iter().map(|summary| summary?.into_result()).collect()
}

/// A source, exactly the name that it gets and, for a folder, how many levels of it go along.
pub type Pair = (Location, Location, Option<u32>);

/// Folders and trees. `d` and `d/` are the same folder, and `d2/` is never touched.
///
/// A tree operation goes on past a failed file, and then fails with `Incomplete`, whose
/// [`report`](Error::report) lists every failure.
impl Client {
    /// Makes a marker in a bucket, a folder and its parents on disk or, for a root, the bucket. It
    /// may be there already.
    pub async fn make_dir(&self, path: &BlobPath) -> Result<()> {
        Ok(blobs!(self, call_make_dir(path.wit())).await??)
    }

    /// Counts the files at any depth, or those that the options' glob and filter select.
    pub async fn usage(&self, path: &BlobPath, options: TreeOptions) -> Result<Usage> {
        if !options.settings.include.is_empty() || !options.settings.exclude.is_empty() {
            return Err(Error::invalid_input("a count takes a glob or a filter, and no patterns"));
        }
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
        let (sources, destination) = (vec![source.into()], destination.into());
        self.copy_trees(sources, destination, options).await?.swap_remove(0)
    }

    /// Like [`copy_tree`](Self::copy_tree), by renaming where that is possible, and otherwise by
    /// deleting each file once its copy is confirmed.
    pub async fn move_tree(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: TreeOptions,
    ) -> Result<Report> {
        let (sources, destination) = (vec![source.into()], destination.into());
        self.move_trees(sources, destination, options).await?.swap_remove(0)
    }

    /// Deletes the folder and all in it. A whole bucket needs [`TreeOptions::whole_root`].
    pub async fn delete_tree(
        &self,
        path: impl Into<Location>,
        options: TreeOptions,
    ) -> Result<Report> {
        self.delete_trees(&[path.into().source()?], options).await?.swap_remove(0)
    }

    /// Copies the files that `destination` lacks or is not known to hold unchanged.
    pub async fn sync(
        &self,
        source: impl Into<Location>,
        destination: impl Into<Location>,
        options: SyncOptions,
    ) -> Result<Report> {
        let (from, to) = self.ends(source.into(), destination.into())?;
        let (settings, options) = (options.settings.clone(), options.into());
        blobs!(self, operations.call_sync(&from, to.wit(), &options, &settings))
            .await??
            .into_result()
    }

    /// Changes the headers and metadata of a blob, or of all under a folder, and keeps the rest.
    /// Each blob counts as [`copied`](Report::copied).
    pub async fn update_metadata(
        &self,
        path: &BlobPath,
        options: MetadataOptions,
    ) -> Result<Report> {
        let MetadataOptions { recursive, selection, attributes, dry_run, settings } = options;
        let files_only = !recursive && selection.is_all();
        let settings = Settings { files_only, ..settings };
        let options =
            TreeOptions { selection, attributes, dry_run, ..TreeOptions::default() }.into();
        let summary =
            blobs!(self, operations.call_update(path.wit(), &options, &settings)).await??;
        match summary.into_result() {
            // One blob fails with its own error, as in any other operation on one.
            Err(error) if files_only => Err(error.only_failure()),
            answer => answer,
        }
    }
}

/// Tree operations on several paths at once, which are kept from landing on each other.
impl Client {
    pub(crate) async fn copy_trees(
        &self,
        sources: Vec<Location>,
        destination: Location,
        options: TreeOptions,
    ) -> Result<Reports> {
        let from: Vec<_> = sources.into_iter().map(Location::source).collect::<Result<_>>()?;
        let to = destination.destination()?;
        self.transfer_trees(internal::Mode::Copy, from, &to, options).await.map(reports)
    }

    pub(crate) async fn move_trees(
        &self,
        sources: Vec<Location>,
        destination: Location,
        options: TreeOptions,
    ) -> Result<Reports> {
        self.move_all(sources, destination, options).await.map(reports)
    }

    /// Moves files into a folder, and answers for each as a move of its own does.
    #[cfg(feature = "cli")]
    pub(crate) async fn move_files(
        &self,
        sources: Vec<Location>,
        folder: Location,
        options: TreeOptions,
    ) -> Result<Vec<Result<Option<crate::values::Written>>>> {
        let written = |summary: Result<internal::Summary, wit::Error>| {
            let mut summary = summary?;
            let last = summary.last.take().map(Into::into);
            summary.into_result().map(|_| last).map_err(Error::only_failure)
        };
        let summaries = self.move_all(sources, folder, options.keep_names(true)).await?;
        Ok(summaries.into_iter().map(written).collect())
    }

    async fn move_all(
        &self,
        sources: Vec<Location>,
        destination: Location,
        options: TreeOptions,
    ) -> Result<Summaries> {
        let from: Vec<_> =
            sources.into_iter().map(Location::source_to_move).collect::<Result<_>>()?;
        let to = self.destination_of_move(&from, destination)?;
        self.transfer_trees(internal::Mode::Move, from, &to, options).await
    }

    async fn transfer_trees(
        &self,
        mode: internal::Mode,
        sources: Vec<BlobPath>,
        to: &BlobPath,
        options: TreeOptions,
    ) -> Result<Summaries> {
        let from = Vec::from_iter(sources.into_iter().map(|source| self.as_source(source)));
        let (settings, options) = (options.settings.clone(), options.into());
        let call =
            blobs!(self, operations.call_transfer(mode, &from, to.wit(), &options, &settings));
        Ok(call.await??)
    }

    /// Copies or moves each source to its own target, under the guards of one tree. The report has
    /// the failures, which are no error here.
    #[doc(hidden)]
    pub async fn transfer_pairs(
        &self,
        pairs: Vec<Pair>,
        moves: bool,
        options: TreeOptions,
    ) -> Result<Report> {
        let pairing = |(source, target, depth): Pair| {
            let (source, target) = self.ends(source, target)?;
            Ok(internal::Pairing { source, target: target.wit().clone(), depth })
        };
        let (mut failures, pairs) = (Vec::new(), pairs.into_iter().map(pairing));
        let pairs = Vec::from_iter(pairs.filter_map(|it| it.map_err(|it| failures.push(it)).ok()));
        let mode = if moves { internal::Mode::Move } else { internal::Mode::Copy };
        let (settings, options) = (options.settings.clone(), options.into());
        let call = blobs!(self, operations.call_transfer_pairs(mode, &pairs, &options, &settings));
        let mut report = Report::from(call.await??);
        report.failures.append(&mut failures);
        Ok(report)
    }

    pub(crate) async fn delete_trees(
        &self,
        paths: &[BlobPath],
        options: TreeOptions,
    ) -> Result<Reports> {
        let paths = Vec::from_iter(paths.iter().map(|path| path.wit().clone()));
        let (settings, options) = (options.settings.clone(), options.into());
        Ok(reports(blobs!(self, operations.call_delete(&paths, &options, &settings)).await??))
    }
}
