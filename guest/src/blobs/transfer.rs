//! Copying and moving one blob.

use super::blob::{check_has_key, guess_content_type};
use super::existing_keys::ExistingKeys;
use super::sync_state::{SyncState, Verdict};
use super::wit::{
    CopyOptions, DiskTraits, Entry, FileType, Job, Operation, Queue, QueueOptions, Written,
};
use super::{destination, location, status};
use crate::bindings::{storage, transfers};
use crate::{ErrorKind, Path, Result, key};

pub fn job(operation: Operation, entry: Entry, destination_key: String, reason: &str) -> Job {
    let fallback_type = guess_content_type(&destination_key);
    Job { id: 0, operation, entry, destination_key, fallback_type, reason: reason.to_owned() }
}

/// The path to write: the destination or, if that is a folder, the source's name in it. It makes
/// no request to a bucket.
pub fn resolve_target(source: &Path, destination: &Path) -> Result<Path> {
    check_has_key(source)?;
    destination.check()?;
    if key::is_dir(&source.key) {
        return Err(source.not_a_blob());
    }
    let is_os_folder = || {
        destination.is_os()
            && matches!(storage::stat(destination, None), Ok(Some(info)) if info.entry.is_dir)
    };
    let target = if key::is_dir(&destination.key) || is_os_folder() {
        destination.with_key(key::below(&destination.key, key::name(&source.key)))
    } else {
        destination.clone()
    };
    target.check().map(|()| target)
}

/// The blob that a copy writes, which must not be the source.
pub fn target(source: &Path, destination: &Path, version: Option<&str>) -> Result<Path> {
    let target = resolve_target(source, destination)?;
    if version.is_none() && location::same_blob(source, &target)? {
        let message = "the source and the destination are the same file";
        return Err(source.error(ErrorKind::InvalidPath, message));
    }
    Ok(target)
}

pub fn plan(source: &Path, destination: &Path, version: Option<&str>) -> Result<Path> {
    let target = target(source, destination, version)?;
    status::stat_blob(source, version).map(|_| target)
}

pub fn copy(source: &Path, destination: &Path, options: &CopyOptions) -> Result<Written> {
    let target = target(source, destination, options.version_id.as_deref())?;
    storage::copy(source, &target, options, guess_content_type(&target.key).as_deref())
        .map_err(|error| status::explain_missing(source, error))
}

/// Runs one job, and gives the ETag of the source as it was read beside what was written.
fn run(
    source: &Path,
    target: &Path,
    mut job: Job,
    options: CopyOptions,
) -> Result<(Option<String>, Written)> {
    let CopyOptions { version_id, condition, attributes } = options;
    job.entry.version_id = version_id;
    let queue = Queue::new(source, target, &QueueOptions { condition, attributes, dry_run: false });
    let outcome = queue.push(&[job]).pop().or_else(|| queue.drain().pop());
    let outcome = outcome.ok_or_else(|| source.error(ErrorKind::Cancelled, "was cancelled"))?;
    Ok((outcome.source_etag, outcome.written?))
}

/// Whether a move takes a link or a special file as it is, as `mv` does.
pub fn moves_links(source: &Path, destination: &Path) -> bool {
    source.has_traits(DiskTraits::MOVES_LINKS) && destination.has_traits(DiskTraits::MOVES_LINKS)
}

pub fn move_blob(source: &Path, destination: &Path, options: CopyOptions) -> Result<Written> {
    if options.version_id.is_some() {
        return Err(source
            .error(ErrorKind::InvalidInput, "one version cannot be moved")
            .hint("copy it, then delete it"));
    }
    source.check()?;
    let is_link = || source.file_type().is_some_and(FileType::is_link);
    let (target, entry) = if moves_links(source, destination) && is_link() {
        (resolve_target(source, destination)?, status::file_entry(source.key.clone(), 0))
    } else {
        (target(source, destination, None)?, status::stat_blob(source, None)?)
    };
    if !target.has_traits(DiskTraits::DISK) {
        let mut existing_keys = ExistingKeys::unlisted(&target.parent_folder());
        destination::check_hides_no_folder(&mut existing_keys, key::name(&target.key))
            .map_err(|error| error.with_path(&target.display()))?;
    }
    let job = job(Operation::Move, entry, target.key.clone(), "");
    run(source, &target, job, options).map(|(_, written)| written)
}

pub fn copy_if_changed(
    source: &Path,
    destination: &Path,
    options: CopyOptions,
) -> Result<Option<Written>> {
    let version = options.version_id.as_deref();
    let target = target(source, destination, version)?;
    let entry = status::stat_blob(source, version)?;
    let existing = storage::stat(&target, None)?.map(|info| info.entry.into());
    let mut sync_state = SyncState::open(source, &target, false);
    let mut verdict = sync_state.compare("", &entry, existing.as_ref());
    if let (Verdict::Doubt(_), Some(existing), None) = (&verdict, &existing, version)
        && transfers::same_content(&[sync_state.ends("")]) == [true]
    {
        verdict = sync_state.confirm("", &entry, existing);
    }
    let written = match verdict {
        Verdict::Unchanged => None,
        Verdict::Copy(reason) | Verdict::Doubt(reason) => {
            let job = job(Operation::Copy, entry, target.key.clone(), reason);
            let (source_etag, written) = run(source, &target, job, options)?;
            sync_state.record("", source_etag.as_deref(), &written);
            Some(written)
        }
    };
    sync_state.finish();
    Ok(written)
}
