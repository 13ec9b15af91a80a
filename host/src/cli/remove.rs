//! `rm`.

use clap::Args;

use super::flags::{PatternArgs, SelectionArgs};
use super::{App, DONE, for_each, hints, query, trees};
use crate::error::{Error, ErrorKind, Result};
use crate::grants::Access;
use crate::options::{Settings, TreeOptions};
use crate::path::{BlobPath, Location};
use crate::values::{Action, Operation};

#[derive(Debug, Args)]
pub struct RmArgs {
    #[arg(required_unless_present = "force", value_name = "PATH")]
    pub paths: Vec<String>,
    /// Folders, and all that is in them
    #[arg(short, long, short_alias = 'R')]
    pub recursive: bool,
    /// A path that does not exist is no error
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub selection: SelectionArgs,
    #[command(flatten)]
    pub patterns: PatternArgs,
    /// Remove this version for good
    #[arg(long, value_name = "ID", conflicts_with_all = ["recursive", "glob", "filter", "exclude", "include", "all_versions"])]
    pub version_id: Option<String>,
    /// Remove every version for good
    #[arg(long)]
    pub all_versions: bool,
    /// Confirm emptying a whole bucket
    #[arg(short, long)]
    pub yes: bool,
}

impl RmArgs {
    /// Whether `-f` ignores this error. A pattern that was taken for a path is still pointed out.
    fn ignores(&self, app: &App, error: &Error) -> bool {
        let is_ignored = self.force && error.is(ErrorKind::DoesNotExist);
        if is_ignored
            && let Some(hint) = hints::for_wildcard(error).filter(|hint| hint.contains("://"))
        {
            app.notice(format_args!("blob-path: {}", error.clone().with_hint(hint)));
        }
        is_ignored
    }
}

pub async fn run(app: &App, args: &RmArgs) -> Result<i32> {
    // A mistake in any argument stops the command before it deletes anything.
    let paths: Vec<_> = args.paths.iter().map(|text| app.path(text)).collect::<Result<_>>()?;
    let files_only = !args.recursive && !args.selection.is_given();
    if files_only && !args.patterns.is_given() {
        return for_each(&paths, async |path| match remove_one(app, args, path).await {
            Err(error) if !args.ignores(app, &error) => Err(error),
            _ => Ok(DONE),
        })
        .await;
    } else if files_only && args.all_versions {
        return Err(Error::invalid_input("--all-versions with a pattern needs -r"));
    }
    let options = TreeOptions {
        selection: args.selection.selection(),
        all_versions: args.all_versions,
        dry_run: app.flags.dry_run,
        settings: Settings { files_only, ..args.patterns.settings() },
        ..TreeOptions::default()
    };
    let outcomes = trees::run(app, args.yes, async |client, confirmed| {
        client.delete_trees(&paths, options.clone().whole_root(confirmed)).await
    });
    let mut outcomes = outcomes.await?;
    outcomes.retain(|outcome| !outcome.as_ref().is_err_and(|error| args.ignores(app, error)));
    Ok(trees::summarise_all(app, outcomes))
}

async fn remove_one(app: &App, args: &RmArgs, path: &BlobPath) -> Result<()> {
    let client = &app.client;
    if app.flags.dry_run {
        let change = match &args.version_id {
            Some(id) => format!("delete version {id} of"),
            None if args.all_versions => "delete every version of".into(),
            None if client.is_broken_link(path).await? => "delete".into(),
            None => query::stat(client, path, None).await.map(|_| "delete".into())?,
        };
        return app.skip_if_dry_run(path, Access::Delete, change).map(drop);
    }
    let existed = match &args.version_id {
        Some(id) => client.delete_version(path, id).await,
        None if args.all_versions => client.delete_all_versions(path).await.map(|count| count > 0),
        None => client.delete(path).await,
    };
    let is_a_folder = || Error::is_a_folder().with_path(path).with_hint("use rm -r");
    let is_of_versions = args.version_id.is_some() || args.all_versions;
    match existed {
        Ok(true) => {}
        Ok(false) if is_of_versions && client.is_dir(path).await.unwrap_or(false) => {
            return Err(is_a_folder());
        }
        Ok(false) => return Err(Error::missing().with_path(path)),
        Err(error) if error.is(ErrorKind::IsAFolder) => return Err(error.with_hint("use rm -r")),
        Err(error) => return Err(error),
    }
    app.print_done(&Action {
        operation: Operation::Delete,
        path: Location::of(path.clone()),
        destination: None,
        version_id: args.version_id.clone(),
        size: 0,
        reason: String::new(),
    });
    Ok(())
}
