//! `ls`.

use clap::Args;
use futures::StreamExt;

use super::flags::SelectionArgs;
use super::{App, DONE, FAILED, output, report};
use crate::error::Result;
use crate::options::ListOptions;
use crate::size::human_size;
use crate::time;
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
                output::line(long_line(&entry, ls))?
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

fn long_line(entry: &Entry, ls: &LsArgs) -> String {
    let size = match (entry.is_delete_marker, entry.is_dir) {
        (true, _) => "deleted".into(),
        (_, true) => "folder".into(),
        _ if ls.human_readable => human_size(entry.size),
        _ => entry.size.to_string(),
    };
    let time = entry.last_modified.map(time::print).unwrap_or_default();
    let time = time
        .split(['.', 'Z'])
        .next()
        .filter(|time| !time.is_empty())
        .map_or("-".into(), |time| format!("{time}Z"));
    let version = if ls.versions {
        format!("{}  ", entry.version_id.as_deref().unwrap_or("-"))
    } else {
        String::new()
    };
    format!("{size:>12}  {time:<20}  {version}{}", entry.path)
}
