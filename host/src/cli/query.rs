//! Commands that only read.

use std::time::Duration;

use futures::StreamExt;
use serde_json::json;

use super::arguments::{Ls, Query, Version};
use super::{App, DONE, FAILED, MISSING, for_each, output, report};
use crate::error::found;
use crate::*;

pub async fn stat(app: &App, path: &BlobPath, version_id: Option<&str>) -> Result<Stat> {
    match version_id {
        Some(id) => app.client.stat_version(path, id).await,
        None => app.client.stat(path).await,
    }
}

pub async fn cat(app: &App, path: &BlobPath, options: ReadOptions) -> Result<()> {
    if output::is_closed() {
        return Ok(());
    }
    let mut reader = app.client.reader_with(path, options).await?;
    loop {
        match reader.read_chunk(usize::MAX).await? {
            chunk if chunk.is_empty() => return Ok(()),
            chunk => output::bytes(&chunk)?,
        }
    }
}

pub async fn run(app: &App, command: Query) -> Result<i32> {
    let json = app.flags.json;
    match command {
        Query::Exists { path, version } => {
            let exists =
                found(stat(app, &app.path(&path)?, version.version_id.as_deref()).await)?.is_some();
            if !app.flags.quiet {
                // The status is the answer, whether or not anyone reads this.
                let _ = output::line(exists);
            }
            return Ok(if exists { DONE } else { MISSING });
        }
        Query::Stat { path, version } => {
            let stat = output::stat_json(
                &stat(app, &app.path(&path)?, version.version_id.as_deref()).await?,
            );
            if json { output::line(stat) } else { output::table(&stat) }
        }
        Query::Cat { paths, range, version: Version { version_id } } => {
            let paths: Vec<_> = paths.iter().map(|text| app.path(text)).collect::<Result<_>>()?;
            let options = ReadOptions { version_id, ..ReadOptions::default() };
            let options = range.into_iter().fold(options, ReadOptions::range);
            let each = async |path: &BlobPath| cat(app, path, options.clone()).await.map(|()| DONE);
            return for_each(&paths, each).await;
        }
        Query::Ls(ls) => return list(app, &ls).await,
        Query::Du { path, selection } => {
            let options =
                TreeOptions { selection: selection.selection(), ..TreeOptions::default() };
            print_usage(app, app.client.usage(&app.path(&path)?, options).await?)
        }
        Query::Presign { path, expires, put } => {
            let method = if put { Method::Put } else { Method::Get };
            let url =
                app.client.presign(&app.path(&path)?, method, Duration::from_secs(expires)).await?;
            if json { output::line(json!({ "url": url })) } else { output::line(url) }
        }
        Query::Capabilities { path } => {
            let capabilities = app.client.capabilities(&app.path(&path)?)?;
            let names: Vec<_> = capabilities
                .iter_names()
                .map(|(name, _)| name.to_lowercase().replace('_', "-"))
                .collect();
            if json { output::line(json!(names)) } else { names.iter().try_for_each(output::line) }
        }
    }
    .map(|()| DONE)
}

pub fn print_usage(app: &App, Usage { files, bytes }: Usage) -> Result<()> {
    match app.flags.json {
        true => output::line(json!({ "files": files, "bytes": bytes, "human": human_size(bytes) })),
        false => output::line(format_args!(
            "{}, {bytes} bytes ({})",
            super::trees::files(files),
            human_size(bytes)
        )),
    }
}

async fn list(app: &App, ls: &Ls) -> Result<i32> {
    let Ls { recursive, markers, versions, limit, .. } = *ls;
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

fn long_line(entry: &Entry, ls: &Ls) -> String {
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
