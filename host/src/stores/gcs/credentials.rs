//! Google's application default credentials.
//!
//! gcp_auth signs, and asks the metadata server. Its own token requests are not used, as they pass
//! by `HTTPS_PROXY`.

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use gcp_auth::{CustomServiceAccount, MetadataServiceAccount, TokenProvider};
use reqwest::Method;
use serde_json::{Value, json};

use crate::backend::{Context, trimmed};
use crate::error::{Error, ErrorKind, Result};
use crate::os::user_dirs;
use crate::stores::cloud::http::{self, Http};
use crate::stores::cloud::tokens::Token;
use crate::stores::cloud::{encode_query, metadata_is_off, replies};

const SCOPE: &str = "https://www.googleapis.com/auth/devstorage.read_write";
const TOKEN_URL: &str = "https://oauth2.googleapis.com/token";
const KEY_FILE: &str = "GOOGLE_APPLICATION_CREDENTIALS";

/// How long a token from `gcloud` is used. It gives out its cached token until five minutes before
/// that expires.
const GCLOUD_LIFETIME: Duration = Duration::from_secs(4 * 60);

/// Where access tokens come from.
pub enum Credentials {
    ServiceAccount(Box<ServiceAccount>),
    /// A user's login, as `gcloud auth application-default login` leaves it.
    User {
        token_url: String,
        grant: String,
    },
    /// The machine's credentials: the metadata server's, else `gcloud`'s.
    Machine,
}

pub struct ServiceAccount {
    pub email: String,
    key: CustomServiceAccount,
    token_url: String,
}

fn no_credentials(why: &str) -> Error {
    Error::new(ErrorKind::PermissionDenied, format!("no usable Google credentials: {why}"))
        .with_hint(format!("set {KEY_FILE}, or run gcloud auth application-default login; the stand-in needs no account"))
}

impl Credentials {
    pub fn from_environment() -> Result<Option<Self>> {
        user_dirs::from_variable(KEY_FILE).map(|file| Self::read(&file)).transpose()
    }

    pub fn from_user_or_machine() -> Result<Self> {
        let home = || Some(std::env::home_dir()?.join(".config/gcloud"));
        let folder = user_dirs::from_variable("CLOUDSDK_CONFIG").or_else(home);
        let file = folder.map(|folder| folder.join("application_default_credentials.json"));
        file.filter(|file| file.exists()).map_or(Ok(Self::Machine), |file| Self::read(&file))
    }

    fn read(file: &Path) -> Result<Self> {
        let unreadable = |cause| no_credentials(&format!("{}: {cause}", file.display()));
        Self::parse(&std::fs::read_to_string(file).map_err(unreadable)?)
    }

    /// Parses a credentials file. The parsers' own errors are dropped, as they could quote the key.
    pub fn parse(json: &str) -> Result<Self> {
        let json = json.trim_start_matches('\u{feff}');
        let file: Value = serde_json::from_str(json).unwrap_or_default();
        let text = |name| file.get(name)?.as_str();
        let token_url = || text("token_uri").unwrap_or(TOKEN_URL).to_owned();
        let user = || {
            let grant = encode_query([
                ("grant_type", "refresh_token"),
                ("client_id", text("client_id")?),
                ("client_secret", text("client_secret")?),
                ("refresh_token", text("refresh_token")?),
            ]);
            Some(Self::User { token_url: token_url(), grant })
        };
        let account = || {
            let (email, key) =
                (text("client_email")?.into(), CustomServiceAccount::from_json(json).ok()?);
            Some(Self::ServiceAccount(Box::new(ServiceAccount {
                email,
                key,
                token_url: token_url(),
            })))
        };
        let parsed = if text("type") == Some("authorized_user") { user() } else { account() };
        parsed.ok_or_else(|| {
            no_credentials("the file holds neither a service account's key nor a user's login")
        })
    }

    pub async fn fetch_token(&self, cx: &Context, http: &Http) -> Result<Token> {
        match self {
            Self::ServiceAccount(account) => {
                exchange(cx, http, &account.token_url, account.grant()?).await
            }
            Self::User { token_url, grant } => exchange(cx, http, token_url, grant.clone()).await,
            Self::Machine => match from_metadata().await {
                Some(token) => Ok(token),
                None => from_gcloud().await.ok_or_else(|| no_credentials("none were found")),
            },
        }
    }
}

impl ServiceAccount {
    pub fn sign(&self, text: &str) -> Result<Vec<u8>> {
        let signature = self.key.signer().sign(text.as_bytes());
        signature.map_err(|cause| Error::new(ErrorKind::Other, format!("signing failed: {cause}")))
    }

    fn grant(&self) -> Result<String> {
        let now = jiff::Timestamp::now().as_second();
        let claims = json!({ "iss": self.email, "scope": SCOPE, "aud": self.token_url, "iat": now, "exp": now + 3000 });
        let parts = [json!({ "alg": "RS256", "typ": "JWT" }), claims];
        let signed = parts.map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let assertion = format!("{signed}.{}", URL_SAFE_NO_PAD.encode(self.sign(&signed)?));
        Ok(encode_query([
            ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
            ("assertion", &assertion),
        ]))
    }
}

async fn exchange(cx: &Context, client: &Http, url: &str, grant: String) -> Result<Token> {
    let post = client.request(cx, Method::POST, http::url(url)?)?;
    let response =
        http::send(post.header("content-type", "application/x-www-form-urlencoded").body(grant))
            .await?;
    let status = response.status().as_u16();
    let reply: Value = serde_json::from_slice(&http::bytes(response).await?).unwrap_or_default();
    match (reply["access_token"].as_str(), reply["expires_in"].as_u64()) {
        (Some(secret), Some(seconds @ ..=31_536_000)) => Ok(Token {
            secret: secret.into(),
            expires: SystemTime::now() + Duration::from_secs(seconds),
        }),
        _ if matches!(status, 400..=407) => {
            let code = reply["error"].as_str().unwrap_or("no reason given");
            Err(no_credentials(&format!("the token server refused them ({code})")))
        }
        _ => {
            Err(replies::malformed(format!("the token server answered {status} and gave no token")))
        }
    }
}

async fn from_metadata() -> Option<Token> {
    if metadata_is_off() {
        return None;
    }
    let token = MetadataServiceAccount::new().await.ok()?.token(&[SCOPE]).await.ok()?;
    let expires = UNIX_EPOCH + Duration::from_secs(token.expires_at().as_second().try_into().ok()?);
    Some(Token { secret: token.as_str().into(), expires })
}

async fn from_gcloud() -> Option<Token> {
    let mut gcloud = tokio::process::Command::new("gcloud");
    gcloud.args(["auth", "print-access-token", "--quiet"]).stdin(std::process::Stdio::null());
    let output = gcloud.kill_on_drop(true).output().await.ok().filter(|it| it.status.success())?;
    let secret = trimmed(std::str::from_utf8(&output.stdout).ok()?)?;
    Some(Token { secret, expires: SystemTime::now() + GCLOUD_LIFETIME })
}
