//! Giving a file or a folder exactly another name, by the rules of a disk.

use super::listing::Walk;
use super::location::{self, Overlap};
use super::wit::{
    Attributes, Condition, CopyOptions, ListOptions, Location, Mode, Selection, Settings, Summary,
    Traits, TreeOptions,
};
use super::{status, transfer, tree};
use crate::{Error, ErrorKind, Result, key};

/// Whether there is a folder or a file. None for nothing.
fn is_folder(path: &Location) -> Result<Option<bool>> {
    match status::find(path, None) {
        Err(error) if error.kind == ErrorKind::NotAFolder => Ok(None),
        found => Ok(found?.map(|it| it.entry.is_dir)),
    }
}

fn is_empty(folder: &Location) -> Result<bool> {
    let options = ListOptions {
        recursive: false,
        markers: false,
        versions: false,
        selection: Selection::ALL,
        page_size: 0,
        limit: Some(1),
    };
    let mut walk = Walk::new(&folder.folder(), options)?;
    while !walk.is_done() {
        let step = walk.step()?;
        if !step.entries.is_empty() || !step.failures.is_empty() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn refusal(target: &Location, code: &str, message: &str) -> Error {
    Error { code: Some(code.into()), ..target.error(ErrorKind::Other, message) }
}

pub fn rename(source: &Location, target: &Location) -> Result<Summary> {
    let found = is_folder(source)?.ok_or_else(|| source.not_found())?;
    let there = is_folder(target)?;
    let is_own_name = if found && !source.has_traits(Traits::DISK) {
        location::same_blob(&source.folder(), &target.folder())?
    } else {
        // A link is another name than the one that it leads to.
        location::same_blob(&source.parent_folder(), &target.parent_folder())?
            && key::name(&source.key) == key::name(&target.key)
    };
    match (found, there) {
        _ if is_own_name => Ok(Summary::default()),
        (false, Some(true)) => Err(target.error(ErrorKind::IsAFolder, "is a folder")),
        (false, _) => rename_file(source, target),
        (true, Some(false)) => Err(target.error(ErrorKind::NotAFolder, "is a file, not a folder")),
        (true, _) if location::overlap(source, target)? == Overlap::DestinationInside => {
            Err(refusal(target, "InsideItself", "is inside the folder that is to be renamed"))
        }
        (true, Some(true)) if !is_empty(target)? => {
            Err(refusal(target, "NotEmpty", "is a folder that is not empty"))
        }
        (true, _) => {
            let (options, settings) = (TreeOptions::PLAIN, Settings::default());
            tree::transfer(Mode::Move, std::slice::from_ref(source), target, &options, &settings)?
                .swap_remove(0)
        }
    }
}

fn rename_file(source: &Location, target: &Location) -> Result<Summary> {
    let (condition, attributes) = (Condition::Always, Attributes::NONE);
    let options = CopyOptions { version_id: None, condition, attributes };
    let written = transfer::move_blob(source, target, options, false)?;
    let mut summary = Summary::default();
    (summary.report.copied, summary.report.bytes) = (1, written.size);
    summary.report.dropped = written.dropped;
    Ok(summary)
}
