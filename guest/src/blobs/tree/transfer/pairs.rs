//! Copying and moving sources that each have a target of their own, under the guards of one tree.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::TransferState;
use super::source::Source;
use crate::blobs::batch::Batch;
use crate::blobs::destination::{Claims, Destination};
use crate::blobs::folders::{FolderSet, folders_of};
use crate::blobs::patterns::Patterns;
use crate::blobs::wit::{
    FileType, Job, Knowledge, Location, Mode, Operation, Pairing, Settings, Summary, TreeOptions,
};
use crate::blobs::{status, tree};
use crate::{ErrorKind, Result, key};

struct Pair {
    source: Location,
    target: Location,
    depth: Option<u32>,
    /// The same for a blob and all in the folder of its name, since both may arrive.
    owner: u32,
}

/// The distinct pairs, in their order.
fn distinct(pairings: Vec<Pairing>) -> Vec<Pair> {
    let mut known = BTreeMap::<String, (u32, Vec<String>)>::new();
    let (mut pairs, mut blobs) = (Vec::new(), BTreeMap::new());
    for Pairing { source, target, depth } in pairings {
        let (target, count) = (Location::from(target), known.len() as u32);
        let name = key::to_file(&source.display()).to_owned();
        let (owner, seen) = known.entry(name).or_insert((count, Vec::new()));
        let ends = [source.key.as_str(), &target.display()].join("\0");
        if !seen.contains(&ends) {
            seen.push(ends);
            let uri = source.display();
            let namesake = folders_of(&uri).find_map(|it| blobs.get(key::to_file(it)).copied());
            let owner = namesake.unwrap_or(*owner);
            blobs.extend((!key::is_dir(&uri)).then_some((uri, owner)));
            pairs.push(Pair { source, target, depth, owner });
        }
    }
    pairs
}

/// One transfer of pairs under way.
struct PairsRun<'a> {
    mode: Mode,
    options: &'a TreeOptions,
    settings: &'a Settings,
    state: TransferState,
    summary: Summary,
}

pub fn transfer_pairs(
    mode: Mode,
    pairings: Vec<Pairing>,
    options: &TreeOptions,
    settings: &Settings,
) -> Result<Summary> {
    super::check_options(mode, options)?;
    let pairs = distinct(pairings);
    let (state, summary) = Default::default();
    let mut run = PairsRun { mode, options, settings, state, summary };
    run.state.claims.may_collide = pairs.len() > 1;
    let (folders, mut files): (Vec<_>, _) =
        pairs.iter().partition(|it| key::is_dir(&it.source.key));

    // A folder that would land in itself stays, with all that is in it and a blob of its name.
    let (mut sources, mut refused) = (Vec::new(), FolderSet::default());
    for pair in folders {
        if refused.covers(&pair.source.display()) {
            continue;
        }
        let source = run.source_of(pair)?;
        match source.check_overlap(&mut run.state.claims) {
            Ok(()) => sources.push((source, pair.depth == Some(0))),
            Err(error) => {
                refused.0.insert(pair.source.display());
                run.summary.add(Err(error));
            }
        }
    }
    files.retain(|pair| !refused.covers(&pair.source.folder().display()));
    // A name that cannot be resolved fails when its turn comes.
    files.iter().for_each(|pair| drop(run.state.claims.protect(&pair.source)));
    run.state.claims.may_collide = run.state.claims.may_collide || !files.is_empty();

    // A link is copied before any file goes, as those in a tree are.
    let is_link = |pair: &mut &Pair| {
        mode == Mode::Move && pair.source.file_type() == Some(FileType::LinkToFile)
    };
    for pair in Vec::from_iter(files.extract_if(.., is_link)) {
        sources.push((run.source_of(pair)?, false));
    }
    let (mut bare, trees): (Vec<_>, Vec<_>) =
        sources.into_iter().partition(|(_, is_bare)| *is_bare);
    run.send_folders(trees.into_iter().map(|(source, _)| source));
    run.send_files(files);
    // A folder without its contents goes last, once they have left it.
    if run.summary.report.failures.is_empty() {
        bare.sort_by_key(|(source, _)| Reverse(source.path.key.len()));
        run.send_folders(bare.into_iter().map(|(source, _)| source));
        // In a bucket, one that had no marker has gone with them.
        run.summary.report.failures.retain(|error| error.kind != ErrorKind::DoesNotExist);
    }
    // No caller of pairs has the option that this names.
    let clashes = run.summary.report.failures.iter_mut();
    clashes.filter(|it| it.kind == ErrorKind::AlreadyExists).for_each(|it| it.hint = None);
    Ok(run.summary)
}

