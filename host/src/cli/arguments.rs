//! The top of the command line's grammar. Each command's own arguments are beside its code.

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

use super::connection::SourceArgs;
use super::copy::{CpArgs, MvArgs};
use super::edit::Edit;
#[cfg(feature = "plugins")]
use super::new::NewArgs;
#[cfg(feature = "plugins")]
use super::plugins::Plugins;
use super::pure::Pure;
use super::query::Query;
use super::remove::RmArgs;
use super::setmeta::SetmetaArgs;
use super::setup::GlobalArgs;
use super::sync::SyncArgs;

const EXAMPLES: &str = "\
A PATH is a URI (s3://, az://, gs://, local://), an OS path or a JSON record. It is always literal;
patterns go in --glob.

Examples:
  echo hello | blob-path cp - s3://acme/hello.txt
  blob-path serialise s3://acme/hello.txt | blob-path deserialise -
  blob-path ls s3://acme/logs --glob '2024/*/summary.csv' --where 'size >= 1KiB'
  blob-path sync ./site az://web@acme.blob.core.windows.net --delete
  blob-path --stand-in ./clouds cp ./a.csv gs://acme/in/      (needs no account)

Exit status: 0 done, 1 the path does not exist, 2 wrong usage or an invalid path, 3 any other failure.";

/// One path type for files on S3, Azure Blob Storage, Cloud Storage and local disk
#[derive(Debug, Parser)]
#[command(name = "blob-path", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: GlobalArgs,
}

impl Arguments {
    /// Checks what the grammar cannot: it would count only the paths that stand side by side.
    pub fn checked(self) -> Result<Self, clap::Error> {
        let (name, paths) = match &self.command {
            Command::Transfer(Transfer::Cp(cp)) => ("cp", &cp.transfer.paths),
            Command::Transfer(Transfer::Mv(mv)) => ("mv", &mv.transfer.paths),
            _ => return Ok(self),
        };
        if paths.len() > 1 {
            return Ok(self);
        }
        let mut grammar = Self::command();
        grammar.build();
        let mut command = grammar.find_subcommand(name).cloned().unwrap_or(grammar);
        Err(command.error(ErrorKind::TooFewValues, "a source and a destination are required"))
    }
}

#[derive(Debug, Subcommand)]
#[allow(clippy::large_enum_variant, reason = "a process has one")]
pub enum Command {
    #[command(flatten)]
    Pure(Pure),
    #[command(flatten)]
    Query(Query),
    #[command(flatten)]
    Transfer(Transfer),
    #[command(flatten)]
    Edit(Edit),
    #[cfg(feature = "plugins")]
    #[command(flatten)]
    Plugins(Plugins),
    /// Make a plugin's project, and print the commands that build and run it
    #[cfg(feature = "plugins")]
    New(NewArgs),
    /// Print the completion script for a shell
    #[command(after_help = "Example:\n  source <(blob-path completions bash)")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn source(&self) -> Option<&SourceArgs> {
        match self {
            Self::Transfer(
                Transfer::Cp(CpArgs { transfer, .. }) | Transfer::Mv(MvArgs { transfer, .. }),
            ) => Some(&transfer.source),
            Self::Transfer(Transfer::Sync(sync)) => Some(&sync.source_connection),
            _ => None,
        }
    }

    pub fn has_mounts(&self) -> bool {
        match self {
            #[cfg(feature = "plugins")]
            Self::Plugins(Plugins::Run { sandbox, .. } | Plugins::Serve { sandbox, .. }) => {
                !sandbox.mount.is_empty() || !sandbox.mount_rw.is_empty()
            }
            _ => false,
        }
    }

    /// Whether it makes a request or two, which takes less than handing work between threads.
    pub fn is_single_request(&self) -> bool {
        matches!(
            self,
            Self::Query(Query::Exists { .. } | Query::Stat { .. } | Query::Presign { .. })
        )
    }

    /// Whether it is a server, which finishes its requests when it is asked to stop.
    pub fn is_server(&self) -> bool {
        #[cfg(feature = "plugins")]
        return matches!(self, Self::Plugins(Plugins::Serve { .. }));
        #[cfg(not(feature = "plugins"))]
        false
    }
}

#[derive(Debug, Subcommand)]
pub enum Transfer {
    /// Copy files or trees; - is stdin or stdout
    #[command(after_help = "Examples:
  blob-path cp ./a.csv s3://acme/in/ --tag team=data
  tar c ./logs | blob-path cp - s3://acme/logs.tar --no-clobber
  blob-path cp -r s3://acme/in gs://acme/in --glob '**/*.csv'")]
    Cp(CpArgs),
    /// Move files or trees; a source is renamed, or goes once its copy is confirmed
    Mv(MvArgs),
    /// Delete files or trees
    #[command(after_help = "Example:\n  blob-path rm -r s3://acme/tmp --glob '**/*.log' --dry-run")]
    Rm(RmArgs),
    /// Copy what the destination lacks or holds in another state
    #[command(
        after_help = "Example:\n  blob-path sync ./site s3://acme/site --delete --exclude .git"
    )]
    Sync(SyncArgs),
    /// Change the headers and metadata of blobs in place
    #[command(
        after_help = "Example:\n  blob-path setmeta -r s3://acme/site --include '*.css' --header cache-control=max-age=600"
    )]
    Setmeta(SetmetaArgs),
}
