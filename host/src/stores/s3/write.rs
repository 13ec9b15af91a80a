//! Uploads, in one request or in parts.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use aws_sdk_s3::types::{ChecksumType, CompletedMultipartUpload, CompletedPart};
use crc_fast::{CrcAlgorithm, checksum_combine};
use md5::{Digest, Md5};
use sha2::Sha256;

use super::bucket::Bucket;
use super::config::LoadedConfig;
use super::read::METADATA_PREFIX;
use super::route::Request;
use super::{reply, storage};
use crate::backend::{Body, Checksum, Effort, WriteRequest};
use crate::engine::wit::Guarantees;
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;
use crate::stores::cloud::content::Content;
use crate::stores::cloud::parts::{self, Parts, Payload};
use crate::stores::cloud::upload::{Commit, OpenUpload, look_first};
use crate::stores::cloud::{encode_query, header_text, replies, to_base64};
use crate::values::{Attributes, Condition, Entry, Written, unquote_etag};

pub const MAX_PARTS: u64 = 10_000;
const CONFLICT: &str = "ConditionalRequestConflict";

/// Above this size, a signed checksum that the server knows vouches for the bytes.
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

    fn content(self, content: &Content, digests: &Digests) -> Self {
        self.header("x-amz-checksum-crc32", digests.crc.map(encode_crc))
            .body(content.clone(), digests.sha256.clone())
    }
}

/// What vouches for the body of one request.
struct Digests {
    crc: Option<u32>,
    /// In hex, for the signature. Any server that checks signatures then refuses a damaged body.
    sha256: Option<String>,
    /// To hold the reply's ETag to, where the server may have checked neither of the others.
    md5: Option<[u8; 16]>,
}

/// The headers that a new object is created with, beside its attributes.
fn settings(request: &WriteRequest) -> Vec<(String, String)> {
    [storage::headers(&request.attributes.storage), request.settings.clone()].concat()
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
        let mut written = match parts::split(&self.cx, body, MAX_PARTS).await? {
            Payload::Whole(content) => self.put(path, &content, request, with_checksums).await,
            Payload::Parts(parts) => {
                Box::pin(self.put_parts(path, *parts, request, with_checksums)).await
            }
        }?;
        if !request.attributes.tags.is_empty() && !Box::pin(self.keeps_tags(path.key())).await? {
            written.dropped.push("tags".into());
        }
        Ok(written)
    }

    async fn digests(&self, content: &Content, with_checksum: bool) -> Result<Digests> {
        let LoadedConfig { server, checks_etags, .. } = self.account.loaded(&self.cx).await?;
        let crc_suffices =
            with_checksum && content.size() > MAX_SIGNED_BODY && server.knows_crc32();
        let hashers = (
            with_checksum.then(|| crc_fast::Digest::new(CrcAlgorithm::Crc32IsoHdlc)),
            (!crc_suffices).then(Sha256::new),
            (*checks_etags && !server.guarantees(Guarantees::CHECKS_UPLOADS)).then(Md5::new),
        );
        let hashed = content.digest(hashers, |(crc, sha, md5), chunk| {
            crc.iter_mut().for_each(|crc| crc_fast::Digest::update(crc, chunk));
            sha.iter_mut().for_each(|sha| sha.update(chunk));
            md5.iter_mut().for_each(|md5| md5.update(chunk));
        });
        let (crc, sha, md5) = hashed.await?;
        Ok(Digests {
            crc: crc.map(|crc| crc_fast::Digest::finalize(&crc) as u32),
            sha256: sha.map(|sha| hex::encode(sha.finalize())),
            md5: md5.map(|md5| md5.finalize().into()),
        })
    }

    pub async fn keeps_conditions(&self) -> Result<bool> {
        Ok(self.account.loaded(&self.cx).await?.server.guarantees(Guarantees::KEEPS_CONDITIONS))
    }

    /// Checks a condition just before each try of its commit, unless the server is known to enforce it.
    async fn look_first(&self, path: &BlobPath, condition: &Condition) -> Result<()> {
        if *condition == Condition::Always || self.keeps_conditions().await? {
            return Ok(());
        }
        Box::pin(look_first(condition, self.etag_once(path.key()))).await
    }

    async fn put(
        &self,
        path: &BlobPath,
        content: &Content,
        request: &WriteRequest,
        with_checksum: bool,
    ) -> Result<Written> {
        let (size, digests) = (content.size(), &self.digests(content, with_checksum).await?);
        let crc = digests.crc;
        // After a damaged try, a condition is about the blob that the try has left.
        let damaged = Mutex::new(None::<Condition>);
        let damaged = || damaged.lock().unwrap_or_else(PoisonError::into_inner);
        let send = || async {
            let condition = damaged().as_ref().unwrap_or(&request.condition).clone();
            self.look_first(path, &condition).await?;
            let (if_match, if_none_match) = condition_headers(&condition);
            let put = Request::new("PUT", path.key())
                .attributes(&request.attributes)
                .headers(&settings(request))
                .header("if-match", if_match)
                .header("if-none-match", if_none_match)
                .content(content, digests);
            let response = self.send_once(&put).await?;
            let etag = reply::etag(&response);
            if let Err(error) = self.check_etag(&response, digests.md5) {
                *damaged() =
                    etag.filter(|_| request.condition != Condition::Always).map(Condition::IfMatch);
                return Err(error);
            }
            Ok(Written::new(size, etag, reply::version_id(&response)))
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
        let begin = |is_whole| self.begin_upload(path, request.clone(), is_whole);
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
        let (size, digests) = (content.size(), self.digests(&content, with_checksum).await?);
        let put = Request::new("PUT", path.key())
            .query("partNumber", Some(&(index + 1).to_string()))
            .query("uploadId", Some(&id))
            .content(&content, &digests);
        let send = |_| async {
            let response = self.send_once(&put).await?;
            self.check_etag(&response, digests.md5)?;
            Ok(response.headers().get("etag").map(String::from))
        };
        let etag = self.cx.retry(Effort::Upload(size), send).await?;
        Ok(SentPart { etag, size, crc: digests.crc })
    }

    pub async fn begin_upload(
        &self,
        path: &BlobPath,
        request: WriteRequest,
        with_checksums: bool,
    ) -> Result<OpenUpload> {
        let (bucket, key) = (self.clone(), path.key().to_owned());
        let begin = async move {
            let create = Request::new("POST", &key)
                .query("uploads", Some(""))
                .attributes(&request.attributes)
                .headers(&settings(&request))
                .header("x-amz-checksum-algorithm", with_checksums.then_some("CRC32"))
                .header("x-amz-checksum-type", with_checksums.then_some("FULL_OBJECT"));
            let ask =
                |_| bucket.send_for_element(&create, "InitiateMultipartUploadResult", "UploadId");
            let (id, _) = bucket.cx.retry(Effort::Quick, ask).await?;
            request.upload_opened(&key, &id);
            Ok(id)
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
            self.look_first(path, condition).await?;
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

    pub async fn abort(&self, key: &str, id: &str) -> Result<()> {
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
