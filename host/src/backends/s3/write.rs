//! Uploads, in one request or in parts.

use std::time::Instant;

use aws_sdk_s3::types::{ChecksumAlgorithm, ChecksumType, CompletedMultipartUpload, CompletedPart};
use bytes::Bytes;
use crc_fast::{CrcAlgorithm, checksum_combine, crc32_iso_hdlc};
use md5::{Digest, Md5};

use super::bucket::Bucket;
use crate::backend::{Body, Checksum, Effort, WriteRequest};
use crate::backends::cloud::upload::{self, Commit, OpenUpload, Parts, Payload};
use crate::backends::cloud::{replies, to_base64};
use crate::options::unquoted;
use crate::{Attributes, BlobPath, Condition, Entry, Result, Written};

pub const MOST_PARTS: u64 = 10_000;

/// The SDK's builders for PUT, copy and multipart have the same setters, and no common trait.
macro_rules! with_attributes {
    ($builder:expr, $attributes:expr) => {{
        let crate::Attributes { headers, metadata, tags } = $attributes;
        let encoded = metadata.iter().map(|(name, value)| {
            (name.to_ascii_lowercase(), crate::backends::cloud::header_text::encode(value))
        });
        $builder
            .set_content_type(headers.get("content-type").cloned())
            .set_content_encoding(headers.get("content-encoding").cloned())
            .set_content_language(headers.get("content-language").cloned())
            .set_content_disposition(headers.get("content-disposition").cloned())
            .set_cache_control(headers.get("cache-control").cloned())
            .set_metadata((!metadata.is_empty()).then(|| encoded.collect()))
            .set_tagging((!tags.is_empty()).then(|| crate::backends::cloud::encode_query(tags)))
    }};
}
pub(super) use with_attributes;

macro_rules! with_condition {
    ($builder:expr, $condition:expr) => {
        match $condition {
            Condition::Always => $builder,
            Condition::CreateOnly => $builder.if_none_match("*"),
            Condition::IfMatch(etag) => $builder.if_match(replies::quoted(etag)),
        }
    };
}

fn crc_text(crc: u32) -> String {
    to_base64(crc.to_be_bytes())
}

pub struct SentPart {
    pub etag: Option<String>,
    pub size: u64,
    pub crc: Option<u32>,
}

/// The ETag that S3 gives an unencrypted upload of these parts.
fn combined_etag(parts: &[SentPart]) -> Option<String> {
    let digests: Option<Vec<_>> =
        parts.iter().map(|part| hex::decode(unquoted(part.etag.as_ref()?)).ok()).collect();
    Some(format!("{}-{}", hex::encode(Md5::digest(digests?.concat())), parts.len()))
}

impl Bucket {
    pub async fn write(
        &self,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        let with_checksums = self.account.loaded(&self.cx).await?.sends_checksums;
        match upload::split(&self.cx, body, MOST_PARTS).await? {
            Payload::Whole(content) => self.put(path, &content, request, with_checksums).await,
            Payload::Parts(parts) => {
                Box::pin(self.put_parts(path, parts, request, with_checksums)).await
            }
        }
    }

    async fn put(
        &self,
        path: &BlobPath,
        content: &Bytes,
        request: &WriteRequest,
        with_checksum: bool,
    ) -> Result<Written> {
        let (size, crc) = (content.len() as u64, with_checksum.then(|| crc32_iso_hdlc(content)));
        let send = || async {
            let sent = self.call_once(|s3| {
                let put =
                    s3.put_object().bucket(&self.name).key(path.key()).body(content.clone().into());
                let put =
                    with_condition!(with_attributes!(put, &request.attributes), &request.condition);
                let put = put.set_checksum_crc32(crc.map(crc_text)).customize();
                // The signed checksum vouches for the bytes, so they need no second hash.
                if with_checksum && size > 64 << 10 { put.disable_payload_signing() } else { put }
                    .send()
            });
            sent.await
                .map(|output| Written::new(size, output.e_tag().map(unquoted), output.version_id))
        };
        let commit = Commit {
            cx: &self.cx,
            condition: &request.condition,
            effort: Effort::Upload(size),
            began: Instant::now(),
        };
        commit
            .send(send, || self.holding(path, size, crc, Some(hex::encode(Md5::digest(content)))))
            .await
    }

    /// The blob, if it has this size, and this checksum or ETag.
    async fn holding(
        &self,
        path: &BlobPath,
        size: u64,
        crc: Option<u32>,
        etag: Option<String>,
    ) -> Result<Option<Entry>> {
        let (stat, checksum) = Box::pin(self.stat_with_checksum(path)).await?;
        let matches = stat.etag == etag || (crc.is_some() && checksum == crc.map(Checksum::Crc32));
        Ok((matches && stat.size == size).then_some(stat.entry))
    }

