//! The endpoint and the credentials.

use std::sync::Arc;

use gcp_auth::{
    ConfigDefaultCredentials, CustomServiceAccount, GCloudAuthorizedUser, TokenProvider,
};
use tokio::sync::OnceCell;

use crate::backends::cloud::http::{self, Http};
use crate::backends::cloud::{metadata_is_off, replies, setting};
use crate::{Error, ErrorKind, Result, user_dirs};

const SERVICE: &str = "https://storage.googleapis.com";
const SCOPE: &str = "https://www.googleapis.com/auth/devstorage.read_write";
const KEY_FILE: &str = "GOOGLE_APPLICATION_CREDENTIALS";

pub struct ServiceAccount {
    pub email: String,
    pub key: Arc<CustomServiceAccount>,
}

pub struct Session {
    pub endpoint: String,
    pub is_emulator: bool,
    pub service_account: Option<ServiceAccount>,
    pub http: Http,
    tokens: OnceCell<Arc<dyn TokenProvider>>,
}

fn no_credentials(why: &str) -> Error {
    Error::new(ErrorKind::PermissionDenied, format!("no usable Google credentials: {why}"))
        .with_hint(format!("set {KEY_FILE}, or run gcloud auth application-default login; the stand-in needs no account"))
}

impl ServiceAccount {
    /// The parser's own errors could quote the key.
    fn parse(json: &str) -> Result<Self> {
        let json = json.trim_start_matches('\u{feff}');
        let parsed = serde_json::from_str::<serde_json::Value>(json).ok().and_then(|value| {
            let key = Arc::new(CustomServiceAccount::from_json(json).ok()?);
            Some(Self { email: value.get("client_email")?.as_str()?.to_owned(), key })
        });
        parsed.ok_or_else(|| no_credentials("the key file is not a service account's JSON key"))
    }
}

impl Session {
    pub fn new(emulator: Option<String>, service_account: Option<&str>) -> Result<Self> {
        let emulator = emulator.or_else(|| setting("STORAGE_EMULATOR_HOST"));
        let emulator =
            emulator.map(|host| if host.contains("://") { host } else { format!("http://{host}") });
        let json = match (service_account, user_dirs::from_variable(KEY_FILE)) {
            (Some(json), _) => Some(json.to_owned()),
            (None, Some(file)) => Some(
                std::fs::read_to_string(&file)
                    .map_err(|cause| no_credentials(&format!("{}: {cause}", file.display())))?,
            ),
            (None, None) => None,
        };
        Ok(Self {
            endpoint: http::parse_endpoint(emulator.as_deref().unwrap_or(SERVICE))?,
            is_emulator: emulator.is_some(),
            service_account: json.as_deref().map(ServiceAccount::parse).transpose()?,
            http: Http::default(),
            tokens: OnceCell::new(),
        })
    }

    /// The provider caches tokens, and renews them before they expire.
    pub async fn token(&self) -> Result<Option<String>> {
        if self.is_emulator {
            return Ok(None);
        }
        let token = self
            .tokens
            .get_or_try_init(|| Box::pin(self.find_provider()))
            .await?
            .token(&[SCOPE])
            .await;
        Ok(Some(
            token
                .map_err(|cause| no_credentials(&replies::root_cause(&cause)))?
                .as_str()
                .to_owned(),
        ))
    }

    async fn find_provider(&self) -> Result<Arc<dyn TokenProvider>> {
        if let Some(account) = &self.service_account {
            return Ok(account.key.clone());
        }
        let found: Option<Arc<dyn TokenProvider>> = if !metadata_is_off() {
            gcp_auth::provider().await.ok()
        } else if let Ok(user) = ConfigDefaultCredentials::new().await {
            Some(Arc::new(user))
        } else {
            GCloudAuthorizedUser::new().await.ok().map(|user| Arc::new(user) as _)
        };
        found.ok_or_else(|| no_credentials("none were found"))
    }
}
