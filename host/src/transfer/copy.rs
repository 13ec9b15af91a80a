//! Copying one blob: by the server where it can, else streamed.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use cap_std::fs::MetadataExt;

use super::breaker::CircuitBreaker;
use super::{Operator, attributes, refuse_root};
use crate::backend::scheduler::STREAM_BUFFER;
use crate::backend::{ReadRequest, WriteRequest};
use crate::error::{Error, MAX_RESTARTS, Result, WithPath};
use crate::grants::{Authorised, CacheUse, ToRead, ToWrite};
use crate::options::CopyOptions;
use crate::os::permissions::Origin;
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Pairs, Progress, Written};

/// The longest step in which a file system's clock moves.
const CLOCK_TICK: Duration = Duration::from_millis(12);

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

#[derive(PartialEq)]
enum SourceTags {
    Wanted,
    Tried,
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
        let by_server = source.kind() == destination.kind() && store.has(Capabilities::SERVER_COPY);
        let (mut transfer, mut restarts) = (*transfer, 0);
        loop {
            let answer =
                match if by_server { self.copy_by_server(&transfer).await } else { Ok(None) } {
                    Ok(None) => self.copy_by_stream(&transfer).await,
                    Ok(Some(copied)) => Ok(copied),
                    Err(error) => Err(error),
                };
            match answer {
                Err(error) if error.is_restartable() && restarts < MAX_RESTARTS => restarts += 1,
                answer => return answer,
            }
            transfer.listed = None;
        }
    }

    async fn copy_by_server(&self, transfer: &Transfer<'_>) -> Result<Option<Copied>> {
        let Transfer { source, version_id, destination, .. } = *transfer;
        let lane = self.gate.cx.scheduler.lane(0).await?;
        self.check_goes_on(transfer)?;
        let mut entry = match transfer.listed {
            Some(listed) => listed.clone(),
            None => {
                let stat = self.gate.stat(source, version_id).await?.filter(|stat| !stat.is_dir);
                stat.ok_or_else(|| Error::missing().with_path(source))?.entry
            }
        };
        entry.version_id = version_id.map(String::from);
        let source_etag = entry.etag.clone();
        let Some(written) = self.gate.copy((source, entry), destination, transfer.request).await?
        else {
            return Ok(None);
        };
        lane.finish(written.size);
        self.notify(Progress::Bytes(written.size));
        Ok(Some(Copied { source_etag, has_other_names: false, written }))
    }

    /// Streams a copy, and again without its source's tags if it is refused with them. Tags take
    /// rights of their own, and an Azure account with real folders has none.
    async fn copy_by_stream(&self, transfer: &Transfer<'_>) -> Result<Copied> {
        let lane = self.gate.cx.scheduler.lane(self.buffers_for(transfer)).await?;
        self.check_goes_on(transfer)?;
        let mut tags = SourceTags::Wanted;
        let copied = match self.stream(transfer, &mut tags).await {
            Err(error) if tags == SourceTags::Tried && error.is_refusal() => {
                Box::pin(self.stream(transfer, &mut tags)).await
            }
            answer => answer,
        }?;
        lane.finish(copied.written.size);
        Ok(copied)
    }

    /// What a streamed copy holds in memory. Between buckets, that is a part for each of them.
    fn buffers_for(&self, transfer: &Transfer<'_>) -> u64 {
        let Transfer { source, destination, listed, .. } = *transfer;
        let gate = &self.gate;
        // Under grants each byte is counted as it is read, and so is read only once.
        let reads_file = gate.is_on_disk(source) && !gate.has_grants();
        let most = match reads_file || gate.is_on_disk(destination) {
            true => STREAM_BUFFER,
            false => 2 * gate.cx.part_size() as u64,
        };
        listed.map_or(most, |entry| entry.size.min(most))
    }

    /// Fails a copy whose tree has given up while it waited for its lane.
    fn check_goes_on(&self, transfer: &Transfer<'_>) -> Result<()> {
        transfer.breaker.map_or(Ok(()), |breaker| breaker.check(transfer.source))
    }

    async fn stream(
        &self,
        transfer: &Transfer<'_>,
        source_tags: &mut SourceTags,
    ) -> Result<Copied> {
        let Transfer { source: path, version_id, listed, destination, request, .. } = *transfer;
        let store = self.gate.store(destination)?;
        wait_for_next_tick(listed).await;
        let read =
            ReadRequest { version_id: version_id.map(String::from), ..ReadRequest::default() };
        // Only a download to a disk uses the cache: it keeps no attributes, which could be stale.
        let is_download = !request.durable && !store.has(Capabilities::METADATA);
        let listed_etag = listed.and_then(|entry| entry.etag.as_deref());
        let cache = if is_download { CacheUse::Use { listed_etag } } else { CacheUse::Bypass };
        let (source, mut body) = self.gate.open(path, &read, cache).await?;

        let holds_tags = store.has(Capabilities::TAGS) && *source_tags == SourceTags::Wanted;
        let mut tags = Pairs::new();
        if source.has_tags && holds_tags {
            *source_tags = SourceTags::Tried;
            tags = self.gate.tags(path, version_id).await?;
        }
        let (mut attributes, mut dropped) =
            attributes::fit(store, Attributes::of(&source.stat, tags), &request.attributes);
        dropped.extend((source.has_tags && !holds_tags).then(|| "tags".to_owned()));
        if let Some(guess) = transfer.fallback_type {
            attributes
                .headers
                .entry(Attributes::CONTENT_TYPE.into())
                .or_insert_with(|| guess.into());
        }

        if let Some(observer) = self.observer.clone() {
            body = body.with_progress(Arc::new(move |bytes| observer(Progress::Bytes(bytes))));
        }
        let is_from_file = self.gate.is_on_file_system(path);
        if self.preserves && is_from_file && !self.gate.is_on_file_system(destination) {
            dropped.push("times and modes".to_owned());
        }
        let origin = Origin {
            inode: source.inode.clone(),
            modified: source.stat.last_modified,
            // Only a move is durable.
            is_preserved: self.preserves || (request.durable && is_from_file),
        };
        let request = WriteRequest { attributes, origin, ..request.clone() };
        let mut written = self.gate.write(destination, body, &request).await?;
        written.dropped.extend(dropped);
        Ok(Copied {
            source_etag: source.stat.etag.clone(),
            has_other_names: source.inode.as_ref().is_some_and(|inode| inode.metadata.nlink() > 1),
            written,
        })
    }
}

/// Waits out the tick in which a file last changed. A second change within it would keep the file's
/// time, and a sync would miss it.
async fn wait_for_next_tick(listed: Option<&Entry>) {
    let age = listed.and_then(|entry| SystemTime::now().duration_since(entry.last_modified?).ok());
    if let Some(rest) = age.and_then(|age| CLOCK_TICK.checked_sub(age)) {
        tokio::time::sleep(rest).await;
    }
}
