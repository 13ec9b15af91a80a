//! Copies that the server makes, block by block. Unlike Copy Blob, that leaves the old blob in
//! place until the copy is whole, and needs no polling. Only Copy Blob keeps a page or an append blob
//! as such, so a move of one takes that.

use std::time::Duration;

use bytes::Bytes;

use super::blob::{Blob, Headers, header};
use super::blocks::{self, Block, BlockIds, MAX_BLOCKS};
use super::read::{has_special_type, has_tags, parse_md5};
use super::session::{Method, Signer};
use super::storage::{self, scope_header};
use super::write::{write_headers, written};
use crate::backend::{Effort, WriteRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::{self, http, parts, replies};
use crate::values::{self, Attributes, Entry, Pairs, Written};

const DEFAULT_BLOCK_SIZE: u64 = 64 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(500);
const SOURCE_URL_LIFETIME: Duration = Duration::from_secs(60 * 60);

impl Blob {
    pub async fn copy(
        &self,
        from: &Self,
        source: &Entry,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        // One service cannot be expected to reach another, and must not be handed its secrets.
        if service_of(&self.session.endpoint) != service_of(&from.session.endpoint)
            || (source.size == 0 && !request.keeps_storage)
        {
            return Ok(None);
        }
        let version = source.version_id.as_deref();
        let with_source_path = |error: Error| error.with_path(&source.path);
        let (stat, reply) = from.head_reply(version).await.map_err(with_source_path)?;
        if stat.storage_class.as_deref() == Some("Archive") {
            // A read gives the plain reason.
            return Ok(None);
        } else if stat.etag != source.etag {
            return Err(with_source_path(Error::replaced()));
        }
        let tags = if has_tags(&reply) {
            from.tags(version).await.map_err(with_source_path)?
        } else {
            Pairs::new()
        };

        let mut attributes = Attributes::of(&stat, tags);
        if request.keeps_storage {
            attributes.storage = storage::kept(&stat, &reply);
        }
        let request = &WriteRequest {
            attributes: attributes.overlaid(&request.attributes),
            ..request.clone()
        };
        if request.keeps_storage && has_special_type(&reply) {
            return self.copy_whole(from, source, request).await.map(Some);
        } else if source.size == 0 {
            return Ok(None);
        }

        let (md5, scope) = (parse_md5(&reply), scope_header(&request.attributes.storage));
        let blocks = from.blocks_for_copy(source, md5.is_none()).await;
        let offset_of = |index: u64| index * blocks[0].size;
        let copied = parts::copy_each(&self.cx, blocks.len() as u64, |index| {
            self.copy_block(
                from,
                source,
                (offset_of(index), &blocks[index as usize]),
                scope.clone(),
            )
        });
        match copied.await {
            // A firewall can keep the service from a source that this machine can read, and
            // another tool's leftover blocks can stand in the way of ours.
            Err(error)
                if error.is(ErrorKind::Unsupported)
                    || matches!(
                        error.code(),
                        Some("CannotVerifyCopySource" | "InvalidBlobOrBlock")
                    ) =>
            {
                return Ok(None);
            }
            Err(error) if error.is(ErrorKind::PreconditionFailed) => {
                return Err(with_source_path(Error::replaced()));
            }
            copied => copied?,
        };
        self.commit_blocks(&blocks, request, md5).await.map(Some)
    }

    /// The blocks to copy this blob in: its own, where only their ids can vouch for its bytes.
    async fn blocks_for_copy(&self, source: &Entry, lacks_md5: bool) -> Vec<Block> {
        let (ids, size) = (BlockIds::new(), source.size);
        if lacks_md5
            && source.version_id.is_none()
            && size > self.cx.part_size() as u64
            && let Ok(own) = self.committed_blocks().await
            && blocks::digest_of(&own).is_some()
            && own.iter().map(|block| block.size).sum::<u64>() == size
        {
            return own
                .iter()
                .enumerate()
                .map(|(index, it)| ids.block(index, it.size, it.md5()))
                .collect();
        }
        let step = parts::part_size(DEFAULT_BLOCK_SIZE, Some(size), 0, MAX_BLOCKS);
        let block = |index| ids.block(index as usize, step.min(size - index * step), None);
        (0..size.div_ceil(step)).map(block).collect()
    }

    async fn copy_block(
        &self,
        from: &Self,
        source: &Entry,
        (first, block): (u64, &Block),
        scope: Option<(String, String)>,
    ) -> Result<()> {
        let mut headers = from.as_source(source).await?;
        headers
            .push(header("x-ms-source-range", format!("bytes={first}-{}", first + block.size - 1)));
        headers.extend(scope);
        let query = [("comp", "block"), ("blockid", &block.id)];
        let send = |_| self.send_once(Method::Put, &query, &headers, Bytes::new());
        self.cx.retry(Effort::Server(block.size), send).await.map(drop)
    }

    /// Has the service copy the blob as it is, and waits until that is done.
    async fn copy_whole(
        &self,
        from: &Self,
        source: &Entry,
        request: &WriteRequest,
    ) -> Result<Written> {
        let mut headers = from.as_source(source).await?;
        // Content headers come from the source, and cannot be given.
        headers.extend(
            write_headers(request).into_iter().filter(|(name, _)| !name.starts_with("x-ms-blob-")),
        );
        let mut reply = self.send(Method::Put, &[], &headers).await?;
        let id = http::header(&reply, "x-ms-copy-id").map(String::from);
        loop {
            let is_ours = http::header(&reply, "x-ms-copy-id") == id.as_deref();
            match http::header(&reply, "x-ms-copy-status").filter(|_| is_ours) {
                Some("success") => return written(&reply, source.size),
                Some("pending") => tokio::time::sleep(POLL_INTERVAL).await,
                _ => {
                    return Err(Error::new(
                        ErrorKind::Other,
                        "the service did not finish the copy",
                    ));
                }
            }
            reply = self.send(Method::Head, &[], &[]).await?;
        }
    }

    /// The headers that let the service read this blob.
    async fn as_source(&self, source: &Entry) -> Result<Headers> {
        let (version, etag) = (source.version_id.as_deref(), source.etag.as_deref());
        let mut headers = Headers::from_iter(
            etag.map(|etag| header("x-ms-source-if-match", replies::quoted(etag))),
        );
        let mut url = match &self.session.signer {
            // A blob's own SAS does not reach its old versions.
            Signer::Key(_) if version.is_some() => {
                self.container_signed_url(SOURCE_URL_LIFETIME).await?
            }
            Signer::Key(_) => self.signed_url(values::Method::Get, SOURCE_URL_LIFETIME).await?,
            Signer::Sas(query) => format!("{}?{}", self.url, cloud::encode_query(query.clone())),
            Signer::EntraId(tokens) => {
                headers.push(header(
                    "x-ms-copy-source-authorization",
                    format!("Bearer {}", tokens.token(&self.cx).await?),
                ));
                self.url.clone()
            }
            Signer::Anonymous => self.url.clone(),
        };
        if let Some(id) = version {
            url = format!(
                "{url}{}versionid={}",
                if url.contains('?') { '&' } else { '?' },
                cloud::encode(id)
            );
        }
        headers.push(header("x-ms-copy-source", url));
        Ok(headers)
    }
}

/// An endpoint less its account: the cloud's domain, or an emulator's address.
fn service_of(endpoint: &str) -> &str {
    let host = endpoint.split('/').nth(2).unwrap_or(endpoint);
    host.split_once(".blob.").map_or(host, |(_, cloud)| cloud)
}
