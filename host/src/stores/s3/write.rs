//! Uploads, in one request or in parts.

use std::sync::atomic::Ordering;
use std::time::Instant;

use aws_sdk_s3::types::{ChecksumType, CompletedMultipartUpload, CompletedPart};
use crc_fast::{CrcAlgorithm, checksum_combine};
use md5::{Digest, Md5};
use sha2::Sha256;

use super::bucket::Bucket;
use super::read::METADATA_PREFIX;
use super::route::Request;
use super::{reply, storage};
use crate::backend::{Body, Checksum, Effort, WriteRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;
use crate::stores::cloud::content::Content;
use crate::stores::cloud::parts::{self, Parts, Payload};
use crate::stores::cloud::upload::{Commit, OpenUpload};
use crate::stores::cloud::{encode_query, header_text, replies, to_base64};
use crate::values::{Attributes, Condition, Entry, Written, unquote_etag};

pub const MAX_PARTS: u64 = 10_000;
const CONFLICT: &str = "ConditionalRequestConflict";

/// Above this size, the signed checksum vouches for the bytes, and they need no second hash.
const MAX_SIGNED_BODY: u64 = 64 << 10;

impl Request<'_> {
    pub fn attributes(mut self, Attributes { headers, metadata, tags, .. }: &Attributes) -> Self {
        for &name in Attributes::HEADERS {
            self = self.header(name, headers.get(name));
        }
        for (name, value) in metadata {
            let name = format!("{METADATA_PREFIX}{}", name.to_ascii_lowercase());
            self = self.header(name, Some(header_text::encode(value)));
        }
        self.header("x-amz-tagging", (!tags.is_empty()).then(|| encode_query(tags)))
    }

    /// Sets the body with its checksum and its hash for the signature, and gives the checksum.
    async fn content(self, content: &Content, with_checksum: bool) -> Result<(Self, Option<u32>)> {
        let is_signed = !with_checksum || content.size() <= MAX_SIGNED_BODY;
        let crc = with_checksum.then(|| crc_fast::Digest::new(CrcAlgorithm::Crc32IsoHdlc));
        let hashed = content.digest((crc, is_signed.then(Sha256::new)), |(crc, sha), chunk| {
            crc.iter_mut().for_each(|crc| crc_fast::Digest::update(crc, chunk));
            sha.iter_mut().for_each(|sha| sha.update(chunk));
        });
        let (crc, sha) = hashed.await?;
        let crc = crc.map(|crc| crc_fast::Digest::finalize(&crc) as u32);
        let request = self.header("x-amz-checksum-crc32", crc.map(encode_crc));
        Ok((request.body(content.clone(), sha.map(|sha| hex::encode(sha.finalize()))), crc))
    }
}

/// The values of `If-Match` and `If-None-Match`.
fn condition_headers(condition: &Condition) -> (Option<String>, Option<String>) {
    match condition {
        Condition::Always => (None, None),
        Condition::CreateOnly => (None, Some("*".into())),
        Condition::IfMatch(etag) => (Some(replies::quoted(etag)), None),
    }
}

/// Whether a store may have refused a request for its sort of checksum.
fn is_about_checksums(error: &Error) -> bool {
    let said =
        format!("{} {}", error.code().unwrap_or_default(), error.message()).to_ascii_lowercase();
    error.is(ErrorKind::Unsupported)
        || (!error.is(ErrorKind::Unavailable)
            && (said.contains("checksum") || said.contains("crc32")))
}

/// The failure of a conditional Complete that met another write. The upload cannot be completed again.
fn lost_race(error: Error, condition: &Condition) -> Error {
    match (error.code(), condition) {
        (Some(CONFLICT), Condition::CreateOnly) => Error::already_exists().with_code(CONFLICT),
        (Some(CONFLICT), Condition::IfMatch(_)) => Error::changed().with_code(CONFLICT),
        _ => error,
    }
}

fn encode_crc(crc: u32) -> String {
    to_base64(crc.to_be_bytes())
}

/// An uploaded or copied part, as the request that completes the upload needs it.
pub struct SentPart {
    pub etag: Option<String>,
    pub size: u64,
    pub crc: Option<u32>,
}

