//! `setmeta`.

use clap::Args;

use super::flags::{MetadataArgs, PatternArgs, SelectionArgs};
use super::trees::{self, ReportKind};
use super::{App, for_each};
use crate::error::Result;
use crate::options::{MetadataOptions, Settings};

#[derive(Debug, Args)]
pub struct SetmetaArgs {
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<String>,
    /// Every blob under each folder
    #[arg(short, long, short_alias = 'R')]
    pub recursive: bool,
    #[command(flatten)]
    pub selection: SelectionArgs,
    #[command(flatten)]
    pub patterns: PatternArgs,
    #[command(flatten)]
    pub metadata: MetadataArgs,
    /// Remove a header
    #[arg(long, value_name = "NAME")]
    pub remove_header: Vec<String>,
    /// Remove an item of metadata
    #[arg(long, value_name = "NAME")]
    pub remove_metadata: Vec<String>,
}

pub async fn run(app: &App, args: &SetmetaArgs) -> Result<i32> {
    args.metadata.warn_of_lists(app);
    let paths: Vec<_> = args.paths.iter().map(|text| app.path(text)).collect::<Result<_>>()?;
    let options = MetadataOptions {
        recursive: args.recursive,
        selection: args.selection.selection(),
        attributes: args.metadata.attributes(),
        dry_run: app.flags.dry_run,
        settings: Settings {
            remove_headers: args.remove_header.clone(),
            remove_metadata: args.remove_metadata.clone(),
            ..args.patterns.settings()
        },
    };
    for_each(&paths, async |path| {
        let outcome = trees::run(app, false, async |client, _| {
            client.update_metadata(path, options.clone()).await
        });
        Ok(trees::summarise(app, outcome.await, ReportKind::Updates))
    })
    .await
}
