//! Copies that the server makes, block by block. Unlike Copy Blob, that leaves the old blob in
//! place until the copy is whole, and needs no polling.

use std::time::Duration;

use bytes::Bytes;

use super::blob::{Blob, Headers, header};
use super::read::{has_tags, parse_md5};
use super::session::{Method, Signer};
use super::write::{BlockIds, MAX_BLOCKS};
use crate::backend::{Effort, WriteRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::{self, parts, replies};
use crate::values::{self, Attributes, Entry, Pairs, Written};

const DEFAULT_BLOCK_SIZE: u64 = 64 << 20;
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
            || source.size == 0
        {
            return Ok(None);
        }
        let version = source.version_id.as_deref();
        let with_source_path = |error: Error| error.with_path(&source.path);
        let (stat, reply) = from.head_reply(version).await.map_err(with_source_path)?;
        if stat.etag != source.etag {
            return Err(with_source_path(Error::replaced()));
        }
        let tags = if has_tags(&reply) {
            from.tags(version).await.map_err(with_source_path)?
        } else {
            Pairs::new()
        };

        let (ids, block) =
            (BlockIds::new(), parts::part_size(DEFAULT_BLOCK_SIZE, Some(stat.size), 0, MAX_BLOCKS));
        let blocks = parts::copy_each(&self.cx, stat.size.div_ceil(block), |index| {
            self.copy_block(
                from,
                source,
                ids.id(index as usize),
                index * block,
                block.min(stat.size - index * block),
            )
        });
        let sizes: Vec<_> = match blocks.await {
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
            sizes => sizes?,
        };
        let request = WriteRequest {
            attributes: Attributes::of(&stat, tags).overlaid(&request.attributes),
            ..request.clone()
        };
        self.commit_blocks(ids, &sizes, &request, parse_md5(&reply)).await.map(Some)
    }

    async fn copy_block(
        &self,
        from: &Self,
        source: &Entry,
        id: String,
        first: u64,
        size: u64,
    ) -> Result<u64> {
        let mut headers = from.as_source(source.version_id.as_deref()).await?;
        headers.push(header("x-ms-source-range", format!("bytes={first}-{}", first + size - 1)));
        headers.extend(
            source
                .etag
                .as_deref()
                .map(|etag| header("x-ms-source-if-match", replies::quoted(etag))),
        );
        let query = [("comp", "block"), ("blockid", &id)];
        self.cx
            .retry(Effort::Server(size), |_| {
                self.send_once(Method::Put, &query, &headers, Bytes::new())
            })
            .await
            .map(|_| size)
    }

    /// The headers that let the service read this blob.
    async fn as_source(&self, version: Option<&str>) -> Result<Headers> {
        let mut headers = Headers::new();
        let mut url = match &self.session.signer {
            // A blob's own SAS does not reach its old versions.
            Signer::Key(_) if version.is_some() => {
                self.container_signed_url(SOURCE_URL_LIFETIME).await?
            }
            Signer::Key(_) => self.signed_url(values::Method::Get, SOURCE_URL_LIFETIME).await?,
            Signer::Sas(query) => format!("{}?{}", self.url, cloud::encode_query(query.clone())),
            Signer::EntraId(tokens) => {
                headers
                    .push(header("x-ms-copy-source-authorization", tokens.authorization().await?));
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
