//! `cp` and `mv`: their arguments, and which form of transfer those ask for.

use std::path::Path;

use clap::Args;

use super::connection::SourceArgs;
use super::flags::{AttributeArgs, CopyModeArgs, PatternArgs, SelectionArgs};
use super::{App, DONE, copy_file, for_each, progress, report, trees};
use crate::client::not_a_plain_copy;
use crate::engine::rules::rule;
use crate::error::{Error, Result};
use crate::options::{Settings, TreeOptions};
use crate::os::Stream;
use crate::path::Location;
use crate::values::{Condition, Written, unquote_etag};

/// The flags that make a transfer a tree operation, which has no version and no ETag.
const TREE_FLAGS: [&str; 9] = [
    "recursive",
    "glob",
    "filter",
    "exclude",
    "include",
    "no_overwrite",
    "skip_archived",
    "no_follow_symlinks",
    "keep_names",
];

#[derive(Debug, Args)]
pub struct TransferArgs {
    /// The sources, then the destination
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<String>,
    /// Put the contents of each source under the destination
    #[arg(short, long, short_alias = 'R')]
    pub recursive: bool,
    /// Put each source under its own name instead, as cp does
    #[arg(long)]
    pub keep_names: bool,
    #[command(flatten)]
    pub selection: SelectionArgs,
    #[command(flatten)]
    pub patterns: PatternArgs,
    /// Fail instead of replacing a file
    #[arg(short, long, conflicts_with = "no_overwrite")]
    pub no_clobber: bool,
    /// Replace only the file with this ETag
    #[arg(long, value_name = "ETAG", conflicts_with_all = ["no_clobber", "no_overwrite"])]
    pub if_match: Option<String>,
    #[command(flatten)]
    pub copy_mode: CopyModeArgs,
    #[command(flatten)]
    pub attributes: AttributeArgs,
    #[command(flatten)]
    pub source: SourceArgs,
}

#[derive(Debug, Args)]
pub struct CpArgs {
    /// Skip a file that the destination is known to hold unchanged
    #[arg(long, conflicts_with_all = TREE_FLAGS)]
    pub if_changed: bool,
    /// Copy this version of the source
    #[arg(long, value_name = "ID", conflicts_with_all = TREE_FLAGS)]
    pub version_id: Option<String>,
    #[command(flatten)]
    pub transfer: TransferArgs,
}

#[derive(Debug, Args)]
pub struct MvArgs {
    /// Confirm emptying a whole bucket
    #[arg(short, long)]
    pub yes: bool,
    #[command(flatten)]
    pub transfer: TransferArgs,
}

/// Whether the command copies or moves, with the flags that only that command has.
#[derive(Clone, Copy)]
pub enum Mode<'a> {
    Copy { if_changed: bool, version_id: Option<&'a str> },
    Move { yes: bool },
}

/// One end of a transfer.
enum Operand {
    /// `-`, a descriptor, a pipe or a device.
    Stream(Stream),
    Stored(Location),
}

impl Operand {
    fn parse(
        app: &App,
        text: &str,
        dash: Stream,
        find: impl Fn(&Path) -> Option<Stream>,
    ) -> Result<Self> {
        if text == "-" {
            return Ok(Self::Stream(dash));
        }
        let location =
            if dash == Stream::STDIN { app.source_location(text) } else { app.location(text) }?;
        Ok(location.os().and_then(find).map_or(Self::Stored(location), Self::Stream))
    }

    fn stored(&self) -> Option<&Location> {
        if let Self::Stored(location) = self { Some(location) } else { None }
    }
}

impl TransferArgs {
    pub fn condition(&self) -> Condition {
        match &self.if_match {
            Some(etag) => Condition::IfMatch(unquote_etag(etag)),
            None if self.no_clobber || self.copy_mode.no_overwrite => Condition::CreateOnly,
            None => Condition::Always,
        }
    }

    /// Whether sources may be folders. A glob or a filter implies it, with or without `-r`.
    fn takes_folders(&self) -> bool {
        self.recursive || self.selection.is_given()
    }

    /// Whether a file may be skipped.
    fn may_skip(&self) -> bool {
        let CopyModeArgs { no_overwrite, no_follow_symlinks, skip_archived, .. } = self.copy_mode;
        self.patterns.is_given() || no_overwrite || no_follow_symlinks || skip_archived
    }

    pub fn tree_options(&self, app: &App) -> TreeOptions {
        let (keep_names, files_only) = (self.keep_names, !self.takes_folders());
        TreeOptions {
            selection: self.selection.selection(),
            condition: self.condition(),
            attributes: self.attributes.attributes(),
            dry_run: app.flags.dry_run,
            settings: Settings {
                keep_names,
                files_only,
                ..self.copy_mode.settings(&self.patterns)
            },
            ..TreeOptions::default()
        }
    }
}

