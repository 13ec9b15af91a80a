//! Making one folder hold the same files as another.

mod doubts;
mod index;
mod lookalikes;
mod second_look;
mod spellings;

use std::rc::Rc;

use self::doubts::Doubt;
use self::index::DestinationIndex;
use self::lookalikes::Lookalikes;
use super::batch::Batch;
use super::destination::{Claims, Destination};
use super::folders::{FolderSet, folders_of};
use super::listing::{Step, Walk};
use super::location::{self, Overlap};
use super::patterns::{self, Patterns, Roots};
use super::scope::Scope;
use super::settings::{LinkPolicy, Settings};
use super::status;
use super::sync_state::{SyncState, Verdict};
use super::tree::{self, Node, Probed};
use super::wit::{
    Capabilities, Condition, DiskTraits, Entry, FileType, Operation, QueueOptions, Selection,
    Summary, SyncOptions,
};
use crate::bindings::{storage, transfers};
use crate::{Error, ErrorKind, Path, Result, key};

/// A job that is held back, with the reason that its report will give.
struct Deferred {
    operation: Operation,
    entry: Entry,
    relative: String,
    reason: &'static str,
}

/// One sync under way.
struct SyncRun<'a> {
    root: Path,
    settings: &'a Settings,
    patterns: Rc<Patterns>,
    deletes: bool,
    real_folders: bool,
    preserves: bool,
    existing: DestinationIndex,
    destination: Destination,
    claims: Claims,
    source_folders: FolderSet,
    /// Whether the source has shown any file that is not excluded.
    has_files: bool,
    /// The jobs that must wait until a file, link or folder in their way is deleted.
    blocked: Vec<Deferred>,
    /// Whether the destination is a disk with names that a new key could be taken for.
    may_be_refused: bool,
    /// The jobs whose keys that disk refuses, until it is known what will be deleted.
    refused: Vec<Deferred>,
    /// The destination's folders whose names are files in the source.
    shadowed: Vec<String>,
    doubts: Vec<Doubt>,
    lookalikes: Lookalikes,
}

/// The source's walk and its first step.
fn open_source(source: &Path, scope: Scope) -> Result<(Box<Walk>, Step)> {
    match tree::probe(source, &Selection::ALL, false, scope)? {
        Probed::Folder(walk, first) => Ok((walk, first)),
        Probed::File(_) => Err(source
            .error(ErrorKind::NotAFolder, "is a file, and sync takes folders")
            .hint("copy it with the if-changed option")),
    }
}

pub fn sync(
    source: &Path,
    destination: &Path,
    options: SyncOptions,
    mut settings: Settings,
) -> Result<Summary> {
    let SyncOptions { attributes, dry_run, delete, include, exclude } = options;
    settings.include.extend(include);
    settings.exclude.extend(exclude);
    source.check()?;
    destination.check()?;
    patterns::check_leaves_source(&settings, source)?;
    let patterns: Rc<_> =
        Patterns::new(&settings, Roots { source, destination: Some(destination) })?.into();
    if location::overlap(source, destination)? != Overlap::Disjoint {
        let message = format!("overlaps the source {}", source.display());
        return Err(destination.error(ErrorKind::InvalidPath, message));
    }
    let scope = || Scope::new(source, &patterns, settings.links).with_destination(destination);
    let (mut walk, first) = open_source(source, scope())?;

    let (source, root) = (source.folder(), destination.folder());
    let sync_state = SyncState::open(&source, &root, dry_run);
    let mut run = SyncRun::new(&source, &root, &settings, patterns.clone(), delete)?;
    let condition = if settings.skip_existing { Condition::CreateOnly } else { Condition::Always };
    let queue = QueueOptions { condition, attributes, dry_run };
    let mut batch = Batch::new(&source, &root, &queue);
    (batch.sync_state, batch.skips_existing) = (Some(sync_state), settings.skip_existing);
    batch.skips_archived = settings.skip_archived;
    batch.fail(std::mem::take(&mut run.existing.failures));
    let mut listed = Vec::new();
    tree::visit(&mut walk, first, &mut batch, |batch, node| {
        if delete {
            listed.push(run.identity(&node));
        }
        run.visit(batch, node);
    });
    run.settle_doubts(&mut batch);
    batch.drain();
    // A marker that has content stays for as long as its folder does.
    run.existing.files.retain(|name, _| !name.is_empty() && !run.source_folders.contains(name));
    if delete && !batch.has_failed() && run.has_deletes() {
        run.look_again(&mut batch, (&source, scope()), listed);
    }
    run.settle_refused(&mut batch);
    batch.drain();
    std::mem::take(&mut run.lookalikes).warn();

    let is_unconfirmed = delete && !batch.has_failed() && !dry_run && run.empties_root();
    if delete && !batch.has_failed() {
        batch.fail(run.check_max_delete().err());
    }
    if delete && !batch.has_failed() && !is_unconfirmed {
        run.delete(&mut batch, &queue);
    }
    let failures = batch.queue.close_folders();
    batch.fail(failures);
    batch.fail(run.blocked.into_iter().map(|Deferred { entry, .. }| {
        let message = "needs a delete at the destination, and a failed sync deletes nothing";
        source.with_key(entry.key).error(ErrorKind::Incomplete, message)
    }));
    if let Some(sync_state) = batch.sync_state.take() {
        sync_state.finish();
    }
    if is_unconfirmed { Err(tree::unconfirmed_error(&root)) } else { Ok(batch.into_summary()) }
}

