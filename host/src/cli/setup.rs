//! From global flags to a client.

use std::fmt::Display;

use super::arguments::Global;
use super::{output, progress};
use crate::*;

pub struct App {
    pub flags: Global,
    /// Under the grants, where there are any.
    pub client: Client,
    /// For plugins, whose every instance gets the grants and quotas anew.
    #[cfg_attr(not(feature = "plugins"), allow(dead_code))]
    pub unconfined: (Client, Grants),
    pub cache: Option<Cache>,
}

fn cache(flags: &Global) -> Option<Cache> {
    let cache = Cache::new(user_dirs::expand_home(flags.cache.as_ref()?));
    let cache = flags.cache_size.into_iter().fold(cache, Cache::max_size);
    Some(flags.cache_trust.into_iter().fold(cache, Cache::trust_for))
}

fn grants(client: &Client, flags: &Global) -> Result<Grants> {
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
    pub fn new(flags: Global) -> Result<Self> {
        if [&flags.stand_in, &flags.cache]
            .into_iter()
            .flatten()
            .any(|folder| folder.trim().is_empty())
        {
            return Err(Error::invalid_input("--stand-in and --cache need a folder's name"));
        }
        if flags.allow.is_empty()
            && [flags.max_read, flags.max_written, flags.max_requests].iter().any(Option::is_some)
        {
            return Err(Error::invalid_input("quotas are part of grants, and need --allow"));
        }
        let (mut builder, cache) = (Client::builder(), cache(&flags));
        builder = cache.clone().into_iter().fold(builder, ClientBuilder::cache);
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
        let base = flags.timeout.into_iter().fold(builder, ClientBuilder::timeout).build()?;
        let grants = grants(&base, &flags)?;
        let client =
            if flags.allow.is_empty() { base.clone() } else { base.with_grants(grants.clone()) };
        Ok(Self { flags, client, unconfined: (base, grants), cache })
    }

    /// Any PATH, an OS path included, as operations take it.
    pub fn path(&self, text: &str) -> Result<BlobPath> {
        self.client.parse_location(text)?.source()
    }

    /// A summary or a warning.
    pub fn say(&self, text: impl Display) {
        if !self.flags.quiet {
            output::message(text);
        }
    }

    /// Under `-v`, names a file that has been copied or deleted.
    pub fn tell_done(&self, action: &Action) {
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
    pub fn skips(&self, path: &BlobPath, access: Access, change: impl Display) -> Result<bool> {
        if self.flags.dry_run {
            self.client.storage.allow(path, &[access])?;
            self.print_change(path, change)?;
        }
        Ok(self.flags.dry_run)
    }

    /// Makes a change to one path, and names it under `-v`. A dry run only names it, and gives none.
    pub async fn change<T>(
        &self,
        (path, access): (&BlobPath, Access),
        change: &str,
        make: impl Future<Output = Result<T>>,
    ) -> Result<Option<T>> {
        if self.skips(path, access, change)? {
            return Ok(None);
        }
        let made = make.await?;
        if self.flags.verbose {
            self.print_change(path, change)?;
        }
        Ok(Some(made))
    }
}
