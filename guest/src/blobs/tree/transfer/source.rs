//! Copying or moving one source: a file, or the contents of a folder.

use std::rc::Rc;

use super::TransferState;
use super::links::LinkProgress;
use crate::blobs::batch::Batch;
use crate::blobs::destination::{Claims, Destination};
use crate::blobs::folders::folders_of;
use crate::blobs::listing::{Step, Walk};
use crate::blobs::location::{self, Overlap};
use crate::blobs::patterns::Patterns;
use crate::blobs::scope::Scope;
use crate::blobs::settings::LinkPolicy;
use crate::blobs::tree::cleanup::FolderCleanup;
use crate::blobs::tree::{self, Fate, Markers, Node, Probed};
use crate::blobs::wit::{
    Entry, FileType, Location, Operation, Settings, Summary, Terms, TreeOptions,
};
use crate::blobs::{status, transfer};
use crate::{ErrorKind, Result, key};

/// One source of a copy or a move, with its options.
pub struct Source<'a> {
    pub index: u32,
    pub moves: bool,
    pub path: &'a Location,
    /// The destination as it was given, but spelled as a folder where it must be one.
    pub destination: Location,
    pub options: &'a TreeOptions,
    pub settings: &'a Settings,
    pub patterns: Rc<Patterns>,
    pub terms: Terms,
    /// Whether the patterns only limit the depth, so that an empty folder is still taken.
    pub has_depth: bool,
    pub progress: LinkProgress,
}

