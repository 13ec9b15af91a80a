//! An S3 account whose credentials come from Python.

use std::sync::Arc;

use aws_config::identity::IdentityCache;
use aws_config::{Region, SdkConfig};
use aws_credential_types::Credentials;
use aws_credential_types::provider::error::CredentialsError;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider, future};
use pyo3::prelude::*;

/// The endpoint, the region, and a function that gives the key id, the secret and the token.
#[derive(FromPyObject)]
pub struct S3Settings(Option<String>, Option<String>, Py<PyAny>);

impl S3Settings {
    pub fn config(self) -> SdkConfig {
        let Self(endpoint, region, credentials) = self;
        let mut config = SdkConfig::builder()
            .region(region.map(Region::new))
            .credentials_provider(SharedCredentialsProvider::new(Callback(Arc::new(credentials))))
            // Asked for each request, so that the source alone decides when to refresh.
            .identity_cache(IdentityCache::no_cache());
        config.set_endpoint_url(endpoint);
        config.build()
    }
}

#[derive(Clone, Debug)]
struct Callback(Arc<Py<PyAny>>);

impl Callback {
    fn call(&self) -> Result<Credentials, String> {
        let answer = Python::try_attach(|py| {
            (self.0.call0(py).and_then(|keys| keys.extract::<(String, String, Option<String>)>(py)))
                .map_err(|failure| failure.to_string())
        });
        let (id, secret, token) = answer.ok_or("Python is shutting down")??;
        Ok(Credentials::new(id, secret, token, None, "python"))
    }
}

impl ProvideCredentials for Callback {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        let callback = self.clone();
        future::ProvideCredentials::new(async move {
            // A refresh is a blocking request of its own.
            let answer = tokio::task::spawn_blocking(move || callback.call()).await;
            (answer.map_err(CredentialsError::unhandled)?).map_err(CredentialsError::provider_error)
        })
    }
}
