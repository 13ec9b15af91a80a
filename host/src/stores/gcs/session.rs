//! The endpoint, and the token for it.

use super::credentials::{Credentials, ServiceAccount};
use crate::backend::Context;
use crate::error::Result;
use crate::stores::cloud::env_var;
use crate::stores::cloud::http::{self, Http};
use crate::stores::cloud::tokens::TokenCache;

const SERVICE: &str = "https://storage.googleapis.com";

/// The endpoint, credentials and HTTP client that all requests share.
pub struct Session {
    pub endpoint: String,
    pub is_emulator: bool,
    pub http: Http,
    credentials: Credentials,
    tokens: TokenCache,
}

impl Session {
    pub fn new(emulator: Option<String>, service_account: Option<&str>) -> Result<Self> {
        let emulator = emulator.or_else(|| env_var("STORAGE_EMULATOR_HOST"));
        let emulator =
            emulator.map(|host| if host.contains("://") { host } else { format!("http://{host}") });
        let named = match service_account {
            Some(json) => Some(Credentials::parse(json)?),
            None => Credentials::from_environment()?,
        };
        let credentials = match named {
            Some(credentials) => credentials,
            None if emulator.is_some() => Credentials::Machine,
            None => Credentials::from_user_or_machine()?,
        };
        Ok(Self {
            endpoint: http::parse_endpoint(emulator.as_deref().unwrap_or(SERVICE))?,
            is_emulator: emulator.is_some(),
            http: Http::default(),
            credentials,
            tokens: TokenCache::default(),
        })
    }

    pub fn service_account(&self) -> Option<&ServiceAccount> {
        match &self.credentials {
            Credentials::ServiceAccount(account) => Some(account),
            _ => None,
        }
    }

    pub async fn token(&self, cx: &Context) -> Result<Option<String>> {
        if self.is_emulator {
            return Ok(None);
        }
        let fetch = Box::pin(self.credentials.fetch_token(cx, &self.http));
        Ok(Some(self.tokens.get(fetch).await?.secret))
    }
}
