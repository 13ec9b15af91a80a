//! `ls`.

use std::fmt;

use clap::Args;
use futures::StreamExt;
use jiff::Timestamp;

use super::flags::SelectionArgs;
use super::{App, DONE, FAILED, output, report};
use crate::error::{Error, Result};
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
    /// With size, time and storage class
    #[arg(long)]
    pub storage_class: bool,
}

pub async fn run(app: &App, ls: &LsArgs) -> Result<i32> {
    let LsArgs { recursive, markers, versions, limit, .. } = *ls;
    let (selection, page_size) = (ls.selection.selection(), ls.page_size.unwrap_or(0));
    let options = ListOptions { recursive, markers, versions, selection, page_size, limit };
    let path = match app.path(&ls.path) {
        Err(_) if app.client.parse_account(&ls.path).await.is_ok_and(|it| it.is_some()) => {
            return list_buckets(app, ls).await;
        }
        path => path?,
    };
    let root = path.root().to_string();
    let mut listing = app.client.list_with(&path, options);
    let (mut status, mut has_printed) = (DONE, false);
    while let Some(entry) = listing.next().await {
        match entry {
            Ok(entry) => print(app, ls, &root, &entry)?,
            Err(error) => {
                let own = report(&error);
                status = if has_printed { FAILED } else { status.max(own) };
            }
        }
        has_printed = true;
    }
    Ok(status)
}

async fn list_buckets(app: &App, ls: &LsArgs) -> Result<i32> {
    if ls.recursive || ls.versions || ls.selection.is_given() {
        return Err(Error::invalid_input(
            "a listing of buckets takes no -r, --versions, --glob or --where",
        ));
    }
    let limit = ls.limit.map_or(usize::MAX, |limit| limit as usize);
    for root in app.client.buckets(&ls.path).await?.iter().take(limit) {
        print(app, ls, &root.path.to_string(), root)?;
    }
    Ok(DONE)
}

/// Prints an entry, whose root has this URI.
fn print(app: &App, ls: &LsArgs, root: &str, entry: &Entry) -> Result<()> {
    if app.flags.json {
        output::line(output::entry_json(entry))
    } else if ls.long || ls.human_readable || ls.versions || ls.storage_class {
        output::line(format_args!("{}{root}{}", Columns(entry, ls), entry.path.key()))
    } else {
        output::line(format_args!("{root}{}", entry.path.key()))
    }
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
        if ls.storage_class {
            write!(formatter, "{:<19}  ", entry.storage_class.as_deref().unwrap_or("-"))?;
        }
        let version = ls.versions.then(|| entry.version_id.as_deref().unwrap_or("-"));
        version.map_or(Ok(()), |version| write!(formatter, "{version}  "))
    }
}
