//! Making one folder hold the same files as another.

use std::collections::{BTreeMap, BTreeSet};

use super::batch::Batch;
use super::listing::Walk;
use super::location::{self, Overlap};
use super::unchanged::{Memory, Present, Verdict};
use super::wit::{
    Capabilities, Condition, Entry, Operation, QueueOptions, Report, Selection, SyncOptions,
};
use super::{status, tree};
use crate::bindings::storage;
use crate::glob::Glob;
use crate::{Error, ErrorKind, Path, Result, key};

/// The include and exclude patterns. They apply to both sides.
struct Patterns {
    include: Vec<Glob>,
    exclude: Vec<Glob>,
}

impl Patterns {
    fn new(options: &SyncOptions) -> Result<Self> {
        let compile = |pattern: &String| match pattern.strip_prefix('/') {
            Some(anchored) => Glob::new(anchored),
            None if pattern.is_empty() || key::to_file(pattern).contains('/') => Glob::new(pattern),
            None => Glob::new(&format!("**/{pattern}")),
        };
        Ok(Self {
            include: options.include.iter().map(compile).collect::<Result<_>>()?,
            exclude: options.exclude.iter().map(compile).collect::<Result<_>>()?,
        })
    }

    fn take(&self, relative: &str) -> bool {
        let hits =
            |glob: &Glob| glob.matches(relative) || folders_of(relative).any(|f| glob.matches(f));
        (self.include.is_empty() || self.include.iter().any(hits)) && !self.exclude.iter().any(hits)
    }
}

/// `a/` and `a/b/`, for `a/b/c` and for `a/b/`.
fn folders_of(relative: &str) -> impl DoubleEndedIterator<Item = &str> {
    relative.match_indices('/').map(|(slash, _)| &relative[..=slash])
}

#[derive(Default)]
struct Folders(BTreeSet<String>);

impl Folders {
    fn add_those_of(&mut self, relative: &str) {
        for folder in folders_of(relative).rev() {
            if self.0.contains(folder) {
                break;
            }
            self.0.insert(folder.to_owned());
        }
    }
}

/// The whole destination, since the order of two listings cannot be trusted to agree.
#[derive(Default)]
struct Destination {
    /// Each is taken out when the source shows it, which leaves those that the source lacks.
    files: BTreeMap<Box<str>, Present>,
    folders: Folders,
    markers: Folders,
    failures: Vec<Error>,
}

impl Destination {
    fn list(folder: &Path, patterns: &Patterns) -> Result<Self> {
        let mut walk = Walk::tree(folder, Selection::ALL, false)?;
        let mut listed = Self::default();
        while !walk.is_done() {
            let step = match walk.step() {
                Err(error) if error.kind == ErrorKind::DoesNotExist && error.code.is_none() => {
                    break;
                }
                step => step?,
            };
            listed.failures.extend(step.failures);
            for entry in step.entries {
                let relative = walk.relative(&entry);
                listed.folders.add_those_of(relative);
                if entry.is_dir {
                    listed.markers.0.insert(relative.to_owned());
                } else if patterns.take(relative) {
                    listed.files.insert(relative.into(), entry.into());
                }
            }
        }
        Ok(listed)
    }

    /// Whether a file or folder of the destination stands where the other sort is needed.
    fn blocks(&self, relative: &str) -> bool {
        (!key::is_dir(relative) && self.folders.0.contains(&key::to_dir(relative)))
            || folders_of(relative).any(|folder| self.files.contains_key(key::to_file(folder)))
    }
}

pub fn sync(source: &Path, destination: &Path, options: SyncOptions) -> Result<Report> {
    let patterns = Patterns::new(&options)?;
    destination.check()?;
    let mut walk = Walk::tree(source, Selection::ALL, false)?;
    if !matches!(location::overlap(source, destination)?, Overlap::Apart) {
        let message = format!("overlaps the source {}", source.display());
        return Err(destination.error(ErrorKind::InvalidPath, message));
    }
    let first = tree::first_step(&mut walk)?;
    if walk.found_blob {
        return Err(source
            .error(ErrorKind::NotAFolder, "is a file, and sync takes folders")
            .hint("copy it with the if-changed option"));
    }

    let (source, destination) = (source.folder(), destination.folder());
    let memory = Memory::open(&source, &destination, options.dry_run);
    let mut present = Destination::list(&destination, &patterns)?;
    let real_folders =
        storage::get_capabilities(&destination)?.contains(Capabilities::REAL_FOLDERS);
    let SyncOptions { attributes, dry_run, delete, .. } = options;
    let queue = QueueOptions { condition: Condition::Always, attributes, dry_run };
    let mut batch = Batch::new(&source, &destination, &queue);
    batch.memory = Some(memory);
    batch.fail(std::mem::take(&mut present.failures));

    let mut source_folders = Folders::default();
    let mut blocked = Vec::new();
    tree::visit(walk, first, &mut batch, |batch, relative, entry| {
        source_folders.add_those_of(&relative);
        let (Some(memory), true) = (&mut batch.memory, patterns.take(&relative)) else { return };
        let (operation, reason) = if !entry.is_dir {
            match memory.judge(&relative, &entry, present.files.remove(&*relative).as_ref()) {
                Verdict::Unchanged => return batch.report.unchanged += 1,
                Verdict::Copy(reason) => (Operation::Copy, reason),
            }
        } else if destination.is_on_disk() && !present.folders.0.contains(&relative) {
            (Operation::MakeDir, "new")
        } else {
            return;
        };
        if delete && real_folders && present.blocks(&relative) {
            blocked.push((operation, entry, relative));
        } else {
            batch.send(operation, entry, relative, reason);
        }
    });
    batch.drain();

    if delete && !batch.has_failed() {
        let mut deletes = Batch::new(&destination, &destination, &queue);
        let mut emptied = Folders::default();
        for (relative, file) in present.files {
            emptied.add_those_of(&relative);
            let key = [&destination.key, &*relative].concat();
            let entry = Entry { is_dir: false, size: file.size, ..status::folder_entry(key) };
            deletes.delete(entry, "not in source");
        }
        deletes.drain();
        let folders = if real_folders { present.folders } else { present.markers };
        let stale = folders.0.iter().rev().filter(|folder| {
            let taken = patterns.take(folder) || (real_folders && emptied.0.contains(*folder));
            taken && !folder.is_empty() && !source_folders.0.contains(*folder)
        });
        if !dry_run {
            stale.for_each(|folder| remove_if_empty(&mut deletes, &destination, folder));
        }
        batch.report.deleted = deletes.report.deleted;
        batch.fail(deletes.report.failures);
        for (operation, entry, relative) in blocked {
            batch.send(operation, entry, relative, "a file and a folder swap places");
        }
        batch.drain();
    } else {
        batch.fail(blocked.into_iter().map(|(_, entry, _)| {
            let message = "needs a delete at the destination, and a failed sync deletes nothing";
            source.at(entry.key).error(ErrorKind::Incomplete, message)
        }));
    }
    if let Some(memory) = batch.memory {
        memory.finish();
    }
    Ok(batch.report)
}

/// A folder that still holds excluded files stays.
fn remove_if_empty(deletes: &mut Batch, destination: &Path, folder: &str) {
    let removed = storage::delete(&destination.at([&destination.key, folder].concat()), None);
    deletes.fail(removed.err().filter(|error| error.kind != ErrorKind::IsAFolder));
}
