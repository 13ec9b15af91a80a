//! Uploads, in one request or in blocks. Blocks that are never committed change nothing, cannot be
//! deleted, and expire after a week.

use std::time::Instant;

use bytes::Bytes;
use md5::{Digest, Md5};
use reqwest::Response;

use super::blob::{Blob, Headers, header};
use super::blocks::{Block, BlockIds, MAX_BLOCKS};
use super::session::Method;
use super::storage::{scope_header, tier_header};
use crate::backend::{Body, Effort, WriteRequest};
use crate::error::Result;
use crate::stores::cloud::content::Content;
use crate::stores::cloud::parts::{self, Payload};
use crate::stores::cloud::upload::Commit;
use crate::stores::cloud::{self, header_text, http, replies, to_base64};
use crate::values::{Attributes, Condition, Stat, Storage, Written, unquote_etag};

pub fn write_headers(request: &WriteRequest) -> Headers {
    let Attributes { headers, metadata, tags, storage } = &request.attributes;
    let content = headers.iter().map(|(name, value)| (format!("x-ms-blob-{name}"), value.clone()));
    let metadata = metadata.iter().map(|(name, value)| {
        (format!("x-ms-meta-{}", name.to_ascii_lowercase()), header_text::encode(value))
    });
    let tags = (!tags.is_empty()).then(|| header("x-ms-tags", cloud::encode_query(tags)));
    let condition = match &request.condition {
        Condition::Always => None,
        Condition::CreateOnly => Some(header("if-none-match", "*")),
        Condition::IfMatch(etag) => Some(header("if-match", replies::quoted(etag))),
    };
    let storage = tier_header(storage).into_iter().chain(scope_header(storage));
    content.chain(metadata).chain(tags).chain(condition).chain(storage).collect()
}

pub fn written(response: &Response, size: u64) -> Result<Written> {
    let etag =
        http::header(response, "etag").ok_or_else(|| replies::malformed("it has no ETag"))?;
    Ok(Written::new(
        size,
        Some(unquote_etag(etag)),
        http::header(response, "x-ms-version-id").map(String::from),
    ))
}

async fn md5_of(content: &Content) -> Result<[u8; 16]> {
    Ok(content.digest(Md5::new(), |md5, chunk| md5.update(chunk)).await?.finalize().into())
}

impl Blob {
    pub async fn write(&self, body: Body, request: &WriteRequest) -> Result<Written> {
        let parts = match parts::split(&self.cx, body, MAX_BLOCKS).await? {
            Payload::Whole(content) => return self.put(content, request).await,
            Payload::Parts(parts) => parts,
        };
        let (ids, scope) = (BlockIds::new(), scope_header(&request.attributes.storage));
        let send = |index, block| self.clone().put_block(ids, index, block, scope.clone());
        self.commit_blocks(&parts.send(&self.cx, send).await?, request, None).await
    }

    pub async fn put(&self, content: Content, request: &WriteRequest) -> Result<Written> {
        let (size, md5) = (content.size(), md5_of(&content).await?);
        let mut headers = write_headers(request);
        headers
            .extend([header("x-ms-blob-type", "BlockBlob"), header("content-md5", to_base64(md5))]);
        let send = || async {
            written(&self.send_once(Method::Put, &[], &headers, content.clone()).await?, size)
        };
        let ours = || async {
            Ok(Some(self.head(None).await?.0.entry)
                .filter(|blob| blob.md5 == Some(hex::encode(md5))))
        };
        Commit {
            cx: &self.cx,
            condition: &request.condition,
            effort: Effort::Upload(size),
            began: Instant::now(),
        }
        .send(send, ours)
        .await
    }

    async fn put_block(
        self,
        ids: BlockIds,
        index: usize,
        block: Content,
        scope: Option<(String, String)>,
    ) -> Result<Block> {
        let (size, md5) = (block.size(), md5_of(&block).await?);
        let named = ids.block(index, size, Some(md5));
        let query = [("comp", "block"), ("blockid", &named.id)];
        let headers =
            Vec::from_iter([header("content-md5", to_base64(md5))].into_iter().chain(scope));
        self.cx
            .retry(Effort::Upload(size), |_| {
                self.send_once(Method::Put, &query, &headers, block.clone())
            })
            .await
            .map(|_| named.clone())
            .map_err(|error| match error.code() {
                Some("InvalidBlobOrBlock") => error.with_hint("if another tool left blocks under this name, writing a small blob to it clears them"),
                _ => error,
            })
    }

    pub async fn commit_blocks(
        &self,
        blocks: &[Block],
        request: &WriteRequest,
        md5: Option<[u8; 16]>,
    ) -> Result<Written> {
        let ids: String =
            blocks.iter().map(|block| format!("<Latest>{}</Latest>", block.id)).collect();
        let list = Bytes::from(format!(
            r#"<?xml version="1.0" encoding="utf-8"?><BlockList>{ids}</BlockList>"#
        ));
        let mut headers = write_headers(request);
        headers.extend(md5.map(|md5| header("x-ms-blob-content-md5", to_base64(md5))));
        let send = || async {
            written(
                &self
                    .send_once(Method::Put, &[("comp", "blocklist")], &headers, list.clone())
                    .await?,
                blocks.iter().map(|block| block.size).sum(),
            )
        };
        let ours = || async {
            let blob = self.head(None).await?.0.entry;
            let first = |blocks: &[Block]| blocks.first().map(|block| block.id.clone());
            Ok((first(&self.committed_blocks().await?) == first(blocks)).then_some(blob))
        };
        let effort = Effort::Upload(list.len() as u64);
        Commit { cx: &self.cx, condition: &request.condition, effort, began: Instant::now() }
            .send(send, ours)
            .await
    }

    /// Replaces the headers and the metadata. Each takes a request, which replaces all of them.
    pub async fn set_attributes(&self, blob: &Stat, attributes: &Attributes) -> Result<Written> {
        let Attributes { headers, metadata, .. } = attributes.clone();
        // The MD5 is one of the properties, and would be cleared with the others.
        let md5 = blob.md5.as_deref().and_then(|md5| hex::decode(md5).ok());
        let md5 = md5.map(|md5| header("x-ms-blob-content-md5", to_base64(md5)));
        // Where nothing changes, the request is for the sake of a new time.
        let sets_metadata = metadata != blob.metadata || headers == blob.headers;
        let steps = [
            (
                headers != blob.headers,
                "properties",
                Attributes { headers, ..Attributes::default() },
                md5,
            ),
            (sets_metadata, "metadata", Attributes { metadata, ..Attributes::default() }, None),
        ];
        let mut latest = Written::from(blob.entry.clone());
        for (_, part, attributes, md5) in steps.into_iter().filter(|(is_needed, ..)| *is_needed) {
            let condition = latest.etag.map_or(Condition::Always, Condition::IfMatch);
            let mut headers = write_headers(&WriteRequest::new(condition, attributes));
            headers.extend(md5);
            let scope = Storage { kms_key_id: blob.sse_kms_key_id.clone(), ..Storage::default() };
            headers.extend(scope_header(&scope).filter(|_| part == "metadata"));
            latest =
                written(&self.send(Method::Put, &[("comp", part)], &headers).await?, blob.size)?;
        }
        Ok(latest)
    }
}
