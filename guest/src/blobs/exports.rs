//! Ties the public interface `blobs` to the modules that implement it.

use super::wit::{
    self, CopyOptions, ListOptions, Location, Method, Mode, ReadOptions, Reader, Report, Selection,
    Settings, Summary, SyncOptions, TreeOptions, Usage, WriteOptions, Writer, Written,
};
use super::{blob, listing, location, status, sync, tags, transfer, tree, versions};
use crate::bindings::blobs::{self, Entry, Info, Listing};
use crate::bindings::{Component, storage};
use crate::{Pair, Path, Result};

impl blobs::Guest for Component {
    fn create_default(kind: String, key: String) -> Result<Path> {
        location::create_default(&kind, key)
    }

    fn exists(path: Path, version: Option<String>) -> Result<bool> {
        Ok(status::find(&path.into(), version.as_deref())?.is_some())
    }

    fn is_file(path: Path) -> Result<bool> {
        Ok(status::find(&path.into(), None)?.is_some_and(|info| !info.entry.is_dir))
    }

    fn is_dir(path: Path) -> Result<bool> {
        Ok(status::find(&path.into(), None)?.is_some_and(|info| info.entry.is_dir))
    }

    fn stat(path: Path, version: Option<String>) -> Result<Info> {
        status::whole_stat(&path.into(), version.as_deref()).map(Info::from)
    }

    fn open_reader(path: Path, options: ReadOptions) -> Result<Reader> {
        blob::open_reader(&path.into(), &options)
    }

    fn open_writer(path: Path, options: WriteOptions) -> Result<Writer> {
        blob::open_writer(&path.into(), options)
    }

    fn copy(source: Path, destination: Path, options: CopyOptions) -> Result<Written> {
        transfer::copy(&source.into(), &destination.into(), options, false)
    }

    fn copy_if_changed(from: Path, to: Path, options: CopyOptions) -> Result<Option<Written>> {
        transfer::copy_if_changed(&from.into(), &to.into(), options, false)
    }

    fn move_file(source: Path, destination: Path, options: CopyOptions) -> Result<Written> {
        transfer::move_blob(&source.into(), &destination.into(), options, false)
    }

    fn plan_copy(source: Path, destination: Path, version: Option<String>) -> Result<Path> {
        transfer::plan(&source.into(), &destination.into(), version.as_deref()).map(|it| it.path)
    }

    fn delete(path: Path, version: Option<String>) -> Result<bool> {
        blob::delete(&path.into(), version.as_deref())
    }

    fn delete_versions(path: Path) -> Result<u64> {
        versions::delete_all(&path.into())
    }

    fn make_dir(path: Path) -> Result<()> {
        blob::make_dir(&path.into())
    }

    fn presign(path: Path, method: Method, seconds: u32) -> Result<String> {
        blob::presign(&path.into(), method, seconds)
    }

    fn list_entries(path: Path, options: ListOptions, cursor: Option<String>) -> Result<Listing> {
        let page = listing::list(&path.into(), options, cursor.as_deref())?;
        let entries = page.entries.into_iter().map(Entry::from).collect();
        Ok(Listing { entries, failures: page.failures, cursor: page.cursor })
    }

    fn measure(path: Path, selection: Selection) -> Result<Usage> {
        listing::measure(&path.into(), selection)
    }

    fn copy_tree(source: Path, destination: Path, options: TreeOptions) -> Result<Report> {
        single_report(tree::transfer(
            Mode::Copy,
            &[source.into()],
            &destination.into(),
            &options,
            &Settings::default(),
        ))
    }

    fn move_tree(source: Path, destination: Path, options: TreeOptions) -> Result<Report> {
        single_report(tree::transfer(
            Mode::Move,
            &[source.into()],
            &destination.into(),
            &options,
            &Settings::default(),
        ))
    }

    fn delete_tree(path: Path, options: TreeOptions) -> Result<Report> {
        single_report(tree::delete(&[path.into()], &options, &Settings::default()))
    }

    fn sync(source: Path, destination: Path, options: SyncOptions) -> Result<Report> {
        Ok(sync::sync(&source.into(), &destination.into(), options, Settings::default())?.report)
    }

    fn get_tags(path: Path, version: Option<String>) -> Result<Vec<Pair>> {
        tags::get(&path.into(), version.as_deref())
    }

    fn set_tags(path: Path, version: Option<String>, tags: Vec<Pair>) -> Result<()> {
        tags::set(&path.into(), version.as_deref(), &tags)
    }

    fn update_tags(path: Path, version: Option<String>, tags: Vec<Pair>) -> Result<Vec<Pair>> {
        tags::update(&path.into(), version.as_deref(), tags)
    }

    fn restore(path: Path, version: Option<String>) -> Result<Written> {
        versions::restore(&path.into(), version)
    }

    fn get_version_expiry(folder: Path) -> Result<Option<u32>> {
        let folder = Location::from(folder);
        folder.check()?;
        storage::get_version_expiry(&folder.folder())
    }

    fn set_version_expiry(folder: Path, days: Option<u32>) -> Result<()> {
        let folder = Location::from(folder);
        folder.check()?;
        storage::set_version_expiry(&folder.folder(), days)
    }
}

/// The report of an operation on one source.
fn single_report(summaries: Result<Vec<Result<Summary>>>) -> Result<Report> {
    Ok(summaries?.swap_remove(0)?.report)
}

impl From<wit::Entry> for Entry {
    fn from(entry: wit::Entry) -> Self {
        let wit::Entry { key, is_dir, size, modified, etag, md5, version_id, .. } = entry;
        let (is_latest, is_delete_marker) = (entry.is_latest, entry.is_delete_marker);
        Self { key, is_dir, size, modified, etag, md5, version_id, is_latest, is_delete_marker }
    }
}

impl From<wit::Status> for Info {
    fn from(wit::Status { entry, headers, metadata, expires, .. }: wit::Status) -> Self {
        Self { entry: entry.into(), headers, metadata, expires }
    }
}
