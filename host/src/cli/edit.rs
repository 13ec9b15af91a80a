//! Commands that change something other than bytes.

use clap::Subcommand;
use serde_json::json;

use super::flags::VersionArgs;
use super::values::pair;
use super::{App, copy_file, flags, output, query};
use crate::error::{Error, Result};
use crate::grants::Access;

#[derive(Debug, Subcommand)]
pub enum Edit {
    /// Make a folder, its marker or a bucket
    Mkdir { path: String },
    /// Bring back a deleted blob, or make an old version the latest
    Restore {
        path: String,
        #[command(flatten)]
        version: VersionArgs,
    },
    /// Get, replace or merge a blob's tags
    #[command(after_help = "Example:\n  blob-path tags update s3://acme/a.csv reviewed=yes")]
    Tags {
        action: TagAction,
        path: String,
        #[arg(value_name = "K=V", value_parser = pair)]
        tags: Vec<(String, String)>,
        #[command(flatten)]
        version: VersionArgs,
    },
    /// Print or set after how many days old versions under a folder expire
    Expiry {
        path: String,
        /// Make old versions expire after this many days
        #[arg(long, value_name = "N")]
        days: Option<u32>,
        /// Remove the rule
        #[arg(long, conflicts_with = "days")]
        clear: bool,
    },
    /// Look at or empty the folder that --cache names
    #[command(subcommand)]
    Cache(CacheAction),
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum TagAction {
    Get,
    Set,
    Update,
}

#[derive(Debug, Subcommand)]
pub enum CacheAction {
    /// Print how many blobs it holds, and their size
    Info,
    /// Remove every entry that is not in use
    Clear,
    /// Fetch a blob into it, and print the name of its file
    File { path: String },
}

pub async fn run(app: &App, command: Edit) -> Result<()> {
    match command {
        Edit::Mkdir { path } => {
            let path = app.path(&path)?.to_dir();
            app.change((&path, Access::Write), "mkdir", app.client.make_dir(&path)).await.map(drop)
        }
        Edit::Restore { path, version } => {
            let path = app.path(&path)?;
            let restore = app.client.restore(&path, version.version_id.as_deref());
            let written = app.change((&path, Access::Write), "restore", restore).await?;
            written.map_or(Ok(()), |written| copy_file::print_written(app, &written))
        }
        Edit::Tags { action, path, tags, version } => {
            self::tags(app, action, &path, tags, version.version_id.as_deref()).await
        }
        Edit::Expiry { path, days, clear } => {
            let path = app.path(&path)?.to_dir();
            if days.is_some() || clear {
                let set = app.client.set_version_expiry(&path, days);
                return app
                    .change((&path, Access::Delete), "set the expiry of", set)
                    .await
                    .map(drop);
            }
            match app.client.version_expiry(&path).await? {
                days if app.flags.json => output::line(json!({ "days": days })),
                Some(days) => output::line(days),
                None => output::line("never"),
            }
        }
        Edit::Cache(action) => cache(app, action).await,
    }
}

async fn tags(
    app: &App,
    action: TagAction,
    path: &str,
    given: Vec<(String, String)>,
    version: Option<&str>,
) -> Result<()> {
    let path = app.path(path)?;
    flags::warn_of_list(app, "", &given, flags::is_plain_name);
    let (client, target) = (&app.client, (&path, Access::Write));
    let tags = match action {
        TagAction::Get if given.is_empty() => Some(client.tags(&path, version).await?),
        TagAction::Get => return Err(Error::invalid_input("`tags get` takes no tags")),
        TagAction::Set => {
            app.change(target, "tag", client.set_tags(&path, version, given)).await?.and(None)
        }
        TagAction::Update => {
            app.change(target, "tag", client.update_tags(&path, version, given)).await?
        }
    };
    let Some(tags) = tags else { return Ok(()) };
    match app.flags.json {
        true => output::line(json!(tags)),
        false => {
            tags.iter().try_for_each(|(name, value)| output::line(format_args!("{name}={value}")))
        }
    }
}

async fn cache(app: &App, action: CacheAction) -> Result<()> {
    let cache = app
        .cache
        .as_ref()
        .ok_or_else(|| Error::invalid_input("name the cache's folder with --cache DIR"))?;
    match action {
        CacheAction::Clear if !app.flags.dry_run => cache.clear(),
        CacheAction::Clear | CacheAction::Info => query::print_usage(app, cache.info()?),
        CacheAction::File { path } => {
            output::line(app.client.local_file(&app.path(&path)?).await?.path().display())
        }
    }
}
