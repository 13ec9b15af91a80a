//! Copying and moving one blob.

use super::blob::check_has_key;
use super::existing_keys::ExistingKeys;
use super::sync_state::{SyncState, Verdict};
use super::wit::{
    CopyOptions, Entry, FileType, Job, Knowledge, Location, Operation, Terms, Traits, Written,
};
use super::{destination, location, queue, status};
use crate::bindings::{stores, transfers};
use crate::rules::fallback_type;
use crate::{ErrorKind, Result, key};

/// The path to write: the destination or, if that is a folder, the source's name in it. It makes
/// no request to a bucket.
pub fn resolve_target(source: &Location, destination: &Location) -> Result<Location> {
    check_has_key(source)?;
    destination.check()?;
    if key::is_dir(&source.key) {
        return Err(source.not_a_blob());
    }
    let is_os_folder = || {
        destination.is_os()
            && matches!(stores::stat(destination, None), Ok(Some(info)) if info.entry.is_dir)
    };
    let target = if key::is_dir(&destination.key) || is_os_folder() {
        destination.with_key(key::below(&destination.key, key::name(&source.key)))
    } else {
        destination.clone()
    };
    target.check().map(|()| target)
}

/// The blob that a copy writes, which must not be the source.
pub fn target(
    source: &Location,
    destination: &Location,
    version: Option<&str>,
) -> Result<Location> {
    let target = resolve_target(source, destination)?;
    if version.is_none() && location::same_blob(source, &target)? {
        let message = "the source and the destination are the same file";
        return Err(source.error(ErrorKind::InvalidPath, message));
    }
    Ok(target)
}

pub fn plan(source: &Location, destination: &Location, version: Option<&str>) -> Result<Location> {
    let target = target(source, destination, version)?;
    status::stat_blob(source, version).map(|_| target)
}

pub fn copy(
    source: &Location,
    destination: &Location,
    CopyOptions { version_id, condition, attributes }: CopyOptions,
    preserve: bool,
) -> Result<Written> {
    let version = version_id.as_deref();
    let target = target(source, destination, version)?;
    let (terms, guess) =
        (Terms::new(condition, attributes, preserve), fallback_type(&source.key, &target.key));
    transfers::copy(source, version, &target, &terms, guess.as_deref())
        .map_err(|error| status::explain_missing(source, error))
}

/// Whether a move takes a link or a special file as it is, as `mv` does.
pub fn moves_links(source: &Location, destination: &Location) -> bool {
    source.has_traits(Traits::MOVES_LINKS) && destination.has_traits(Traits::MOVES_LINKS)
}

/// A blob's entry and, unless only a listing shows it, its whole status.
fn describe(blob: &Location) -> Result<(Entry, Knowledge)> {
    match stores::stat(blob, None) {
        Ok(Some(status)) if !status.entry.is_dir => {
            Ok((status.entry.clone(), Knowledge::Status(status)))
        }
        Err(error) if error.kind == ErrorKind::Unavailable => Err(error),
        _ => Ok((status::stat_blob(blob, None)?, Knowledge::Entry)),
    }
}

pub fn move_blob(
    source: &Location,
    destination: &Location,
    CopyOptions { version_id, condition, attributes }: CopyOptions,
    preserve: bool,
) -> Result<Written> {
    if version_id.is_some() {
        return Err(source
            .error(ErrorKind::InvalidInput, "one version cannot be moved")
            .hint("copy it, then delete it"));
    }
    source.check()?;
    let is_link = || source.file_type().is_some_and(FileType::is_link);
    let (target, (entry, known)) = if moves_links(source, destination) && is_link() {
        let link = status::file_entry(source.key.clone(), 0);
        (resolve_target(source, destination)?, (link, Knowledge::Entry))
    } else {
        (target(source, destination, None)?, describe(source)?)
    };
    if !target.has_traits(Traits::DISK) {
        let mut existing_keys = ExistingKeys::unlisted(&target.parent_folder());
        destination::check_hides_no_folder(&mut existing_keys, key::name(&target.key))
            .map_err(|error| error.with_path(&target.display()))?;
    }
    let entry = Entry { version_id: None, ..entry };
    let job = Job { known, ..Job::new(Operation::Move, entry, target.key.clone(), "") };
    Ok(queue::run(source, &target, job, &Terms::new(condition, attributes, preserve))?.written)
}

pub fn copy_if_changed(
    source: &Location,
    destination: &Location,
    CopyOptions { version_id, condition, attributes }: CopyOptions,
    preserve: bool,
) -> Result<Option<Written>> {
    let version = version_id.as_deref();
    let target = target(source, destination, version)?;
    let entry = status::stat_blob(source, version)?;
    let existing = stores::stat(&target, None)?.map(|info| info.entry.into());
    let mut sync_state = SyncState::open(source, &target, preserve, false);
    let mut verdict = sync_state.compare("", &entry, existing.as_ref());
    if let (Verdict::Compare(_), Some(existing), None) = (&verdict, &existing, version)
        && stores::same_content(&[sync_state.ends("")]) == [true]
    {
        verdict = sync_state.confirm("", &entry, existing);
    }
    let written = match verdict {
        Verdict::Unchanged => None,
        Verdict::Copy(reason) | Verdict::Compare(reason) => {
            let job = Job::new(
                Operation::Copy,
                Entry { version_id, ..entry },
                target.key.clone(),
                reason,
            );
            let copied =
                queue::run(source, &target, job, &Terms::new(condition, attributes, preserve))?;
            sync_state.record("", copied.source.etag.as_deref(), &copied.written);
            Some(copied.written)
        }
    };
    sync_state.finish();
    Ok(written)
}
