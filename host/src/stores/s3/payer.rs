//! Agreeing to pay for requests to a requester-pays bucket.

use aws_sdk_s3::config::http::HttpRequest;
use aws_sdk_s3::config::interceptors::BeforeTransmitInterceptorContextMut;
use aws_sdk_s3::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_s3::error::BoxError;

pub const HEADER: (&str, &str) = ("x-amz-request-payer", "requester");

/// Adds the header to each of the SDK's requests.
#[derive(Debug)]
pub struct RequesterPays;

impl Intercept for RequesterPays {
    fn name(&self) -> &'static str {
        "RequesterPays"
    }

    fn modify_before_retry_loop(
        &self,
        context: &mut BeforeTransmitInterceptorContextMut<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        context.request_mut().headers_mut().insert(HEADER.0, HEADER.1);
        Ok(())
    }
}

/// Moves the header into the query, for a URL whose holder sends no headers.
pub fn move_to_query(request: &mut HttpRequest) {
    if request.headers_mut().remove(HEADER.0).is_some() {
        let gap = if request.uri().contains('?') { '&' } else { '?' };
        let uri = format!("{}{gap}{}={}", request.uri(), HEADER.0, HEADER.1);
        // A valid URI stays one with this added.
        let _ = request.set_uri(uri);
    }
}
