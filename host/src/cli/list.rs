//! `ls`.

use std::fmt;

use clap::Args;
use futures::StreamExt;
use jiff::Timestamp;

use super::flags::SelectionArgs;
use super::{App, DONE, FAILED, output, report};
use crate::error::Result;
use crate::options::ListOptions;
use crate::size::human_size;
use crate::values::Entry;

#[derive(Debug, Args)]
pub struct LsArgs {
    pub path: String,
    /// Files at every depth
    #[arg(short, long, short_alias = 'R')]
    pub recursive: bool,
    /// With size and time
    #[arg(short, long)]
    pub long: bool,
    /// The same, with sizes such as 1.50 MiB; also -lh
    #[arg(long)]
    pub human_readable: bool,
    #[command(flatten)]
    pub selection: SelectionArgs,
    /// Stop after this many entries
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
    /// Entries to ask for at a time
    #[arg(long, value_name = "N")]
    pub page_size: Option<u32>,
    /// Every version and delete marker, newest first
    #[arg(long)]
    pub versions: bool,
    /// Folder markers too; with --glob, matching folders
    #[arg(long)]
    pub markers: bool,
}

pub async fn run(app: &App, ls: &LsArgs) -> Result<i32> {
    let LsArgs { recursive, markers, versions, limit, .. } = *ls;
    let (selection, page_size) = (ls.selection.selection(), ls.page_size.unwrap_or(0));
    let options = ListOptions { recursive, markers, versions, selection, page_size, limit };
    let path = app.path(&ls.path)?;
    let root = path.root().to_string();
    let mut listing = app.client.list_with(&path, options);
    let (mut status, mut has_printed) = (DONE, false);
    while let Some(entry) = listing.next().await {
        match entry {
            Ok(entry) if app.flags.json => output::line(output::entry_json(&entry))?,
            Ok(entry) if ls.long || ls.human_readable || versions => {
                output::line(format_args!("{}{root}{}", Columns(&entry, ls), entry.path.key()))?
            }
            Ok(entry) => output::line(format_args!("{root}{}", entry.path.key()))?,
            Err(error) => {
                let own = report(&error);
                status = if has_printed { FAILED } else { status.max(own) };
            }
        }
        has_printed = true;
    }
    Ok(status)
}

/// What a long listing prints before an entry's path.
struct Columns<'a>(&'a Entry, &'a LsArgs);

impl fmt::Display for Columns<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(entry, ls) = self;
        match (entry.is_delete_marker, entry.is_dir) {
            (true, _) => write!(formatter, "{:>12}  ", "deleted"),
            (_, true) => write!(formatter, "{:>12}  ", "folder"),
            _ if ls.human_readable => write!(formatter, "{:>12}  ", human_size(entry.size)),
            _ => write!(formatter, "{:>12}  ", entry.size),
        }?;
        match entry.last_modified.and_then(|time| Timestamp::try_from(time).ok()) {
            Some(time) => write!(formatter, "{time:.0}  "),
            None => write!(formatter, "{:<20}  ", "-"),
        }?;
        let version = ls.versions.then(|| entry.version_id.as_deref().unwrap_or("-"));
        version.map_or(Ok(()), |version| write!(formatter, "{version}  "))
    }
}
