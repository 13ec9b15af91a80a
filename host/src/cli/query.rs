//! Commands that only read.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::Subcommand;
use serde_json::json;

use super::flags::{SelectionArgs, VersionArgs};
use super::list::{self, LsArgs};
use super::values::byte_range;
use super::{App, DONE, MISSING, for_each, output};
use crate::client::Client;
use crate::error::{Result, found};
use crate::options::{ReadOptions, TreeOptions};
use crate::path::BlobPath;
use crate::size::human_size;
use crate::values::{Method, Stat, Usage};

#[derive(Debug, Subcommand)]
pub enum Query {
    /// Tell whether a blob, folder or bucket exists
    #[command(after_help = "Example:\n  blob-path -q exists s3://acme/done && echo finished")]
    Exists {
        path: String,
        #[command(flatten)]
        version: VersionArgs,
    },
    /// Print a blob's size, time, ETag, content type, metadata, class and encryption
    Stat {
        path: String,
        /// Its canned ACL too, which takes a further request
        #[arg(long, conflicts_with = "version_id")]
        acl: bool,
        #[command(flatten)]
        version: VersionArgs,
    },
    /// Write the bytes of each blob to stdout
    #[command(after_help = "Example:\n  blob-path cat s3://acme/a.csv --range 0-99")]
    Cat {
        #[arg(required = true, value_name = "PATH")]
        paths: Vec<String>,
        /// Both ends count, and LAST may be left out
        #[arg(long, value_name = "FIRST-LAST", value_parser = byte_range)]
        range: Option<RangeInclusive<u64>>,
        #[command(flatten)]
        version: VersionArgs,
    },
    /// List a folder, or the buckets of s3://, gs://, az:// or az://@account
    #[command(
        after_help = "Example:\n  blob-path ls -r s3://acme/logs --where 'modified > 2024-06-01' --limit 10"
    )]
    Ls(LsArgs),
    /// Count the files under a folder, and their size
    Du {
        path: String,
        #[command(flatten)]
        selection: SelectionArgs,
    },
    /// Print a URL that works without credentials
    #[command(
        after_help = "Example:\n  curl \"$(blob-path presign s3://acme/a.csv --expires 600)\""
    )]
    Presign {
        path: String,
        /// How long the URL works
        #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
        expires: u64,
        /// For uploading instead of downloading
        #[arg(long)]
        put: bool,
    },
    /// Print what the store behind a path can do
    Capabilities { path: String },
}

pub async fn stat(client: &Client, path: &BlobPath, version_id: Option<&str>) -> Result<Stat> {
    match version_id {
        Some(id) => client.stat_version(path, id).await,
        None => client.stat(path).await,
    }
}

pub async fn cat(client: &Client, path: &BlobPath, options: ReadOptions) -> Result<()> {
    if output::is_closed() {
        return Ok(());
    }
    let mut reader = client.reader_with(path, options).await?;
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
            let exists = match (app.path(&path)?, version.version_id) {
                (path, None) => found(app.client.exists(&path).await)?.unwrap_or_default(),
                (path, Some(id)) => found(app.client.stat_version(&path, &id).await)?.is_some(),
            };
            if !app.flags.quiet {
                // The status is the answer, whether or not anyone reads this.
                let _ = output::line(exists);
            }
            return Ok(if exists { DONE } else { MISSING });
        }
        Query::Stat { path, acl, version } => {
            let path = app.path(&path)?;
            let mut stat =
                output::stat_json(&stat(&app.client, &path, version.version_id.as_deref()).await?);
            if acl {
                stat["acl"] = app.client.acl(&path).await?.into();
            }
            if json { output::line(stat) } else { output::table(&stat) }
        }
        Query::Cat { paths, range, version: VersionArgs { version_id } } => {
            let paths: Vec<_> = paths.iter().map(|text| app.path(text)).collect::<Result<_>>()?;
            let options = ReadOptions { version_id, ..ReadOptions::default() };
            let options = range.into_iter().fold(options, ReadOptions::range);
            let each = async |path: &BlobPath| {
                cat(&app.client, path, options.clone()).await.map(|()| DONE)
            };
            return for_each(&paths, each).await;
        }
        Query::Ls(ls) => return list::run(app, &ls).await,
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
