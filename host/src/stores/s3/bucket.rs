//! Sending a request to a bucket: in the right region, and with retries.

use std::sync::Arc;

use aws_sdk_s3::Client;
use aws_sdk_s3::config::Credentials;
use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::error::SdkError;
use futures::future::OptionFuture;

use super::config::{Account, LoadedConfig};
use super::credentials::Chain;
use super::failure;
use super::reply;
use super::route::{Exchange, Request, Route};
use crate::backend::{Context, Effort};
use crate::error::{Error, Result};
use crate::stores::cloud::replies;

/// A bucket, with the account that reaches it.
#[derive(Clone)]
pub struct Bucket {
    pub account: Arc<Account>,
    pub name: String,
    /// The region that the path names, which the service may correct.
    pub region: String,
    pub cx: Context,
}

/// The corrections made for one request. Each is tried once.
#[derive(Default)]
struct Corrections {
    region: bool,
    clock: bool,
    credentials: bool,
}

/// Requests through the SDK.
impl Bucket {
    /// Makes an SDK request that should be answered at once, with retries.
    pub async fn call<T, E, F>(&self, request: impl Fn(Client) -> F) -> Result<T>
    where
        E: std::error::Error + 'static,
        F: Future<Output = Result<T, SdkError<E, HttpResponse>>>,
    {
        self.cx.retry(Effort::Quick, |_| self.call_once(&request)).await
    }

    /// Makes an SDK request without retries. A wrong region or an expired key is corrected once.
    pub async fn call_once<T, E, F>(&self, request: impl Fn(Client) -> F) -> Result<T>
    where
        E: std::error::Error + 'static,
        F: Future<Output = Result<T, SdkError<E, HttpResponse>>>,
    {
        let account = self.account.loaded(&self.cx).await?;
        let mut corrected = Corrections::default();
        loop {
            let client = account.client(&self.name, &self.region)?;
            let used = client.config().region().map(ToString::to_string).unwrap_or_default();
            let keys =
                OptionFuture::from(account.chain.as_ref().map(Chain::current)).await.transpose()?;
            // The SDK's futures are some kilobytes, and would be copied into every caller's.
            let cause = match Box::pin(request(client)).await {
                Ok(answer) => return Ok(answer),
                Err(cause) => cause,
            };
            let follow_redirect = |response| self.follow_redirect(account, &used, response);
            if !corrected.region && cause.raw_response().is_some_and(follow_redirect) {
                corrected.region = true;
            } else {
                renew_or_fail(
                    account,
                    keys.as_ref(),
                    failure::from_sdk(&cause, &account.credentials),
                    &mut corrected,
                )?;
            }
        }
    }

    /// Whether the response names another region, which is then remembered.
    fn follow_redirect(&self, account: &LoadedConfig, used: &str, response: &HttpResponse) -> bool {
        let other = redirect_region(response).filter(|region| region != used);
        other.map(|region| account.correct_region(&self.name, region)).is_some()
    }
}

/// Requests by the bucket's route.
impl Bucket {
    /// Sends a request that should be answered at once, with retries.
    pub async fn send(&self, request: &Request<'_>) -> Result<HttpResponse> {
        self.cx.retry(Effort::Quick, |_| self.send_once(request)).await
    }

    pub async fn send_once(&self, request: &Request<'_>) -> Result<HttpResponse> {
        let account = self.account.loaded(&self.cx).await?;
        let mut corrected = Corrections::default();
        loop {
            let route = account.route(&self.name, &self.region).await?;
            let exchange = route.send(request).await?;
            account.server.observe(&exchange.response);
            if exchange.response.status().is_success() {
                return Ok(exchange.response);
            }
            Box::pin(self.recover(account, &route, exchange, &mut corrected)).await?;
        }
    }

    /// Sends a request without retries, and returns one element of the XML that answers it.
    pub async fn send_for_element(
        &self,
        request: &Request<'_>,
        root: &str,
        name: &str,
    ) -> Result<(String, HttpResponse)> {
        let mut response = self.send_once(request).await?;
        reply::buffer(&mut response).await?;
        match reply::element(&response, root, name) {
            Some(text) if !text.is_empty() => Ok((text, response)),
            // A copy has its status before it has its outcome.
            _ if reply::element(&response, "Error", "Code").is_some() => {
                let credentials = &self.account.loaded(&self.cx).await?.credentials;
                Err(failure::from_response(&response, credentials))
            }
            _ => Err(replies::malformed(format_args!("it has no {name}"))),
        }
    }

    /// Corrects the region, the clock or the keys after a refusal. Succeeds if the request is worth sending
    /// again at once.
    async fn recover(
        &self,
        account: &LoadedConfig,
        route: &Route,
        mut refused: Exchange,
        corrected: &mut Corrections,
    ) -> Result<()> {
        reply::buffer(&mut refused.response).await?;
        if !corrected.region && self.follow_redirect(account, &route.region, &refused.response) {
            corrected.region = true;
            return Ok(());
        }
        let is_denied = refused.response.status().as_u16() == 403;
        if !corrected.clock && is_denied && route.correct_clock(&refused) {
            corrected.clock = true;
            return Ok(());
        }
        let error = failure::from_response(&refused.response, &account.credentials);
        if error.is_about_credentials() {
            route.discard_credentials(&refused);
        }
        renew_or_fail(account, refused.keys(), error, corrected)
    }
}

/// Succeeds if the error is about keys whose source may have others.
fn renew_or_fail(
    account: &LoadedConfig,
    used: Option<&Credentials>,
    error: Error,
    corrected: &mut Corrections,
) -> Result<()> {
    let is_rejected = error.is_about_credentials() && error.reply().status.is_some();
    let may_differ =
        || account.chain.as_ref().zip(used).is_none_or(|(chain, used)| chain.reject(used));
    if is_rejected && !std::mem::replace(&mut corrected.credentials, true) && may_differ() {
        Ok(())
    } else {
        Err(error)
    }
}

fn redirect_region(response: &HttpResponse) -> Option<String> {
    let in_header = response.headers().get("x-amz-bucket-region").map(String::from);
    let region = in_header.or_else(|| reply::element(response, "Error", "Region"))?;
    // It ends up in a host name.
    let is_safe = !region.is_empty()
        && region.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    (is_safe && matches!(response.status().as_u16(), 301 | 307 | 400)).then_some(region)
}
