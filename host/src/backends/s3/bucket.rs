//! Sending a request to a bucket: in the right region, with retries, and with readable errors.

use std::sync::Arc;

use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_s3::Client;
use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};

use super::config::Account;
use crate::backend::{Context, Effort};
use crate::backends::cloud::replies::{self, Failure};
use crate::{Error, ErrorKind, Result};

pub trait ServiceError: ProvideErrorMetadata + std::error::Error + Send + Sync + 'static {}

impl<E: ProvideErrorMetadata + std::error::Error + Send + Sync + 'static> ServiceError for E {}

#[derive(Clone)]
pub struct Bucket {
    pub account: Arc<Account>,
    pub name: String,
    /// As the path names it.
    pub region: String,
    pub cx: Context,
}

impl Bucket {
    /// A request that should be answered at once.
    pub async fn call<T, E: ServiceError, F>(&self, request: impl Fn(Client) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, SdkError<E, HttpResponse>>>,
    {
        self.cx.retry(Effort::Quick, |_| self.call_once(&request)).await
    }

    /// A wrong region is followed once, and remembered.
    pub async fn call_once<T, E: ServiceError, F>(&self, request: impl Fn(Client) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, SdkError<E, HttpResponse>>>,
    {
        let account = self.account.loaded(&self.cx).await?;
        let mut has_followed = false;
        loop {
            let client = account.client(&self.name, &self.region);
            let used = client.config().region().cloned();
            // The SDK's futures are some kilobytes, and would be copied into every caller's.
            let failure = match Box::pin(request(client)).await {
                Ok(answer) => return Ok(answer),
                Err(failure) => failure,
            };
            match failure.raw_response().and_then(right_region) {
                Some(region)
                    if !has_followed && used.is_none_or(|used| used.as_ref() != region) =>
                {
                    account.correct_region(&self.name, region);
                    has_followed = true;
                }
                _ => return Err(describe(&failure, &account.credentials)),
            }
        }
    }
}

fn right_region(response: &HttpResponse) -> Option<&str> {
    let in_body = || {
        let body = std::str::from_utf8(response.body().bytes()?).ok()?;
        Some(body.split_once("<Region>")?.1.split_once("</Region>")?.0)
    };
    let region = response.headers().get("x-amz-bucket-region").or_else(in_body)?;
    // It ends up in a host name.
    let is_safe = !region.is_empty()
        && region.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    (is_safe && matches!(response.status().as_u16(), 301 | 307 | 400)).then_some(region)
}

fn describe<E: ServiceError>(failure: &SdkError<E, HttpResponse>, credentials: &str) -> Error {
    if let Some(cause) =
        replies::causes(failure).find_map(|cause| cause.downcast_ref::<CredentialsError>())
    {
        let message = match cause {
            CredentialsError::CredentialsNotLoaded(_) => "no AWS credentials were found".into(),
            _ => format!("the AWS credentials could not be loaded: {}", replies::root_cause(cause)),
        };
        return Error::new(ErrorKind::PermissionDenied, message)
            .with_hint("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; the stand-in needs no account");
    }
    match failure {
        SdkError::ServiceError(service) => {
            let (error, response) = (service.err(), service.raw());
            let header = |name| response.headers().get(name);
            let status = response.status().as_u16();
            // Reading a delete marker by its id.
            let status =
                if status == 405 && header("x-amz-delete-marker").is_some() { 404 } else { status };
            let (retry_after, date) = (header("retry-after"), header("date"));
            Failure { status, code: error.code(), message: error.message(), retry_after, date }
                .into_error(credentials)
        }
        SdkError::DispatchFailure(dispatch) if dispatch.is_user() => {
            Error::invalid_input(replies::root_cause(failure))
        }
        SdkError::ConstructionFailure(_) => Error::invalid_input(replies::root_cause(failure)),
        _ => replies::unreachable(failure),
    }
}
