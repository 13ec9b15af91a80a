//! Uploads, in one request or in blocks. Blocks that are never committed change nothing, cannot be
//! deleted, and expire after a week.

use std::time::Instant;

use bytes::Bytes;
use md5::{Digest, Md5};
use reqwest::Response;

use super::blob::{Blob, Headers, header};
use super::read::FOLDER_FLAG;
use super::session::Method;
use super::xml;
use crate::backend::{Body, Effort, WriteRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::content::Content;
use crate::stores::cloud::parts::{self, Payload};
use crate::stores::cloud::upload::Commit;
use crate::stores::cloud::{self, header_text, http, replies, to_base64};
use crate::values::{Attributes, Condition, Stat, Written, unquote_etag};

pub const MAX_BLOCKS: u64 = 50_000;

/// Names the blocks of one upload. It is random, or two writers' blocks could mix.
#[derive(Clone, Copy)]
pub struct BlockIds(u128);

impl BlockIds {
    pub fn new() -> Self {
        // The standard library seeds these from the system, and anew in a forked child's threads.
        let random = || {
            u128::from(std::hash::BuildHasher::hash_one(
                &std::hash::RandomState::new(),
                (Instant::now(), std::process::id()),
            ))
        };
        Self(random() << 64 | random())
    }

    pub fn id(self, index: usize) -> String {
        to_base64(format!("{:032x}{index:016}", self.0))
    }
}

fn write_headers(request: &WriteRequest) -> Headers {
    let Attributes { headers, metadata, tags } = &request.attributes;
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
    content.chain(metadata).chain(tags).chain(condition).collect()
}

fn written(response: &Response, size: u64) -> Result<Written> {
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
        let ids = BlockIds::new();
        let sizes = parts
            .send(&self.cx, |index, block| self.clone().put_block(ids.id(index), block))
            .await?;
        self.commit_blocks(ids, &sizes, request, None).await
    }

    async fn put(&self, content: Content, request: &WriteRequest) -> Result<Written> {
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

    async fn put_block(self, id: String, block: Content) -> Result<u64> {
        let (size, query) = (block.size(), [("comp", "block"), ("blockid", &id)]);
        let headers = [header("content-md5", to_base64(md5_of(&block).await?))];
        self.cx
            .retry(Effort::Upload(size), |_| {
                self.send_once(Method::Put, &query, &headers, block.clone())
            })
            .await
            .map(|_| size)
            .map_err(|error| match error.code() {
                Some("InvalidBlobOrBlock") => error.with_hint("if another tool left blocks under this name, writing a small blob to it clears them"),
                _ => error,
            })
    }

    pub async fn commit_blocks(
        &self,
        ids: BlockIds,
        sizes: &[u64],
        request: &WriteRequest,
        md5: Option<[u8; 16]>,
    ) -> Result<Written> {
        let blocks: String =
            (0..sizes.len()).map(|index| format!("<Latest>{}</Latest>", ids.id(index))).collect();
        let list = Bytes::from(format!(
            r#"<?xml version="1.0" encoding="utf-8"?><BlockList>{blocks}</BlockList>"#
        ));
        let mut headers = write_headers(request);
        headers.extend(md5.map(|md5| header("x-ms-blob-content-md5", to_base64(md5))));
        let send = || async {
            written(
                &self
                    .send_once(Method::Put, &[("comp", "blocklist")], &headers, list.clone())
                    .await?,
                sizes.iter().sum(),
            )
        };
        let ours = || async {
            let blob = self.head(None).await?.0.entry;
            let listed = self
                .send(Method::Get, &[("comp", "blocklist"), ("blocklisttype", "committed")], &[])
                .await?;
            let listed = xml::parse(&http::bytes(listed).await?, "BlockList")?;
            let first = listed
                .child("CommittedBlocks")
                .and_then(|blocks| blocks.child("Block")?.text_of("Name"));
            Ok((first == Some(&ids.id(0))).then_some(blob))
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
        let steps = [
            (
                headers != blob.headers,
                "properties",
                Attributes { headers, ..Attributes::default() },
                md5,
            ),
            (
                metadata != blob.metadata,
                "metadata",
                Attributes { metadata, ..Attributes::default() },
                None,
            ),
        ];
        let mut latest = Written::from(blob.entry.clone());
        for (_, part, attributes, md5) in steps.into_iter().filter(|(has_changed, ..)| *has_changed)
        {
            let condition = latest.etag.map_or(Condition::Always, Condition::IfMatch);
            let mut headers = write_headers(&WriteRequest::new(condition, attributes));
            headers.extend(md5);
            latest =
                written(&self.send(Method::Put, &[("comp", part)], &headers).await?, blob.size)?;
        }
        Ok(latest)
    }

    /// Writes a folder's marker. It is create-only, since it takes the name that a blob `d` would
    /// have.
    pub async fn make_folder(&self) -> Result<()> {
        let attributes = Attributes {
            metadata: [(FOLDER_FLAG.into(), "true".into())].into(),
            ..Attributes::default()
        };
        match self
            .put(Content::default(), &WriteRequest::new(Condition::CreateOnly, attributes))
            .await
        {
            Err(error) if error.is(ErrorKind::AlreadyExists) => {
                let blocked = || {
                    Error::new(
                        ErrorKind::NotAFolder,
                        "a blob has the name that the folder's marker needs",
                    )
                };
                crate::error::found(self.head(None).await)?.map(drop).ok_or_else(blocked)
            }
            answer => answer.map(drop),
        }
    }
}
