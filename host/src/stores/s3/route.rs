//! Requests about one object, sent without the SDK's orchestrator, which costs several times what
//! the request does. The SDK still chooses the URL, and supplies credentials, signer and
//! connections.

use std::borrow::Cow;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use aws_sdk_s3::Client;
use aws_sdk_s3::config::endpoint::Endpoint;
use aws_sdk_s3::config::http::{HttpRequest, HttpResponse};
use aws_sdk_s3::config::interceptors::BeforeTransmitInterceptorContextRef;
use aws_sdk_s3::config::{
    ConfigBag, Credentials, HttpClient, Intercept, ResolveCachedIdentity, RuntimeComponents,
};
use aws_sdk_s3::error::BoxError;
use aws_sdk_s3::primitives::SdkBody;
use aws_sigv4::http_request::{
    PayloadChecksumKind, PercentEncodingMode, SignableBody, SignableRequest, SigningSettings,
    UriPathNormalizationMode, sign,
};
use aws_sigv4::sign::v4::SigningParams;
use aws_smithy_runtime_api::client::auth::AuthSchemeId;
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorSettings, SharedHttpConnector,
};
use aws_smithy_runtime_api::client::identity::{Identity, SharedIdentityResolver};
use aws_smithy_runtime_api::client::runtime_components::GetIdentityResolver;
use futures::TryStreamExt;
use http_body::Frame;
use http_body_util::StreamBody;
use sync_wrapper::SyncStream;

use super::{failure, payer};
use crate::error::{Error, Result};
use crate::stores::cloud::content::{Content, Outgoing};
use crate::stores::cloud::{self, replies};
use crate::time;

const USER_AGENT: &str = concat!("blob-path/", env!("CARGO_PKG_VERSION"));
const SIGV4: &str = "sigv4";
const PROBED_KEY: &str = "k";

/// The clock skew past which the server's time is used. S3 refuses a signature whose time is off by
/// 15 minutes, and other stores by 5.
const TOLERATED_SKEW: Duration = Duration::from_secs(4 * 60);

/// An unsigned request about one key, which can be sent more than once.
pub struct Request<'a> {
    method: &'static str,
    key: &'a str,
    query: String,
    headers: Vec<(Cow<'static, str>, String)>,
    body: Content,
    /// How the signature covers the body.
    signed_as: SignableBody<'static>,
    pub accepts_gzip: bool,
}

impl<'a> Request<'a> {
    pub fn new(method: &'static str, key: &'a str) -> Self {
        let (query, headers, body) = Default::default();
        Self {
            method,
            key,
            query,
            headers,
            body,
            signed_as: SignableBody::Bytes(&[]),
            accepts_gzip: false,
        }
    }

    pub fn query(mut self, name: &str, value: Option<&str>) -> Self {
        if let Some(value) = value {
            self.query.push(if self.query.is_empty() { '?' } else { '&' });
            self.query.push_str(&cloud::encode_query([(name, value)]));
        }
        self
    }

    pub fn header(
        mut self,
        name: impl Into<Cow<'static, str>>,
        value: Option<impl Into<String>>,
    ) -> Self {
        self.headers.extend(value.map(|value| (name.into(), value.into())));
        self
    }

    pub fn headers(self, headers: &[(String, String)]) -> Self {
        headers
            .iter()
            .fold(self, |request, (name, value)| request.header(name.clone(), Some(value)))
    }

    /// Without its SHA-256 in hex, the body goes unsigned.
    pub fn body(self, body: Content, sha256: Option<String>) -> Self {
        let signed_as = sha256.map_or(SignableBody::UnsignedPayload, SignableBody::Precomputed);
        Self { body, signed_as, ..self }
    }
}

/// Where a bucket's requests go, and how they are signed.
#[derive(Debug)]
pub struct Route {
    /// The client's region, which need not be the one in the signature.
    pub region: String,
    /// The URL up to the key.
    base: String,
    signing_name: String,
    signing_region: String,
    components: RuntimeComponents,
    settings: ConfigBag,
    /// The source of credentials. None for anonymous access.
    credentials: Option<SharedIdentityResolver>,
    connector: SharedHttpConnector,
    pays: bool,
    is_in_lambda: bool,
    /// How far the server's clock is ahead, in nanoseconds.
    skew: AtomicI64,
}

/// Stops one of the SDK's requests before it is sent, and keeps the route that it would take.
#[derive(Clone, Debug)]
struct Probe {
    region: String,
    found: Arc<OnceLock<Arc<Route>>>,
}

impl Intercept for Probe {
    fn name(&self) -> &'static str {
        "Probe"
    }

    fn read_before_signing(
        &self,
        context: &BeforeTransmitInterceptorContextRef<'_>,
        components: &RuntimeComponents,
        settings: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        let schemes = settings.load::<Endpoint>().map(Endpoint::auth_schemes).unwrap_or_default();
        let scheme = schemes.iter().find(|scheme| scheme.name() == SIGV4);
        let property = |name| scheme?.get(name)?.as_string();
        let url = context.request().uri().split('?').next().unwrap_or_default();
        let http = components.http_client().ok_or("the configuration has no HTTP client")?;
        let route = Route {
            region: self.region.clone(),
            base: url.strip_suffix(PROBED_KEY).ok_or("the URL does not end in the key")?.into(),
            signing_name: property("signingName").unwrap_or("s3").into(),
            signing_region: property("signingRegion").unwrap_or(&self.region).into(),
            components: components.clone(),
            settings: ConfigBag::base(),
            credentials: components.identity_resolver(AuthSchemeId::new(SIGV4)),
            connector: http.http_connector(&HttpConnectorSettings::builder().build(), components),
            pays: context.request().headers().contains_key(payer::HEADER.0),
            is_in_lambda: cloud::env_var("AWS_LAMBDA_FUNCTION_NAME").is_some(),
            skew: AtomicI64::new(0),
        };
        self.found.get_or_init(|| Arc::new(route));
        Err("the route is known".into())
    }
}

