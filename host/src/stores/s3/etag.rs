//! When an ETag is the MD5 of the bytes, and so can stand in for a checksum.

use aws_sdk_s3::config::http::HttpResponse;

use super::bucket::Bucket;
use super::reply;
use crate::error::{Error, ErrorKind, Result};

/// What the names of directory buckets, Object Lambda and Outposts end in or, as ARNs, hold. Their
/// ETags only look like MD5s.
const OTHER_SUFFIXES: [&str; 4] = ["--x-s3", "--xa-s3", "--ol-s3", "--op-s3"];
const OTHER_SERVICES: [&str; 2] = [":s3-", ":s3express:"];

/// Whether a header tells of encryption by anything but the store's own key, such as KMS or SSE-C.
fn tells_of_a_key((name, value): (&str, &[u8])) -> bool {
    let is_own_key = name == "x-amz-server-side-encryption" && value == b"AES256";
    name.contains("encryption") && !is_own_key && !name.ends_with("bucket-key-enabled")
}

impl Bucket {
    /// The MD5 in the ETag of an object or a part, if that is one.
    pub fn md5_in_etag(&self, response: &HttpResponse) -> Option<[u8; 16]> {
        let is_other = OTHER_SUFFIXES.iter().any(|it| self.name.ends_with(it))
            || OTHER_SERVICES.iter().any(|it| self.name.contains(it));
        let is_plain = !is_other && !response.headers().iter_bytes().any(tells_of_a_key);
        let etag = reply::etag(response).filter(|it| is_plain && *it == it.to_ascii_lowercase())?;
        hex::decode(etag).ok()?.try_into().ok()
    }

    /// Fails if the reply to an upload shows that other bytes arrived than those with this MD5.
    pub fn check_etag(&self, response: &HttpResponse, sent: Option<[u8; 16]>) -> Result<()> {
        if self.md5_in_etag(response).zip(sent).is_some_and(|(stored, sent)| stored != sent) {
            let message = "the store has taken other bytes than were sent, as its ETag shows";
            return Err(Error::new(ErrorKind::Corrupt, message).with_etag_hint());
        }
        Ok(())
    }
}
