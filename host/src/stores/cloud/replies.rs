//! Reading the clouds' replies: the one place where an HTTP status becomes an error.

use std::time::{Duration, SystemTime};

use super::denials::{self, readable_reason, without_queries};
use crate::backend::ReadRequest;
use crate::error::{Error, ErrorKind, Reply, Result};
use crate::time::parse_http_date;

/// The parts of a failed reply that its error is made from.
pub struct ErrorResponse<'a> {
    pub status: u16,
    pub code: Option<&'a str>,
    pub message: Option<&'a str>,
    pub retry_after: Option<&'a str>,
    pub date: Option<&'a str>,
}

impl ErrorResponse<'_> {
    fn kind(&self) -> ErrorKind {
        match (self.status, self.code.unwrap_or_default()) {
            (_, "BlobAlreadyExists") => ErrorKind::AlreadyExists,
            (_, "DirectoryIsNotEmpty") => ErrorKind::IsAFolder,
            (_, "InvalidObjectState" | "BlobArchived") => ErrorKind::Other,
            (
                _,
                "BadDigest"
                | "InvalidDigest"
                | "Md5Mismatch"
                | "XAmzContentSHA256Mismatch"
                | "XAmzContentChecksumMismatch",
            ) => ErrorKind::Corrupt,
            (_, "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired") => {
                ErrorKind::PermissionDenied
            }
            (
                _,
                "RequestTimeout"
                | "IncompleteBody"
                | "ConditionalRequestConflict"
                | "OperationAborted"
                | "RequestTimeTooSkewed",
            ) => ErrorKind::Unavailable,
            (_, "KeyTooLongError" | "InvalidBucketName" | "InvalidResourceName") => {
                ErrorKind::InvalidPath
            }
            // Another writer's commit has discarded this upload's blocks.
            (_, "InvalidBlockList") => ErrorKind::PreconditionFailed,
            (412, code) if code.starts_with("Lease") => ErrorKind::Other,
            (401 | 403, _) => ErrorKind::PermissionDenied,
            (404, _) => ErrorKind::DoesNotExist,
            (304 | 412, _) => ErrorKind::PreconditionFailed,
            (405 | 501, _) => ErrorKind::Unsupported,
            // A success is a failure here only with an error, or nothing readable, inside it.
            (200..=299 | 408 | 429 | 500..=599, _) => ErrorKind::Unavailable,
            (400 | 416, _) => ErrorKind::InvalidInput,
            _ => ErrorKind::Other,
        }
    }

    /// Makes the error. `credentials` says where the credentials came from.
    pub fn into_error(self, credentials: &str) -> Error {
        let kind = self.kind();
        let (code, reason) =
            (self.code.unwrap_or_default(), readable_reason(self.message.unwrap_or_default()));
        let hint = denials::hint(code, &reason).map(String::from);
        let error = match (kind, code) {
            (ErrorKind::DoesNotExist, "NoSuchBucket" | "ContainerNotFound") => {
                Error::new(kind, "its bucket or container does not exist")
            }
            (ErrorKind::DoesNotExist, _) => Error::missing(),
            (ErrorKind::AlreadyExists, _) => Error::already_exists(),
            (ErrorKind::PreconditionFailed, _) => Error::changed(),
            (ErrorKind::IsAFolder, _) => Error::new(kind, "is a folder that is not empty"),
            (_, "InvalidObjectState" | "BlobArchived") => Error::new(
                kind,
                "is archived, and cannot be read",
            )
            .with_hint(
                "bring it back with the cloud's own tools, or leave it out with --skip-archived",
            ),
            (_, "SnapshotsPresent") => {
                Error::new(kind, "has snapshots, which would be lost with it")
                    .with_hint("to delete them too, use rm --all-versions")
            }
            (ErrorKind::PermissionDenied, _) => {
                let says_more = !reason.is_empty() && !reason.eq_ignore_ascii_case("access denied");
                let message = if says_more {
                    format!("access denied: {reason}")
                } else {
                    "access denied".into()
                };
                Error::new(kind, message)
                    .with_hint(hint.unwrap_or_else(|| format!("check {credentials}")))
            }
            _ => {
                let reason = if reason.is_empty() { "no reason given" } else { &reason };
                let error =
                    Error::new(kind, format!("the server answered {}: {reason}", self.status));
                hint.into_iter().fold(error, Error::with_hint)
            }
        };
        let date = self.date.and_then(parse_http_date);
        let retry_after = self.retry_after.and_then(|text| {
            let until =
                || parse_http_date(text)?.duration_since(date.unwrap_or_else(SystemTime::now)).ok();
            text.trim().parse().ok().map(Duration::from_secs).or_else(until)
        });
        self.code.into_iter().fold(error, Error::with_code).with_reply(Reply {
            status: Some(self.status),
            retry_after,
            date,
        })
    }
}

pub fn causes<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'a (dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error), |error| error.source())
}

/// The innermost cause, which is the one that says what happened.
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    without_queries(&causes(error).last().unwrap_or(error).to_string())
}

pub fn unreachable(cause: &(dyn std::error::Error + 'static)) -> Error {
    let cause = root_cause(cause);
    if cause.contains("certificate") {
        return Error::new(ErrorKind::Other, format!("the server is not trusted: {cause}"))
            .with_hint("name your certificate authority in SSL_CERT_FILE");
    }
    Error::new(ErrorKind::Unavailable, format!("the connection to the server failed: {cause}"))
        .with_hint("check the endpoint and the network")
}

pub fn malformed(what: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unavailable, format!("the server's reply is malformed: {what}"))
}

pub fn quoted(etag: &str) -> String {
    format!("\"{etag}\"")
}

pub fn range_header(request: &ReadRequest) -> Option<String> {
    // Servers read these numbers as signed, and no blob is that large.
    let bounded = |position: u64| position.min(1 << 62);
    let last =
        request.length.map(|length| bounded(request.offset.saturating_add(length - 1)).to_string());
    (!request.is_whole())
        .then(|| format!("bytes={}-{}", bounded(request.offset), last.unwrap_or_default()))
}

pub fn tail_header(request: &ReadRequest) -> Option<String> {
    request.tail.map(|bytes| format!("bytes=-{}", bytes.min(1 << 62)))
}

/// The whole blob's size, from a `content-range`.
pub fn size_in_range(content_range: &str) -> Option<u64> {
    content_range.rsplit('/').next()?.parse().ok()
}

/// The whole blob's size, once the reply proves to begin where it was asked to.
pub fn blob_size(
    request: &ReadRequest,
    content_range: Option<&str>,
    length: Option<u64>,
) -> Result<u64> {
    let parse = |range: &str| {
        let (first, rest) = range.strip_prefix("bytes ")?.split_once('-')?;
        Some((first.parse().ok()?, rest.split_once('/')?.1.parse().ok()?))
    };
    let (first, size) = content_range
        .map_or(length.map(|size| (0, size)), parse)
        .ok_or_else(|| malformed("it has no size"))?;
    if first != request.offset && request.offset < size {
        return Err(Error::unsupported("ranged reads"));
    }
    Ok(size)
}