/// A reply, with the identity that signed its request.
pub struct Exchange {
    pub response: HttpResponse,
    identity: Option<Identity>,
    signed_at: SystemTime,
}

impl Exchange {
    pub fn keys(&self) -> Option<&Credentials> {
        self.identity.as_ref()?.data()
    }
}

impl Route {
    /// Finds a bucket's route by probing the SDK. It makes no request to the store.
    pub async fn find(s3: &Client, bucket: &str, credentials: &str) -> Result<Arc<Self>> {
        let region = s3.config().region().map(ToString::to_string).unwrap_or_default();
        let probe = Probe { region, found: Arc::default() };
        let head = s3.head_object().bucket(bucket).key(PROBED_KEY).customize();
        match (head.interceptor(probe.clone()).send().await, probe.found.get()) {
            (_, Some(route)) => Ok(route.clone()),
            (Err(cause), None) => Err(failure::from_sdk(&cause, credentials)),
            (Ok(_), None) => Err(Error::unsupported("this configuration of the AWS SDK")),
        }
    }

    pub async fn send(&self, request: &Request<'_>) -> Result<Exchange> {
        let identity = self.identity().await?;
        let now = time::to_nanoseconds(SystemTime::now()).unwrap_or_default();
        let signed_at =
            time::from_nanoseconds(now.saturating_add(self.skew.load(Ordering::Relaxed)));
        let signed = self.signed(request, identity.as_ref(), signed_at);
        let signed = signed.map_err(|cause| Error::invalid_input(replies::root_cause(&*cause)))?;
        let response = self.connector.call(signed).await.map_err(|cause| {
            request.body.explain(match cause.is_user() {
                true => Error::invalid_input(replies::root_cause(&cause)),
                false => replies::unreachable(&cause),
            })
        })?;
        Ok(Exchange { response, identity, signed_at })
    }

    async fn identity(&self) -> Result<Option<Identity>> {
        let Some(resolver) = self.credentials.clone() else { return Ok(None) };
        let cache = self.components.identity_cache();
        let identity = cache.resolve_cached_identity(resolver, &self.components, &self.settings);
        identity.await.map(Some).map_err(|cause| {
            failure::from_credentials(&*cause).unwrap_or_else(|| replies::unreachable(&*cause))
        })
    }

    fn signed(
        &self,
        request: &Request<'_>,
        identity: Option<&Identity>,
        time: SystemTime,
    ) -> Result<HttpRequest, BoxError> {
        let url = [&self.base, &cloud::encode_path(request.key), request.query.as_str()].concat();
        let own = || request.headers.iter().map(|(name, value)| (&**name, value.as_str()));
        let headers = || own().chain(self.pays.then_some(payer::HEADER));
        let mut http = http::Request::builder().method(request.method).uri(&url);
        http = headers().fold(http, |http, (name, value)| http.header(name, value));
        http = http.header(http::header::USER_AGENT, USER_AGENT);
        if request.accepts_gzip {
            // It is left unsigned, since Google alters it.
            http = http.header(http::header::ACCEPT_ENCODING, "gzip");
        }
        if matches!(request.method, "PUT" | "POST") {
            http = http.header(http::header::CONTENT_LENGTH, request.body.size());
        }
        // Lambda stops a function that its own writes keep triggering, and knows them by this.
        if let Some(trace) = self.is_in_lambda.then(|| cloud::env_var("_X_AMZN_TRACE_ID")).flatten()
        {
            http = http.header("x-amzn-trace-id", trace);
        }
        let mut http = http.body(match request.body.outgoing() {
            Outgoing::Whole(bytes) => SdkBody::from(bytes),
            Outgoing::Stream(chunks) => {
                // The SDK wants a body that is `Sync`.
                let frames = SyncStream::new(chunks.map_ok(Frame::data));
                SdkBody::from_body_1_x(StreamBody::new(frames))
            }
        })?;

        if let Some(identity) = identity {
            let mut settings = SigningSettings::default();
            settings.percent_encoding_mode = PercentEncodingMode::Single;
            settings.uri_path_normalization_mode = UriPathNormalizationMode::Disabled;
            settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
            let signer = SigningParams::builder().identity(identity).time(time).settings(settings);
            let signer = signer.name(&self.signing_name).region(&self.signing_region).build()?;
            let body = request.signed_as.clone();
            let signable = SignableRequest::new(request.method, &url, headers(), body)?;
            sign(signable, &signer.into())?.into_parts().0.apply_to_request_http1x(&mut http);
        }
        Ok(http.try_into()?)
    }

    /// After a denial, takes the server's time if ours is far from it. True if it was.
    pub fn correct_clock(&self, denied: &Exchange) -> bool {
        let theirs = denied.response.headers().get("date").and_then(time::parse_http_date);
        let times = [theirs, Some(denied.signed_at), Some(SystemTime::now())];
        let [Some(theirs), Some(signed), Some(now)] = times.map(|it| time::to_nanoseconds(it?))
        else {
            return false;
        };
        let is_off = Duration::from_nanos(theirs.abs_diff(signed)) > TOLERATED_SKEW;
        if is_off {
            self.skew.store(theirs.saturating_sub(now), Ordering::Relaxed);
        }
        is_off
    }

    /// Has the SDK's own cache, where a program has given one, load the credentials anew.
    pub fn discard_credentials(&self, rejected: &Exchange) {
        if let Some(identity) = &rejected.identity {
            self.components.identity_cache().invalidate(identity, &self.components, &self.settings);
        }
    }
}
