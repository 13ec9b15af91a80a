//! Commands that change something other than bytes.

use serde_json::json;

use super::arguments::{CacheAction, Edit, TagAction};
use super::{App, copy_file, flags, output, query};
use crate::{Access, Error, Result};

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