impl<'a> SyncRun<'a> {
    fn new(
        source: &Path,
        root: &Path,
        settings: &'a Settings,
        patterns: Rc<Patterns>,
        deletes: bool,
    ) -> Result<Self> {
        let existing = DestinationIndex::list(root, &patterns, settings.links)?;
        let mut claims = Claims::default();
        claims.protect(source)?;
        // The listing tells which files exist, and whether a link could give one two names.
        let mut destination = Destination::new(root, Some(source), false, settings);
        (destination.skips_existing, destination.claims_names) =
            (false, Some(!existing.links.0.is_empty()));
        let is_empty = existing.files.is_empty() && existing.folders.0.iter().all(String::is_empty);
        let mut lookalikes = Lookalikes::default();
        existing.files.keys().for_each(|relative| lookalikes.record(relative));
        Ok(Self {
            root: root.clone(),
            settings,
            patterns,
            deletes,
            real_folders: storage::get_capabilities(root)?.contains(Capabilities::REAL_FOLDERS),
            preserves: root.has_traits(DiskTraits::PRESERVES),
            existing,
            destination,
            claims,
            source_folders: FolderSet::default(),
            has_files: false,
            blocked: Vec::new(),
            may_be_refused: root.is_on_disk() && !is_empty,
            refused: Vec::new(),
            shadowed: Vec::new(),
            doubts: Vec::new(),
            lookalikes,
        })
    }

    fn visit(&mut self, batch: &mut Batch, node: Node) {
        let is_skipped = node.is_link() && self.settings.links == LinkPolicy::Skip;
        let can_be_read = matches!(node.file_type, None | Some(FileType::LinkToFile));
        let Node { relative, mut entry, .. } = node;
        let parent = folders_of(&relative).next_back().unwrap_or_default();
        let is_left_out = is_skipped || !can_be_read;
        if is_left_out && !self.source_folders.contains(parent) && self.patterns.selects(parent) {
            // Its folder is made all the same.
            let entry = status::folder_entry(
                entry.key[..entry.key.len() - key::name(&relative).len()].into(),
            );
            self.visit(
                batch,
                Node { relative: parent.into(), entry, file_type: None, is_behind_link: false },
            );
        }
        self.source_folders.insert_folders_of(&relative);
        if !entry.is_dir && self.existing.folders.contains(&key::to_dir(&relative)) {
            self.shadowed.push(key::to_dir(&relative));
        }
        if !self.patterns.selects(&relative) {
            self.has_files =
                self.has_files || (!entry.is_dir && !self.patterns.excludes(&relative));
            return;
        } else if is_skipped {
            self.existing.keep(&relative);
            return batch.skip(relative);
        }
        if entry.is_dir && !tree::is_bare_folder(&entry) {
            // Some tools put a word in each marker, so a disk's lack of room for it is no failure.
            entry.is_dir = self.root.is_on_disk();
            if entry.is_dir {
                let name = entry.key.escape_debug();
                transfers::warn(&format!("{name}: this blob's content has no place on a disk"));
            }
        }
        self.has_files |= !entry.is_dir;
        self.lookalikes.record(&relative);
        let operation = if entry.is_dir { Operation::MakeDir } else { Operation::Copy };
        if entry.is_dir && !self.root.is_on_disk() {
            return;
        } else if !can_be_read {
            // Its failure must come before any delete, and must not wait for one.
            self.existing.files.remove(&*relative);
            return batch.send(operation, entry, relative, "new");
        } else if self.deletes && self.must_wait(&relative) {
            let is_kept = self.real_folders && self.existing.kept.contains(&key::to_dir(&relative));
            if !entry.is_dir && is_kept {
                let message = "it is a folder, and holds something that the sync leaves alone";
                return batch.fail_entry(
                    entry,
                    relative,
                    Error::new(ErrorKind::IsAFolder, message),
                );
            }
            let reason = "a file and a folder swap places";
            return self.blocked.push(Deferred { operation, entry, relative, reason });
        } else if self.deletes && self.is_refused(&relative) {
            let reason = "the case of a name has changed";
            return self.refused.push(Deferred { operation, entry, relative, reason });
        }

        if self.admits_all()
            && let Err(error) = self.destination.admit(batch, &mut self.claims, &relative)
        {
            return batch.fail_entry(entry, relative, error);
        }
        if let Some(reason) = self.reason_to_send(batch, &relative, &entry) {
            self.send(batch, operation, entry, relative, reason);
        }
    }

