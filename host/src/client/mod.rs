//! The asynchronous API. Every operation goes through the component.

mod accounts;
mod blobs;
pub mod blocking;
mod builder;
mod copies;
mod edit;
mod folders;
#[cfg(any(feature = "cli", feature = "plugins"))]
mod internals;
mod listing;
mod parsing;
mod ranges;
mod streams;
mod versions;

use std::fmt;
use std::sync::Arc;

pub use self::builder::ClientBuilder;
#[cfg(feature = "cli")]
pub(crate) use self::copies::not_a_plain_copy;
pub use self::edit::Edit;
#[doc(hidden)]
pub use self::folders::Pair;
pub use self::listing::Listing;
use crate::error::Result;
use crate::grants::Grants;
use crate::imports::{Export, Pool, blobs};
use crate::path::{BlobPath, Location};
use crate::stores::disk::StandIn;
use crate::transfer::Operator;
use crate::values::{Capabilities, Progress};

/// Does the I/O for paths of every kind. Clones share connections, and any number of tasks may use
/// one at once.
#[derive(Clone)]
pub struct Client {
    operator: Operator,
    pub(crate) pool: Arc<Pool>,
}

impl Client {
    /// A client that each cloud's usual configuration sets up, when that cloud is first used.
    pub async fn from_env() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts from the same configuration as [`from_env`](Self::from_env).
    pub fn builder() -> ClientBuilder {
        ClientBuilder::default()
    }

    /// A client on the same connections that can do only what these grants allow, and what this
    /// client can. Its clones share its quotas. OS paths are the caller's own, and need no grant.
    #[must_use]
    pub fn with_grants(&self, grants: Grants) -> Self {
        let mut client = self.clone();
        client.operator.restrict(grants);
        client
    }

    /// A client on the same connections that tells `observer` how its copies, trees and dry runs
    /// go.
    #[must_use]
    pub fn with_progress(&self, observer: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        let mut client = self.clone();
        client.operator.observer = Some(Arc::new(observer));
        client
    }

    /// A client whose copies, moves and syncs reach their sources through `source`, and all else as
    /// this one does. The two may be different providers, with buckets of one name. `source` must not
    /// be under grants; this client's apply to both ends.
    pub fn with_source(&self, source: &Self) -> Result<Self> {
        let mut client = self.clone();
        client.operator.take_sources_from(&source.operator).map(|()| client)
    }

    /// The client of one transfer, whose ends each keep their own client's connections and grants.
    #[doc(hidden)]
    #[must_use]
    pub fn between(source: (&Self, &BlobPath), destination: (&Self, &BlobPath)) -> Self {
        let [from, to] = [source, destination].map(|(client, end)| (&client.operator, end));
        Self { operator: Operator::between(from, to), pool: destination.0.pool.clone() }
    }

    /// Like `text.parse()`, with this client's default region and account.
    pub fn parse(&self, text: &str) -> Result<BlobPath> {
        BlobPath::parse_with(text, &self.operator.gate.default_fields())
    }

    /// Like [`parse`](Self::parse), and other text is an OS path.
    pub fn parse_location(&self, text: &str) -> Result<Location> {
        Location::parse_with(text, &self.operator.gate.default_fields())
    }

    /// A path of a kind, given by name or scheme, whose bucket and other fields come from implicit
    /// variables such as `IMPLICIT_BLOB_PATH_GEN_S3_BUCKET`.
    pub async fn create_default(&self, kind: &str, key: &str) -> Result<BlobPath> {
        Ok(BlobPath::new(blobs!(self, call_create_default(kind, key)).await??))
    }

    /// What the store behind this path can do. It makes no request.
    pub fn capabilities(&self, path: &BlobPath) -> Result<Capabilities> {
        Ok(self.operator.gate.store(path)?.capabilities())
    }

    /// Calls the component for this client. The macro `blobs!` spells the usual call.
    pub(crate) fn call<'data, T>(
        &self,
        export: impl Export<'data, T>,
    ) -> impl Future<Output = Result<T>> {
        self.pool.call(&self.operator, export)
    }

    /// The stand-in, if this client uses one.
    #[must_use]
    pub fn stand_in(&self) -> Option<&StandIn> {
        self.operator.gate.stand_in()
    }

    /// Waits until the uploads of dropped writers and cancelled operations are aborted. Call it
    /// before the runtime ends, once no writer is open.
    pub async fn settle(&self) {
        self.operator.gate.cx.background.close();
        self.operator.gate.cx.background.wait().await;
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut client = formatter.debug_struct("Client");
        client.field("settings", &self.operator.gate.cx).field("stand_in", &self.stand_in());
        client.finish_non_exhaustive()
    }
}
