//! The command line's grammar and help.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand};

use super::copy::{CpArgs, MvArgs};
use super::flags::SelectionArgs;
use super::remove::RmArgs;
use super::setmeta::SetmetaArgs;
use super::sync::SyncArgs;
use super::values::{byte_range, pair, seconds, size};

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
    pub global: Global,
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

#[derive(Debug, Args)]
#[command(next_help_heading = "Global options")]
pub struct Global {
    /// Print results as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Print no progress and no summaries
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Name each file that is copied, moved, deleted or changed
    #[arg(long, short, global = true, overrides_with = "verbose")]
    pub verbose: bool,
    /// Print what would change, and change nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// Files in flight at once [default: up to 256]
    #[arg(long, global = true, value_name = "N")]
    pub concurrency: Option<usize>,
    /// Parts of one large file in flight at once [default: 4]
    #[arg(long, global = true, value_name = "N")]
    pub part_concurrency: Option<usize>,
    /// The size of those parts [default: 8MiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub part_size: Option<u64>,
    /// How long a server may be silent [default: 12]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Keep every cloud's blobs in this folder instead [env: BLOB_PATH_STAND_IN]
    #[arg(long, global = true, value_name = "DIR")]
    pub stand_in: Option<String>,
    /// Keep what is read and downloaded in this folder
    #[arg(long, global = true, value_name = "DIR")]
    pub cache: Option<String>,
    /// The most that the cache holds [default: 10GiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub cache_size: Option<u64>,
    /// Use a cached blob without asking the store, for this long [default: 0]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub cache_trust: Option<Duration>,
    /// Allow read, list, write, delete or presign under a prefix, as in read,list=s3://b/in/.
    /// With any, all else is denied
    #[arg(long, global = true, value_name = "OPS=PREFIX")]
    pub allow: Vec<String>,
    /// Log each decision of the grants to stderr
    #[arg(long, global = true)]
    pub audit: bool,
    /// With --allow: the quota of bytes read
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_read: Option<u64>,
    /// With --allow: the quota of bytes written
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_written: Option<u64>,
    /// With --allow: the quota of requests
    #[arg(long, global = true, value_name = "N")]
    pub max_requests: Option<u64>,
}

#[derive(Debug, Subcommand)]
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
    /// Print the completion script for a shell
    #[command(after_help = "Example:\n  source <(blob-path completions bash)")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// Whether handing work between threads would take longer than the work.
    pub fn asks_once(&self) -> bool {
        matches!(
            self,
            Self::Query(Query::Exists { .. } | Query::Stat { .. } | Query::Presign { .. })
        )
    }

    /// A server finishes its requests when it is asked to stop.
    pub fn is_server(&self) -> bool {
        #[cfg(feature = "plugins")]
        return matches!(self, Self::Plugins(Plugins::Serve { .. }));
        #[cfg(not(feature = "plugins"))]
        false
    }
}

#[derive(Debug, Subcommand)]
pub enum Pure {
    /// Print a path's JSON record
    #[command(alias = "serialize", after_help = "Example:\n  blob-path serialise s3://acme/a.csv")]
    Serialise { path: String },
    /// Print the URI of each record: one, JSON Lines or an array; - reads stdin
    #[command(
        alias = "deserialize",
        after_help = "Example:\n  blob-path deserialise - < records.jsonl"
    )]
    Deserialise {
        #[arg(value_name = "JSON")]
        records: String,
    },
    /// Print a path's parent
    Parent { path: String },
    /// Append parts to a path
    #[command(after_help = "Example:\n  blob-path join s3://acme/reports 2024 q1.csv")]
    Join {
        path: String,
        #[arg(required = true, value_name = "PART")]
        parts: Vec<String>,
    },
    /// Replace parts of a path
    #[command(
        after_help = "Example:\n  blob-path change s3://acme/in/a.csv folder_name=out suffix=.json"
    )]
    Change {
        path: String,
        /// key, name, stem, suffix, folder_name, folder_path, or a field such as bucket
        #[arg(required = true, value_name = "PART=VALUE", value_parser = pair)]
        changes: Vec<(String, String)>,
    },
    /// Print the way from a folder to a path inside it
    RelativeTo { path: String, folder: String },
    /// Print a path's attributes, without a request
    Inspect { path: String },
    /// Print a path whose bucket comes from implicit variables
    #[command(
        after_help = "Example:\n  IMPLICIT_BLOB_PATH_GEN_GCS_BUCKET=acme blob-path default gs in/a.csv"
    )]
    Default {
        /// A kind's name or scheme
        kind: String,
        key: String,
    },
}

