//! The global flags, and the client that they set up.

use std::fmt::Display;
use std::time::Duration;

use clap::Args;

use super::arguments::Command;
use super::connection::{ConnectionArgs, SourceArgs};
use super::values::{seconds, size};
use super::{output, progress};
use crate::cache::Cache;
use crate::client::{Client, ClientBuilder};
use crate::error::{Error, Result};
use crate::grants::{Access, Grants};
use crate::os::{Stream, user_dirs};
use crate::path::{BlobPath, Location};
use crate::values::Action;

#[derive(Debug, Args)]
#[command(next_help_heading = "Global options")]
pub struct GlobalArgs {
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
    #[command(flatten)]
    pub connection: ConnectionArgs,
    /// Files in flight at once [default: up to 256]
    #[arg(long, global = true, value_name = "N")]
    pub concurrency: Option<usize>,
    /// Parts of one large file in flight at once [default: up to 32]
    #[arg(long, global = true, value_name = "N")]
    pub part_concurrency: Option<usize>,
    /// The size of those parts [default: 8MiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub part_size: Option<u64>,
    /// How long a server may be silent [default: 12]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// How long to outlast throttling, once no request succeeds [default: 120]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub retry_time: Option<Duration>,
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
    /// Allow read, list, write, delete, presign or manage under a prefix, as in read,list=s3://b/in/.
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

/// What every command works with.
pub struct App {
    pub flags: GlobalArgs,
    /// The client for commands, under the grants if there are any.
    pub client: Client,
    /// The client without grants, and the grants: each plugin instance gets them and their quotas
    /// anew.
    #[cfg_attr(not(feature = "plugins"), allow(dead_code))]
    pub unconfined: (Client, Grants),
    /// The client that parses the sources of a copy, where flags give them settings of their own.
    source: Option<Client>,
    pub cache: Option<Cache>,
}

fn client(flags: &GlobalArgs, connection: &ConnectionArgs) -> Result<Client> {
    let mut builder = Client::builder();
    builder.clouds = connection.options();
    builder = cache(flags).into_iter().fold(builder, ClientBuilder::cache);
    builder = flags
        .stand_in
        .as_deref()
        .map(user_dirs::expand_home)
        .into_iter()
        .fold(builder, ClientBuilder::stand_in);
    builder = flags.concurrency.into_iter().fold(builder, ClientBuilder::concurrency);
    builder = flags.part_concurrency.into_iter().fold(builder, ClientBuilder::part_concurrency);
    builder = flags
        .part_size
        .into_iter()
        .fold(builder, |builder, bytes| builder.part_size(bytes as usize));
    builder = flags.retry_time.into_iter().fold(builder, ClientBuilder::retry_time);
    flags.timeout.into_iter().fold(builder, ClientBuilder::timeout).build()
}

fn cache(flags: &GlobalArgs) -> Option<Cache> {
    let cache = Cache::new(user_dirs::expand_home(flags.cache.as_ref()?));
    let cache = flags.cache_size.into_iter().fold(cache, Cache::max_size);
    Some(flags.cache_trust.into_iter().fold(cache, Cache::trust_for))
}

fn grants(client: &Client, flags: &GlobalArgs) -> Result<Grants> {
    let mut grants = Grants::default();
    for text in &flags.allow {
        let wrong = || {
            Error::invalid_input("--allow takes OPS=PREFIX")
                .with_hint("write --allow read,list=s3://bucket/in/")
        };
        let (operations, prefix) = text.split_once('=').ok_or_else(wrong)?;
        let operations: Vec<Access> =
            operations.split(',').map(str::parse).collect::<Result<_>>()?;
        grants = grants.allow(&operations, client.parse(prefix)?);
    }
    grants = flags.max_read.into_iter().fold(grants, Grants::max_bytes_read);
    grants = flags.max_written.into_iter().fold(grants, Grants::max_bytes_written);
    grants = flags.max_requests.into_iter().fold(grants, Grants::max_requests);
    Ok(if flags.audit {
        grants.audit(|decision| output::message(format_args!("audit: {decision}")))
    } else {
        grants
    })
}

impl App {
    pub fn new(flags: GlobalArgs, command: &Command) -> Result<Self> {
        if [&flags.stand_in, &flags.cache]
            .into_iter()
            .flatten()
            .any(|folder| folder.trim().is_empty())
        {
            return Err(Error::invalid_input("--stand-in and --cache need a folder's name"));
        }
        if flags.allow.is_empty()
            && !command.has_mounts()
            && [flags.max_read, flags.max_written, flags.max_requests].iter().any(Option::is_some)
        {
            return Err(Error::invalid_input(
                "quotas are part of grants, and need --allow or a mount",
            ));
        }
        let mut base = client(&flags, &flags.connection)?;
        let source_flags =
            command.source().filter(|it| it.is_separate() || it.source_region.is_some());
        let source =
            source_flags.map(|it| client(&flags, &it.over(&flags.connection))).transpose()?;
        if let Some(source) =
            source.as_ref().filter(|_| source_flags.is_some_and(SourceArgs::is_separate))
        {
            base = base.with_source(source)?;
        }
        let grants = grants(&base, &flags)?;
        let client =
            if flags.allow.is_empty() { base.clone() } else { base.with_grants(grants.clone()) };
        Ok(Self { cache: cache(&flags), flags, client, unconfined: (base, grants), source })
    }

