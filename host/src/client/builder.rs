//! Setting up a client.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Client;
use crate::backend::{Backend, Context, Tuning, Variables, Wrapper};
use crate::cache::Cache;
use crate::error::{Error, Result};
use crate::grants::{Gate, Registry};
use crate::imports::Pool;
use crate::os::user_dirs;
use crate::stores::CloudOptions;
use crate::stores::disk::StandIn;
use crate::transfer::Operator;

/// The part sizes that are allowed: from S3's smallest part to Azure's largest block.
const PART_SIZES: std::ops::RangeInclusive<usize> = 5 << 20..=4000 << 20;

/// The settings of a new client. From [`Client::builder`].
#[derive(Default)]
#[must_use]
pub struct ClientBuilder {
    pub(crate) clouds: CloudOptions,
    backends: Vec<(String, Arc<dyn Backend>)>,
    wrappers: Vec<(String, Arc<dyn Wrapper>)>,
    tuning: Tuning,
    variables: Option<Variables>,
    stand_in: Option<StandIn>,
    cache: Option<Cache>,
    state_dir: Option<PathBuf>,
}

impl ClientBuilder {
    /// Serves a kind with this back end, in place of any other: a cloud's with settings of your
    /// own, a [`Memory`](crate::backends::Memory) for tests, or one for a kind that you registered.
    pub fn backend(mut self, kind: &str, backend: impl Backend) -> Self {
        self.backends.push((kind.to_owned(), Arc::new(backend)));
        self
    }

    /// Passes a kind's uploads and downloads through a wrapper. The last one given is outermost.
    pub fn wrap(mut self, kind: &str, wrapper: impl Wrapper) -> Self {
        self.wrappers.push((kind.to_owned(), Arc::new(wrapper)));
        self
    }

    /// Keeps every cloud's blobs in a local folder, as `BLOB_PATH_STAND_IN` does.
    pub fn stand_in(mut self, stand_in: impl Into<StandIn>) -> Self {
        self.stand_in = Some(stand_in.into());
        self
    }

    /// Keeps what is read and downloaded in this cache.
    pub fn cache(mut self, cache: Cache) -> Self {
        self.cache = Some(cache);
        self
    }

    /// Where syncs record what they have copied, instead of the user's state folder.
    pub fn state_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.state_dir = Some(folder.into());
        self
    }

    /// Takes implicit variables, by full name, from this provider instead of the environment.
    pub fn variables(
        mut self,
        provider: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.variables = Some(Arc::new(provider));
        self
    }

    /// The size of one part of a large transfer: 8 MiB by default, and at least 5 MiB. It grows by
    /// itself where a blob would need too many parts.
    pub fn part_size(mut self, bytes: usize) -> Self {
        self.tuning.part_size = bytes;
        self
    }

    /// The most parts of one blob that are in flight at once. By default that is 32, or as many as
    /// fit the client's buffers where parts must be held in memory. A number that is set always fits.
    pub fn part_concurrency(mut self, parts: usize) -> Self {
        self.tuning.part_concurrency = Some(parts);
        self
    }

    /// How many files of a tree are in flight at once: up to 256 by default.
    pub fn concurrency(mut self, files: usize) -> Self {
        self.tuning.concurrency = files;
        self
    }

    /// How long to wait for a connection: 5 s by default.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.tuning.connect_timeout = timeout;
        self
    }

    /// How long a server may be silent: 12 s by default. Uploads and server copies get longer, by
    /// their size.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.tuning.timeout = timeout;
        self
    }

    /// How many times a request is tried: 8 by default. It is given up sooner if no server has
    /// answered for a quarter more than the timeout. Throttled tries count only where this is set
    /// and [`retry_time`](Self::retry_time) is not.
    pub fn attempts(mut self, attempts: u32) -> Self {
        self.tuning.attempts = Some(attempts);
        self
    }

    /// How long a throttled request is tried again: 2 minutes by default, and beyond that for as
    /// long as other requests succeed.
    pub fn retry_time(mut self, time: Duration) -> Self {
        self.tuning.retry_time = Some(time);
        self
    }

    /// Whether a listing may ask for pages that begin at a key, to fetch several at once or to jump
    /// over a folder. By default it does so only on a cloud's own servers, since others can answer
    /// such a request with too few keys. `BLOB_PATH_SPLIT_LISTINGS` sets it too.
    pub fn split_listings(mut self, splits: bool) -> Self {
        self.tuning.split_listings = Some(splits);
        self
    }

    /// Checks the settings. It makes no request and reads no credentials.
    pub fn build(mut self) -> Result<Client> {
        check(&self.tuning)?;
        if self.tuning.split_listings.is_none() {
            self.tuning.split_listings = switch("BLOB_PATH_SPLIT_LISTINGS")?;
        }
        self.cache.iter().try_for_each(Cache::prepare)?;
        let stand_in = self
            .stand_in
            .or_else(|| user_dirs::from_variable("BLOB_PATH_STAND_IN").map(Into::into));
        let mut registry = Registry::new(&self.clouds, self.backends, stand_in);
        self.wrappers.into_iter().try_for_each(|(kind, wrapper)| registry.wrap(&kind, wrapper))?;
        self.cache.iter().for_each(|cache| registry.add_cache(cache));

        let cx = Context::new(self.tuning, self.variables);
        let state_dir = self.state_dir.or_else(user_dirs::state).map(Arc::from);
        let operator = Operator::new(Gate::new(registry, cx), state_dir);
        Ok(Client { pool: Arc::new(Pool::new(operator.clone())), operator })
    }
}

/// A variable of the environment that is true or false. Empty counts as unset.
fn switch(name: &str) -> Result<Option<bool>> {
    match &*std::env::var(name).unwrap_or_default().trim().to_ascii_lowercase() {
        "" => Ok(None),
        "true" => Ok(Some(true)),
        "false" => Ok(Some(false)),
        _ => Err(Error::invalid_input(format!("{name} must be true or false"))),
    }
}

fn check(tuning: &Tuning) -> Result<()> {
    let problem = if !PART_SIZES.contains(&tuning.part_size) {
        "the part size must be from 5 MiB to 4000 MiB"
    } else if [tuning.concurrency, tuning.max_parts()].iter().any(|n| !(1..=10_000).contains(n)) {
        "the concurrency must be from 1 to 10000"
    } else if tuning.attempts == Some(0)
        || tuning.timeout.is_zero()
        || tuning.connect_timeout.is_zero()
    {
        "the timeouts and the number of attempts must be above zero"
    } else {
        return Ok(());
    };
    Err(Error::invalid_input(problem))
}

impl std::fmt::Debug for ClientBuilder {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("ClientBuilder")
            .field("settings", &self.tuning)
            .finish_non_exhaustive()
    }
}
