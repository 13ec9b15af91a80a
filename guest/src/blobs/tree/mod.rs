//! Operations on everything under a folder, and what they share.

mod cleanup;
mod delete;
mod markers;
mod transfer;
mod update;

use std::rc::Rc;

pub use self::delete::delete;
pub use self::markers::{Fate, Markers, NO_PLACE, emptied};
pub use self::transfer::{transfer, transfer_pairs};
pub use self::update::update;
use super::batch::Batch;
use super::listing::{Step, Walk};
use super::patterns::{Patterns, Roots};
use super::scope::Scope;
use super::status;
use super::wit::{
    Attributes, Condition, Entry, FileType, Location, Selection, Settings, Terms, TreeOptions,
};
use crate::glob::Glob;
use crate::{Error, ErrorKind, Result, key};

/// One listed file or folder.
pub struct Node {
    /// Its key below the tree's root.
    pub relative: String,
    pub entry: Entry,
    /// The type of a link or a special file. None for anything else.
    pub file_type: Option<FileType>,
    /// Whether a link was followed on the way to it.
    pub is_behind_link: bool,
}

impl Node {
    pub fn is_link(&self) -> bool {
        self.file_type.is_some_and(FileType::is_link)
    }
}

/// Whether it is a folder, and not a blob with content whose key ends in a slash.
pub fn is_bare_folder(entry: &Entry) -> bool {
    entry.is_dir && entry.size == 0
}

/// What a path turns out to be.
pub enum Probed {
    /// A file, with its entry unless the filter rejects it.
    File(Option<Entry>),
    /// A folder, or one blob's versions: the walk and its first step.
    Folder(Box<Walk>, Step),
}

/// Lists until it is known that the path exists, and whether it is a blob.
pub fn probe(
    path: &Location,
    selection: &Selection,
    versions: bool,
    scope: Scope,
) -> Result<Probed> {
    let mut walk = Walk::tree(path, selection.clone(), versions, scope)?;
    loop {
        let mut step = walk.step()?;
        if walk.found_blob && !versions {
            return Ok(Probed::File(step.entries.pop()));
        } else if walk.is_done() || !step.entries.is_empty() || !step.failures.is_empty() {
            return Ok(Probed::Folder(Box::new(walk), step));
        }
    }
}

/// Like `probe`, and under the setting `files-only` a folder is an error.
fn open(
    path: &Location,
    options: &TreeOptions,
    settings: &Settings,
    scope: Scope,
) -> Result<Probed> {
    if settings.files_only {
        return Ok(Probed::File(Some(status::stat_blob(path, None)?)));
    }
    probe(path, &options.selection, options.all_versions, scope)
}

/// Calls `each` on every entry of a walk. A page is visited only after the next one is listed: some
/// stores lose their place when the entry that a token names is deleted. A listing that breaks off
/// is one more failure.
pub fn visit(
    walk: &mut Walk,
    first: Step,
    batch: &mut Batch,
    mut each: impl FnMut(&mut Batch, Node),
) {
    let mut step = Some(Ok(first));
    while let Some(current) = step {
        let Step { entries, failures, types } = match current {
            Ok(current) => current,
            Err(error) => return batch.fail([error]),
        };
        step = (!walk.is_done()).then(|| walk.step());
        batch.fail(failures);
        for entry in entries {
            let relative = walk.relative(&entry).to_owned();
            let file_type = types.get(&entry.key).copied().filter(|_| !entry.is_dir);
            let is_behind_link = walk.scope.followed.covers(&relative);
            each(batch, Node { relative, entry, file_type, is_behind_link });
        }
        batch.flush();
    }
}

impl TreeOptions {
    pub(super) const PLAIN: Self = Self {
        selection: Selection::ALL,
        condition: Condition::Always,
        attributes: Attributes::NONE,
        all_versions: false,
        whole_root: false,
        dry_run: false,
    };
}

fn terms(options: &TreeOptions, settings: &Settings) -> Terms {
    let TreeOptions { condition, attributes, all_versions, dry_run, .. } = options.clone();
    Terms { purge: all_versions, dry_run, ..Terms::new(condition, attributes, settings.preserve) }
}

/// The patterns for the contents of one source.
fn patterns_of(
    settings: &Settings,
    roots: Roots<'_>,
    is_one_of_several: bool,
) -> Result<Rc<Patterns>> {
    let by_wildcard = is_one_of_several || settings.keep_names;
    Ok(Rc::new(Patterns::new(settings, roots)?.with_name(settings, roots.source, by_wildcard)))
}

/// Whether the patterns select a file that was named directly.
fn selects_file(settings: &Settings, file: &Location) -> Result<bool> {
    let roots = Roots { source: &file.parent_folder(), destination: None };
    Ok(Patterns::new(settings, roots)?.selects(key::name(&file.key)))
}

/// The error for emptying a whole bucket or root without confirmation.
pub fn unconfirmed_error(root: &Location) -> Error {
    let mut error = root.error(ErrorKind::InvalidInput, "this would empty the whole root");
    error.code = Some("NotConfirmed".into());
    error.hint("confirm it with --yes, or with the whole-root option")
}

fn confirm_emptying(
    path: &Location,
    options: &TreeOptions,
    settings: &Settings,
    patterns: &Patterns,
) -> Result<()> {
    let Selection { glob, filter } = &options.selection;
    let glob_selects_all =
        || glob.as_deref().is_none_or(|it| Glob::new(it).is_ok_and(|it| it.matches_all()));
    let is_confirmed = options.whole_root || settings.whole_root || options.dry_run;
    if path.key.is_empty()
        && !is_confirmed
        && filter.is_none()
        && glob_selects_all()
        && !patterns.narrows()
    {
        return Err(unconfirmed_error(path));
    }
    Ok(())
}
