//! The endpoint, and the token for it.

use std::sync::{Arc, OnceLock};

use super::credentials::Credentials;
use crate::backend::Context;
use crate::error::{Error, Result};
use crate::stores::cloud::credential_cache::CredentialCache;
use crate::stores::cloud::http::{self, Http};
use crate::stores::cloud::{env_var, host_of};

const SERVICE: &str = "https://storage.googleapis.com";
const PROJECT_VARIABLES: [&str; 2] = ["GOOGLE_CLOUD_PROJECT", "CLOUDSDK_CORE_PROJECT"];

/// What a program or the command sets.
#[derive(Default)]
pub struct Settings {
    pub emulator: Option<String>,
    pub credentials: Option<String>,
    pub is_anonymous: bool,
    pub pays: bool,
}

/// The endpoint, credentials and HTTP client that all requests share.
pub struct Session {
    pub endpoint: String,
    /// Whether that is Google's own. An emulator may ignore conditions.
    pub is_google: bool,
    /// Whether requests go without a token, as they do to an emulator.
    pub is_anonymous: bool,
    /// The project that pays for requests, where that is not the bucket's.
    pub payer: Option<String>,
    pub http: Arc<Http>,
    pub credentials: Arc<Credentials>,
    tokens: CredentialCache<String>,
}

impl Session {
    pub fn new(settings: &Settings) -> Result<Self> {
        let emulator = settings.emulator.clone().or_else(|| env_var("STORAGE_EMULATOR_HOST"));
        let emulator =
            emulator.map(|host| if host.contains("://") { host } else { format!("http://{host}") });
        let is_anonymous = settings.is_anonymous || emulator.is_some();
        let named = match &settings.credentials {
            _ if settings.is_anonymous => None,
            Some(json) => Some(Credentials::parse(json)?),
            None => Credentials::from_environment()?,
        };
        let credentials = match named {
            Some(credentials) => credentials,
            None if is_anonymous => Credentials::Machine(OnceLock::new()),
            None => Credentials::from_user_or_machine()?,
        };
        let endpoint = emulator.or_else(|| env_var("CLOUDSDK_API_ENDPOINT_OVERRIDES_STORAGE"));
        let endpoint = http::parse_endpoint(endpoint.as_deref().unwrap_or(SERVICE))?;
        let mut session = Self {
            endpoint: endpoint.trim_end_matches("/storage/v1").into(),
            is_google: host_of(&endpoint).ends_with(".googleapis.com"),
            is_anonymous,
            payer: None,
            http: Arc::default(),
            credentials: credentials.into(),
            tokens: CredentialCache::default(),
        };
        if settings.pays {
            session.payer =
                Some(env_var("GOOGLE_CLOUD_QUOTA_PROJECT").map_or_else(|| session.project(), Ok)?);
        }
        Ok(session)
    }

    /// The project whose buckets are listed and made.
    pub fn project(&self) -> Result<String> {
        let of_file =
            || ["project_id", "quota_project_id"].iter().find_map(|it| self.credentials.text(it));
        let found =
            PROJECT_VARIABLES.into_iter().find_map(env_var).or_else(|| of_file().map(String::from));
        found.ok_or_else(|| {
            Error::invalid_input("this needs a Google Cloud project")
                .with_hint("set GOOGLE_CLOUD_PROJECT")
        })
    }

    pub async fn token(&self, cx: &Context) -> Result<Option<String>> {
        if self.is_anonymous {
            return Ok(None);
        }
        let fetch =
            || Box::pin(self.credentials.clone().fetch_token(cx.clone(), self.http.clone()));
        self.tokens.get(cx, fetch).await.map(Some)
    }

    /// Drops a token that the service has rejected. False if there is no other.
    pub fn reject(&self, used: &String) -> bool {
        self.tokens.reject(used)
    }
}
