//! One account's signed requests.

use std::sync::{Arc, OnceLock};

use azure_core::auth::Secret;
use azure_core::headers::{AUTHORIZATION, Headers};
use azure_core::{Request, RetryOptions};
use azure_storage::clients::finalize_request;
use azure_storage::{CloudLocation, StorageCredentials};
use azure_storage_blobs::prelude::{BlobServiceClient, ClientBuilder};
use reqwest::Response;

use super::account::{AzureAccount, Credential};
use super::entra::{Delegated, EntraId};
use super::{shared_key, xml};
use crate::backend::Context;
use crate::error::{Error, Result};
use crate::stores::cloud::content::Content;
use crate::stores::cloud::http::{self, Http};
use crate::stores::cloud::{denials, replies};

pub use azure_core::Method;

/// A credential in the form that signs requests.
pub enum Signer {
    Key(Secret),
    /// The token's query.
    Sas(Vec<(String, String)>),
    EntraId(Arc<EntraId>),
    Anonymous,
}

impl Signer {
    fn new(credential: Option<Credential>, found: &Arc<EntraId>) -> Result<Self> {
        Ok(match credential {
            Some(Credential::Key(key)) => {
                azure_core::base64::decode(&key)
                    .map_err(|_| Error::invalid_input("the Azure account key is not Base64"))?;
                Self::Key(key.into())
            }
            Some(Credential::Sas(token)) => {
                let url = http::url(&format!("https://host/?{}", token.trim_start_matches('?')))?;
                Self::Sas(url.query_pairs().into_owned().collect())
            }
            Some(Credential::Tokens(provider)) => Self::EntraId(Arc::new(EntraId::Given(provider))),
            Some(Credential::Anonymous) => Self::Anonymous,
            None => Self::EntraId(found.clone()),
        })
    }
}

/// One account's endpoint, signer and HTTP client.
pub struct Session {
    pub endpoint: String,
    pub signer: Signer,
    name: String,
    service: OnceLock<BlobServiceClient>,
    http: Arc<Http>,
}

impl Session {
    /// `found` is the environment's identity, which all accounts without a credential share.
    pub fn new(account: AzureAccount, http: Arc<Http>, found: &Arc<EntraId>) -> Result<Self> {
        let (endpoint, name) =
            (http::parse_endpoint(&account.url())?, account.short_name().to_owned());
        Ok(Self {
            endpoint,
            signer: Signer::new(account.credential, found)?,
            name,
            service: OnceLock::new(),
            http,
        })
    }

    /// The SDK's own client, for signing URLs.
    pub fn service(&self) -> &BlobServiceClient {
        self.service.get_or_init(|| {
            let credentials = match &self.signer {
                Signer::Key(key) => StorageCredentials::access_key(self.name.clone(), key.clone()),
                Signer::EntraId(_) => StorageCredentials::token_credential(Arc::new(Delegated)),
                Signer::Sas(_) | Signer::Anonymous => StorageCredentials::anonymous(),
            };
            let location =
                CloudLocation::Custom { account: self.name.clone(), uri: self.endpoint.clone() };
            ClientBuilder::with_location(location, credentials)
                .retry(RetryOptions::none())
                .blob_service_client()
        })
    }

    fn sign(&self, request: &mut Request, token: Option<&str>) -> Result<()> {
        match &self.signer {
            Signer::Key(key) => {
                let signature = shared_key::authorization(request, &self.name, key)?;
                request.insert_header(AUTHORIZATION, signature);
            }
            Signer::Sas(query) => {
                request.url_mut().query_pairs_mut().extend_pairs(query);
            }
            Signer::EntraId(_) => request
                .insert_header(AUTHORIZATION, format!("Bearer {}", token.unwrap_or_default())),
            Signer::Anonymous => {}
        }
        Ok(())
    }

    /// Signs and sends a request, and again only if its token has expired. Any answer but a success is
    /// an error.
    pub async fn send(
        &self,
        cx: &Context,
        method: Method,
        url: &str,
        headers: &[(String, String)],
        body: Content,
    ) -> Result<Response> {
        let send = async |token: Option<&str>| {
            self.send_signed((cx, token), method, url, headers, &body).await
        };
        let Signer::EntraId(tokens) = &self.signer else { return send(None).await };
        let token = tokens.token(cx).await?;
        match send(Some(&token)).await {
            Err(error) if error.reply().status == Some(401) && tokens.reject(&token) => {
                Box::pin(send(Some(&tokens.token(cx).await?))).await
            }
            answer => answer,
        }
    }

    async fn send_signed(
        &self,
        (cx, token): (&Context, Option<&str>),
        method: Method,
        url: &str,
        headers: &[(String, String)],
        body: &Content,
    ) -> Result<Response> {
        let request = finalize_request(http::url(url)?, method, Headers::new(), None);
        let mut request =
            request.map_err(|cause| Error::invalid_input(replies::root_cause(&cause)))?;
        // After the SDK's own, so that a request can name a later version of the service.
        headers.iter().for_each(|(name, value)| request.insert_header(name.clone(), value.clone()));
        request.insert_header("content-length", body.size().to_string());
        self.sign(&mut request, token)?;

        let method = method.as_ref().parse().map_err(|_| Error::unsupported("this method"))?;
        let signed = request.headers().iter().fold(
            self.http.request(cx, method, request.url().clone())?,
            |signed, (name, value)| signed.header(name.as_str(), value.as_str()),
        );
        let response = http::send_with(signed, body).await?;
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
        let credentials = match self.signer {
            Signer::Anonymous => denials::ANONYMOUS.into(),
            _ => format!("the credentials for the account {}", self.name),
        };
        Err(http::failure(response, &credentials, read).await)
    }
}
