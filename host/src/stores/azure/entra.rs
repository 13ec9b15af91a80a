//! Entra ID tokens.

use std::sync::Arc;
use std::time::SystemTime;

use azure_core::auth::{AccessToken, TokenCredential};
use azure_core::headers::HeaderName;
use azure_core::{HttpClient, Request, Response};
use azure_identity::{
    DefaultAzureCredentialBuilder, SpecificAzureCredential, TokenCredentialOptions,
};

use super::account::TokenProvider;
use crate::backend::async_trait;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::tokens::{Token, TokenCache};
use crate::stores::cloud::{env_var, metadata_is_off, replies};

const SCOPE: &str = "https://storage.azure.com/.default";

/// A source of tokens: the caller's provider, or the SDK's credential chain.
pub enum EntraId {
    Given(TokenProvider),
    Found(TokenCache),
}

impl EntraId {
    pub async fn authorization(&self) -> Result<String> {
        Ok(format!("Bearer {}", self.token().await?))
    }

    async fn token(&self) -> Result<String> {
        match self {
            Self::Given(provider) => provider().await,
            Self::Found(tokens) => Ok(tokens.get(Box::pin(fetch())).await?.secret),
        }
    }
}

/// Gets a token from the credential chain. The chain is made anew each time, since it reads a
/// workload identity's rotating file only once.
async fn fetch() -> Result<Token> {
    let found = async { chain()?.get_token(&[SCOPE]).await };
    let found = found.await.map_err(|cause| no_credentials(&cause))?;
    Ok(Token { secret: found.token.secret().into(), expires: found.expires_on.into() })
}

fn chain() -> azure_core::Result<Box<dyn TokenCredential>> {
    let http: Arc<dyn HttpClient> = Arc::new(ClientIdHttpClient(azure_core::new_http_client()));
    let options = TokenCredentialOptions::from(http);
    if env_var("AZURE_CREDENTIAL_KIND").is_some() {
        return Ok(Box::new(SpecificAzureCredential::create(options)?));
    }
    let mut chain = DefaultAzureCredentialBuilder::new();
    if metadata_is_off() {
        chain.exclude_virtual_machine_managed_identity_credential();
    }
    Ok(Box::new(chain.with_options(options).build()?))
}

pub fn no_credentials(cause: &azure_core::Error) -> Error {
    let cause = replies::root_cause(cause).split_whitespace().collect::<Vec<_>>().join(" ");
    Error::new(ErrorKind::PermissionDenied, format!("no usable Azure credentials: {cause}")).with_hint(
        "set AZURE_STORAGE_CONNECTION_STRING, or AZURE_STORAGE_ACCOUNT with AZURE_STORAGE_KEY, or run az login; the stand-in needs no account",
    )
}

/// An HTTP client that adds `AZURE_CLIENT_ID` to requests for a managed identity. The SDK would
/// always ask for the system's identity.
#[derive(Debug)]
struct ClientIdHttpClient(Arc<dyn HttpClient>);

#[async_trait]
impl HttpClient for ClientIdHttpClient {
    async fn execute_request(&self, request: &Request) -> azure_core::Result<Response> {
        let mut request = request.clone();
        if request.headers().get_optional_str(&HeaderName::from_static("metadata")).is_some()
            && let Some(id) = env_var("AZURE_CLIENT_ID")
        {
            request.url_mut().query_pairs_mut().append_pair("client_id", &id);
        }
        self.0.execute_request(&request).await
    }
}

impl std::fmt::Debug for EntraId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("EntraId")
    }
}

/// Lends the tokens to the SDK, which signs a URL with a delegation key only for a client that has
/// such a credential.
#[async_trait]
impl TokenCredential for EntraId {
    async fn get_token(&self, _: &[&str]) -> azure_core::Result<AccessToken> {
        let token = self.token().await.map_err(|cause| {
            azure_core::Error::new(azure_core::error::ErrorKind::Credential, cause)
        })?;
        Ok(AccessToken::new(token, SystemTime::now().into()))
    }

    async fn clear_cache(&self) -> azure_core::Result<()> {
        Ok(())
    }
}
