//! Moving links to a store that cannot hold them. Each arrives as what it leads to, so all are
//! copied before any file is deleted, and then the links alone are removed.

use super::TransferState;
use super::source::Source;
use crate::blobs::batch::{Batch, UnsentReason};
use crate::blobs::folders::folders_of;
use crate::blobs::listing::{Step, Walk};
use crate::blobs::settings::LinkPolicy;
use crate::blobs::tree::{self, Probed};
use crate::blobs::wit::{FileType, Location, Operation, Summary, Traits};
use crate::blobs::{scope, status, transfer};
use crate::{Result, key};

/// The result of copying one source's links, which comes before its files move.
#[derive(Default)]
pub struct LinkProgress {
    pub summary: Summary,
    pub has_copied_links: bool,
    /// Whether the source itself is a link, so that only its removal is left.
    pub is_named_link: bool,
    /// The links below the source, each with whether its copy is complete. The source's own key
    /// below itself is empty.
    links: Vec<(String, bool)>,
}

impl TransferState {
    /// Keeps a link's target from being moved, so that moving the link can be tried again.
    fn pin(&mut self, link: &Location) {
        let name = match link.file_type() {
            Some(FileType::LinkToFile) => link.real_name(),
            Some(FileType::LinkToFolder) => link.folder().real_name(),
            _ => return,
        };
        // A link to a folder that holds it can never be moved.
        let holds_link =
            |name: &str| link.parent_folder().real_name().is_ok_and(|it| it.starts_with(name));
        self.pinned.extend(name.ok().filter(|name| !key::is_dir(name) || !holds_link(name)));
    }

    fn is_pinned(&self, path: &Location) -> bool {
        let is_in_pinned = |name: String| {
            let folder = key::to_dir(&name);
            self.pinned.contains(&name) || folders_of(&folder).any(|it| self.pinned.contains(it))
        };
        !self.pinned.is_empty() && path.real_name().is_ok_and(is_in_pinned)
    }

    /// The operation for one file: a copy in place of a move, if a link still needs the file.
    pub fn operation_for(&self, operation: Operation, file: &Location) -> Operation {
        if self.is_pinned(file) { Operation::Copy } else { operation }
    }
}

impl Source<'_> {
    fn link_path(&self, relative: &str) -> Location {
        if relative.is_empty() { self.as_file() } else { self.path.below(relative) }
    }

    pub(super) fn copy_links(&mut self, state: &mut TransferState) -> Result<()> {
        let reads_links = self.settings.links() != LinkPolicy::Skip && !self.moves_links();
        if !self.moves
            || !reads_links
            || !self.path.has_traits(Traits::DISK)
            || self.patterns.excludes("")
        {
            return Ok(());
        }
        state.claims.current_source = self.index;
        let named = self.path.file_type();
        if named == Some(FileType::LinkToFolder) && !self.selects_all() {
            return Err(scope::through_link_error(self.path));
        } else if matches!(named, Some(FileType::File | FileType::Special)) {
            return Ok(());
        }
        self.progress.is_named_link = named.is_some_and(FileType::is_link);
        let batch = match self.open(self.settings.links())? {
            Probed::File(None) => return Ok(()),
            Probed::File(Some(entry)) => {
                let target = transfer::target(self.path, &self.destination, None)?;
                let batch = self.send_file(state, Operation::Copy, entry, &target)?;
                self.note_link(state, "", batch.unsent.iter().flatten().next().map(|it| *it.1));
                batch
            }
            Probed::Folder(mut walk, first) => self.copy_links_in(state, &mut walk, first),
        };
        self.progress.summary = batch.into_summary();
        self.progress.has_copied_links = true;
        Ok(())
    }

    fn note_link(
        &mut self,
        state: &mut TransferState,
        relative: &str,
        unsent: Option<UnsentReason>,
    ) {
        if unsent == Some(UnsentReason::Failed) {
            state.pin(&self.link_path(relative));
        }
        self.progress.links.push((relative.to_owned(), unsent.is_none()));
    }

    fn copy_links_in(&mut self, state: &mut TransferState, walk: &mut Walk, first: Step) -> Batch {
        let is_named_link = self.progress.is_named_link;
        let mut batch = self.batch(&self.path.folder(), &self.folder());
        let (mut destination, mut links) = (self.destination(), Vec::new());
        tree::visit(walk, first, &mut batch, |batch, node| {
            let is_behind = is_named_link || node.is_behind_link;
            if (is_behind || node.is_link()) && self.patterns.selects(&node.relative) {
                links.extend((!is_behind).then(|| node.relative.clone()));
                self.send(&mut destination, (batch, &mut state.claims), Operation::Copy, node);
            }
        });
        batch.close_folders();

        let unsent = batch.unsent.take().unwrap_or_default();
        for link in links {
            self.note_link(state, &link, unsent.get(&link).copied());
        }
        // A link to a folder goes only if all behind it has arrived.
        let followed = &walk.scope.followed;
        let is_topmost = |link: &&str| !followed.covers(key::to_file(link));
        let folders: Vec<_> = match is_named_link {
            true => vec![""],
            false => followed.0.iter().map(String::as_str).filter(is_topmost).collect(),
        };
        for link in folders {
            let is_partial = !self.selects_all() || unsent.keys().any(|key| key.starts_with(link));
            let unsent = batch.has_failed().then_some(UnsentReason::Failed);
            self.note_link(
                state,
                key::to_file(link),
                unsent.or(is_partial.then_some(UnsentReason::Skipped)),
            );
        }
        batch
    }

    /// Removes the links whose copies are complete, and tells `keep` of the others.
    pub(super) fn delete_links(
        &self,
        batch: &mut Batch,
        state: &TransferState,
        keep: &mut dyn FnMut(&str),
    ) {
        if !self.progress.has_copied_links {
            return;
        }
        for (relative, is_copied) in &self.progress.links {
            let link = self.link_path(relative);
            if *is_copied && !state.is_pinned(&link) {
                batch.delete(status::file_entry(link.path.key, 0), "");
            } else {
                keep(relative);
            }
        }
        batch.drain();
        // The sources of a move do not count as deleted.
        batch.report.deleted = 0;
        // The folder was listed twice, and so was each thing in it that cannot be.
        let mut seen = std::collections::BTreeSet::new();
        batch.report.failures.retain(|it| seen.insert((it.path.clone(), it.message.clone())));
    }
}
