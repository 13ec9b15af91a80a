//! One set of credentials and endpoint, and its SDK client for each region.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use aws_config::meta::region::ProvideRegion;
use aws_config::profile::ProfileFileRegionProvider;
use aws_config::provider_config::ProviderConfig;
use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_s3::Client;
use aws_sdk_s3::config::retry::RetryConfig;
use aws_sdk_s3::config::timeout::TimeoutConfig;
use aws_sdk_s3::config::{
    IdentityCache, RequestChecksumCalculation, ResponseChecksumValidation, SharedHttpClient,
    StalledStreamProtectionConfig,
};
use tokio::sync::OnceCell;

use super::credentials::Chain;
use super::payer::RequesterPays;
use super::route::Route;
use super::server::Server;
use super::settings::Settings;
use super::{connector, profiles};
use crate::backend::Context;
use crate::engine::wit::Guarantees;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::env_var;

/// The most routes that are cached. A service may be sent records of any number of buckets.
const MAX_ROUTES: usize = 1000;

/// An AWS configuration, given or from the environment, which is loaded on first use.
#[derive(Default)]
pub struct Account {
    pub settings: Settings,
    /// The region of the profile, once the files have been read for it.
    profile_region: OnceLock<Option<String>>,
    loaded: OnceCell<Result<LoadedConfig>>,
}

/// An account's resolved settings, and the clients made from them.
pub struct LoadedConfig {
    base: aws_sdk_s3::config::Builder,
    pub endpoint: Option<String>,
    /// Whether uploads carry checksums. Off for stores that refuse them:
    /// `AWS_REQUEST_CHECKSUM_CALCULATION=when_required`.
    pub sends_checksums: bool,
    /// Whether an upload in parts asks for a checksum of the whole, until a store refuses that.
    pub sends_whole_checksums: AtomicBool,
    /// Whether bytes are checked against an ETag that seems to be their MD5. Off for stores where it
    /// only seems so: `AWS_RESPONSE_CHECKSUM_VALIDATION=when_required`.
    pub checks_etags: bool,
    pub server: Server,
    is_path_style: bool,
    /// The source of credentials, unless there are none or the program has given its own.
    pub chain: Option<Chain>,
    /// Where the credentials come from, for errors.
    pub credentials: String,
    regions: Mutex<Regions>,
}

/// The cache of SDK clients by region, and of what is known of each bucket.
#[derive(Default)]
struct Regions {
    /// By region, and whether the bucket goes in the path.
    clients: HashMap<(String, bool), Client>,
    /// The true region by bucket, where the service has corrected a path's.
    corrected: HashMap<String, String>,
    /// The route of each bucket.
    routes: HashMap<String, Arc<Route>>,
}

impl Account {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// The configured region. It never asks instance metadata, since parsing makes no request.
    pub fn default_region(&self) -> Option<String> {
        let settings = &self.settings;
        let of_profile = || {
            let provider = settings
                .profile
                .iter()
                .fold(ProfileFileRegionProvider::builder(), |it, name| it.profile_name(name));
            // It only reads files, so nothing is waited for.
            Some(futures::FutureExt::now_or_never(provider.build().region())??.to_string())
        };
        settings.region.clone().or_else(|| match &settings.given {
            Some(config) => config.region().map(Region::to_string),
            None => (env_var("AWS_REGION").or_else(|| env_var("AWS_DEFAULT_REGION")))
                .or_else(|| self.profile_region.get_or_init(of_profile).clone()),
        })
    }

    pub async fn loaded(&self, cx: &Context) -> Result<&LoadedConfig> {
        self.loaded.get_or_init(|| Box::pin(self.load(cx))).await.as_ref().map_err(Clone::clone)
    }

    /// Whether the server is known to guarantee this. Before the first request, none is.
    pub fn guarantees(&self, wanted: Guarantees) -> bool {
        self.loaded.get().is_some_and(|it| it.as_ref().is_ok_and(|it| it.server.guarantees(wanted)))
    }

    /// The endpoint that a client without a configuration of its own would use.
    async fn usual_endpoint(&self, cx: &Context) -> Result<Option<String>> {
        let profile = self.settings.profile.clone();
        let usual = Self::new(Settings { profile, is_anonymous: true, ..Settings::default() });
        Ok(Box::pin(usual.load(cx)).await?.endpoint)
    }

