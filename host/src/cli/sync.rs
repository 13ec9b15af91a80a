//! `sync`.

use clap::Args;

use super::connection::SourceArgs;
use super::flags::{AttributeArgs, CopyModeArgs, PatternArgs};
use super::{App, trees};
use crate::error::Result;
use crate::options::{Settings, SyncOptions};

#[derive(Debug, Args)]
pub struct SyncArgs {
    pub source: String,
    pub destination: String,
    /// Delete files that the source lacks, once all else has succeeded
    #[arg(long)]
    pub delete: bool,
    /// Fail, and delete nothing, if more than this many files would go
    #[arg(long, value_name = "N")]
    pub max_delete: Option<u64>,
    /// Take files of the same size for unchanged
    #[arg(long)]
    pub size_only: bool,
    /// Confirm emptying a whole bucket
    #[arg(short, long)]
    pub yes: bool,
    #[command(flatten)]
    pub patterns: PatternArgs,
    #[command(flatten)]
    pub copy_mode: CopyModeArgs,
    #[command(flatten)]
    pub attributes: AttributeArgs,
    #[command(flatten)]
    pub source_connection: SourceArgs,
}

pub async fn run(app: &App, args: &SyncArgs) -> Result<i32> {
    args.attributes.warn_of_lists(app);
    let source = app.source_location(&args.source)?;
    let destination = app.location(&args.destination)?;
    let options = SyncOptions {
        delete: args.delete,
        attributes: args.attributes.attributes(),
        dry_run: app.flags.dry_run,
        settings: Settings {
            max_delete: args.max_delete,
            size_only: args.size_only,
            ..args.copy_mode.settings(&args.patterns)
        },
    };
    let outcome = trees::run(app, args.yes, async |client, confirmed| {
        client.sync(&source, &destination, options.clone().whole_root(confirmed)).await
    });
    Ok(trees::summarise_all(app, [outcome.await]))
}
