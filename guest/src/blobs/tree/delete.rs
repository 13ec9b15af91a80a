//! Deleting trees. A link goes as a link, whether it was named or lies inside one.

use std::rc::Rc;

use super::cleanup::FolderCleanup;
use super::{Node, Probed};
use crate::blobs::batch::Batch;
use crate::blobs::patterns::{Patterns, Roots};
use crate::blobs::scope::{self, Scope};
use crate::blobs::settings::LinkPolicy;
use crate::blobs::status;
use crate::blobs::wit::{FileType, Location, Settings, Summary, TreeOptions};
use crate::{Result, key};

pub fn delete(
    paths: &[Location],
    options: &TreeOptions,
    settings: &Settings,
) -> Result<Vec<Result<Summary>>> {
    options.selection.check_takes_files()?;
    // A mistake about any path stops the operation before it deletes anything.
    let prepare = |path| {
        let roots = Roots { source: path, destination: None };
        path.check()?;
        let patterns = super::patterns_of(settings, roots, paths.len() > 1)?;
        super::confirm_emptying(path, options, settings, &patterns).map(|()| (path, patterns))
    };
    let prepared: Vec<_> = paths.iter().map(prepare).collect::<Result<_>>()?;
    Ok(prepared
        .iter()
        .map(|(path, patterns)| delete_one(path, options, settings, patterns))
        .collect())
}

fn delete_one(
    path: &Location,
    options: &TreeOptions,
    settings: &Settings,
    patterns: &Rc<Patterns>,
) -> Result<Summary> {
    let mut batch = Batch::new(path, path, &super::terms(options, settings));
    let skipped = Summary { skipped: 1, ..Summary::default() };
    let link = || Probed::File(Some(status::file_entry(key::to_file(&path.key).into(), 0)));
    let selects_all = options.selection.is_all();
    let found = match path.file_type().filter(|it| it.is_link()) {
        _ if patterns.excludes("") => return Ok(skipped),
        Some(_) if settings.links() == LinkPolicy::Skip => return Ok(skipped),
        Some(FileType::LinkToFolder) if !selects_all => {
            return Err(scope::through_link_error(path));
        }
        Some(FileType::LinkToFolder) => link(),
        Some(FileType::OtherLink) if selects_all => link(),
        _ => {
            let links = if settings.links() == LinkPolicy::Skip {
                LinkPolicy::Skip
            } else {
                LinkPolicy::Default
            };
            super::open(
                path,
                options,
                settings,
                Scope::new(path, patterns, links).for_removal(true),
            )?
        }
    };
    let (mut walk, first) = match found {
        Probed::File(Some(mut entry)) if super::selects_file(settings, path)? => {
            entry.version_id = None;
            batch.delete(entry, "");
            batch.drain();
            return Ok(batch.into_summary());
        }
        Probed::File(Some(_)) => return Ok(skipped),
        Probed::File(None) => return Ok(Summary::default()),
        // The versions of one blob.
        Probed::Folder(walk, _) if walk.found_blob && !super::selects_file(settings, path)? => {
            return Ok(skipped);
        }
        Probed::Folder(walk, first) => (walk, first),
    };

    let is_blob = walk.found_blob;
    let mut cleanup = FolderCleanup::new(path)?;
    super::visit(&mut walk, first, &mut batch, |batch, node| {
        let is_skipped = node.is_link() && settings.links() == LinkPolicy::Skip;
        let Node { relative, mut entry, .. } = node;
        if !is_blob && !patterns.selects(&relative) {
            return cleanup.keep(&relative);
        } else if is_skipped {
            cleanup.keep(&relative);
            return batch.skip(relative);
        }
        entry.version_id = entry.version_id.filter(|_| options.all_versions);
        cleanup.mark(&relative, &entry);
        if !entry.is_dir {
            batch.delete(entry, "");
        }
    });
    batch.drain();
    if selects_all && !is_blob && !batch.has_failed() {
        cleanup.remove(&mut batch, options.dry_run);
    }
    Ok(batch.into_summary())
}