pub async fn run(app: &App, args: &TransferArgs, mode: Mode<'_>) -> Result<i32> {
    args.attributes.warn_of_lists(app);
    let moves = matches!(mode, Mode::Move { .. });
    let (last, texts) = args.paths.split_last().ok_or_else(not_a_plain_copy)?;
    let destination = match Operand::parse(app, last, Stream::STDOUT, Stream::at)? {
        Operand::Stored(folder) if texts.len() > 1 => {
            Operand::Stored(Location::of(folder.source()?.to_dir()))
        }
        other => other,
    };
    // A move between disks takes a pipe or a device as it is.
    let to = destination.stored().and_then(|to| to.clone().source().ok());
    let renames = moves && to.is_some_and(|to| app.client.moves_links(&to));
    let find =
        |path: &Path| Stream::to_read(path).filter(|_| !renames || Stream::is_descriptor(path));
    let sources: Vec<_> = texts
        .iter()
        .map(|text| Operand::parse(app, text, Stream::STDIN, find))
        .collect::<Result<_>>()?;

    let has_file = sources.iter().any(|source| source.stored().is_some());
    // Only a tree operation can skip a file, or move what a link leads to between disks.
    let needs_tree = args.may_skip() || (renames && args.copy_mode.follow_symlinks);
    if let Some(to) = destination.stored()
        && (args.takes_folders() || (needs_tree && has_file))
    {
        return transfer_trees(app, args, mode, &sources, to).await;
    } else if destination.stored().is_some() && sources.len() > 1 {
        check_names_differ(&sources)?;
    }
    // A link arrives as what it leads to, so the guest orders it and the other sources.
    let is_link = |it: &Operand| it.stored().and_then(Location::os).is_some_and(Path::is_symlink);
    if let Some(to) = destination.stored().filter(|_| moves && !renames && args.if_match.is_none())
        && sources.len() > 1
        && sources.iter().any(is_link)
    {
        return move_files(app, args, &sources, to).await;
    }
    for_each(&sources, async |source| {
        match (source, &destination, mode) {
            (Operand::Stored(from), Operand::Stored(to), _) => {
                copy_file::stored(app, args, mode, from, to).await
            }
            _ if args.takes_folders() || args.patterns.is_given() => Err(not_a_plain_copy()),
            (
                Operand::Stored(from),
                Operand::Stream(to),
                Mode::Copy { if_changed: false, version_id },
            ) => copy_file::to_stream(app, from, version_id, to).await,
            (
                Operand::Stream(from),
                Operand::Stored(to),
                Mode::Copy { if_changed: false, version_id: None },
            ) => copy_file::from_stream(app, args, from, to).await,
            _ => Err(not_a_plain_copy()),
        }
        .map(|()| DONE)
    })
    .await
}

/// Refuses two sources of the same name: one would replace the other, and a move would lose it.
fn check_names_differ(sources: &[Operand]) -> Result<()> {
    let files = Vec::from_iter(sources.iter().filter_map(Operand::stored));
    let key = |file: &&Location| Ok((*file).clone().source()?.key().to_owned());
    let keys: Vec<_> = files.iter().map(key).collect::<Result<_>>()?;
    let clash = rule!(call_first_clash(&keys))?.map(|index| files[index as usize]);
    let refusal = Error::invalid_input("has the same name as an earlier source");
    clash.map_or(Ok(()), |file| Err(refusal.with_path(file)))
}

/// The sources that a tree operation can take, and the status after reporting any other.
fn without_streams(sources: &[Operand]) -> (Vec<Location>, i32) {
    let from: Vec<_> = sources.iter().filter_map(Operand::stored).cloned().collect();
    let status = if from.len() < sources.len() { report(&not_a_plain_copy()) } else { DONE };
    (from, status)
}

async fn move_files(
    app: &App,
    args: &TransferArgs,
    sources: &[Operand],
    to: &Location,
) -> Result<i32> {
    let ((from, status), bar) = (without_streams(sources), progress::bar(app, Some(0)));
    let client = progress::reporting_client(app, &bar);
    let moved = client.move_files(from, to.clone(), args.tree_options(app)).await?;
    drop(bar);
    let print = async |written: &Result<Option<Written>>| match written.clone()? {
        Some(written) if !app.flags.dry_run => {
            copy_file::print_written(app, &written).map(|()| DONE)
        }
        _ => Ok(DONE),
    };
    Ok(status.max(for_each(&moved, print).await?))
}

async fn transfer_trees(
    app: &App,
    args: &TransferArgs,
    mode: Mode<'_>,
    sources: &[Operand],
    to: &Location,
) -> Result<i32> {
    let (from, status) = without_streams(sources);
    let options = args.tree_options(app);
    let is_confirmed = matches!(mode, Mode::Move { yes: true });
    let outcomes = trees::run(app, is_confirmed, async |client, confirmed| match mode {
        Mode::Copy { .. } => client.copy_trees(from.clone(), to.clone(), options.clone()).await,
        Mode::Move { .. } => {
            client.move_trees(from.clone(), to.clone(), options.clone().whole_root(confirmed)).await
        }
    });
    Ok(status.max(trees::summarise_all(app, outcomes.await?)))
}
