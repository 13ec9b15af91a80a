//! The HTTP client behind Azure and Cloud Storage.

use std::sync::OnceLock;

use bytes::Bytes;
use futures::TryStreamExt;
use reqwest::{Client, Method, RequestBuilder, Response, Url};

use super::content::{Content, Outgoing};
use super::replies::{self, ErrorResponse};
use crate::backend::{Body, Context};
use crate::error::{Error, Result};

/// The HTTP clients, each made when first needed. Loading root certificates takes longer than a
/// request, so plain HTTP has a client without them.
#[derive(Default)]
pub struct Http {
    plain: OnceLock<Result<Client>>,
    secure: OnceLock<Result<Client>>,
}

impl Http {
    pub fn request(&self, cx: &Context, method: Method, url: Url) -> Result<RequestBuilder> {
        let is_secure = url.scheme() == "https";
        let client = if is_secure { &self.secure } else { &self.plain }.get_or_init(|| {
            let client = Client::builder()
                .connect_timeout(cx.tuning.connect_timeout)
                .tls_built_in_root_certs(is_secure)
                // A redirect would carry credentials to another host.
                .redirect(reqwest::redirect::Policy::none())
                // Another crate may turn these on, and a read gives the stored bytes.
                .no_gzip()
                .no_brotli()
                .no_zstd()
                .no_deflate()
                .user_agent(concat!("blob-path/", env!("CARGO_PKG_VERSION")));
            client.build().map_err(|cause| {
                Error::invalid_input(format!(
                    "TLS cannot be set up: {}",
                    replies::root_cause(&cause)
                ))
            })
        });
        Ok(client.as_ref().map_err(Clone::clone)?.request(method, url))
    }
}

/// Checks an endpoint's URL and trims its last slash. The error does not quote the text, which may
/// hold a secret.
pub fn parse_endpoint(text: &str) -> Result<String> {
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") && url.query().is_none() => {
            Ok(url.as_str().trim_end_matches('/').to_owned())
        }
        _ => Err(Error::invalid_input(
            "the endpoint is not an http:// or https:// URL without a query",
        )),
    }
}

pub fn url(text: &str) -> Result<Url> {
    Url::parse(text)
        .map_err(|cause| Error::invalid_input(format!("the request's URL is not valid: {cause}")))
}

fn transport_error(cause: reqwest::Error) -> Error {
    let cause = cause.without_url();
    if cause.is_builder() {
        Error::invalid_input(replies::root_cause(&cause))
    } else {
        replies::unreachable(&cause)
    }
}

pub async fn send(request: RequestBuilder) -> Result<Response> {
    request.send().await.map_err(transport_error)
}

/// Sends a request whose `content-length` is set already.
pub async fn send_with(request: RequestBuilder, content: &Content) -> Result<Response> {
    let body = match content.outgoing() {
        Outgoing::Whole(bytes) => bytes.into(),
        Outgoing::Stream(chunks) => reqwest::Body::wrap_stream(chunks),
    };
    send(request.body(body)).await.map_err(|error| content.explain(error))
}

pub fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    std::str::from_utf8(response.headers().get(name)?.as_bytes()).ok()
}

pub fn number(response: &Response, name: &str) -> Option<u64> {
    header(response, name)?.parse().ok()
}

pub async fn bytes(response: Response) -> Result<Bytes> {
    response.bytes().await.map_err(transport_error)
}

pub fn body(response: Response) -> Body {
    Body::new(response.bytes_stream().map_err(transport_error), None)
}

/// Turns a failed reply into an error. `read` finds the code and the message in its body.
pub async fn failure(
    response: Response,
    credentials: &str,
    read: impl FnOnce(&[u8]) -> (Option<String>, Option<String>),
) -> Error {
    let status = response.status().as_u16();
    let [retry_after, date] =
        ["retry-after", "date"].map(|name| header(&response, name).map(String::from));
    let (code, message) = read(&bytes(response).await.unwrap_or_default());
    let (retry_after, date) = (retry_after.as_deref(), date.as_deref());
    ErrorResponse { status, code: code.as_deref(), message: message.as_deref(), retry_after, date }
        .into_error(credentials)
}
