//! Copying one blob: by the server where it can, else streamed.

use std::time::{Duration, SystemTime};

use cap_std::fs::MetadataExt;

use super::{Source, Storage, about, attributes, refuse_root};
use crate::backend::{ReadRequest, WriteRequest};
use crate::backends::disk::Origin;
use crate::grants::Access;
use crate::*;

/// Whole downloads that may begin again after a bad checksum or a replaced source.
pub const MOST_RESTARTS: u32 = 4;

/// A file system's clock moves in steps no longer than this.
const CLOCK_TICK: Duration = Duration::from_millis(12);

#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub source: &'a BlobPath,
    pub version_id: Option<&'a str>,
    /// What a listing has told of the source already.
    pub listed: Option<&'a Entry>,
    pub destination: &'a BlobPath,
    pub request: &'a WriteRequest,
    pub fallback_type: Option<&'a str>,
}

#[derive(Default)]
pub struct Copied {
    pub source_etag: Option<String>,
    /// Whether the source is a file with hard links.
    pub has_other_names: bool,
    pub written: Written,
}

#[derive(PartialEq)]
enum SourceTags {
    Wanted,
    Tried,
}

fn is_refusal(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::PermissionDenied | ErrorKind::Unsupported | ErrorKind::InvalidInput
    )
}

impl Storage {
    pub async fn copy(
        &self,
        source: &BlobPath,
        destination: &BlobPath,
        options: CopyOptions,
        fallback_type: Option<String>,
    ) -> Result<Written> {
        let transfer = Transfer {
            source: &self.allow(source, &[Access::Read])?,
            version_id: options.version_id.as_deref(),
            listed: None,
            destination: &self.allow(destination, &[Access::Write])?,
            request: &WriteRequest::new(options.condition, options.attributes),
            fallback_type: fallback_type.as_deref(),
        };
        Ok(self.transfer(&transfer).await?.written)
    }

    /// The grants have allowed it.
    pub(super) async fn transfer(&self, transfer: &Transfer<'_>) -> Result<Copied> {
        let Transfer { source, destination, request, .. } = *transfer;
        self.check_version(source, transfer.version_id)?;
        refuse_root(source)?;
        refuse_root(destination)?;
        let backend = self.backend(destination)?;
        attributes::check(backend, &request.attributes).map_err(about(destination))?;
        let by_server = source.kind() == destination.kind()
            && backend.capabilities().contains(Capabilities::SERVER_COPY);
        let (mut transfer, mut restarts) = (*transfer, 0);
        loop {
            let answer =
                match if by_server { self.copy_by_server(&transfer).await } else { Ok(None) } {
                    Ok(None) => self.copy_by_stream(&transfer).await,
                    Ok(Some(copied)) => Ok(copied),
                    Err(error) => Err(error),
                };
            match answer {
                Err(error) if error.is_restartable() && restarts < MOST_RESTARTS => restarts += 1,
                answer => return answer,
            }
            transfer.listed = None;
        }
    }

    async fn copy_by_server(&self, transfer: &Transfer<'_>) -> Result<Option<Copied>> {
        let Transfer { source, version_id, destination, .. } = *transfer;
        let mut entry = match transfer.listed {
            Some(listed) => listed.clone(),
            None => {
                let stat = self.look_up(source, version_id).await?.filter(|stat| !stat.is_dir);
                stat.ok_or_else(|| Error::missing().with_path(source))?.entry
            }
        };
        (entry.path, entry.version_id) = (source.clone(), version_id.map(String::from));
        self.guards.charge_read(source, entry.size)?;
        self.guards.charge_written(destination, entry.size)?;
        let written =
            self.request(destination)?.copy(&self.cx, &entry, destination, transfer.request).await;
        self.forget(destination, None).await;
        // A VPC endpoint refuses copies between regions, and a role may lack the rights to tags. A
        // stream gets past both, and otherwise fails with the plainer reason.
        let written =
            written.or_else(|error| if is_refusal(&error) { Ok(None) } else { Err(error) });
        let Ok(Some(written)) = written else {
            let written = written.map_err(about(destination));
            if written.as_ref().err().is_none_or(Error::is_restartable) {
                self.guards.refund(entry.size);
            }
            return written.map(|_| None);
        };
        self.tell(Progress::Bytes(written.size));
        Ok(Some(Copied { source_etag: entry.etag, has_other_names: false, written }))
    }

