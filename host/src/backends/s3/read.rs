//! HEAD and GET.

use std::time::SystemTime;

use aws_sdk_s3::primitives::DateTime;
use aws_sdk_s3::types::{ChecksumMode, ChecksumType};
use futures::stream;

use super::bucket::Bucket;
use crate::backend::{Body, Checksum, Download, ReadRequest};
use crate::backends::cloud::{from_base64, header_text, replies};
use crate::options::unquoted;
use crate::{Attributes, BlobPath, Entry, ErrorKind, Result, Stat};

pub fn entry(
    beside: &BlobPath,
    key: impl Into<String>,
    size: Option<i64>,
    etag: Option<&str>,
    modified: Option<DateTime>,
) -> Entry {
    let etag = etag.map(unquoted);
    Entry {
        // The ETag of an unencrypted upload in one part is its MD5.
        md5: etag.clone().filter(|etag| etag.len() == 32),
        etag,
        last_modified: modified.and_then(|time| time.try_into().ok()),
        ..Entry::new(beside, key, size.and_then(|size| size.try_into().ok()).unwrap_or(0))
    }
}

/// From `expiry-date="Fri, 23 Dec 2012 00:00:00 GMT", rule-id="name"`.
fn expiry(header: &str) -> Option<SystemTime> {
    crate::time::parse_http_date(header.split_once("expiry-date=\"")?.1.split('"').next()?)
}

/// The SDK's answers to HEAD and GET have the same fields, and no common trait.
macro_rules! stat_of {
    ($output:expr, $path:expr) => {{
        let values = [
            $output.content_type(),
            $output.content_encoding(),
            $output.content_language(),
            $output.content_disposition(),
            $output.cache_control(),
        ];
        let headers = Attributes::HEADERS.iter().zip(values);
        let metadata = $output.metadata().into_iter().flatten();
        let listed = entry(
            $path,
            $path.key(),
            $output.content_length,
            $output.e_tag(),
            $output.last_modified,
        );
        Stat {
            entry: Entry { version_id: $output.version_id.clone(), ..listed },
            headers: headers
                .filter_map(|(name, value)| {
                    Some(((*name).into(), value.filter(|v| !v.is_empty())?.into()))
                })
                .collect(),
            metadata: metadata
                .map(|(name, value)| (name.clone(), header_text::decode(value)))
                .collect(),
            expires: $output.expiration().and_then(expiry),
        }
    }};
}

/// The checksum of an upload in parts is of no use unless it says that it covers the whole.
macro_rules! checksum_of {
    ($output:expr) => {{
        let is_whole = match $output.checksum_type() {
            Some(sort) => *sort == ChecksumType::FullObject,
            None => $output.e_tag().is_some_and(|etag| !etag.contains('-')),
        };
        let word = |text: Option<&str>| from_base64(text?).map(u32::from_be_bytes);
        let long = $output.checksum_crc64_nvme().and_then(from_base64).map(u64::from_be_bytes);
        (word($output.checksum_crc32()).map(Checksum::Crc32))
            .or(word($output.checksum_crc32_c()).map(Checksum::Crc32c))
            .or(long.map(Checksum::Crc64Nvme))
            .filter(|_| is_whole)
    }};
}

impl Bucket {
    pub async fn stat(&self, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        if path.key().is_empty() {
            self.call(|s3| s3.head_bucket().bucket(&self.name).send()).await?;
            return Ok(Entry::new(path, "", 0).into());
        }
        let version = || version.map(String::from);
        let head = || {
            self.call(|s3| {
                s3.head_object().bucket(&self.name).key(path.key()).set_version_id(version()).send()
            })
        };
        let head = match head().await {
            // A reply to HEAD has no body to say that a token has expired, or which region is right.
            Err(error) if error.is(ErrorKind::InvalidInput) && error.code().is_none() => {
                let list = self.call(|s3| {
                    s3.list_objects_v2().bucket(&self.name).prefix(path.key()).max_keys(1).send()
                });
                match Box::pin(list).await {
                    Err(reason) if reason.code().is_some_and(|code| code.contains("Token")) => {
                        return Err(reason);
                    }
                    _ => Box::pin(head()).await?,
                }
            }
            answer => answer?,
        };
        Ok(stat_of!(head, path))
    }

    pub async fn stat_with_checksum(&self, path: &BlobPath) -> Result<(Stat, Option<Checksum>)> {
        let head = self
            .call(|s3| {
                s3.head_object()
                    .bucket(&self.name)
                    .key(path.key())
                    .checksum_mode(ChecksumMode::Enabled)
                    .send()
            })
            .await?;
        Ok((stat_of!(head, path), checksum_of!(head)))
    }

    pub async fn read(&self, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        let is_whole = request.is_whole();
        let sent = self.call(|s3| {
            let get = s3.get_object().bucket(&self.name).key(path.key());
            get.set_version_id(request.version_id.clone())
                .set_range(replies::range_header(request))
                .set_if_match(request.if_match.as_deref().map(replies::quoted))
                .set_if_none_match(request.if_none_match.as_deref().map(replies::quoted))
                .customize()
                // Through its own option the SDK would verify too, and only if nothing is resumed.
                .mutate_request(move |http| {
                    if is_whole {
                        http.headers_mut().insert("x-amz-checksum-mode", "ENABLED");
                    }
                })
                .send()
        });
        let output = sent.await?;
        let mut stat = stat_of!(output, path);
        let length = output.content_length.and_then(|length| length.try_into().ok());
        stat.entry.size = replies::size_of_blob(request, output.content_range(), length)?;
        let (checksum, has_tags) = (
            checksum_of!(output).filter(|_| is_whole),
            output.tag_count.is_some_and(|count| count > 0),
        );
        let mut content = output.body;
        let chunks = stream::poll_fn(move |task| {
            std::pin::Pin::new(&mut content)
                .poll_next(task)
                .map_err(|cause| replies::unreachable(&cause))
        });
        Ok(Download {
            checksum,
            has_tags,
            parallel: true,
            ..Download::new(stat, Body::new(chunks, None))
        })
    }
}
