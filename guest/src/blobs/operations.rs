//! Ties the internal interface `operations` to the modules that implement it.

use super::wit::{
    CopyOptions, ListOptions, Listing, Location, Mode, Pairing, Settings, Status, Summary,
    SyncOptions, TreeOptions, Written,
};
use super::{listing, location, rename, status, sync, touch, transfer, tree};
use crate::bindings::{Component, operations};
use crate::{Pair, Path, Result};

impl operations::Guest for Component {
    fn parse_account(text: String, defaults: Vec<Pair>) -> Result<Option<Path>> {
        location::parse_account(&text, &defaults)
    }

    fn stat(path: Path, version: Option<String>) -> Result<Status> {
        status::whole_stat(&path.into(), version.as_deref())
    }

    fn list_entries(path: Path, options: ListOptions, cursor: Option<String>) -> Result<Listing> {
        listing::list(&path.into(), options, cursor.as_deref())
    }

    fn plan_copy(from: Location, to: Path, version: Option<String>) -> Result<Path> {
        transfer::plan(&from, &to.into(), version.as_deref()).map(|it| it.path)
    }

    fn copy(from: Location, to: Path, options: CopyOptions, preserve: bool) -> Result<Written> {
        transfer::copy(&from, &to.into(), options, preserve)
    }

    fn copy_if_changed(
        from: Location,
        to: Path,
        options: CopyOptions,
        preserve: bool,
    ) -> Result<Option<Written>> {
        transfer::copy_if_changed(&from, &to.into(), options, preserve)
    }

    fn move_file(
        from: Location,
        to: Path,
        options: CopyOptions,
        preserve: bool,
    ) -> Result<Written> {
        transfer::move_blob(&from, &to.into(), options, preserve)
    }

    fn rename(from: Location, to: Path) -> Result<Summary> {
        rename::rename(&from, &to.into())
    }

    fn touch(path: Path, may_exist: bool) -> Result<()> {
        touch::touch(&path.into(), may_exist)
    }

    fn transfer(
        mode: Mode,
        sources: Vec<Location>,
        destination: Path,
        options: TreeOptions,
        settings: Settings,
    ) -> Result<Vec<Result<Summary>>> {
        tree::transfer(mode, &sources, &destination.into(), &options, &settings)
    }

    fn transfer_pairs(
        mode: Mode,
        pairs: Vec<Pairing>,
        options: TreeOptions,
        settings: Settings,
    ) -> Result<Summary> {
        tree::transfer_pairs(mode, pairs, &options, &settings)
    }

    fn delete(
        paths: Vec<Path>,
        options: TreeOptions,
        settings: Settings,
    ) -> Result<Vec<Result<Summary>>> {
        tree::delete(&Vec::from_iter(paths.into_iter().map(Location::from)), &options, &settings)
    }

    fn sync(from: Location, to: Path, options: SyncOptions, settings: Settings) -> Result<Summary> {
        sync::sync(&from, &to.into(), options, settings)
    }

    fn update(path: Path, options: TreeOptions, settings: Settings) -> Result<Summary> {
        tree::update(&path.into(), &options, &settings)
    }
}