    /// Tags take rights of their own, and an Azure account with real folders has none. So a copy
    /// that is refused with its source's tags is made without them.
    async fn copy_by_stream(&self, transfer: &Transfer<'_>) -> Result<Copied> {
        let mut tags = SourceTags::Wanted;
        match self.stream(transfer, &mut tags).await {
            Err(error) if tags == SourceTags::Tried && is_refusal(&error) => {
                Box::pin(self.stream(transfer, &mut tags)).await
            }
            answer => answer,
        }
    }

    async fn stream(
        &self,
        transfer: &Transfer<'_>,
        source_tags: &mut SourceTags,
    ) -> Result<Copied> {
        let Transfer { source: path, version_id, listed, destination, request, .. } = *transfer;
        let backend = self.backend(destination)?;
        wait_for_next_tick(listed).await;
        let read =
            ReadRequest { version_id: version_id.map(String::from), ..ReadRequest::default() };
        // Only a download to a disk uses the cache: it keeps no attributes, which could be stale.
        let is_download =
            !request.durable && !backend.capabilities().contains(Capabilities::METADATA);
        let (source, body) = match self.cache_for(path).filter(|_| is_download) {
            Some(cache) => {
                Box::pin(cache.read(self, path, &read, listed.and_then(|e| e.etag.as_deref())))
                    .await?
            }
            None => Source::open(self, path, &read).await?,
        };

        let holds_tags = backend.capabilities().contains(Capabilities::TAGS)
            && *source_tags == SourceTags::Wanted;
        let mut tags = Pairs::new();
        if source.has_tags && holds_tags {
            *source_tags = SourceTags::Tried;
            tags =
                self.request(path)?.tags(&self.cx, path, version_id).await.map_err(about(path))?;
        }
        let (mut attributes, mut dropped) =
            attributes::fit(backend, Attributes::of(&source.stat, tags), &request.attributes);
        dropped.extend((source.has_tags && !holds_tags).then(|| "tags".to_owned()));
        if let Some(guess) = transfer.fallback_type {
            attributes
                .headers
                .entry(Attributes::CONTENT_TYPE.into())
                .or_insert_with(|| guess.into());
        }

        let mut body = source.metered(body);
        if let Some(observer) = self.observer.clone() {
            body = body.watched(move |chunk| {
                observer(Progress::Bytes(chunk.len() as u64));
                Ok(())
            });
        }
        let is_from_file = self.file_system(path).is_some();
        if self.preserves && is_from_file && self.file_system(destination).is_none() {
            dropped.push("times and modes".to_owned());
        }
        let origin = Origin {
            inode: source.inode.clone(),
            modified: source.stat.last_modified,
            // Only a move is durable.
            is_preserved: self.preserves || (request.durable && is_from_file),
        };
        let request = WriteRequest { attributes, origin, ..request.clone() };
        let mut written = self.store(destination, body, &request).await?;
        written.dropped.extend(dropped);
        Ok(Copied {
            source_etag: source.stat.etag.clone(),
            has_other_names: source.inode.as_ref().is_some_and(|inode| inode.metadata.nlink() > 1),
            written,
        })
    }
}

/// A file that changes twice within one tick keeps its time, and a sync would miss the second
/// change. Reading only after the tick rules that out.
async fn wait_for_next_tick(listed: Option<&Entry>) {
    let age = listed.and_then(|entry| SystemTime::now().duration_since(entry.last_modified?).ok());
    if let Some(rest) = age.and_then(|age| CLOCK_TICK.checked_sub(age)) {
        tokio::time::sleep(rest).await;
    }
}