/// The ETag that S3 gives an unencrypted upload of these parts.
fn combined_etag(parts: &[SentPart]) -> Option<String> {
    let digests: Option<Vec<_>> =
        parts.iter().map(|part| hex::decode(unquote_etag(part.etag.as_ref()?)).ok()).collect();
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
        match parts::split(&self.cx, body, MAX_PARTS).await? {
            Payload::Whole(content) => self.put(path, &content, request, with_checksums).await,
            Payload::Parts(parts) => {
                Box::pin(self.put_parts(path, *parts, request, with_checksums)).await
            }
        }
    }

    async fn put(
        &self,
        path: &BlobPath,
        content: &Content,
        request: &WriteRequest,
        with_checksum: bool,
    ) -> Result<Written> {
        let size = content.size();
        let (if_match, if_none_match) = condition_headers(&request.condition);
        let put = Request::new("PUT", path.key())
            .attributes(&request.attributes)
            .headers(&storage::headers(&request.attributes.storage))
            .header("if-match", if_match)
            .header("if-none-match", if_none_match)
            .content(content, with_checksum);
        let (put, crc) = put.await?;
        let send = || async {
            let response = self.send_once(&put).await?;
            Ok(Written::new(size, reply::etag(&response), reply::version_id(&response)))
        };
        let commit = Commit {
            cx: &self.cx,
            condition: &request.condition,
            effort: Effort::Upload(size),
            began: Instant::now(),
        };
        let ours = || async {
            let md5 = content.digest(Md5::new(), |md5, chunk| md5.update(chunk)).await?.finalize();
            self.find_matching(path, size, crc, Some(hex::encode(md5))).await
        };
        commit.send(send, || Box::pin(ours())).await
    }

    /// The blob, if it has this size, and this checksum or ETag.
    async fn find_matching(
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
        let (attributes, settings) =
            (&request.attributes, storage::headers(&request.attributes.storage));
        let begin =
            |is_whole| self.begin_upload(path, attributes.clone(), settings.clone(), is_whole);
        let sends_whole = &self.account.loaded(&self.cx).await?.sends_whole_checksums;
        let is_whole = with_checksums && sends_whole.load(Ordering::Relaxed);
        let (upload, with_checksums) = match begin(is_whole).await {
            // R2 has no CRC32 of a whole upload. Each part is then signed by its SHA-256.
            Err(error) if is_whole && is_about_checksums(&error) => {
                let upload = begin(false).await?;
                sends_whole.store(false, Ordering::Relaxed);
                (upload, false)
            }
            begun => (begun?, is_whole),
        };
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
        content: Content,
        with_checksum: bool,
    ) -> Result<SentPart> {
        let size = content.size();
        let put = Request::new("PUT", path.key())
            .query("partNumber", Some(&(index + 1).to_string()))
            .query("uploadId", Some(&id))
            .content(&content, with_checksum);
        let (put, crc) = put.await?;
        let response = self.cx.retry(Effort::Upload(size), |_| self.send_once(&put)).await?;
        Ok(SentPart { etag: response.headers().get("etag").map(String::from), size, crc })
    }

    pub async fn begin_upload(
        &self,
        path: &BlobPath,
        attributes: Attributes,
        settings: Vec<(String, String)>,
        with_checksums: bool,
    ) -> Result<OpenUpload> {
        let (bucket, key) = (self.clone(), path.key().to_owned());
        let begin = async move {
            let create = Request::new("POST", &key)
                .query("uploads", Some(""))
                .attributes(&attributes)
                .headers(&settings)
                .header("x-amz-checksum-algorithm", with_checksums.then_some("CRC32"))
                .header("x-amz-checksum-type", with_checksums.then_some("FULL_OBJECT"));
            let ask =
                |_| bucket.send_for_element(&create, "InitiateMultipartUploadResult", "UploadId");
            Ok(bucket.cx.retry(Effort::Quick, ask).await?.0)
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
            listed.set_checksum_crc32(part.crc.map(encode_crc)).build()
        });
        let listed = CompletedMultipartUpload::builder().set_parts(Some(listed.collect())).build();
        let listed = &listed;
        let ask = |crc: Option<u32>| {
            self.call_once(move |s3| {
                let complete =
                    s3.complete_multipart_upload().bucket(&self.name).key(path.key()).upload_id(id);
                let (if_match, if_none_match) = condition_headers(condition);
                complete
                    .set_if_match(if_match)
                    .set_if_none_match(if_none_match)
                    .multipart_upload(listed.clone())
                    .set_checksum_crc32(crc.map(encode_crc))
                    .set_checksum_type(crc.map(|_| ChecksumType::FullObject))
                    .send()
            })
        };
        let send = || async {
            let answer = match ask(crc).await {
                // Older MinIO compares it with a checksum of checksums. Each part has been verified.
                Err(error) if crc.is_some() && is_about_checksums(&error) => ask(None).await,
                answer => answer,
            };
            let output = answer.map_err(|error| lost_race(error, condition))?;
            let etag = output
                .e_tag()
                .map(unquote_etag)
                .ok_or_else(|| replies::malformed("it has no ETag"))?;
            Ok(Written::new(size, Some(etag), output.version_id))
        };
        let commit = Commit { cx: &self.cx, condition, effort: Effort::Server(size / 16), began };
        commit.send(send, || self.find_matching(path, size, crc, combined_etag(parts))).await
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
