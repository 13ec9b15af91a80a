//! What is known of the server behind an endpoint. Many stores speak S3, and each in its own way.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::config::interceptors::BeforeDeserializationInterceptorContextRef;
use aws_sdk_s3::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_s3::error::BoxError;
use tokio::sync::OnceCell;

use crate::engine::rules::rule;
use crate::engine::wit::Guarantees;
use crate::stores::cloud::host_of;

#[derive(Debug)]
struct Facts {
    /// None for AWS's own endpoints.
    host: Option<String>,
    /// The last `Server` header, and all that the server has been found to guarantee.
    judged: Mutex<(Option<String>, Guarantees)>,
    keeps_crc32: AtomicBool,
    keeps_tags: OnceCell<bool>,
}

/// What the endpoint's name and its replies have shown. Clones share it.
#[derive(Clone, Debug)]
pub struct Server(Arc<Facts>);

fn guarantees(host: Option<&str>, name: Option<&str>) -> Guarantees {
    rule!(call_s3_guarantees(host, name)).unwrap_or(Guarantees::empty())
}

impl Server {
    pub fn at(endpoint: Option<&str>) -> Self {
        let host = endpoint.map(host_of);
        let judged = Mutex::new((None, guarantees(host.as_deref(), None)));
        Self(Arc::new(Facts {
            host,
            judged,
            keeps_crc32: false.into(),
            keeps_tags: OnceCell::new(),
        }))
    }

    fn judged(&self) -> MutexGuard<'_, (Option<String>, Guarantees)> {
        self.0.judged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn observe(&self, response: &HttpResponse) {
        let (name, judged) = (response.headers().get("server"), &mut *self.judged());
        if name != judged.0.as_deref() {
            *judged = (name.map(String::from), judged.1 | guarantees(self.0.host.as_deref(), name));
        }
        if response.headers().contains_key("x-amz-checksum-crc32") {
            self.0.keeps_crc32.store(true, Ordering::Relaxed);
        }
    }

    pub fn guarantees(&self, wanted: Guarantees) -> bool {
        self.judged().1.contains(wanted)
    }

    pub fn keeps_tags(&self) -> &OnceCell<bool> {
        &self.0.keeps_tags
    }

    /// Whether it takes note of an upload's CRC32.
    pub fn knows_crc32(&self) -> bool {
        self.guarantees(Guarantees::CHECKS_UPLOADS) || self.0.keeps_crc32.load(Ordering::Relaxed)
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
