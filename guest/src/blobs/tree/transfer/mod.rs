//! Copying and moving trees, from one source or several.

mod links;
mod source;

use std::collections::BTreeSet;

use self::source::Source;
use crate::blobs::destination::Claims;
use crate::blobs::patterns::Roots;
use crate::blobs::settings::Settings;
use crate::blobs::wit::{Condition, Operation, Summary, TreeOptions};
use crate::{Error, ErrorKind, Path, Result};

/// The state that all sources of one transfer share.
#[derive(Default)]
struct TransferState {
    claims: Claims,
    /// The real names of what a move must leave in place, since a link to it could not be moved.
    pinned: BTreeSet<String>,
}

pub fn transfer(
    operation: Operation,
    paths: &[Path],
    destination: &Path,
    options: &TreeOptions,
    settings: &Settings,
) -> Result<Vec<Result<Summary>>> {
    let moves = operation == Operation::Move;
    destination.check()?;
    if !moves && operation != Operation::Copy {
        return Err(Error::invalid_input("a transfer is a copy or a move"));
    } else if matches!(options.condition, Condition::IfMatch(_)) {
        return Err(destination.error(ErrorKind::InvalidInput, "an ETag cannot guard a whole tree"));
    } else if moves {
        options.selection.check_takes_files()?;
    }

    let several = paths.len() > 1;
    let mut state = TransferState::default();
    state.claims.may_collide = several;
    let mut sources = Vec::new();
    for (index, path) in (0..).zip(paths) {
        path.check()?;
        // A mistake about any source stops the operation before it changes anything.
        let roots = Roots { source: path, destination: Some(destination) };
        let patterns = super::patterns_of(settings, roots, several)?;
        if moves {
            super::confirm_emptying(path, options, &patterns)?;
        }
        let mut queue = super::queue_options(options);
        // Trees that merge must not replace the files of one whose source is gone.
        if settings.skip_existing || (moves && index > 0 && !settings.keep_names) {
            queue.condition = Condition::CreateOnly;
        }
        let source = Source {
            index,
            moves,
            path,
            destination: if several || settings.keep_names {
                destination.folder()
            } else {
                destination.clone()
            },
            options,
            settings,
            patterns,
            queue,
            progress: Default::default(),
        };
        sources.push(source.check_overlap(&mut state.claims).map(|()| source));
    }

    // A link in one source may lead to a file in any, so all are read before a file goes.
    for source in &mut sources {
        if let Ok(prepared) = source
            && let Err(error) = prepared.copy_links(&mut state)
        {
            *source = Err(error);
        }
    }
    Ok(sources.into_iter().map(|source| source?.transfer(&mut state)).collect())
}
