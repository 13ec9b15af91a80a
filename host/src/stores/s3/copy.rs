//! Copies that the server makes.

use std::sync::Arc;
use std::time::Instant;

use super::bucket::Bucket;
use super::route::Request;
use super::write::{MAX_PARTS, SentPart};
use super::{reply, storage};
use crate::backend::{Effort, UploadObserver, WriteRequest};
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::path::BlobPath;
use crate::stores::cloud::{self, parts, replies};
use crate::values::{Attributes, Condition, Entry, Written, unquote_etag};

/// The largest object that one CopyObject takes.
pub const MAX_SINGLE_COPY: u64 = 5 << 30;
const DEFAULT_PART_SIZE: u64 = 256 << 20;

/// A copy under way.
pub struct ServerCopy<'a> {
    bucket: &'a Bucket,
    source: &'a Entry,
    /// The source as its header names it.
    header: String,
    destination: &'a BlobPath,
    /// Headers that the new object is created with, beside its attributes.
    pub settings: Vec<(String, String)>,
    on_upload: Option<Arc<dyn UploadObserver>>,
}

impl Bucket {
    pub async fn copy(
        &self,
        from: &Self,
        source: &Entry,
        destination: &BlobPath,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        // Not every store honours a condition on CopyObject, and those that do on Complete need a
        // part.
        let is_conditional = request.condition != Condition::Always;
        if is_conditional && source.size == 0 {
            return Ok(None);
        }
        let version = source.version_id.as_deref();
        let mut copy = ServerCopy::new(from, source, self, destination);
        let mut given = request.attributes.clone();
        let mut chosen = std::mem::take(&mut given.storage);
        if request.keeps_storage {
            let stat = match &request.source_stat {
                Some(stat) => stat.clone(),
                None => {
                    Box::pin(from.stat(&source.path, version)).await.with_path(&source.path)?.into()
                }
            };
            (chosen, copy.settings) = (storage::kept(&stat).overlaid(&chosen), stat.extras.clone());
        }
        // MinIO keeps `Expires` only in a copy that spells all attributes out.
        let has_extras = !copy.settings.is_empty();
        copy.settings.extend(storage::headers(&chosen));
        copy.on_upload.clone_from(&request.on_upload);
        let in_parts = is_conditional || source.size > MAX_SINGLE_COPY;
        if !in_parts && !has_extras && given == Attributes::default() {
            return copy.whole(None, false).await.map(Some);
        }
        let kept = async {
            let stat = from.stat(&source.path, version).await?;
            let attributes = Attributes::of(&stat, from.tags(source.path.key(), version).await?);
            Ok((attributes.in_ascii()?, stat.extras))
        };
        let (attributes, extras) =
            Box::pin(kept).await.map_err(|error: Error| error.with_path(&source.path))?;
        let attributes = attributes.overlaid(&given);
        copy.settings.extend(extras.into_iter().filter(|_| !request.keeps_storage));
        if in_parts {
            Box::pin(copy.in_parts(attributes, &request.condition)).await
        } else {
            Box::pin(copy.whole(Some(&attributes), true)).await
        }
        .map(Some)
    }
}

impl<'a> ServerCopy<'a> {
    pub fn new(
        from: &Bucket,
        source: &'a Entry,
        bucket: &'a Bucket,
        destination: &'a BlobPath,
    ) -> Self {
        let version = source.version_id.as_deref();
        let query =
            version.map(|id| format!("?versionId={}", cloud::encode(id))).unwrap_or_default();
        let gap = if from.name.starts_with("arn:") { "/object/" } else { "/" };
        let header = format!("{}{gap}{}{query}", from.name, cloud::encode_path(source.path.key()));
        Self { bucket, source, header, destination, settings: Vec::new(), on_upload: None }
    }

    fn source_etag(&self) -> Option<String> {
        self.source.etag.as_deref().map(replies::quoted)
    }

    fn blame_source(&self, error: Error) -> Error {
        match (error.kind(), error.code()) {
            (ErrorKind::PreconditionFailed, _) => Error::replaced().with_path(&self.source.path),
            (_, Some("NoSuchKey" | "NoSuchVersion" | "InvalidObjectState")) => {
                error.with_path(&self.source.path)
            }
            _ => error,
        }
    }

    /// Copies in one request. Without a replacement, the source's headers and metadata are kept.
    pub async fn whole(
        &self,
        replacement: Option<&Attributes>,
        replaces_tags: bool,
    ) -> Result<Written> {
        let Self { bucket, source, .. } = *self;
        let mut copy = Request::new("PUT", self.destination.key())
            .header("x-amz-copy-source", Some(&self.header))
            .header("x-amz-copy-source-if-match", self.source_etag())
            .headers(&self.settings);
        if let Some(attributes) = replacement {
            copy = copy
                .attributes(attributes)
                .header("x-amz-metadata-directive", Some("REPLACE"))
                .header("x-amz-tagging-directive", replaces_tags.then_some("REPLACE"));
        }
        // A move deletes its source on the strength of this answer, so a status is not enough.
        let ask = |_| bucket.send_for_element(&copy, "CopyObjectResult", "ETag");
        let answer = bucket.cx.retry(Effort::Server(source.size), ask).await;
        let (etag, response) = answer.map_err(|error| self.blame_source(error))?;
        Ok(Written::new(source.size, Some(unquote_etag(&etag)), reply::version_id(&response)))
    }

    pub async fn in_parts(&self, attributes: Attributes, condition: &Condition) -> Result<Written> {
        let (bucket, size, began) = (self.bucket, self.source.size, Instant::now());
        let part_size = parts::part_size(DEFAULT_PART_SIZE, Some(size), 0, MAX_PARTS);
        let (settings, on_upload) = (self.settings.clone(), self.on_upload.clone());
        let request = WriteRequest { attributes, settings, on_upload, ..WriteRequest::default() };
        let upload = bucket.begin_upload(self.destination, request, false).await?;
        let outcome = async {
            let copy = |index| self.part(&upload.id, index, part_size);
            let sent = parts::copy_each(&bucket.cx, size.div_ceil(part_size), copy).await?;
            bucket.complete(self.destination, &upload.id, &sent, condition, began).await
        };
        let outcome = outcome.await;
        upload.end(outcome).await
    }

    async fn part(&self, id: &str, index: u64, part_size: u64) -> Result<SentPart> {
        let (bucket, first) = (self.bucket, index * part_size);
        let size = part_size.min(self.source.size - first);
        // S3 refuses a range on a source of less than 5 MiB.
        let range =
            (size < self.source.size).then(|| format!("bytes={first}-{}", first + size - 1));
        let sent = bucket.cx.retry(Effort::Server(size), |_| {
            bucket.call_once(|s3| {
                let copy = s3.upload_part_copy().bucket(&bucket.name).key(self.destination.key());
                copy.upload_id(id)
                    .part_number(index as i32 + 1)
                    .copy_source(&self.header)
                    .set_copy_source_if_match(self.source_etag())
                    .set_copy_source_range(range.clone())
                    .send()
            })
        });
        let output = sent.await.map_err(|error| self.blame_source(error))?;
        Ok(SentPart {
            etag: output.copy_part_result.and_then(|result| result.e_tag),
            size,
            crc: None,
        })
    }
}
