//! From the SDK's failures and S3's refusals to readable errors.

use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::error::{ConnectorError, SdkError};

use super::profiles;
use super::reply;
use crate::error::{Error, ErrorKind, NO_CREDENTIALS};
use crate::stores::cloud::replies::{self, ErrorResponse};

/// Converts the failure of a source of credentials. One that could not be reached is tried again.
pub fn from_provider(failure: &CredentialsError) -> Error {
    if matches!(failure, CredentialsError::InvalidConfiguration(_))
        && let Some(message) = profiles::syntax_error()
    {
        let error = Error::new(ErrorKind::PermissionDenied, message);
        return error.with_code(NO_CREDENTIALS).with_hint(profiles::HINT);
    }
    let is_outage = matches!(failure, CredentialsError::ProviderTimedOut(_))
        || replies::causes(failure).any(|cause| cause.is::<ConnectorError>());
    let message = match failure {
        CredentialsError::CredentialsNotLoaded(_) => "no AWS credentials were found".into(),
        cause => format!("the AWS credentials could not be loaded: {}", replies::root_cause(cause)),
    };
    let kind = if is_outage { ErrorKind::Unavailable } else { ErrorKind::PermissionDenied };
    Error::new(kind, message).with_code(NO_CREDENTIALS).with_hint(
        "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; a public bucket takes --no-sign-request, and the stand-in needs no account",
    )
}

pub fn from_credentials(failure: &(dyn std::error::Error + 'static)) -> Option<Error> {
    let own = replies::causes(failure).find_map(|cause| cause.downcast_ref::<Error>());
    own.filter(|own| own.is_about_credentials()).cloned().or_else(|| {
        replies::causes(failure).find_map(|cause| cause.downcast_ref()).map(from_provider)
    })
}

/// Converts an SDK error. `credentials` says where the credentials came from.
pub fn from_sdk<E: std::error::Error + 'static>(
    failure: &SdkError<E, HttpResponse>,
    credentials: &str,
) -> Error {
    from_credentials(failure).unwrap_or_else(|| match failure {
        SdkError::ServiceError(service) => from_response(service.raw(), credentials),
        SdkError::DispatchFailure(dispatch) if dispatch.is_user() => {
            Error::invalid_input(replies::root_cause(failure))
        }
        SdkError::ConstructionFailure(_) => Error::invalid_input(replies::root_cause(failure)),
        _ => replies::unreachable(failure),
    })
}

/// Converts a failed response, whose body must be in memory.
pub fn from_response(response: &HttpResponse, credentials: &str) -> Error {
    let header = |name| response.headers().get(name);
    let status = match response.status().as_u16() {
        // Reading a delete marker by its id.
        405 if header("x-amz-delete-marker").is_some() => 404,
        status => status,
    };
    let [code, message] = ["Code", "Message"].map(|name| reply::element(response, "Error", name));
    let (retry_after, date) = (header("retry-after"), header("date"));
    ErrorResponse { status, code: code.as_deref(), message: message.as_deref(), retry_after, date }
        .into_error(credentials)
}