    /// The SDK's configuration and, where that is the environment's, its source of credentials.
    async fn sdk_config(
        &self,
        cx: &Context,
        http: &SharedHttpClient,
    ) -> (SdkConfig, Option<Chain>) {
        let Settings { given, profile, is_anonymous, .. } = &self.settings;
        if let Some(config) = given {
            let mut config = config.to_builder();
            if *is_anonymous {
                config.set_credentials_provider(None);
            }
            return (config.build(), None);
        }
        let region = Region::new(self.default_region().unwrap_or_else(|| "us-east-1".into()));
        let loader = aws_config::defaults(BehaviorVersion::latest()).http_client(http.clone());
        let loader = profile.iter().fold(loader, |loader, name| loader.profile_name(name));
        let loader = loader.region(region.clone()).identity_cache(IdentityCache::no_cache());
        if *is_anonymous {
            return (loader.no_credentials().load().await, None);
        }
        let providers = ProviderConfig::without_region()
            .with_http_client(http.clone())
            .with_behavior_version(Some(BehaviorVersion::latest()));
        let chain = Chain::new(cx, providers, region, profile.clone());
        (loader.credentials_provider(chain.clone()).load().await, Some(chain))
    }

    async fn load(&self, cx: &Context) -> Result<LoadedConfig> {
        let (settings, http) = (&self.settings, connector::http_client(cx.tuning.connect_timeout));
        let profiles =
            settings.given.is_none().then(|| profiles::load(settings.profile.as_deref())).flatten();
        let profile = settings.named_profile(profiles.as_ref())?;
        let (config, chain) = self.sdk_config(cx, &http).await;
        let mut base = aws_sdk_s3::config::Builder::from(&config)
            .behavior_version(BehaviorVersion::latest())
            .http_client(config.http_client().unwrap_or(http))
            // Every cloud shares the client's own retries, timeouts and checksums.
            .retry_config(RetryConfig::disabled())
            .timeout_config(TimeoutConfig::disabled())
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
            .request_checksum_calculation(RequestChecksumCalculation::WhenRequired)
            .response_checksum_validation(ResponseChecksumValidation::WhenRequired);
        // A directory bucket takes ordinary credentials too, in place of a session's.
        base.set_disable_s3_express_session_auth(Some(true));
        if settings.is_anonymous {
            base.set_allow_no_auth();
        }
        if settings.pays {
            base = base.interceptor(RequesterPays);
        }
        let endpoint = match settings.endpoint_in(&config, profile)? {
            None if settings.takes_usual_endpoint => self.usual_endpoint(cx).await?,
            endpoint => endpoint,
        };
        let server = Server::at(endpoint.as_deref());
        base = base.interceptor(server.clone());
        base.set_endpoint_url(endpoint.clone());
        let is_virtual_hosted =
            |url: &String| settings.is_virtual_hosted_at(url, profiles.as_ref());
        let sends_checksums =
            config.request_checksum_calculation() != Some(RequestChecksumCalculation::WhenRequired);
        // A configuration that a program has built does not heed the variable by itself.
        let validation = config
            .response_checksum_validation()
            .or_else(|| env_var("AWS_RESPONSE_CHECKSUM_VALIDATION")?.parse().ok());
        Ok(LoadedConfig {
            checks_etags: validation != Some(ResponseChecksumValidation::WhenRequired),
            server,
            base,
            is_path_style: endpoint.as_ref().is_some_and(|url| !is_virtual_hosted(url)),
            endpoint,
            sends_checksums,
            sends_whole_checksums: true.into(),
            chain,
            credentials: settings.describe_credentials(),
            regions: Mutex::default(),
        })
    }
}

impl LoadedConfig {
    fn regions(&self) -> MutexGuard<'_, Regions> {
        self.regions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn client(&self, bucket: &str, region: &str) -> Result<Client> {
        let is_access_point = bucket.starts_with("arn:");
        if bucket.contains(':') && !is_access_point && self.endpoint.is_none() {
            let refusal = Error::new(
                ErrorKind::InvalidPath,
                "AWS has no tenants, and no colon in a bucket's name",
            );
            return Err(
                refusal.with_hint("name the server with --endpoint-url or AWS_ENDPOINT_URL")
            );
        }
        let Regions { clients, corrected, .. } = &mut *self.regions();
        let region = corrected.get(bucket).map_or(region, String::as_str);
        let is_path_style = self.is_path_style && !is_access_point;
        let client = clients.entry((region.to_owned(), is_path_style)).or_insert_with(|| {
            let config = self.base.clone().region(Region::new(region.to_owned()));
            Client::from_conf(config.force_path_style(is_path_style).build())
        });
        Ok(client.clone())
    }

    pub async fn route(&self, bucket: &str, region: &str) -> Result<Arc<Route>> {
        {
            let Regions { corrected, routes, .. } = &*self.regions();
            let region = corrected.get(bucket).map_or(region, String::as_str);
            if let Some(route) = routes.get(bucket).filter(|route| route.region == region) {
                return Ok(route.clone());
            }
        }
        let client = self.client(bucket, region)?;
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
