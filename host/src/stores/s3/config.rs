//! One set of credentials and endpoint, and its SDK client for each region.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use aws_config::meta::region::ProvideRegion;
use aws_config::profile::ProfileFileRegionProvider;
use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_s3::Client;
use aws_sdk_s3::config::retry::RetryConfig;
use aws_sdk_s3::config::timeout::TimeoutConfig;
use aws_sdk_s3::config::{
    IdentityCache, RequestChecksumCalculation, ResponseChecksumValidation,
    StalledStreamProtectionConfig,
};
use tokio::sync::OnceCell;

use super::connector;
use super::route::Route;
use crate::backend::Context;
use crate::error::{Error, Result};
use crate::stores::cloud::env_var;

/// The most routes that are cached. A service may be sent records of any number of buckets.
const MAX_ROUTES: usize = 1000;

/// An AWS configuration, given or from the environment, which is loaded on first use.
#[derive(Default)]
pub struct Account {
    given: Option<SdkConfig>,
    loaded: OnceCell<Result<LoadedConfig>>,
}

/// An account's resolved settings, and the clients made from them.
pub struct LoadedConfig {
    base: aws_sdk_s3::config::Builder,
    pub endpoint: Option<String>,
    /// Whether uploads carry checksums. Off for stores that refuse them:
    /// `AWS_REQUEST_CHECKSUM_CALCULATION=when_required`.
    pub sends_checksums: bool,
    /// Where the credentials come from, for errors.
    pub credentials: String,
    regions: Mutex<Regions>,
}

/// The cache of SDK clients by region, and of what is known of each bucket.
#[derive(Default)]
struct Regions {
    clients: HashMap<String, Client>,
    /// The true region by bucket, where the service has corrected a path's.
    corrected: HashMap<String, String>,
    /// The route of each bucket.
    routes: HashMap<String, Arc<Route>>,
}

impl Account {
    pub fn given(config: SdkConfig) -> Self {
        Self { given: Some(config), loaded: OnceCell::new() }
    }

    /// The configured region. It never asks instance metadata, since parsing makes no request.
    pub fn default_region(&self) -> Option<String> {
        static OF_PROFILE: OnceLock<Option<String>> = OnceLock::new();
        // It only reads files, so nothing is waited for.
        let of_profile =
            || futures::FutureExt::now_or_never(ProfileFileRegionProvider::new().region())?;
        match &self.given {
            Some(config) => config.region().map(Region::to_string),
            None => {
                (env_var("AWS_REGION").or_else(|| env_var("AWS_DEFAULT_REGION"))).or_else(|| {
                    OF_PROFILE.get_or_init(|| of_profile().map(|region| region.to_string())).clone()
                })
            }
        }
    }

    pub async fn loaded(&self, cx: &Context) -> Result<&LoadedConfig> {
        self.loaded.get_or_init(|| Box::pin(self.load(cx))).await.as_ref().map_err(Clone::clone)
    }

    async fn load(&self, cx: &Context) -> Result<LoadedConfig> {
        let http = connector::http_client(cx.tuning.connect_timeout);
        let config = match &self.given {
            Some(config) => config.clone(),
            None => {
                let region =
                    Region::new(self.default_region().unwrap_or_else(|| "us-east-1".into()));
                aws_config::defaults(BehaviorVersion::latest())
                    .http_client(http.clone())
                    .region(region)
                    .load()
                    .await
            }
        };
        let mut base = aws_sdk_s3::config::Builder::from(&config)
            .behavior_version(BehaviorVersion::latest())
            .http_client(config.http_client().unwrap_or(http))
            // Every cloud shares the client's own retries, timeouts and checksums.
            .retry_config(RetryConfig::disabled())
            .timeout_config(TimeoutConfig::disabled())
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
            .request_checksum_calculation(RequestChecksumCalculation::WhenRequired)
            .response_checksum_validation(ResponseChecksumValidation::WhenRequired);
        if self.given.is_none() {
            // Without its retries, the SDK would give a credential process only seconds.
            base.set_identity_cache(IdentityCache::lazy().load_timeout(cx.tuning.timeout).build());
        }
        let endpoint = endpoint_of(&config)?;
        base.set_force_path_style(Some(endpoint.is_some())).set_endpoint_url(endpoint.clone());
        let credentials = match (&self.given, env_var("AWS_ACCESS_KEY_ID")) {
            (Some(_), _) => "the credentials that the program gave".into(),
            (None, Some(_)) => {
                "the credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into()
            }
            (None, None) => format!(
                "the credentials of profile {:?}",
                env_var("AWS_PROFILE").as_deref().unwrap_or("default")
            ),
        };
        let sends_checksums =
            config.request_checksum_calculation() != Some(RequestChecksumCalculation::WhenRequired);
        Ok(LoadedConfig { base, endpoint, sends_checksums, credentials, regions: Mutex::default() })
    }
}

/// The custom endpoint, chosen by the SDK's rules, as the SDK does not tell its choice.
fn endpoint_of(config: &SdkConfig) -> Result<Option<String>> {
    let key = aws_types::service_config::ServiceConfigKey::builder();
    let key = key.service_id("S3").env("AWS_ENDPOINT_URL").profile("endpoint_url").build().ok();
    let of_service =
        config.service_config().zip(key).and_then(|(service, key)| service.load_config(key));
    let of_service = of_service.filter(|_| !config.get_origin("endpoint_url").is_client_config());
    // The SDK passes over a value that it cannot parse, and would then send the request to AWS.
    let of_variable = || env_var("AWS_ENDPOINT_URL").filter(|_| config.service_config().is_some());
    let ignores_variables = env_var("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS")
        .is_some_and(|it| it.eq_ignore_ascii_case("true"));
    let endpoint =
        (of_service.as_deref().or(config.endpoint_url()).and_then(crate::backend::trimmed))
            .or_else(|| of_variable().filter(|_| !ignores_variables));
    match endpoint {
        Some(url) if !url.starts_with("http://") && !url.starts_with("https://") => {
            Err(Error::invalid_input("the S3 endpoint does not begin with http:// or https://")
                .with_hint("check AWS_ENDPOINT_URL"))
        }
        endpoint => Ok(endpoint),
    }
}

impl LoadedConfig {
    fn regions(&self) -> MutexGuard<'_, Regions> {
        self.regions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn client(&self, bucket: &str, region: &str) -> Client {
        let Regions { clients, corrected, .. } = &mut *self.regions();
        let region = corrected.get(bucket).map_or(region, String::as_str);
        if let Some(client) = clients.get(region) {
            return client.clone();
        }
        let client =
            Client::from_conf(self.base.clone().region(Region::new(region.to_owned())).build());
        clients.entry(region.to_owned()).or_insert(client).clone()
    }

    pub async fn route(&self, bucket: &str, region: &str) -> Result<Arc<Route>> {
        {
            let Regions { corrected, routes, .. } = &*self.regions();
            let region = corrected.get(bucket).map_or(region, String::as_str);
            if let Some(route) = routes.get(bucket).filter(|route| route.region == region) {
                return Ok(route.clone());
            }
        }
        let client = self.client(bucket, region);
        let route = Box::pin(Route::find(&client, bucket, &self.credentials)).await?;
        let routes = &mut self.regions().routes;
        if routes.len() >= MAX_ROUTES {
            routes.clear();
        }
        routes.insert(bucket.to_owned(), route.clone());
        Ok(route)
    }

    pub fn correct_region(&self, bucket: &str, region: String) {
        self.regions().corrected.insert(bucket.to_owned(), region);
    }
}