impl Source<'_> {
    /// The folder that the contents go to. A bucket has its name from its URI.
    pub fn folder(&self) -> Location {
        let uri = self.path.display();
        let name = key::name(&uri);
        if self.settings.keep_names && !(self.path.key.is_empty() && self.path.is_on_disk()) {
            return self.destination.below(name).folder();
        }
        self.destination.folder()
    }

    /// Whether links are moved as they are, instead of being read.
    pub fn moves_links(&self) -> bool {
        self.moves
            && self.settings.links() == LinkPolicy::Default
            && transfer::moves_links(self.path, &self.destination)
    }

    /// The source's path without a trailing slash, which is how a link is named.
    pub fn as_file(&self) -> Location {
        self.path.with_key(key::to_file(&self.path.key))
    }

    pub fn selects_all(&self) -> bool {
        self.options.selection.is_all() && self.patterns.is_empty()
    }

    /// Refuses a destination in the source, and keeps other files from landing there.
    pub fn check_overlap(&self, claims: &mut Claims) -> Result<()> {
        let is_link = || self.path.file_type().is_some_and(FileType::is_link);
        if self.patterns.excludes("") || (self.moves_links() && is_link()) {
            return Ok(());
        }
        let overlap = location::overlap(self.path, &self.folder())?;
        if overlap == Overlap::DestinationInside {
            let message = format!("is the source, or is inside it ({})", self.path.display());
            return Err(self.destination.error(ErrorKind::InvalidPath, message));
        }
        if claims.may_collide {
            claims.protect(&self.as_file())?;
        }
        claims.may_collide |= overlap == Overlap::SourceInside;
        claims.protect(&self.path.folder())
    }

    /// A batch whose counts start from what this source has done so far.
    pub fn batch(&mut self, source: &Location, destination: &Location) -> Batch {
        let mut batch = Batch::new(source, destination, &self.terms).skipping(self.settings);
        Summary {
            report: batch.report,
            skipped: batch.skipped,
            warnings: batch.warnings,
            last: batch.last,
        } = std::mem::take(&mut self.progress.summary);
        batch.unsent = self.moves.then(Default::default);
        batch
    }

    pub fn open(&self, links: LinkPolicy) -> Result<Probed> {
        let scope = Scope::new(self.path, &self.patterns, links).for_removal(self.moves);
        tree::open(self.path, self.options, self.settings, scope.with_destination(&self.folder()))
    }

    pub fn transfer(mut self, state: &mut TransferState) -> Result<Summary> {
        state.claims.current_source = self.index;
        let named = self.path.file_type().filter(|named| named.is_link());
        if self.progress.is_named_link {
            let mut batch = self.batch(self.path, self.path);
            self.delete_links(&mut batch, state, &mut |_| {});
            return Ok(batch.into_summary());
        } else if self.patterns.excludes("")
            || (named.is_some() && self.settings.links() == LinkPolicy::Skip)
        {
            return Ok(Summary { skipped: 1, ..Summary::default() });
        } else if named.is_some() && self.moves_links() {
            return self.move_named_link(state, named);
        }
        // Links that were copied beforehand are passed over now.
        let links =
            if self.progress.has_copied_links { LinkPolicy::Skip } else { self.settings.links() };
        let operation = if self.moves { Operation::Move } else { Operation::Copy };
        match self.open(links)? {
            Probed::File(None) => Ok(Summary::default()),
            Probed::File(Some(entry)) => {
                let operation = state.operation_for(operation, self.path);
                let target = transfer::target(self.path, &self.destination, None)?;
                Ok(self.send_file(state, operation, entry, &target)?.into_summary())
            }
            Probed::Folder(mut walk, first) => self.send_folder(state, operation, &mut walk, first),
        }
    }

    fn move_named_link(
        &mut self,
        state: &mut TransferState,
        named: Option<FileType>,
    ) -> Result<Summary> {
        if named == Some(FileType::LinkToFolder) && !self.options.selection.is_all() {
            return Err(crate::blobs::scope::through_link_error(self.path));
        }
        let link = self.as_file();
        let target = transfer::resolve_target(&link, &self.destination)?;
        let entry = status::file_entry(link.path.key, 0);
        Ok(self.send_file(state, Operation::Move, entry, &target)?.into_summary())
    }

    /// Sends a source that is one file, and waits for it.
    pub fn send_file(
        &mut self,
        state: &mut TransferState,
        operation: Operation,
        entry: Entry,
        target: &Location,
    ) -> Result<Batch> {
        let mut batch = self.batch(self.path, target);
        if !tree::selects_file(self.settings, self.path)? {
            batch.skip(String::new());
            return Ok(batch);
        }
        let name = key::name(&target.key).to_owned();
        Destination::new(&target.parent_folder(), None, self.moves, self.settings).send(
            (&mut batch, &mut state.claims),
            operation,
            entry,
            name,
            "",
        );
        batch.drain();
        Ok(batch)
    }

    pub fn destination(&self) -> Destination {
        Destination::new(&self.folder(), Some(&self.path.folder()), self.moves, self.settings)
    }

    /// Queues one file or folder of the contents.
    pub fn send(
        &self,
        destination: &mut Destination,
        context: (&mut Batch, &mut Claims),
        operation: Operation,
        node: Node,
    ) {
        // A bucket needs no marker for a disk's empty folder, unless a move would otherwise lose it.
        let keeps_folders =
            || self.moves || !self.path.is_on_disk() || self.destination.is_on_disk();
        if !tree::is_bare_folder(&node.entry) {
            destination.send(context, operation, node.entry, node.relative, "");
        } else if keeps_folders() {
            destination.send(context, Operation::MakeDir, node.entry, node.relative, "");
        }
    }

    fn send_folder(
        &mut self,
        state: &mut TransferState,
        operation: Operation,
        walk: &mut Walk,
        mut first: Step,
    ) -> Result<Summary> {
        let (root, folder) = (self.path.folder(), self.folder());
        let mut batch = self.batch(&root, &folder);
        let may_rename = self.moves_links() && self.selects_all() && state.pinned.is_empty();
        if may_rename && batch.jobs.queue.rename_folder() {
            return Ok(self.report_renamed(batch, &mut state.claims));
        }
        let is_empty = first.entries.is_empty() && first.failures.is_empty();
        if is_empty && (self.selects_all() || self.has_depth) {
            first.entries.push(status::folder_entry(root.key.clone()));
        }

        let (mut destination, mut cleanup) = (self.destination(), FolderCleanup::new(&root)?);
        let mut send = |batch: &mut Batch, fate| {
            let node = match fate {
                Fate::Sent(node) | Fate::Marker(node) | Fate::Emptied(node)
                    if !self.patterns.selects(&node.relative) =>
                {
                    return cleanup.keep(&node.relative);
                }
                Fate::Sent(node) => node,
                Fate::Marker(node) => return cleanup.mark_blob(node.entry),
                Fate::Emptied(node) if self.moves => {
                    let blob = root.with_key(node.entry.key);
                    return batch.fail([blob.error(ErrorKind::InvalidPath, tree::NO_PLACE)]);
                }
                Fate::Emptied(node) => tree::emptied(batch, node),
            };
            if node.is_link() && self.settings.links() == LinkPolicy::Skip {
                // Its folder is made all the same. A file in that reports what is wrong with it.
                let folder = folders_of(&node.relative).next_back().unwrap_or_default();
                let _ = destination.admit(batch, &mut state.claims, folder);
                return batch.skip(node.relative);
            } else if self.moves && (tree::is_bare_folder(&node.entry) || !node.entry.is_dir) {
                cleanup.mark(&node.relative, &node.entry);
            }
            if node.is_link() && self.progress.has_copied_links {
                return;
            }
            let own = state.operation_for(operation, &root.with_key(&*node.entry.key));
            if own != operation {
                cleanup.keep(&node.relative);
            }
            self.send(&mut destination, (batch, &mut state.claims), own, node);
        };
        let mut markers = Markers::new(&root, &folder);
        tree::visit(walk, first, &mut batch, |batch, node| {
            markers.pass(node).into_iter().for_each(|fate| send(batch, fate));
        });
        markers.for_each(|fate| send(&mut batch, fate));
        batch.close_folders();

        self.delete_links(&mut batch, state, &mut |link| cleanup.keep(link));
        if self.moves && self.options.selection.is_all() && !batch.has_failed() {
            batch.unsent.iter().flatten().for_each(|(relative, _)| cleanup.keep(relative));
            cleanup.remove(&mut batch, self.options.dry_run);
        }
        Ok(batch.into_summary())
    }

    /// Counts, names and claims the files of a folder that has moved in one step. What cannot be
    /// listed has moved with it, and is no failure.
    fn report_renamed(&self, mut batch: Batch, claims: &mut Claims) -> Summary {
        let (root, folder) = (self.path.folder(), self.folder());
        let scope = Scope::new(&folder, &self.patterns, LinkPolicy::Default);
        if let Ok(Probed::Folder(mut walk, first)) =
            tree::probe(&folder, &self.options.selection, false, scope)
        {
            let real_name = folder.real_name().unwrap_or_default();
            tree::visit(&mut walk, first, &mut batch, |batch, Node { relative, entry, .. }| {
                claims.record(&real_name, &relative);
                if !entry.is_dir {
                    let entry = Entry { key: root.below(&relative).path.key, ..entry };
                    batch.send(Operation::Move, entry, relative, "");
                }
            });
        }
        batch.drain();
        batch.report.failures.clear();
        batch.into_summary()
    }
}
