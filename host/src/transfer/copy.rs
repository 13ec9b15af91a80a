//! Copying one blob: by the server where it can, else streamed.

use std::sync::Arc;
use std::time::SystemTime;

use tokio::sync::OnceCell;

use super::breaker::CircuitBreaker;
use super::{End, Operator, attributes, check_version, refuse_root};
use crate::backend::WriteRequest;
use crate::error::{Error, MAX_RESTARTS, Result, WithPath};
use crate::grants::{Authorised, Gate, ToRead, ToWrite};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Progress, Stat, Written};

/// How each file of a transfer is written.
#[derive(Default)]
pub struct Terms {
    /// The condition and attributes of every copy.
    pub request: WriteRequest,
    /// The names that an update removes.
    pub removed: Attributes,
    /// Whether copies to a disk keep times and modes.
    pub preserves: bool,
    /// Whether deletes are of all versions, and so may take snapshots too.
    pub purges: bool,
    pub dry_run: bool,
}

/// One copy to be made.
#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    /// The source's gate, where that is not the destination's.
    pub other_gate: Option<&'a Gate>,
    pub source: &'a Authorised<ToRead>,
    pub version_id: Option<&'a str>,
    /// What a listing or a look has told of the source already.
    pub listed: Option<&'a Entry>,
    pub status: Option<&'a Arc<Stat>>,
    pub destination: &'a Authorised<ToWrite>,
    pub request: &'a WriteRequest,
    /// Whether the source is about to be deleted.
    pub is_move: bool,
    pub preserves: bool,
    /// The content type for a source that has none.
    pub fallback_type: Option<&'a str>,
    /// Set within a tree.
    pub breaker: Option<&'a CircuitBreaker>,
    /// Set within a tree: whether the source's tags may be read, once that is known.
    pub reads_tags: Option<&'a OnceCell<bool>>,
}

/// What tells one version of a file from another.
#[derive(Default)]
pub struct Version {
    pub etag: Option<String>,
    pub size: u64,
    pub modified: Option<SystemTime>,
}

impl From<&Entry> for Version {
    fn from(entry: &Entry) -> Self {
        Self { etag: entry.etag.clone(), size: entry.size, modified: entry.last_modified }
    }
}

/// What a copy has read and written.
#[derive(Default)]
pub struct Copied {
    pub source: Version,
    /// Whether the source is a file with hard links.
    pub has_other_names: bool,
    pub written: Written,
}

impl From<Written> for Copied {
    fn from(written: Written) -> Self {
        Self { written, ..Self::default() }
    }
}

impl Transfer<'_> {
    /// Whether both ends are of one kind, on one client.
    pub fn is_within_store(&self) -> bool {
        self.other_gate.is_none() && self.source.kind() == self.destination.kind()
    }

    /// Whether the copy takes its source's place, as that of a move or a restore does.
    pub fn keeps_storage(&self) -> bool {
        self.is_move || (self.is_within_store() && **self.source == **self.destination)
    }
}

/// What has come of asking the server to copy. Unless it is done, the copy is streamed.
enum ByServer {
    Done(Copied),
    Declined,
    /// A VPC endpoint refuses copies between regions, and a role may lack the rights to tags. A stream
    /// gets past both, and otherwise fails with the plainer reason.
    Refused,
}

impl Operator {
    pub async fn copy(
        &self,
        (source, version_id): (&End, Option<&str>),
        destination: &BlobPath,
        terms: &Terms,
        fallback_type: Option<&str>,
    ) -> Result<Written> {
        let from = &self.of(source).gate;
        let transfer = Transfer {
            is_move: false,
            other_gate: source.at_source.then_some(from),
            source: &from.allow(&source.path)?,
            version_id,
            listed: None,
            status: None,
            destination: &self.gate.allow(destination)?,
            request: &terms.request,
            preserves: terms.preserves,
            fallback_type,
            breaker: None,
            reads_tags: None,
        };
        Ok(self.transfer(&transfer).await?.written)
    }

    /// The gate that a transfer's source is reached through.
    pub(super) fn source_gate<'a>(&'a self, transfer: &Transfer<'a>) -> &'a Gate {
        transfer.other_gate.unwrap_or(&self.gate)
    }

    /// Makes a copy, and begins again if the source is replaced meanwhile.
    pub(super) async fn transfer(&self, transfer: &Transfer<'_>) -> Result<Copied> {
        let Transfer { source, destination, request, .. } = *transfer;
        check_version(self.source_gate(transfer), source, transfer.version_id)?;
        refuse_root(source)?;
        refuse_root(destination)?;
        let store = self.gate.store(destination)?;
        attributes::check(store, &request.attributes).with_path(destination)?;
        self.gate.allow_storage(destination, &request.attributes.storage)?;
        let by_server = transfer.is_within_store() && store.has(Capabilities::SERVER_COPY);
        let (mut transfer, mut restarts) = (*transfer, 0);
        loop {
            let tried = if by_server {
                self.copy_by_server(&transfer).await
            } else {
                Ok(ByServer::Declined)
            };
            let answer = match tried {
                Ok(ByServer::Done(copied)) => Ok(copied),
                Ok(other) => {
                    self.copy_by_stream(&transfer, matches!(other, ByServer::Refused)).await
                }
                Err(error) => Err(error),
            };
            match answer {
                Err(error) if error.is_restartable() && restarts < MAX_RESTARTS => restarts += 1,
                answer => return answer,
            }
            (transfer.listed, transfer.status) = (None, None);
        }
    }

    async fn copy_by_server(&self, transfer: &Transfer<'_>) -> Result<ByServer> {
        let Transfer { source, version_id, destination, .. } = *transfer;
        let lane = self.gate.cx.scheduler.lane(0).await?;
        self.check_goes_on(transfer)?;
        let (mut entry, source_stat) = match transfer.listed {
            Some(listed) => (listed.clone(), transfer.status.cloned()),
            None => {
                let stat = self.gate.stat(source, version_id).await?.filter(|stat| !stat.is_dir);
                let stat = stat.ok_or_else(|| Error::missing().with_path(source))?;
                (stat.entry.clone(), Some(stat.into()))
            }
        };
        entry.version_id = version_id.map(String::from);
        let (version, keeps_storage) = (Version::from(&entry), transfer.keeps_storage());
        let request = WriteRequest { keeps_storage, source_stat, ..transfer.request.clone() };
        let written = match self.gate.copy((source, entry), destination, &request).await {
            Ok(Some(written)) => written,
            Ok(None) => return Ok(ByServer::Declined),
            Err(error) if error.is_refusal() => return Ok(ByServer::Refused),
            Err(error) => return Err(error),
        };
        lane.finish(written.size);
        self.notify(Progress::Bytes(written.size));
        Ok(ByServer::Done(Copied { source: version, has_other_names: false, written }))
    }

    /// Fails a copy whose tree has given up while it waited for its lane.
    pub(super) fn check_goes_on(&self, transfer: &Transfer<'_>) -> Result<()> {
        transfer.breaker.map_or(Ok(()), |breaker| breaker.check(transfer.source))
    }
}