impl<'a> PairsRun<'a> {
    fn source_of(&self, pair: &'a Pair) -> Result<Source<'a>> {
        let ends = (&pair.source, &pair.target);
        pair.target.check()?;
        let mut source = Source::new(self.mode, ends, (self.options, self.settings), false)?;
        if let Some(depth) = pair.depth {
            (source.patterns, source.has_depth) =
                (Rc::new(Patterns::default().with_depth(depth)?), true);
        }
        Ok(Source { index: pair.owner, ..source })
    }

    fn send_folders(&mut self, sources: impl Iterator<Item = Source<'a>>) {
        let claims = &self.state.claims;
        // A folder that is renamed in one step passes no check of its files.
        let checked = |source: Source<'a>| {
            let target = source.folder();
            let allowed = claims.check_is_no_source(&target.real_name()?);
            allowed.map(|()| source).map_err(|error| error.with_path(&target.display()))
        };
        let mut sources = Vec::from_iter(sources.map(checked));
        super::copy_links(&mut sources, &mut self.state);
        for source in sources {
            self.summary.add(source.and_then(|source| source.transfer(&mut self.state)));
        }
    }

    /// Sends all files between two buckets through one queue.
    fn send_files(&mut self, files: Vec<&Pair>) {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for pair in files {
            let (Pair { source, target, .. }, at_source) = (pair, pair.source.at_source);
            let ends = (at_source, &source.kind, &source.fields, &target.kind, &target.fields);
            groups.entry(ends).or_default().push(pair);
        }
        for group in groups.into_values() {
            let summary = self.send_group(&group);
            self.summary.add(Ok(summary));
        }
    }

    fn send_group(&mut self, pairs: &[&Pair]) -> Summary {
        let (first, moves) = (pairs[0], self.mode == Mode::Move);
        let holds_all = |folder: &&str| pairs.iter().all(|it| it.target.key.starts_with(folder));
        let common = folders_of(key::to_file(&first.target.key)).rev().find(holds_all);
        let root = first.target.with_key(common.unwrap_or_default());
        let terms = tree::terms(self.options, self.settings);
        let mut batch = Batch::new(&first.source, &root, &terms).skipping(self.settings);
        let mut destination = Destination::new(&root, None, moves, self.settings);
        if pairs.len() > 1 {
            destination = destination.listed();
        }
        for pair in pairs {
            let relative = pair.target.key[root.key.len()..].to_owned();
            let entry = status::file_entry(pair.source.key.clone(), 0);
            match admit(pair, &relative, (&mut destination, &batch, &mut self.state.claims)) {
                Ok(true) => {
                    let operation = if moves { Operation::Move } else { Operation::Copy };
                    let operation = self.state.operation_for(operation, &pair.source);
                    let job = Job::new(operation, entry, pair.target.key.clone(), "");
                    batch.add(Job { known: Knowledge::Key, ..job }, relative);
                }
                Ok(false) => batch.skip(relative),
                Err(error) => batch.fail_entry(entry, relative, error),
            }
        }
        batch.drain();
        let mut summary = batch.into_summary();
        let sources = BTreeMap::from_iter(pairs.iter().map(|it| (it.source.display(), &it.source)));
        for error in &mut summary.report.failures {
            if let Some(source) = error.path.as_ref().and_then(|path| sources.get(path)) {
                *error = status::explain_missing(source, error.clone());
            }
        }
        summary
    }
}

/// Claims a file's target. False for a file that is to be skipped.
fn admit(
    pair: &Pair,
    relative: &str,
    (destination, batch, claims): (&mut Destination, &Batch, &mut Claims),
) -> Result<bool> {
    pair.source.check()?;
    if key::is_dir(&pair.target.key) {
        return Err(pair.target.not_a_blob());
    }
    claims.current_source = pair.owner;
    destination.admit(batch, claims, relative)
}