    async fn put_parts(
        &self,
        path: &BlobPath,
        parts: Parts,
        request: &WriteRequest,
        with_checksums: bool,
    ) -> Result<Written> {
        let began = Instant::now();
        let upload = self.begin_upload(path, request.attributes.clone(), with_checksums).await?;
        let outcome = async {
            let send = |index, part| {
                self.clone().put_part(path.clone(), upload.id.clone(), index, part, with_checksums)
            };
            let sent = parts.send(&self.cx, send).await?;
            self.complete(path, &upload.id, &sent, &request.condition, began).await
        };
        let outcome = outcome.await;
        upload.end(outcome).await
    }

    async fn put_part(
        self,
        path: BlobPath,
        id: String,
        index: usize,
        content: Bytes,
        with_checksum: bool,
    ) -> Result<SentPart> {
        let (size, crc) = (content.len() as u64, with_checksum.then(|| crc32_iso_hdlc(&content)));
        let sent = self.cx.retry(Effort::Upload(size), |_| {
            self.call_once(|s3| {
                let put = s3
                    .upload_part()
                    .bucket(&self.name)
                    .key(path.key())
                    .upload_id(&id)
                    .part_number(index as i32 + 1);
                let put = put
                    .body(content.clone().into())
                    .set_checksum_crc32(crc.map(crc_text))
                    .customize();
                if with_checksum { put.disable_payload_signing() } else { put }.send()
            })
        });
        Ok(SentPart { etag: sent.await?.e_tag, size, crc })
    }

    pub async fn begin_upload(
        &self,
        path: &BlobPath,
        attributes: Attributes,
        with_checksums: bool,
    ) -> Result<OpenUpload> {
        let (bucket, key) = (self.clone(), path.key().to_owned());
        let begin = async move {
            let created = bucket.call(|s3| {
                with_attributes!(
                    s3.create_multipart_upload().bucket(&bucket.name).key(&key),
                    &attributes
                )
                .set_checksum_algorithm(with_checksums.then_some(ChecksumAlgorithm::Crc32))
                .set_checksum_type(with_checksums.then_some(ChecksumType::FullObject))
                .send()
            });
            created.await?.upload_id.ok_or_else(|| replies::malformed("it has no upload id"))
        };
        let (bucket, key) = (self.clone(), path.key().to_owned());
        OpenUpload::begin(&self.cx, begin, |id| {
            Box::pin(async move { bucket.abort(&key, &id).await })
        })
        .await
    }

    pub async fn complete(
        &self,
        path: &BlobPath,
        id: &str,
        parts: &[SentPart],
        condition: &Condition,
        began: Instant,
    ) -> Result<Written> {
        let size = parts.iter().map(|part| part.size).sum();
        let crc = parts.iter().try_fold(0, |whole: u32, part| {
            Some(checksum_combine(
                CrcAlgorithm::Crc32IsoHdlc,
                whole.into(),
                part.crc?.into(),
                part.size,
            ) as u32)
        });
        let listed = (1..).zip(parts).map(|(number, part)| {
            let listed = CompletedPart::builder().part_number(number).set_e_tag(part.etag.clone());
            listed.set_checksum_crc32(part.crc.map(crc_text)).build()
        });
        let listed = CompletedMultipartUpload::builder().set_parts(Some(listed.collect())).build();
        let send = || async {
            let sent = self.call_once(|s3| {
                let complete =
                    s3.complete_multipart_upload().bucket(&self.name).key(path.key()).upload_id(id);
                with_condition!(complete, condition)
                    .multipart_upload(listed.clone())
                    .set_checksum_crc32(crc.map(crc_text))
                    .set_checksum_type(crc.map(|_| ChecksumType::FullObject))
                    .send()
            });
            let output = sent.await?;
            let etag =
                output.e_tag().map(unquoted).ok_or_else(|| replies::malformed("it has no ETag"))?;
            Ok(Written::new(size, Some(etag), output.version_id))
        };
        let commit = Commit { cx: &self.cx, condition, effort: Effort::Server(size / 16), began };
        commit.send(send, || self.holding(path, size, crc, combined_etag(parts))).await
    }

    async fn abort(&self, key: &str, id: &str) -> Result<()> {
        self.call(|s3| s3.abort_multipart_upload().bucket(&self.name).key(key).upload_id(id).send())
            .await
            .map(drop)
    }

    /// Aborts the open uploads of these keys, and of no others under the prefix.
    pub async fn abort_uploads(&self, prefix: &str, keys: &[String]) -> Result<()> {
        let (mut after_key, mut after_id) = (None, None);
        while !keys.is_empty() {
            let listed = self.call(|s3| {
                let list = s3.list_multipart_uploads().bucket(&self.name).prefix(prefix);
                list.set_key_marker(after_key.clone()).set_upload_id_marker(after_id.clone()).send()
            });
            let page = listed.await?;
            for (key, id) in
                page.uploads().iter().filter_map(|upload| upload.key().zip(upload.upload_id()))
            {
                if keys.iter().any(|ours| ours == key) {
                    crate::error::found(self.abort(key, id).await)?;
                }
            }
            if page.is_truncated != Some(true) || page.next_upload_id_marker == after_id {
                break;
            }
            (after_key, after_id) = (page.next_key_marker, page.next_upload_id_marker);
        }
        Ok(())
    }
}
