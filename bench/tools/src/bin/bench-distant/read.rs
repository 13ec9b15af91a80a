//! GetObject and HeadObject.

use std::ops::Range;

use crate::reply::{Body, MODIFIED_HEADER, PRECONDITION_FAILED, Refusal, Reply};
use crate::request::Request;
use crate::store::Store;

/// The bytes that a range header asks of an object of this size.
pub fn parse_range(header: &str, size: u64) -> Result<Range<u64>, Refusal> {
    let parse = || {
        Some(match header.strip_prefix("bytes=")?.split_once('-')? {
            ("", count) => size.saturating_sub(count.parse().ok()?)..size,
            (first, "") => first.parse().ok()?..size,
            (first, last) => {
                first.parse().ok()?..size.min(last.parse::<u64>().ok()?.saturating_add(1))
            }
        })
    };
    parse().filter(|range| !range.is_empty()).ok_or(Refusal(416, "InvalidRange"))
}

pub fn object(store: &mut Store, request: &Request) -> Result<Reply, Refusal> {
    let content = store.find(&request.bucket, &request.key)?;
    let (etag, size) = (content.etag(), content.size);
    if request.matches("if-match", Some(&etag)) == Some(false) {
        return Err(PRECONDITION_FAILED);
    }
    let whole = Reply::new(200, Body::Object(content));
    let reply = if request.matches("if-none-match", Some(&etag)) == Some(true) {
        Reply::empty(304)
    } else if let Some(header) = request.header("range") {
        let range = parse_range(header, size)?;
        let given = format!("bytes {}-{}/{size}", range.start, range.end - 1);
        Reply::new(206, Body::Object(content.range(range))).header("content-range", given)
    } else if request.header("x-amz-checksum-mode").is_some() {
        whole.crc32(content.crc().finalize()).header("x-amz-checksum-type", "FULL_OBJECT")
    } else {
        whole
    };
    Ok(reply
        .etag(&etag)
        .header("last-modified", MODIFIED_HEADER)
        .header("accept-ranges", "bytes")
        .header("content-type", "application/octet-stream"))
}
