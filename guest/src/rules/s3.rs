//! What the replies of S3, and of the stores that resemble it, can be trusted for.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::Pair;
use crate::bindings::rules::{Algorithm, Checksum, Guarantees};

/// What the names of directory buckets, Object Lambda and Outposts end in or, as ARNs, hold. Their
/// ETags only look like MD5s.
const OTHER_SUFFIXES: [&str; 4] = ["--x-s3", "--xa-s3", "--ol-s3", "--op-s3"];
const OTHER_SERVICES: [&str; 2] = [":s3-", ":s3express:"];

const ENCRYPTION: &str = "x-amz-server-side-encryption";

/// Each algorithm with its header and its length in bytes, the cheapest to compute first.
const ALGORITHMS: [(Algorithm, &str, usize); 5] = [
    (Algorithm::Crc32, "x-amz-checksum-crc32", 4),
    (Algorithm::Crc32c, "x-amz-checksum-crc32c", 4),
    (Algorithm::Crc64nvme, "x-amz-checksum-crc64nvme", 8),
    (Algorithm::Sha256, "x-amz-checksum-sha256", 32),
    (Algorithm::Sha1, "x-amz-checksum-sha1", 20),
];

/// Whether a host is S3's own. Load balancers and rented machines have names in that domain too.
fn is_amazons(host: &str) -> bool {
    let host = host.to_ascii_lowercase();
    let labels = host.strip_suffix(".cn").unwrap_or(&host).strip_suffix(".amazonaws.com");
    let labels = || labels.into_iter().flat_map(|labels| labels.split('.'));
    labels().any(|it| it == "s3" || it.starts_with("s3-")) && labels().all(|it| it != "elb")
}

/// Only S3 itself has any. Garage ignores conditions, MinIO can cut short a page that begins at a key,
/// and Ceph 16 ignores a CRC.
pub fn guarantees(host: Option<&str>, server: Option<&str>) -> Guarantees {
    let is_amazon = host.is_none_or(is_amazons) || server == Some("AmazonS3");
    if is_amazon { Guarantees::all() } else { Guarantees::empty() }
}

/// The reply to a request for one object or part. Its headers have lower-case names.
pub struct Reply<'a> {
    pub bucket: &'a str,
    pub headers: &'a [Pair],
    pub shows_all: bool,
}

/// Whether a header tells of encryption by anything but the store's own key, such as KMS or SSE-C.
fn tells_of_a_key((name, value): &Pair) -> bool {
    let is_own_key = name == ENCRYPTION && value == "AES256";
    name.contains("encryption") && !is_own_key && !name.ends_with("bucket-key-enabled")
}

impl Reply<'_> {
    fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// The ETag, if it is the MD5 of the bytes.
    fn md5(&self) -> Option<Checksum> {
        let is_other = OTHER_SUFFIXES.iter().any(|it| self.bucket.ends_with(it))
            || OTHER_SERVICES.iter().any(|it| self.bucket.contains(it));
        let may_hide_a_key = !self.shows_all && self.header(ENCRYPTION).is_none();
        if is_other || may_hide_a_key || self.headers.iter().any(tells_of_a_key) {
            return None;
        }
        let etag = self.header("etag")?.trim_matches('"');
        let is_md5 = etag.len() == 32 && !etag.contains(|it: char| it.is_ascii_uppercase());
        Some(Checksum {
            algorithm: Algorithm::Md5,
            value: hex::decode(etag).ok().filter(|_| is_md5)?,
        })
    }

    pub fn checksums(&self) -> Vec<Checksum> {
        let sort = self.header("x-amz-checksum-type");
        // Not every server marks a checksum of the parts' checksums, which CRC64NVME never is.
        let has_parts = self.header("etag").is_some_and(|etag| etag.contains('-'));
        let is_whole = sort.map_or(!has_parts, |sort| sort == "FULL_OBJECT");
        let stated = |(algorithm, name, length): (Algorithm, &str, usize)| {
            let value = STANDARD.decode(self.header(name)?).ok()?;
            let counts = value.len() == length && (is_whole || algorithm == Algorithm::Crc64nvme);
            counts.then_some(Checksum { algorithm, value })
        };
        let mut checksums = Vec::from_iter(ALGORITHMS.into_iter().filter_map(stated));
        // moto leaves the parts' checksum, unmarked, on a copy that has a plain ETag.
        let is_moto = self.header("server").is_some_and(|it| it.starts_with("Werkzeug"));
        let place = if is_moto && sort.is_none() { 0 } else { checksums.len() };
        checksums.splice(place..place, self.md5());
        checksums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_hosts_of_s3_itself_are_known_by_name() {
        assert_eq!(guarantees(None, None), Guarantees::all());
        for (host, is_amazon) in [
            ("s3.amazonaws.com", true),
            ("S3.eu-west-1.amazonaws.com", true),
            ("s3-fips.us-east-1.amazonaws.com", true),
            ("s3.cn-north-1.amazonaws.com.cn", true),
            ("bucket.vpce-1a.s3.us-east-1.vpce.amazonaws.com", true),
            ("ec2-1-2-3-4.compute-1.amazonaws.com", false),
            ("s3-minio-12.us-east-1.elb.amazonaws.com", false),
            ("s3.amazonaws.com.example.com", false),
        ] {
            assert_eq!(guarantees(Some(host), Some("nginx")).is_all(), is_amazon, "{host}");
        }
    }

    #[test]
    fn an_etag_is_no_md5_where_the_bucket_or_a_header_says_so() {
        let etag = ("etag".to_owned(), format!("\"{}\"", "ab".repeat(16)));
        let md5s = |bucket, more: &[(&str, &str)], shows_all| {
            let more = more.iter().map(|(name, value)| ((*name).into(), (*value).into()));
            let headers = Vec::from_iter(more.chain([etag.clone()]));
            Reply { bucket, headers: &headers, shows_all }.checksums().len()
        };
        assert_eq!(md5s("b", &[], true) + md5s("b", &[(ENCRYPTION, "AES256")], false), 2);
        assert_eq!(md5s("b--x-s3", &[], true), 0);
        assert_eq!(md5s("b", &[(ENCRYPTION, "aws:kms")], true), 0);
        assert_eq!(md5s("b", &[], false), 0);
    }
}
