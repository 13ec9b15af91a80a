//! The identity SDK's requests, sent by our own HTTP client. Its failures are ours too, so that the
//! client's one retry policy applies to them.

use std::sync::Arc;
use std::time::Duration;

use azure_identity_core::cloud::CustomConfiguration;
use azure_identity_core::error::ErrorKind as SdkErrorKind;
use azure_identity_core::http::headers::Headers;
use azure_identity_core::http::{
    self as sdk, AsyncRawResponse, ClientOptions, HttpClient, Request,
};
use bytes::Bytes;
use reqwest::{RequestBuilder, Url};
use serde_json::Value;

use super::chain::Source;
use crate::backend::{Context, async_trait};
use crate::error::{Error, ErrorKind, Reply, Result};
use crate::stores::cloud::denials::readable_reason;
use crate::stores::cloud::http::{self, Http};
use crate::stores::cloud::{env_var, replies};

/// How long a machine may take to show that it has a metadata service.
const METADATA_TIMEOUT: Duration = Duration::from_secs(1);
const APP_SERVICE_VERSION: &str = "2019-08-01";

pub struct Transport {
    source: Source,
    http: Arc<Http>,
    cx: Context,
    /// The server that a variable names: the authority, or App Service's endpoint.
    server: Option<Url>,
}

impl Transport {
    pub fn new(source: Source, http: Arc<Http>, cx: &Context) -> Result<Self> {
        let server = match source {
            Source::Workload | Source::Secret => env_var("AZURE_AUTHORITY_HOST"),
            Source::AppService => Some(env_var("IDENTITY_ENDPOINT").unwrap_or_default()),
            Source::VirtualMachine | Source::Cli => None,
        };
        let server = server.as_deref().map(http::url).transpose()?;
        Ok(Self { source, http, cx: cx.clone(), server })
    }

    pub fn into_options(self) -> ClientOptions {
        // The SDK takes an authority only over TLS, so `url_of` gives it its own scheme back.
        let cloud = self.server.as_ref().filter(|_| self.source != Source::AppService).map(|url| {
            let mut cloud = CustomConfiguration::default();
            cloud.authority_host = url.as_str().replacen("http://", "https://", 1);
            Arc::new(cloud.into())
        });
        ClientOptions {
            cloud,
            transport: Some(sdk::Transport::new(Arc::new(self))),
            ..ClientOptions::default()
        }
    }

    fn url_of(&self, request: &Request) -> Url {
        let (asked, Some(mut url)) = (request.url(), self.server.clone()) else {
            return request.url().clone();
        };
        if self.source == Source::AppService {
            // Without `IDENTITY_HEADER`, the SDK would ask a virtual machine's address instead.
            let query = asked.query_pairs().filter(|(name, _)| name != "api-version");
            url.query_pairs_mut()
                .append_pair("api-version", APP_SERVICE_VERSION)
                .extend_pairs(query);
        } else {
            url.set_path(asked.path());
        }
        url
    }

    fn builder(&self, request: &Request) -> Result<RequestBuilder> {
        let method = request.method().as_str().parse().map_err(replies::malformed)?;
        if self.source != Source::VirtualMachine {
            return self.http.request(&self.cx, method, self.url_of(request));
        }
        // No proxy can reach this machine's own service.
        let client = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false);
        let client = client
            .connect_timeout(METADATA_TIMEOUT)
            .build()
            .map_err(|it| replies::unreachable(&it))?;
        Ok(client.request(method, self.url_of(request)))
    }

    async fn send(&self, request: &Request) -> Result<Bytes> {
        let headers = request.headers().iter();
        let builder = headers.fold(self.builder(request)?, |it, (name, value)| {
            it.header(name.as_str(), value.as_str())
        });
        let body =
            if let sdk::Body::Bytes(bytes) = request.body() { bytes.clone() } else { Bytes::new() };
        let response = http::send(builder.body(body)).await?;
        let (status, body) = (response.status(), http::bytes(response).await?);
        if status.is_success() {
            return Ok(body);
        }
        let reply: Value = serde_json::from_slice(&body).unwrap_or_default();
        let reason =
            ["error_description", "message", "error"].iter().find_map(|name| reply[name].as_str());
        let (status, reason) =
            (status.as_u16(), readable_reason(reason.unwrap_or("no reason given")));
        let error = match status {
            408 | 410 | 429 | 500.. => Error::new(
                ErrorKind::Unavailable,
                format!("the token server answered {status}: {reason}"),
            ),
            _ => Error::new(
                ErrorKind::PermissionDenied,
                format!("Entra ID refused the identity: {reason}"),
            )
            .with_hint(
                "check AZURE_TENANT_ID, AZURE_CLIENT_ID and the identity's secret or federation",
            ),
        };
        Err(error.with_reply(Reply { status: Some(status), ..Reply::default() }))
    }
}

#[async_trait]
impl HttpClient for Transport {
    async fn execute_request(
        &self,
        request: &Request,
    ) -> azure_identity_core::Result<AsyncRawResponse> {
        let body = self
            .send(request)
            .await
            .map_err(|own| azure_identity_core::Error::new(SdkErrorKind::Other, own))?;
        Ok(AsyncRawResponse::from_bytes(sdk::StatusCode::Ok, Headers::new(), body))
    }
}

impl std::fmt::Debug for Transport {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Transport").finish_non_exhaustive()
    }
}
