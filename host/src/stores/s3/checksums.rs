//! The checksums in a reply. The guest says which headers are one, and which only look so.

use aws_sdk_s3::config::http::HttpResponse;

use super::bucket::Bucket;
use super::route::Request;
use crate::backend::{Checksum, Digest};
use crate::engine::rules::rule;
use crate::engine::wit::Algorithm;
use crate::error::{Error, ErrorKind, Result};
use crate::values::Stat;

/// None for an algorithm that this host does not compute.
fn checksum(algorithm: Algorithm, value: &[u8]) -> Option<Checksum> {
    Some(match algorithm {
        Algorithm::Md5 => Checksum::Md5(value.try_into().ok()?),
        Algorithm::Crc32 => Checksum::Crc32(u32::from_be_bytes(value.try_into().ok()?)),
        Algorithm::Crc32c => Checksum::Crc32c(u32::from_be_bytes(value.try_into().ok()?)),
        Algorithm::Crc64nvme => Checksum::Crc64Nvme(u64::from_be_bytes(value.try_into().ok()?)),
        Algorithm::Sha1 | Algorithm::Sha256 => return None,
    })
}

/// Whether it is the ETag, which is the whole object's also in the reply for a range.
pub fn is_etag(checksum: &Checksum) -> bool {
    matches!(checksum, Checksum::Md5(_))
}

impl Bucket {
    /// The digest in the ETag of an unencrypted upload in parts.
    pub async fn digest_of_parts(&self, blob: &Stat, may_ask: bool) -> Option<Digest> {
        let (md5, count) = blob.etag.as_deref()?.split_once('-')?;
        let (md5, count) = (hex::decode(md5).ok()?.try_into().ok()?, count.parse::<u64>().ok()?);
        let fits = |size: &u64| *size > 0 && blob.size.div_ceil(*size) == count;
        let mut part_size = None;
        if may_ask {
            let head = Request::new("HEAD", blob.path.key()).query("partNumber", Some("1"));
            let first = self.send(&head).await.ok();
            part_size = first.and_then(|it| it.headers().get("content-length")?.parse().ok());
        }
        let part_size = part_size.into_iter().chain([self.cx.part_size() as u64]).find(fits)?;
        Some(Digest::Parts { md5, part_size })
    }

    /// The checksums of the object or part that a reply is about, the best first.
    pub fn checksums(
        &self,
        response: &HttpResponse,
    ) -> Result<impl Iterator<Item = Checksum> + use<>> {
        let text = |(name, value): (&str, _)| (name.into(), String::from_utf8_lossy(value).into());
        let headers = Vec::from_iter(response.headers().iter_bytes().map(text));
        let stated = rule!(call_s3_checksums(&self.name, &headers, true))?;
        Ok(stated.into_iter().filter_map(|it| checksum(it.algorithm, &it.value)))
    }

    /// Fails if the reply to an upload shows that other bytes arrived than those with this MD5.
    pub fn check_etag(&self, response: &HttpResponse, sent: Option<[u8; 16]>) -> Result<()> {
        let Some(sent) = sent.map(Checksum::Md5) else { return Ok(()) };
        if self.checksums(response)?.find(is_etag).is_some_and(|stored| stored != sent) {
            let message = "the store has taken other bytes than were sent, as its ETag shows";
            return Err(Error::new(ErrorKind::Corrupt, message).with_etag_hint());
        }
        Ok(())
    }
}
