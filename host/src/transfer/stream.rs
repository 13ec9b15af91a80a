//! Copying one blob by reading it and writing it again.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::sync::OnceCell;

use super::copy::{Copied, Transfer, Version};
use super::{Operator, attributes};
use crate::backend::scheduler::STREAM_BUFFER;
use crate::backend::{ReadRequest, Traits, WriteRequest};
use crate::error::{ErrorKind, Result};
use crate::grants::CacheUse;
use crate::os::{Origin, files};
use crate::values::{Attributes, Capabilities, Entry, Pairs, Progress, Stat};

/// The longest step in which a file system's clock moves.
const CLOCK_TICK: Duration = Duration::from_millis(12);

#[derive(PartialEq)]
enum SourceTags {
    Wanted,
    /// The source has some, and they were asked for.
    Tried,
    /// The source shows none.
    Unseen,
}

impl Operator {
    /// Streams a copy, and again without its source's tags if it is refused with them. Tags take
    /// rights of their own, and an Azure account with real folders has none.
    pub(super) async fn copy_by_stream(
        &self,
        transfer: &Transfer<'_>,
        was_refused: bool,
    ) -> Result<Copied> {
        let lane = self.gate.cx.scheduler.lane(self.buffers_for(transfer)).await?;
        self.check_goes_on(transfer)?;
        let mut tags = SourceTags::Wanted;
        let mut copied = match self.stream(transfer, &mut tags).await {
            Err(error) if tags == SourceTags::Tried && error.is_refusal() => {
                Box::pin(self.stream(transfer, &mut tags)).await
            }
            answer => answer,
        }?;
        // A move would destroy hidden tags, and a server may have refused because of them.
        let looks_again = tags == SourceTags::Unseen && (transfer.is_move || was_refused);
        if looks_again && Box::pin(self.hides_tags(transfer)).await {
            copied.written.dropped.push("tags".into());
        }
        lane.finish(copied.written.size);
        Ok(copied)
    }

    /// Whether the source may have tags that its credentials are not shown.
    async fn hides_tags(&self, transfer: &Transfer<'_>) -> bool {
        let Transfer { source, version_id, reads_tags, .. } = *transfer;
        // A request under grants counts against their quota.
        let from = self.source_gate(transfer);
        if from.has_grants()
            || !from.store(source).is_ok_and(|store| store.has_trait(Traits::HIDES_TAGS))
        {
            return false;
        }
        let look = async || {
            let tags = from.tags(source, version_id).await;
            !tags.is_err_and(|error| error.is(ErrorKind::PermissionDenied))
        };
        !*reads_tags.unwrap_or(&OnceCell::new()).get_or_init(look).await
    }

    /// Gives a copy its source's class and key, or names what it goes without.
    async fn keep_storage(
        &self,
        transfer: &Transfer<'_>,
        source: &Stat,
        request: &mut WriteRequest,
    ) -> Result<Vec<String>> {
        let from = self.source_gate(transfer);
        let mut kept = from.properties(transfer.source, source, false).await?;
        let given = &request.attributes.storage;
        if transfer.is_within_store() {
            (request.attributes.storage, request.settings) =
                (kept.storage.overlaid(given), kept.settings);
            return Ok(kept.dropped);
        }
        kept.storage.class.take_if(|_| given.class.is_some());
        kept.storage.kms_key_id.take_if(|_| given.sse.is_some() || given.kms_key_id.is_some());
        Ok(kept.lost().collect())
    }

    /// What a streamed copy holds in memory. Between buckets, that is a part for each of them.
    fn buffers_for(&self, transfer: &Transfer<'_>) -> u64 {
        let Transfer { source, destination, listed, .. } = *transfer;
        let (from, gate) = (self.source_gate(transfer), &self.gate);
        // Under grants each byte is counted as it is read, and so is read only once.
        let reads_file = from.is_on_disk(source) && !from.has_grants();
        let most = match reads_file || gate.is_on_disk(destination) {
            true => STREAM_BUFFER,
            false => 2 * gate.cx.part_size() as u64,
        };
        listed.map_or(most, |entry| entry.size.min(most))
    }

    async fn stream(
        &self,
        transfer: &Transfer<'_>,
        source_tags: &mut SourceTags,
    ) -> Result<Copied> {
        let Transfer { source: path, version_id, listed, destination, request, .. } = *transfer;
        let (from, store) = (self.source_gate(transfer), self.gate.store(destination)?);
        wait_for_next_tick(listed).await;
        let read =
            ReadRequest { version_id: version_id.map(String::from), ..ReadRequest::default() };
        // Only a download to a disk uses the cache: it keeps no attributes, which could be stale.
        let is_download = !transfer.is_move && !store.has(Capabilities::METADATA);
        let listed_etag = listed.and_then(|entry| entry.etag.as_deref());
        let cache = if is_download { CacheUse::Use { listed_etag } } else { CacheUse::Bypass };
        let (source, mut body) = from.open(path, &read, cache).await?;

        let holds_tags = store.has(Capabilities::TAGS) && *source_tags == SourceTags::Wanted;
        let mut tags = Pairs::new();
        if source.has_tags && holds_tags {
            *source_tags = SourceTags::Tried;
            tags = from.tags(path, version_id).await?;
        } else if !source.has_tags {
            *source_tags = SourceTags::Unseen;
        }
        let (own, given) = (Attributes::of(&source.stat, tags), &request.attributes);
        let (attributes, mut dropped) =
            attributes::carry(store, own, given, transfer.fallback_type)?;
        dropped.extend((source.has_tags && !holds_tags).then(|| "tags".to_owned()));
        let is_from_file = from.is_on_file_system(path);
        if transfer.preserves && is_from_file && !self.gate.is_on_file_system(destination) {
            dropped.push("times and modes".to_owned());
        }
        let origin = Origin {
            inode: source.inode.clone(),
            modified: source.stat.last_modified,
            is_preserved: transfer.preserves || (transfer.is_move && is_from_file),
        };
        let mut request = WriteRequest { attributes, origin, ..request.clone() };
        if transfer.keeps_storage() {
            dropped
                .extend(Box::pin(self.keep_storage(transfer, &source.stat, &mut request)).await?);
        }

        if let Some(observer) = self.observer.clone() {
            body = body.with_progress(Arc::new(move |bytes| observer(Progress::Bytes(bytes))));
        }
        let mut written = self.gate.write(destination, body, &request).await?;
        written.dropped.extend(dropped);
        Ok(Copied {
            source: Version::from(&source.stat.entry),
            has_other_names: source
                .inode
                .as_ref()
                .is_some_and(|inode| files::has_other_names(&inode.metadata)),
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
