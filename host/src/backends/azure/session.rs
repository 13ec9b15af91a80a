//! One account's signed requests.

use std::sync::{Arc, OnceLock};

use azure_core::auth::{AccessToken, TokenCredential};
use azure_core::headers::Headers;
use azure_core::{
    ClientOptions, Pipeline, Policy, PolicyResult, Request, RetryOptions, StatusCode,
    TransportOptions,
};
use azure_storage::clients::{ServiceType, finalize_request, new_pipeline_from_options};
use azure_storage::{CloudLocation, StorageCredentials};
use azure_storage_blobs::prelude::{BlobServiceClient, ClientBuilder};
use bytes::Bytes;
use reqwest::Response;

use super::account::{AzureAccount, Credential, TokenProvider};
use super::xml;
use crate::backend::{Context, async_trait};
use crate::backends::cloud::http::{self, Http};
use crate::backends::cloud::{metadata_is_off, replies, setting};
use crate::{Error, ErrorKind, Result};

pub use azure_core::Method;

#[derive(Clone, Copy, PartialEq)]
pub enum Signer {
    Key,
    Sas,
    EntraId,
    Nobody,
}

pub struct Session {
    pub endpoint: String,
    pub signer: Signer,
    pub credentials: StorageCredentials,
    name: String,
    signing: Pipeline,
    service: OnceLock<BlobServiceClient>,
    http: Arc<Http>,
}

/// Ends the SDK's pipeline once the request is signed, before the stage that would log it.
#[derive(Debug)]
struct SignOnly;

#[async_trait]
impl Policy for SignOnly {
    async fn send(
        &self,
        _: &azure_core::Context,
        _: &mut Request,
        _: &[Arc<dyn Policy>],
    ) -> PolicyResult {
        Ok(azure_core::Response::new(
            StatusCode::Ok,
            Headers::new(),
            Box::pin(futures::stream::empty()),
        ))
    }
}

struct GivenTokens(TokenProvider);

impl std::fmt::Debug for GivenTokens {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("GivenTokens")
    }
}

#[async_trait]
impl TokenCredential for GivenTokens {
    async fn get_token(&self, _: &[&str]) -> azure_core::Result<AccessToken> {
        let token = (self.0)().await.map_err(|cause| {
            azure_core::Error::new(azure_core::error::ErrorKind::Credential, cause)
        })?;
        Ok(AccessToken::new(token, std::time::SystemTime::now().into()))
    }

    async fn clear_cache(&self) -> azure_core::Result<()> {
        Ok(())
    }
}

pub fn no_credentials(cause: &azure_core::Error) -> Error {
    let cause = replies::root_cause(cause).split_whitespace().collect::<Vec<_>>().join(" ");
    Error::new(ErrorKind::PermissionDenied, format!("no usable Azure credentials: {cause}")).with_hint(
        "set AZURE_STORAGE_CONNECTION_STRING, or AZURE_STORAGE_ACCOUNT with AZURE_STORAGE_KEY, or run az login; the stand-in needs no account",
    )
}

fn entra_id() -> azure_core::Result<Arc<dyn TokenCredential>> {
    if !metadata_is_off() || setting("AZURE_CREDENTIAL_KIND").is_some() {
        return azure_identity::create_credential();
    }
    let mut chain = azure_identity::DefaultAzureCredentialBuilder::new();
    Ok(Arc::new(chain.exclude_virtual_machine_managed_identity_credential().build()?))
}

impl Session {
    pub fn new(account: AzureAccount, http: Arc<Http>) -> Result<Self> {
        let AzureAccount { name, endpoint, credential } = account;
        let endpoint = http::parse_endpoint(
            &endpoint.unwrap_or_else(|| format!("https://{name}.blob.core.windows.net")),
        )?;
        let (signer, credentials) = match credential {
            Some(Credential::Key(key)) => {
                azure_core::base64::decode(&key)
                    .map_err(|_| Error::invalid_input("the Azure account key is not Base64"))?;
                (Signer::Key, StorageCredentials::access_key(name.clone(), key))
            }
            Some(Credential::Sas(token)) => {
                let credentials = StorageCredentials::sas_token(token.trim_start_matches('?'));
                (
                    Signer::Sas,
                    credentials.map_err(|_| {
                        Error::invalid_input("the Azure SAS token is not a URL's query")
                    })?,
                )
            }
            Some(Credential::Anonymous) => (Signer::Nobody, StorageCredentials::anonymous()),
            Some(Credential::Tokens(provider)) => (
                Signer::EntraId,
                StorageCredentials::token_credential(Arc::new(GivenTokens(provider))),
            ),
            None => {
                let found = entra_id().map_err(|cause| no_credentials(&cause))?;
                (Signer::EntraId, StorageCredentials::token_credential(found))
            }
        };
        let mut options =
            ClientOptions::new(TransportOptions::new_custom_policy(Arc::new(SignOnly)))
                .retry(RetryOptions::none());
        options.per_retry_policies_mut().push(Arc::new(SignOnly));
        let signing = new_pipeline_from_options(options, credentials.clone());
        Ok(Self { endpoint, signer, credentials, name, signing, service: OnceLock::new(), http })
    }

    /// The SDK's own client, for signing URLs.
    pub fn service(&self) -> &BlobServiceClient {
        self.service.get_or_init(|| {
            let location =
                CloudLocation::Custom { account: self.name.clone(), uri: self.endpoint.clone() };
            ClientBuilder::with_location(location, self.credentials.clone())
                .retry(RetryOptions::none())
                .blob_service_client()
        })
    }

    /// One try. Any answer but a success is an error.
    pub async fn send(
        &self,
        cx: &Context,
        method: Method,
        url: &str,
        headers: &[(String, String)],
        body: Bytes,
    ) -> Result<Response> {
        let mut unsigned = Headers::new();
        headers.iter().for_each(|(name, value)| unsigned.insert(name.clone(), value.clone()));
        let request =
            finalize_request(http::url(url)?, method, unsigned, Some(body.clone().into()));
        let mut request =
            request.map_err(|cause| Error::invalid_input(replies::root_cause(&cause)))?;
        let mut signing = azure_core::Context::new();
        signing.insert(ServiceType::Blob);
        self.signing.send(&signing, &mut request).await.map_err(|cause| no_credentials(&cause))?;

        let method = method.as_ref().parse().map_err(|_| Error::unsupported("this method"))?;
        let signed = request.headers().iter().fold(
            self.http.request(cx, method, request.url().clone())?,
            |signed, (name, value)| signed.header(name.as_str(), value.as_str()),
        );
        let response = http::send(signed.body(body)).await?;
        if response.status().is_success() {
            return Ok(response);
        }
        let code = http::header(&response, "x-ms-error-code").map(String::from);
        let read = |body: &[u8]| {
            (
                code,
                xml::parse(body, "Error")
                    .ok()
                    .and_then(|error| Some(error.text_of("Message")?.into())),
            )
        };
        Err(http::failure(
            response,
            &format!("the credentials for the account {}", self.name),
            read,
        )
        .await)
    }
}
