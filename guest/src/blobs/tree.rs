//! Copying, moving and deleting everything under a folder.

use super::batch::Batch;
use super::listing::{Step, Walk};
use super::location::{self, Overlap};
use super::wit::{Capabilities, Condition, Entry, Operation, QueueOptions, Report, TreeOptions};
use super::{status, transfer};
use crate::bindings::storage;
use crate::{ErrorKind, Path, Result};

fn queue_options(options: &TreeOptions) -> QueueOptions {
    let TreeOptions { condition, attributes, dry_run, .. } = options.clone();
    QueueOptions { condition, attributes, dry_run }
}

fn confirm_emptying(path: &Path, options: &TreeOptions) -> Result<()> {
    let takes_all = options.selection.filter.is_none()
        && matches!(options.selection.glob.as_deref(), None | Some("**" | "**/*"));
    if path.key.is_empty() && takes_all && !options.whole_root && !options.dry_run {
        let mut error = path.error(ErrorKind::InvalidInput, "this would empty the whole root");
        error.code = Some("NotConfirmed".into());
        return Err(error.hint("confirm it with --yes, or with the whole-root option"));
    }
    Ok(())
}

/// Visits each page after the next one is listed: some stores lose their place when the entry that
/// a token names is deleted. A listing that breaks off is one more failure.
pub fn visit(
    mut walk: Walk,
    first: Step,
    batch: &mut Batch,
    mut each: impl FnMut(&mut Batch, String, Entry),
) {
    let mut step = Some(Ok(first));
    while let Some(current) = step {
        let Step { entries, failures } = match current {
            Ok(current) => current,
            Err(error) => return batch.fail([error]),
        };
        step = (!walk.is_done()).then(|| walk.step());
        batch.fail(failures);
        for entry in entries {
            each(batch, walk.relative(&entry).to_owned(), entry);
        }
        batch.push();
    }
}

/// Steps until it is known that the path exists, and whether it is a blob.
pub fn first_step(walk: &mut Walk) -> Result<Step> {
    loop {
        let step = walk.step()?;
        if walk.is_done() || !step.entries.is_empty() || !step.failures.is_empty() {
            return Ok(step);
        }
    }
}

/// Removes a folder whose files are gone. A real one goes with its empty subfolders.
fn remove_folders(
    batch: &mut Batch,
    folder: &Path,
    markers: Vec<Entry>,
    dry_run: bool,
) -> Result<()> {
    if storage::get_capabilities(folder)?.contains(Capabilities::REAL_FOLDERS) {
        batch.delete_folders(vec![status::folder_entry(folder.key.clone())]);
        return Ok(());
    }
    let listed_own = markers.iter().any(|marker| marker.key == folder.key);
    batch.delete_folders(markers);
    // Some stores keep a folder's marker beside the folder, where no listing of it looks.
    if !listed_own && !dry_run && !folder.key.is_empty() && !batch.has_failed() {
        batch.fail(storage::delete(folder, None).err());
    }
    Ok(())
}

pub fn transfer(
    operation: Operation,
    source: &Path,
    destination: &Path,
    options: TreeOptions,
) -> Result<Report> {
    let moves = operation == Operation::Move;
    destination.check()?;
    if matches!(options.condition, Condition::IfMatch(_)) {
        return Err(destination.error(ErrorKind::InvalidInput, "an ETag cannot guard a whole tree"));
    }
    if moves {
        confirm_emptying(source, &options)?;
    }
    let mut walk = Walk::tree(source, options.selection.clone(), false)?;
    let overlap = location::overlap(source, destination)?;
    if matches!(overlap, Overlap::DestinationInside) {
        let message = format!("is the source, or is inside it ({})", source.display());
        return Err(destination.error(ErrorKind::InvalidPath, message));
    }
    let first = first_step(&mut walk)?;
    if walk.found_blob {
        let target = transfer::target(source, destination, None)?;
        let mut batch = Batch::new(source, &target, &queue_options(&options));
        visit(walk, first, &mut batch, |batch, _, entry| {
            batch.send(operation, entry, String::new(), "");
        });
        batch.drain();
        return Ok(batch.report);
    }

    // A bucket needs no marker for a disk's empty folder, unless a move would otherwise lose it.
    let keeps_folders = moves || !source.is_on_disk() || destination.is_on_disk();
    let mut markers = Vec::new();
    let mut batch = Batch::new(source, &destination.folder(), &queue_options(&options));
    let is_empty = first.entries.is_empty() && first.failures.is_empty();
    if is_empty && keeps_folders && options.selection.is_all() {
        let own = status::folder_entry(source.folder().key);
        batch.send(Operation::MakeDir, own, String::new(), "");
    }
    visit(walk, first, &mut batch, |batch, relative, entry| {
        if matches!(&overlap, Overlap::SourceInside(inner) if relative.starts_with(inner)) {
            let message = "would land inside the source, on a file that may not be read yet";
            batch.fail([source.at(entry.key).error(ErrorKind::InvalidPath, message)]);
        } else if !entry.is_dir || entry.size > 0 {
            batch.send(operation, entry, relative, "");
        } else if keeps_folders {
            markers.push(entry.clone());
            batch.send(Operation::MakeDir, entry, relative, "");
        }
    });
    batch.drain();
    if moves && options.selection.is_all() && !batch.has_failed() {
        remove_folders(&mut batch, &source.folder(), markers, options.dry_run)?;
    }
    Ok(batch.report)
}

pub fn delete(path: &Path, options: TreeOptions) -> Result<Report> {
    confirm_emptying(path, &options)?;
    let mut walk = Walk::tree(path, options.selection.clone(), options.all_versions)?;
    let first = first_step(&mut walk)?;
    let removes_folders = options.selection.is_all() && !walk.found_blob;
    let mut markers = Vec::new();
    let mut batch = Batch::new(path, path, &queue_options(&options));
    visit(walk, first, &mut batch, |batch, _, mut entry| {
        entry.version_id = entry.version_id.filter(|_| options.all_versions);
        if entry.is_dir { markers.push(entry) } else { batch.delete(entry, "") }
    });
    batch.drain();
    if removes_folders && !batch.has_failed() {
        remove_folders(&mut batch, &path.folder(), markers, options.dry_run)?;
    }
    Ok(batch.report)
}
