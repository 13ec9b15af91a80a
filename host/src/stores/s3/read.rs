//! HEAD and GET.

use std::time::SystemTime;

use aws_sdk_s3::config::http::HttpResponse;

use super::bucket::Bucket;
use super::checksums::is_etag;
use super::reply;
use super::route::Request;
use crate::backend::{Checksum, Download, ReadRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;
use crate::stores::cloud::{header_text, replies};
use crate::time::parse_http_date;
use crate::values::{Attributes, Entry, Stat, unquote_etag};

pub const METADATA_PREFIX: &str = "x-amz-meta-";
pub const STANDARD: &str = "STANDARD";
/// The other headers that an object keeps, and that a request sets by the same name.
const EXTRAS: [&str; 2] = ["expires", "x-amz-website-redirect-location"];
const CHECKSUM_MODE: &str = "x-amz-checksum-mode";

pub fn entry(
    beside: &BlobPath,
    key: impl Into<String>,
    size: u64,
    etag: Option<&str>,
    last_modified: Option<SystemTime>,
) -> Entry {
    let etag = etag.map(unquote_etag);
    // The ETag of an unencrypted upload in one part is its MD5.
    let md5 = etag.clone().filter(|etag| etag.len() == 32);
    Entry { md5, etag, last_modified, ..Entry::new(beside, key, size) }
}

/// Reads the date from `expiry-date="Fri, 23 Dec 2012 00:00:00 GMT", rule-id="name"`.
fn expiry(header: &str) -> Option<SystemTime> {
    parse_http_date(header.split_once("expiry-date=\"")?.1.split('"').next()?)
}

fn parse_stat(response: &HttpResponse, path: &BlobPath, request: &ReadRequest) -> Result<Stat> {
    let header = |name| response.headers().get(name);
    let length = header("content-length").and_then(|length| length.parse().ok());
    let size = replies::blob_size(request, header("content-range"), length)?;
    let modified = header("last-modified").and_then(parse_http_date);
    let listed = entry(path, path.key(), size, header("etag"), modified);
    let mut stat = Stat::from(Entry { version_id: reply::version_id(response), ..listed });
    stat.entry.storage_class =
        (!stat.is_dir).then(|| header("x-amz-storage-class").unwrap_or(STANDARD).into());
    stat.sse = header("x-amz-server-side-encryption").map(String::from);
    stat.sse_kms_key_id = header("x-amz-server-side-encryption-aws-kms-key-id").map(String::from);
    stat.expires = header("x-amz-expiration").and_then(expiry);
    for (name, value) in response.headers().iter_bytes() {
        let text = || String::from_utf8_lossy(value);
        if let Some(name) = name.strip_prefix(METADATA_PREFIX) {
            stat.metadata.insert(name.into(), header_text::decode(&text()));
        } else if Attributes::HEADERS.contains(&name) && !value.is_empty() {
            stat.headers.insert(name.into(), text().into());
        } else if EXTRAS.contains(&name) && value.is_ascii() {
            stat.extras.push((name.into(), text().into()));
        }
    }
    Ok(stat)
}

/// Whether the store has unpacked an object that it keeps with gzip, as R2 and Google do.
fn is_unpacked(response: &HttpResponse) -> bool {
    let header = |name| response.headers().get(name);
    let is_stored_packed = header("x-goog-stored-content-encoding") == Some("gzip");
    let has_size = header("content-length").or(header("content-range")).is_some();
    header("content-encoding").is_none() && (is_stored_packed || !has_size)
}

fn explain_bad_request(error: Error) -> Error {
    if error.reply().status != Some(400) || error.code().is_some() {
        return error;
    }
    error
        .with_code("BadRequest")
        .with_hint("it may be encrypted with a key that the client holds (SSE-C)")
}

impl Bucket {
    /// Sends a GET or a HEAD for the stored bytes. It accepts gzip only once that has proved needed,
    /// since other servers then pack what they keep plain.
    async fn send_for_stored(&self, request: &mut Request<'_>) -> Result<HttpResponse> {
        let response = self.send(request).await?;
        if request.accepts_gzip || !is_unpacked(&response) {
            return Ok(response);
        }
        request.accepts_gzip = true;
        Box::pin(self.send(request)).await
    }

    pub async fn stat(&self, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        if path.key().is_empty() {
            Box::pin(self.call(|s3| s3.head_bucket().bucket(&self.name).send())).await?;
            return Ok(Entry::new(path, "", 0).into());
        }
        let mut head = Request::new("HEAD", path.key()).query("versionId", version);
        let response = match self.send_for_stored(&mut head).await {
            // A reply to HEAD has no body to say that a token has expired, or which region is
            // right.
            Err(error) if error.is(ErrorKind::InvalidInput) && error.code().is_none() => {
                let list = self.call(|s3| {
                    s3.list_objects_v2().bucket(&self.name).prefix(path.key()).max_keys(1).send()
                });
                match Box::pin(list).await {
                    Err(reason) if reason.code().is_some_and(|code| code.contains("Token")) => {
                        return Err(reason);
                    }
                    _ => Box::pin(self.send_for_stored(&mut head))
                        .await
                        .map_err(explain_bad_request)?,
                }
            }
            answer => answer?,
        };
        parse_stat(&response, path, &ReadRequest::default())
    }

    pub async fn stat_with_checksum(&self, path: &BlobPath) -> Result<(Stat, Option<Checksum>)> {
        let head = Request::new("HEAD", path.key()).header(CHECKSUM_MODE, Some("ENABLED"));
        let response = self.send(&head).await?;
        let checksum = self.checksums(&response)?.find(|it| !is_etag(it));
        Ok((parse_stat(&response, path, &ReadRequest::default())?, checksum))
    }

    pub async fn read(&self, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        let tail = replies::tail_header(request);
        let is_whole = request.is_whole() && tail.is_none();
        let mut get = Request::new("GET", path.key())
            .query("versionId", request.version_id.as_deref())
            .header("range", replies::range_header(request).or(tail))
            .header("if-match", request.if_match.as_deref().map(replies::quoted))
            .header("if-none-match", request.if_none_match.as_deref().map(replies::quoted))
            .header(CHECKSUM_MODE, is_whole.then_some("ENABLED"));
        let mut response = self.send_for_stored(&mut get).await?;
        // A store that ignores the tail sends the whole, with no range.
        let range = response.headers().get("content-range").filter(|_| request.tail.is_some());
        let size = range.and_then(replies::size_in_range);
        let resolved = size.map(|size| request.resolved(size));
        let request = resolved.as_ref().unwrap_or(request);
        let tag_count = response.headers().get("x-amz-tagging-count");
        let checks_etags = self.account.loaded(&self.cx).await?.checks_etags;
        // The checksum of a range would be that range's, and its ETag is the whole object's.
        let checksum =
            self.checksums(&response)?.find(|it| if is_etag(it) { checks_etags } else { is_whole });
        Ok(Download {
            checksum,
            has_tags: tag_count.is_some_and(|count| count != "0"),
            parallel: true,
            is_tail: resolved.is_some(),
            ..Download::new(parse_stat(&response, path, request)?, reply::take_body(&mut response))
        })
    }
}