    /// Parses a PATH argument. A descriptor must be the caller's, not one that the command has
    /// opened.
    pub fn location(&self, text: &str) -> Result<Location> {
        let location = self.client.parse_location(text)?;
        if location.os().and_then(Stream::at).is_some_and(|stream| stream.is_not_inherited()) {
            return Err(Error::missing()
                .with_path(location)
                .with_hint("the descriptor is not open"));
        }
        Ok(location)
    }

    /// The same for the source of a copy.
    pub fn source_location(&self, text: &str) -> Result<Location> {
        match (self.location(text)?, &self.source) {
            (Location::Blob(_), Some(source)) => source.parse_location(text),
            (location, _) => Ok(location),
        }
    }

    /// Parses a PATH argument, an OS path included, into the path that operations take.
    pub fn path(&self, text: &str) -> Result<BlobPath> {
        self.location(text)?.source()
    }

    /// Prints a summary or a warning to stderr, unless `--quiet` is given.
    pub fn notice(&self, text: impl Display) {
        if !self.flags.quiet {
            output::message(text);
        }
    }

    /// Under `-v`, names a file that has been copied or deleted.
    pub fn print_done(&self, action: &Action) {
        if self.flags.verbose {
            progress::print_event(action, None, self.flags.json);
        }
    }

    fn print_change(&self, path: &BlobPath, change: impl Display) -> Result<()> {
        match self.flags.json {
            true => output::line(
                serde_json::json!({ "action": change.to_string(), "uri": path.to_string() }),
            ),
            false => output::line(format_args!("{change} {path}")),
        }
    }

    /// In a dry run, checks the grants and prints the change. True if it is not to be made.
    pub fn skip_if_dry_run(
        &self,
        path: &BlobPath,
        access: Access,
        change: impl Display,
    ) -> Result<bool> {
        if self.flags.dry_run {
            self.client.check_grant(path, access)?;
            self.print_change(path, change)?;
        }
        Ok(self.flags.dry_run)
    }

    /// Makes a change to one path, and names it under `-v`. A dry run only names it, and gives
    /// none.
    pub async fn change<T>(
        &self,
        (path, access): (&BlobPath, Access),
        change: &str,
        make: impl Future<Output = Result<T>>,
    ) -> Result<Option<T>> {
        if self.skip_if_dry_run(path, access, change)? {
            return Ok(None);
        }
        let made = make.await?;
        if self.flags.verbose {
            self.print_change(path, change)?;
        }
        Ok(Some(made))
    }
}