    /// Whether something must be deleted before this key is written. A bucket may have real folders
    /// without saying so, as a hierarchical Azure account does, so a new key waits there too.
    fn must_wait(&self, relative: &str) -> bool {
        let is_new = || !self.existing.files.contains_key(relative);
        self.existing.blocks(relative) && (self.real_folders || is_new())
    }

    /// Whether an unchanged file must claim its name too, or has folders whose modes are wanted.
    fn admits_all(&self) -> bool {
        self.preserves || !self.existing.links.0.is_empty()
    }

    fn send(
        &mut self,
        batch: &mut Batch,
        operation: Operation,
        entry: Entry,
        relative: String,
        reason: &'static str,
    ) {
        if self.admits_all() {
            batch.send(operation, entry, relative, reason);
        } else {
            self.destination.send((batch, &mut self.claims), operation, entry, relative, reason);
        }
    }

    /// Why an entry must be sent. None if it is there already, and a file is then counted as
    /// unchanged or skipped, or if that is in doubt.
    fn reason_to_send(
        &mut self,
        batch: &mut Batch,
        relative: &str,
        entry: &Entry,
    ) -> Option<&'static str> {
        if entry.is_dir {
            let is_behind_link = || {
                self.existing.links.covers(relative)
                    && self.root.below(relative).file_type().is_some()
            };
            let is_root = || relative.is_empty() && self.root.file_type().is_some();
            return (!self.existing.folders.contains(relative) && !is_root() && !is_behind_link())
                .then_some("new");
        }
        let existing = self.existing.take(&self.root, relative);
        if existing.is_some() && self.settings.skip_existing {
            batch.skipped += 1;
            return None;
        }
        let verdict = match &existing {
            Some(file) if self.settings.size_only && file.size == entry.size => Verdict::Unchanged,
            _ => batch.sync_state.as_mut()?.compare(relative, entry, existing.as_ref()),
        };
        match verdict {
            Verdict::Copy(reason) => Some(reason),
            Verdict::Doubt(reason) => {
                let (relative, entry) = (relative.to_owned(), entry.clone());
                self.add_doubt(batch, Doubt { relative, entry, existing: existing?, reason });
                None
            }
            Verdict::Unchanged => {
                batch.report.unchanged += 1;
                None
            }
        }
    }

    /// Whether the deletes would empty a whole bucket, as they do for a volume that is not mounted.
    fn empties_root(&self) -> bool {
        let is_confirmed = self.settings.whole_root;
        self.root.key.is_empty()
            && !is_confirmed
            && !self.has_files
            && !self.existing.files.is_empty()
    }

    fn check_max_delete(&self) -> Result<()> {
        let count = self.existing.files.len() as u64;
        match self.settings.max_delete.filter(|most| count > *most) {
            None => Ok(()),
            Some(most) => {
                let message =
                    format!("nothing was deleted: {count} would go, and the limit is {most}");
                Err(self
                    .root
                    .error(ErrorKind::LimitExceeded, message)
                    .hint("check the source, or raise --max-delete"))
            }
        }
    }

    /// The folders or markers that the source lacks, the deepest first. `emptied` have lost a file.
    fn stale_folders(&self, emptied: &FolderSet) -> impl Iterator<Item = &String> {
        let DestinationIndex { folders, markers, kept, .. } = &self.existing;
        if self.real_folders { folders } else { markers }.0.iter().rev().filter(|folder| {
            let taken =
                self.patterns.selects(folder) || (self.real_folders && emptied.contains(folder));
            let stays = self.real_folders && kept.contains(folder);
            taken && !stays && !folder.is_empty() && !self.source_folders.contains(folder)
        })
    }

    fn has_deletes(&self) -> bool {
        !self.existing.files.is_empty()
            || self.stale_folders(&FolderSet::default()).next().is_some()
    }

    /// Deletes what the source lacks, and then sends what was waiting for that.
    fn delete(&mut self, batch: &mut Batch, queue: &QueueOptions) {
        let mut deletes = Batch::new(&self.root, &self.root, queue);
        let mut emptied = FolderSet::default();
        for (relative, file) in std::mem::take(&mut self.existing.files) {
            emptied.insert_folders_of(&relative);
            let entry = status::file_entry(self.root.below(&relative).key, file.size);
            deletes.delete(entry, "not in source");
        }
        deletes.drain();
        for folder in self.stale_folders(&emptied).filter(|_| !queue.dry_run) {
            // A folder that has gained a file meanwhile stays.
            let removed = storage::delete(&self.root.below(folder), None);
            deletes.fail(removed.err().filter(|error| error.kind != ErrorKind::IsAFolder));
        }
        batch.report.deleted = deletes.report.deleted;
        batch.fail(deletes.report.failures);

        for Deferred { operation, entry, relative, reason } in std::mem::take(&mut self.blocked) {
            if queue.dry_run {
                // What stands in the way is still there.
                batch.send(operation, entry, relative, reason);
            } else {
                self.destination.send(
                    (batch, &mut self.claims),
                    operation,
                    entry,
                    relative,
                    reason,
                );
            }
        }
        batch.drain();
    }
}