#[derive(Debug, Args)]
pub struct Version {
    /// This version instead of the latest
    #[arg(long, value_name = "ID")]
    pub version_id: Option<String>,
}

#[derive(Debug, Subcommand)]
pub enum Query {
    /// Tell whether a blob, folder or bucket exists
    #[command(after_help = "Example:\n  blob-path -q exists s3://acme/done && echo finished")]
    Exists {
        path: String,
        #[command(flatten)]
        version: Version,
    },
    /// Print a blob's size, time, ETag, content type and metadata
    Stat {
        path: String,
        #[command(flatten)]
        version: Version,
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
        version: Version,
    },
    /// List a folder
    #[command(
        after_help = "Example:\n  blob-path ls -r s3://acme/logs --where 'modified > 2024-06-01' --limit 10"
    )]
    Ls(Ls),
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
        #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
        expires: u64,
        /// For uploading instead of downloading
        #[arg(long)]
        put: bool,
    },
    /// Print what the store behind a path can do
    Capabilities { path: String },
}

#[derive(Debug, Args)]
pub struct Ls {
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

#[derive(Debug, Subcommand)]
pub enum Edit {
    /// Make a folder, or its marker
    Mkdir { path: String },
    /// Bring back a deleted blob, or make an old version the latest
    Restore {
        path: String,
        #[command(flatten)]
        version: Version,
    },
    /// Get, replace or merge a blob's tags
    #[command(after_help = "Example:\n  blob-path tags update s3://acme/a.csv reviewed=yes")]
    Tags {
        action: TagAction,
        path: String,
        #[arg(value_name = "K=V", value_parser = pair)]
        tags: Vec<(String, String)>,
        #[command(flatten)]
        version: Version,
    },
    /// Print or set after how many days old versions under a folder expire
    Expiry {
        path: String,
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

#[cfg(feature = "plugins")]
#[derive(Debug, Args)]
pub struct Confining {
    #[arg(value_name = "COMPONENT.wasm")]
    pub component: std::path::PathBuf,
    /// The memory of one instance [default: 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// The running time of one instance [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub max_time: Option<Duration>,
    /// Its open readers and writers [default: 64]
    #[arg(long, value_name = "N")]
    pub max_handles: Option<usize>,
    /// The host's buffers for those [default: 128MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_buffers: Option<u64>,
    /// Show it an implicit variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    pub variable: Vec<(String, String)>,
}

#[cfg(feature = "plugins")]
#[derive(Debug, Subcommand)]
pub enum Plugins {
    /// Run a wasi:cli component that can reach only what --allow gives
    #[command(after_help = "Example:
  blob-path run summary.wasm --allow read,list=s3://acme/in/ --allow write=s3://acme/out/ \\
    -- s3://acme/in/ s3://acme/out/summary.csv")]
    Run {
        #[command(flatten)]
        confining: Confining,
        #[arg(last = true, value_name = "ARG")]
        arguments: Vec<String>,
    },
    /// Serve a wasi:http handler, with a new instance for each request
    #[command(
        after_help = "Example:\n  blob-path serve edge.wasm --listen 127.0.0.1:8080 --allow read=s3://acme/public/"
    )]
    Serve {
        #[command(flatten)]
        confining: Confining,
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
        listen: String,
    },
}
