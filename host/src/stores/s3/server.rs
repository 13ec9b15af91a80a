//! What is known of the server behind an endpoint. Many stores speak S3, and each in its own way.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::config::interceptors::BeforeDeserializationInterceptorContextRef;
use aws_sdk_s3::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_s3::error::BoxError;

use crate::stores::cloud::host_of;

#[derive(Debug, Default)]
struct Facts {
    is_amazon: AtomicBool,
    keeps_crc32: AtomicBool,
}

/// What the endpoint's name and its replies have shown. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Server(Arc<Facts>);

/// Whether a host is S3's own. Load balancers and rented machines have names in that domain too.
fn is_amazons(host: &str) -> bool {
    let labels = host.strip_suffix(".cn").unwrap_or(host).strip_suffix(".amazonaws.com");
    let labels = || labels.into_iter().flat_map(|labels| labels.split('.'));
    labels().any(|it| it == "s3" || it.starts_with("s3-")) && labels().all(|it| it != "elb")
}

impl Server {
    pub fn at(endpoint: Option<&str>) -> Self {
        let is_amazon = endpoint.is_none_or(|url| is_amazons(&host_of(url))).into();
        Self(Arc::new(Facts { is_amazon, ..Facts::default() }))
    }

    pub fn observe(&self, response: &HttpResponse) {
        if response.headers().get("server") == Some("AmazonS3") {
            self.0.is_amazon.store(true, Ordering::Relaxed);
        }
        if response.headers().contains_key("x-amz-checksum-crc32") {
            self.0.keeps_crc32.store(true, Ordering::Relaxed);
        }
    }

    /// Whether it is S3 itself, which enforces conditions and checksums, and lists from any key.
    pub fn is_amazon(&self) -> bool {
        self.0.is_amazon.load(Ordering::Relaxed)
    }

    /// Whether it takes note of an upload's CRC32. Ceph 16 ignores that.
    pub fn knows_crc32(&self) -> bool {
        self.is_amazon() || self.0.keeps_crc32.load(Ordering::Relaxed)
    }
}

impl Intercept for Server {
    fn name(&self) -> &'static str {
        "Server"
    }

    fn read_after_transmit(
        &self,
        context: &BeforeDeserializationInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        self.observe(context.response());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_hosts_of_s3_itself_are_known_by_name() {
        assert!(Server::at(None).is_amazon());
        for (url, is_amazon) in [
            ("https://s3.amazonaws.com", true),
            ("https://S3.eu-west-1.amazonaws.com:443/", true),
            ("https://s3-fips.us-east-1.amazonaws.com", true),
            ("https://s3.cn-north-1.amazonaws.com.cn", true),
            ("https://bucket.vpce-1a.s3.us-east-1.vpce.amazonaws.com", true),
            ("http://ec2-1-2-3-4.compute-1.amazonaws.com:9000", false),
            ("https://s3-minio-12.us-east-1.elb.amazonaws.com", false),
            ("https://s3.amazonaws.com.example.com", false),
            ("https://example.com/s3.amazonaws.com", false),
        ] {
            assert_eq!(Server::at(Some(url)).is_amazon(), is_amazon, "{url}");
        }
    }
}
