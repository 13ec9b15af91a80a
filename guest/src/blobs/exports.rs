//! Ties the `blobs` and `trees` interfaces to the modules that implement them.

use super::settings::Settings;
use super::wit::{
    CopyOptions, Info, ListOptions, Listing, Method, Operation, ReadOptions, Reader, Report,
    Selection, Summary, SyncOptions, TreeOptions, Usage, WriteOptions, Writer, Written,
};
use super::{blob, listing, location, status, sync, tags, transfer, tree, versions};
use crate::bindings::{Component, blobs, storage, trees};
use crate::{Pair, Path, Result};

impl blobs::Guest for Component {
    fn create_default(kind: String, key: String) -> Result<Path> {
        location::create_default(&kind, key)
    }

    fn exists(path: Path, version: Option<String>) -> Result<bool> {
        Ok(status::find(&path, version.as_deref())?.is_some())
    }

    fn is_file(path: Path) -> Result<bool> {
        Ok(status::find(&path, None)?.is_some_and(|info| !info.entry.is_dir))
    }

    fn is_dir(path: Path) -> Result<bool> {
        Ok(status::find(&path, None)?.is_some_and(|info| info.entry.is_dir))
    }

    fn stat(path: Path, version: Option<String>) -> Result<Info> {
        status::whole_stat(&path, version.as_deref())
    }

    fn open_reader(path: Path, options: ReadOptions) -> Result<Reader> {
        blob::open_reader(&path, &options)
    }

    fn open_writer(path: Path, options: WriteOptions) -> Result<Writer> {
        blob::open_writer(&path, options)
    }

    fn copy(source: Path, destination: Path, options: CopyOptions) -> Result<Written> {
        transfer::copy(&source, &destination, &options)
    }

    fn copy_if_changed(from: Path, to: Path, options: CopyOptions) -> Result<Option<Written>> {
        transfer::copy_if_changed(&from, &to, options)
    }

    fn move_file(source: Path, destination: Path, options: CopyOptions) -> Result<Written> {
        transfer::move_blob(&source, &destination, options)
    }

    fn plan_copy(source: Path, destination: Path, version: Option<String>) -> Result<Path> {
        transfer::plan(&source, &destination, version.as_deref())
    }

    fn delete(path: Path, version: Option<String>) -> Result<bool> {
        blob::delete(&path, version.as_deref())
    }

    fn delete_versions(path: Path) -> Result<u64> {
        versions::delete_all(&path)
    }

    fn make_dir(path: Path) -> Result<()> {
        blob::make_dir(&path)
    }

    fn presign(path: Path, method: Method, seconds: u32) -> Result<String> {
        blob::presign(&path, method, seconds)
    }

    fn list_entries(path: Path, options: ListOptions, cursor: Option<String>) -> Result<Listing> {
        listing::list(&path, options, cursor.as_deref())
    }

    fn measure(path: Path, selection: Selection) -> Result<Usage> {
        listing::measure(&path, selection)
    }

    fn copy_tree(source: Path, destination: Path, options: TreeOptions) -> Result<Report> {
        single_report(tree::transfer(
            Operation::Copy,
            &[source],
            &destination,
            &options,
            &Settings::default(),
        ))
    }

    fn move_tree(source: Path, destination: Path, options: TreeOptions) -> Result<Report> {
        single_report(tree::transfer(
            Operation::Move,
            &[source],
            &destination,
            &options,
            &Settings::default(),
        ))
    }

    fn delete_tree(path: Path, options: TreeOptions) -> Result<Report> {
        single_report(tree::delete(&[path], &options, &Settings::default()))
    }

    fn sync(source: Path, destination: Path, options: SyncOptions) -> Result<Report> {
        Ok(sync::sync(&source, &destination, options, Settings::default())?.report)
    }

    fn get_tags(path: Path, version: Option<String>) -> Result<Vec<Pair>> {
        tags::get(&path, version.as_deref())
    }

    fn set_tags(path: Path, version: Option<String>, tags: Vec<Pair>) -> Result<()> {
        tags::set(&path, version.as_deref(), &tags)
    }

    fn update_tags(path: Path, version: Option<String>, tags: Vec<Pair>) -> Result<Vec<Pair>> {
        tags::update(&path, version.as_deref(), tags)
    }

    fn restore(path: Path, version: Option<String>) -> Result<Written> {
        versions::restore(&path, version)
    }

    fn get_version_expiry(folder: Path) -> Result<Option<u32>> {
        folder.check()?;
        storage::get_version_expiry(&folder.folder())
    }

    fn set_version_expiry(folder: Path, days: Option<u32>) -> Result<()> {
        folder.check()?;
        storage::set_version_expiry(&folder.folder(), days)
    }
}

/// The report of an operation on one source.
fn single_report(summaries: Result<Vec<Result<Summary>>>) -> Result<Report> {
    Ok(summaries?.swap_remove(0)?.report)
}

impl trees::Guest for Component {
    fn guess_content_type(key: String) -> Option<String> {
        blob::guess_content_type(&key)
    }

    fn transfer(
        operation: Operation,
        sources: Vec<Path>,
        destination: Path,
        options: TreeOptions,
        settings: Vec<Pair>,
    ) -> Result<Vec<Result<Summary>>> {
        tree::transfer(operation, &sources, &destination, &options, &Settings::parse(settings)?)
    }

    fn delete(
        paths: Vec<Path>,
        options: TreeOptions,
        settings: Vec<Pair>,
    ) -> Result<Vec<Result<Summary>>> {
        tree::delete(&paths, &options, &Settings::parse(settings)?)
    }

    fn sync(from: Path, to: Path, options: SyncOptions, settings: Vec<Pair>) -> Result<Summary> {
        sync::sync(&from, &to, options, Settings::parse(settings)?)
    }

    fn update(path: Path, options: TreeOptions, settings: Vec<Pair>) -> Result<Summary> {
        tree::update(&path, &options, &Settings::parse(settings)?)
    }
}
