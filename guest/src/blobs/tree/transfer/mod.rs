//! Copying and moving trees, from one source or several.

mod links;
mod pairs;
mod source;

use std::collections::BTreeSet;

pub use self::pairs::transfer_pairs;
use self::source::Source;
use crate::blobs::destination::Claims;
use crate::blobs::patterns::Roots;
use crate::blobs::wit::{Condition, Location, Mode, Settings, Summary, TreeOptions};
use crate::{Error, Result};

/// The state that all sources of one transfer share.
#[derive(Default)]
struct TransferState {
    claims: Claims,
    /// The real names of what a move must leave in place, since a link to it could not be moved.
    pinned: BTreeSet<String>,
}

fn check_options(mode: Mode, options: &TreeOptions) -> Result<()> {
    if matches!(options.condition, Condition::IfMatch(_)) {
        return Err(Error::invalid_input("an ETag cannot guard a whole tree"));
    }
    if mode == Mode::Move { options.selection.check_takes_files() } else { Ok(()) }
}

impl<'a> Source<'a> {
    /// Fails for a mistake that must stop the whole operation before it changes anything.
    fn new(
        mode: Mode,
        (path, destination): (&'a Location, &Location),
        (options, settings): (&'a TreeOptions, &'a Settings),
        is_one_of_several: bool,
    ) -> Result<Self> {
        path.check()?;
        let roots = Roots { source: path, destination: Some(destination) };
        let patterns = super::patterns_of(settings, roots, is_one_of_several)?;
        let moves = mode == Mode::Move;
        if moves {
            super::confirm_emptying(path, options, settings, &patterns)?;
        }
        let mut terms = super::terms(options, settings);
        if settings.skip_existing {
            terms.condition = Condition::CreateOnly;
        }
        let is_folder = is_one_of_several || settings.keep_names;
        Ok(Self {
            index: 0,
            moves,
            path,
            destination: if is_folder { destination.folder() } else { destination.clone() },
            options,
            settings,
            patterns,
            terms,
            has_depth: false,
            progress: Default::default(),
        })
    }
}

/// A link in one source may lead to a file in any, so all are read before a file goes.
fn copy_links(sources: &mut [Result<Source>], state: &mut TransferState) {
    for source in sources {
        if let Ok(prepared) = source
            && let Err(error) = prepared.copy_links(state)
        {
            *source = Err(error);
        }
    }
}

pub fn transfer(
    mode: Mode,
    paths: &[Location],
    destination: &Location,
    options: &TreeOptions,
    settings: &Settings,
) -> Result<Vec<Result<Summary>>> {
    destination.check()?;
    check_options(mode, options).map_err(|error| error.with_path(&destination.display()))?;
    let several = paths.len() > 1;
    let mut state = TransferState::default();
    state.claims.may_collide = several;
    let mut sources = Vec::new();
    for (index, path) in (0..).zip(paths) {
        let source = Source::new(mode, (path, destination), (options, settings), several)?;
        let mut source = Source { index, ..source };
        // Trees that merge must not replace the files of one whose source is gone.
        if source.moves && index > 0 && !settings.keep_names {
            source.terms.condition = Condition::CreateOnly;
        }
        sources.push(source.check_overlap(&mut state.claims).map(|()| source));
    }
    copy_links(&mut sources, &mut state);
    Ok(sources.into_iter().map(|source| source?.transfer(&mut state)).collect())
}
