//! Copying one blob: by the server where it can, else streamed.

use tokio::sync::OnceCell;

use super::breaker::CircuitBreaker;
use super::{Operator, attributes, refuse_root};
use crate::backend::WriteRequest;
use crate::error::{Error, MAX_RESTARTS, Result, WithPath};
use crate::grants::{Authorised, ToRead, ToWrite};
use crate::options::CopyOptions;
use crate::path::BlobPath;
use crate::values::{Capabilities, Entry, Progress, Written};

/// One copy to be made.
#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub source: &'a Authorised<ToRead>,
    pub version_id: Option<&'a str>,
    /// What a listing has told of the source already.
    pub listed: Option<&'a Entry>,
    pub destination: &'a Authorised<ToWrite>,
    pub request: &'a WriteRequest,
    /// The content type for a source that has none.
    pub fallback_type: Option<&'a str>,
    /// Set within a tree.
    pub breaker: Option<&'a CircuitBreaker>,
    /// Set within a tree: whether the source's tags may be read, once that is known.
    pub reads_tags: Option<&'a OnceCell<bool>>,
}

/// What a copy has read and written.
#[derive(Default)]
pub struct Copied {
    pub source_etag: Option<String>,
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
    /// Whether the copy takes its source's place, as that of a move or a restore does.
    pub fn keeps_storage(&self) -> bool {
        self.request.durable || **self.source == **self.destination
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
        source: &BlobPath,
        destination: &BlobPath,
        options: CopyOptions,
        fallback_type: Option<String>,
    ) -> Result<Written> {
        let transfer = Transfer {
            source: &self.gate.allow(source)?,
            version_id: options.version_id.as_deref(),
            listed: None,
            destination: &self.gate.allow(destination)?,
            request: &WriteRequest::new(options.condition, options.attributes),
            fallback_type: fallback_type.as_deref(),
            breaker: None,
            reads_tags: None,
        };
        Ok(self.transfer(&transfer).await?.written)
    }

    /// Makes a copy, and begins again if the source is replaced meanwhile.
    pub(super) async fn transfer(&self, transfer: &Transfer<'_>) -> Result<Copied> {
        let Transfer { source, destination, request, .. } = *transfer;
        self.check_version(source, transfer.version_id)?;
        refuse_root(source)?;
        refuse_root(destination)?;
        let store = self.gate.store(destination)?;
        attributes::check(store, &request.attributes).with_path(destination)?;
        self.gate.allow_storage(destination, &request.attributes.storage)?;
        let by_server = source.kind() == destination.kind() && store.has(Capabilities::SERVER_COPY);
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
            transfer.listed = None;
        }
    }

    async fn copy_by_server(&self, transfer: &Transfer<'_>) -> Result<ByServer> {
        let Transfer { source, version_id, destination, .. } = *transfer;
        let lane = self.gate.cx.scheduler.lane(0).await?;
        self.check_goes_on(transfer)?;
        let (mut entry, source_stat) = match transfer.listed {
            Some(listed) => {
                (listed.clone(), self.seen.as_ref().and_then(|seen| seen.stat_of(listed)))
            }
            None => {
                let stat = self.gate.stat(source, version_id).await?.filter(|stat| !stat.is_dir);
                let stat = stat.ok_or_else(|| Error::missing().with_path(source))?;
                (stat.entry.clone(), Some(stat.into()))
            }
        };
        entry.version_id = version_id.map(String::from);
        let (source_etag, keeps_storage) = (entry.etag.clone(), transfer.keeps_storage());
        let request = WriteRequest { keeps_storage, source_stat, ..transfer.request.clone() };
        let written = match self.gate.copy((source, entry), destination, &request).await {
            Ok(Some(written)) => written,
            Ok(None) => return Ok(ByServer::Declined),
            Err(error) if error.is_refusal() => return Ok(ByServer::Refused),
            Err(error) => return Err(error),
        };
        lane.finish(written.size);
        self.notify(Progress::Bytes(written.size));
        Ok(ByServer::Done(Copied { source_etag, has_other_names: false, written }))
    }

    /// Fails a copy whose tree has given up while it waited for its lane.
    pub(super) fn check_goes_on(&self, transfer: &Transfer<'_>) -> Result<()> {
        transfer.breaker.map_or(Ok(()), |breaker| breaker.check(transfer.source))
    }
}
