//! Making one folder hold the same files as another.

mod checksums;
mod index;
mod lookalikes;
mod second_look;
mod spellings;

use std::rc::Rc;

use self::checksums::Comparison;
use self::index::DestinationIndex;
use self::lookalikes::Lookalikes;
use super::batch::Batch;
use super::destination::{Claims, Destination};
use super::folders::{FolderSet, folders_of};
use super::listing::{Step, Walk};
use super::location::{self, Overlap};
use super::patterns::{self, Patterns, Roots};
use super::scope::Scope;
use super::settings::LinkPolicy;
use super::status;
use super::sync_state::{SyncState, Verdict};
use super::tree::{self, Fate, Markers, Node, Probed};
use super::wit::{
    Capabilities, Condition, Entry, FileType, Location, Operation, Selection, Settings, Summary,
    SyncOptions, Terms, Traits,
};
use crate::bindings::stores;
use crate::{Error, ErrorKind, Result, key};

/// A job that is held back, with the reason that its report will give.
struct Deferred {
    operation: Operation,
    entry: Entry,
    relative: String,
    reason: &'static str,
}

/// One sync under way.
struct SyncRun<'a> {
    root: Location,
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
    comparisons: Vec<Comparison>,
    lookalikes: Lookalikes,
}

/// The source's walk and its first step.
fn open_source(source: &Location, scope: Scope) -> Result<(Box<Walk>, Step)> {
    match tree::probe(source, &Selection::ALL, false, scope)? {
        Probed::Folder(walk, first) => Ok((walk, first)),
        Probed::File(_) => Err(source
            .error(ErrorKind::NotAFolder, "is a file, and sync takes folders")
            .hint("copy it with the if-changed option")),
    }
}

pub fn sync(
    source: &Location,
    destination: &Location,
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
    let scope = || Scope::new(source, &patterns, settings.links()).with_destination(destination);
    let (mut walk, first) = open_source(source, scope())?;

    let (source, root) = (source.folder(), destination.folder());
    let sync_state = SyncState::open(&source, &root, settings.preserve, dry_run);
    let mut run = SyncRun::new(&source, &root, &settings, patterns.clone(), delete)?;
    let condition = if settings.skip_existing { Condition::CreateOnly } else { Condition::Always };
    let terms = Terms { dry_run, ..Terms::new(condition, attributes, settings.preserve) };
    let mut batch = Batch::new(&source, &root, &terms).skipping(&settings);
    batch.sync_state = Some(sync_state);
    batch.fail(std::mem::take(&mut run.existing.failures));
    let mut listed = Vec::new();
    run.visit_source(&mut batch, (&mut walk, first), |run, node| {
        listed.extend(delete.then(|| run.identity(node)));
        true
    });
    run.compare_checksums(&mut batch);
    batch.drain();
    // A marker that has content stays for as long as its folder does.
    run.existing.files.retain(|name, _| !name.is_empty() && !run.source_folders.contains(name));
    if delete && !batch.has_failed() && run.has_deletes() {
        run.look_again(&mut batch, (&source, scope()), listed);
    }
    run.settle_refused(&mut batch);
    batch.drain();
    batch.warnings.extend(std::mem::take(&mut run.lookalikes).warnings());

    if delete {
        let warn = |pattern| format!("the exclusion {pattern} matches nothing on either side");
        batch.warnings.extend(patterns.unmatched().map(warn));
    }

    let is_unconfirmed = delete && !batch.has_failed() && !dry_run && run.empties_root();
    if delete && !batch.has_failed() {
        batch.fail(run.check_max_delete().err());
    }
    if delete && !batch.has_failed() && !is_unconfirmed {
        run.delete(&mut batch, &terms);
    }
    batch.close_folders();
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
        source: &Location,
        root: &Location,
        settings: &'a Settings,
        patterns: Rc<Patterns>,
        deletes: bool,
    ) -> Result<Self> {
        let existing = DestinationIndex::list(root, &patterns, settings.links())?;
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
            real_folders: stores::get_capabilities(root)?.contains(Capabilities::REAL_FOLDERS),
            preserves: settings.preserve && root.has_traits(Traits::FILE_SYSTEM),
            existing,
            destination,
            claims,
            source_folders: FolderSet::default(),
            has_files: false,
            blocked: Vec::new(),
            may_be_refused: root.is_on_disk() && !is_empty,
            refused: Vec::new(),
            shadowed: Vec::new(),
            comparisons: Vec::new(),
            lookalikes,
        })
    }

    /// Takes in each entry of a listing of the source that `is_wanted` accepts.
    fn visit_source(
        &mut self,
        batch: &mut Batch,
        (walk, first): (&mut Walk, Step),
        mut is_wanted: impl FnMut(&Self, &Node) -> bool,
    ) {
        let mut markers = Markers::new(&batch.jobs.source, &self.root);
        let mut take = |batch: &mut Batch, fate| match fate {
            Fate::Sent(node) | Fate::Emptied(node) if !is_wanted(self, &node) => {}
            Fate::Emptied(node) if self.patterns.selects(&node.relative) => {
                let node = tree::emptied(batch, node);
                self.visit(batch, node);
            }
            Fate::Sent(node) | Fate::Emptied(node) => self.visit(batch, node),
            Fate::Marker(_) => {}
        };
        tree::visit(walk, first, batch, |batch, node| {
            markers.pass(node).into_iter().for_each(|fate| take(batch, fate));
        });
        markers.for_each(|fate| take(batch, fate));
    }

    fn visit(&mut self, batch: &mut Batch, node: Node) {
        let is_skipped = node.is_link() && self.settings.links() == LinkPolicy::Skip;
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
        if self.deletes && !entry.is_dir && self.existing.folders.contains(&key::to_dir(&relative))
        {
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
        entry.is_dir = tree::is_bare_folder(&entry);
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
    /// unchanged or skipped, or if only its checksum can tell.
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
            Verdict::Compare(reason) => {
                let (relative, entry) = (relative.to_owned(), entry.clone());
                self.compare_later(
                    batch,
                    Comparison { relative, entry, existing: existing?, reason },
                );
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
    fn delete(&mut self, batch: &mut Batch, terms: &Terms) {
        let mut deletes = Batch::new(&self.root, &self.root, terms);
        let mut emptied = FolderSet::default();
        for (relative, file) in std::mem::take(&mut self.existing.files) {
            emptied.insert_folders_of(&relative);
            let entry = status::file_entry(self.root.below(&relative).path.key, file.size);
            deletes.delete(entry, "not in source");
        }
        deletes.drain();
        for folder in self.stale_folders(&emptied).filter(|_| !terms.dry_run) {
            // A folder that has gained a file meanwhile stays.
            let removed = stores::delete(&self.root.below(folder), None, false);
            deletes.fail(removed.err().filter(|error| error.kind != ErrorKind::IsAFolder));
        }
        batch.report.deleted = deletes.report.deleted;
        batch.fail(deletes.report.failures);

        for Deferred { operation, entry, relative, reason } in std::mem::take(&mut self.blocked) {
            if terms.dry_run {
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
