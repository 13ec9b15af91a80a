//! A client's settings and shared state, as back ends see them.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use tokio_util::task::TaskTracker;

use super::link::Link;
use super::pacer::Pacer;
use super::scheduler::{PartLanes, Scheduler};
use crate::error::{Error, ErrorKind, Result};
use crate::os::limits;

pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(12);
/// The parts of one blob in flight, unless that is set.
const DEFAULT_PARTS: usize = 32;
/// The bytes that all of a client's lanes may buffer, unless its parts need more.
const DEFAULT_BUFFERS: u64 = 80 << 20;

/// Looks up an implicit variable by its full name.
pub(crate) type Variables = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// A client's sizes, concurrency and timeouts. None stands for a default that adapts.
#[derive(Clone, Debug)]
pub(crate) struct Tuning {
    pub part_size: usize,
    pub part_concurrency: Option<usize>,
    pub concurrency: usize,
    pub connect_timeout: Duration,
    pub timeout: Duration,
    pub attempts: Option<u32>,
    pub retry_time: Option<Duration>,
    pub split_listings: Option<bool>,
}

/// The connections that the process can afford. A transfer holds up to three descriptors, and the
/// rest of the program needs some.
fn affordable_connections() -> usize {
    (limits::open_files() / 8).clamp(1, 256) as usize
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            part_size: 8 << 20,
            part_concurrency: None,
            concurrency: affordable_connections(),
            connect_timeout: Duration::from_secs(5),
            timeout: DEFAULT_TIMEOUT,
            attempts: None,
            retry_time: None,
            split_listings: None,
        }
    }
}

impl Tuning {
    /// The most parts of one blob that may be in flight.
    pub fn max_parts(&self) -> usize {
        self.part_concurrency.unwrap_or(DEFAULT_PARTS)
    }

    /// A scheduler with room for whatever was set.
    fn scheduler(&self) -> Scheduler {
        let parts = self.part_concurrency.unwrap_or(4);
        let connections = affordable_connections().max(self.concurrency).max(parts);
        Scheduler::new(connections, DEFAULT_BUFFERS.max(parts as u64 * self.part_size as u64))
    }
}

/// The settings and implicit variables of the client that calls a back end. Cheap to clone.
#[derive(Clone)]
pub struct Context {
    pub(crate) tuning: Arc<Tuning>,
    pub(crate) variables: Variables,
    /// Tracks work that must end before the process does, such as aborting an upload.
    pub(crate) background: TaskTracker,
    pub(crate) scheduler: Arc<Scheduler>,
    pub(super) link: Arc<Link>,
    pub(super) pacer: Arc<Pacer>,
}

impl Context {
    /// Without `variables`, they come from the environment.
    pub(crate) fn new(tuning: Tuning, variables: Option<Variables>) -> Self {
        Self {
            scheduler: tuning.scheduler().into(),
            tuning: tuning.into(),
            variables: variables.unwrap_or_else(|| Arc::new(|name| std::env::var(name).ok())),
            background: TaskTracker::new(),
            link: Arc::default(),
            pacer: Arc::default(),
        }
    }

    /// An implicit variable by its full name, trimmed. An empty one counts as unset.
    #[must_use]
    pub fn variable(&self, name: &str) -> Option<String> {
        (self.variables)(name).as_deref().and_then(trimmed)
    }

    /// Like [`variable`](Self::variable), but an unset one is an error that names it.
    pub fn required_variable(&self, name: &str) -> Result<String> {
        let message = || format!("the variable {name} is not set, or is empty");
        self.variable(name).ok_or_else(|| Error::new(ErrorKind::MissingVariable, message()))
    }

    /// The size of one part of a large transfer, in bytes.
    #[must_use]
    pub fn part_size(&self) -> usize {
        self.tuning.part_size
    }

    /// The lanes for the parts of one blob.
    pub(crate) fn part_lanes(&self) -> PartLanes {
        PartLanes::new(self.scheduler.clone(), self.tuning.max_parts())
    }
}

/// The text without surrounding white space. None if nothing is left.
pub(crate) fn trimmed(value: &str) -> Option<String> {
    Some(value.trim()).filter(|value| !value.is_empty()).map(String::from)
}

impl fmt::Debug for Context {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tuning.fmt(formatter)
    }
}
