//! Credentials that Python functions give.

use std::sync::Arc;

use aws_config::identity::IdentityCache;
use aws_config::{Region, SdkConfig};
use aws_credential_types::Credentials;
use aws_credential_types::provider::error::CredentialsError;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider, future};
use blob_path::backends::{Azure, S3};
use blob_path::{Error, ErrorKind};
use pyo3::prelude::*;

/// The endpoint, the region, a function that gives the key id, the secret and the token, and whether
/// a missing endpoint is the environment's.
#[derive(FromPyObject)]
pub struct S3Settings(Option<String>, Option<String>, Py<PyAny>, bool);

impl S3Settings {
    pub fn apply_to(self, s3: S3) -> S3 {
        let Self(endpoint, region, credentials, takes_usual_endpoint) = self;
        let mut config = SdkConfig::builder()
            .region(region.map(Region::new))
            .credentials_provider(SharedCredentialsProvider::new(Callback(Arc::new(credentials))))
            // No cache, so that the source alone decides when to refresh.
            .identity_cache(IdentityCache::no_cache());
        config.set_endpoint_url(endpoint);
        let s3 = s3.config(config.build());
        if takes_usual_endpoint { s3.or_usual_endpoint() } else { s3 }
    }
}

/// Has every account without a credential of its own ask this function for Entra ID tokens.
pub fn with_tokens(azure: Azure, function: Py<PyAny>) -> Azure {
    let callback = Callback(Arc::new(function));
    azure.tokens(move || {
        let token = callback.clone().call();
        async { token.await.map_err(|cause| Error::new(ErrorKind::PermissionDenied, cause)) }
    })
}

#[derive(Clone, Debug)]
struct Callback(Arc<Py<PyAny>>);

impl Callback {
    /// Calls the function on a thread that may block, since a refresh is a request of its own.
    async fn call<T>(self) -> Result<T, String>
    where
        T: for<'py> FromPyObjectOwned<'py> + Send + 'static,
    {
        let call = move || {
            Python::try_attach(|py| {
                let result =
                    self.0.bind(py).call0().and_then(|it| it.extract().map_err(Into::into));
                result.map_err(|failure| failure.to_string())
            })
        };
        let result = tokio::task::spawn_blocking(call).await.ok().flatten();
        result.ok_or("Python is shutting down")?
    }
}

impl ProvideCredentials for Callback {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        future::ProvideCredentials::new(async {
            let keys = self.clone().call::<(String, String, Option<String>)>().await;
            let (id, secret, token) = keys.map_err(CredentialsError::provider_error)?;
            Ok(Credentials::new(id, secret, token, None, "python"))
        })
    }
}
