//! Google's application default credentials.
//!
//! Google's own crate does federation, impersonation, the metadata server and signing with a key. The
//! two plain grants are exchanged here, since that crate does not tell when a token expires.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use google_cloud_auth::credentials::{
    AccessTokenCredentials, external_account, external_account_authorized_user, impersonated, mds,
    service_account,
};
use google_cloud_auth::signer::Signer;
use reqwest::Method;
use serde_json::{Value, json};

use crate::backend::{Context, trimmed};
use crate::error::{Error, ErrorKind, NO_CREDENTIALS, Result};
use crate::os::user_dirs;
use crate::stores::cloud::credential_cache::Issued;
use crate::stores::cloud::denials::readable_reason;
use crate::stores::cloud::http::{self, Http};
use crate::stores::cloud::{encode_query, env_var, metadata_is_off, replies, tool};

/// Reading ACLs and changing metadata need more than `read_write`.
const SCOPE: &str = "https://www.googleapis.com/auth/devstorage.full_control";
const TOKEN_URL: &str = "https://oauth2.googleapis.com/token";
const KEY_FILE: &str = "GOOGLE_APPLICATION_CREDENTIALS";
/// How long a machine may take to show that it has a metadata server.
const METADATA_TIMEOUT: Duration = Duration::from_secs(3);

/// Where access tokens come from.
pub enum Credentials {
    /// A key, a user's login, a federation or an impersonation.
    File(Value),
    /// The metadata server's or else `gcloud`'s, and whether it was the server's that have worked.
    Machine(OnceLock<bool>),
}

fn no_credentials(why: &str) -> Error {
    let hint = format!(
        "set {KEY_FILE}, or run gcloud auth application-default login; a public bucket takes --no-sign-request, and the stand-in needs no account"
    );
    Error::new(ErrorKind::PermissionDenied, format!("no usable Google credentials: {why}"))
        .with_code(NO_CREDENTIALS)
        .with_hint(hint)
}

/// The parsers' own errors are dropped, as they could quote the key.
fn unreadable<E>(_: E) -> Error {
    no_credentials(
        "the file holds no service account's key, user's login, federation or impersonation",
    )
}

/// Google's crate takes its TLS from the process, and panics where that has none.
#[allow(deprecated, reason = "every other connection uses ring, which builds without CMake")]
fn set_up_tls() {
    let _ = rustls::crypto::ring::default_provider().install_default();
}

/// Converts a failure of Google's crate, which quotes the token server's reply.
pub fn from_library(cause: &(dyn std::error::Error + 'static), is_transient: bool) -> Error {
    let said = Vec::from_iter(replies::causes(cause).map(ToString::to_string)).join(" ");
    let reply = said.split_once("body=<").and_then(|(_, rest)| {
        serde_json::Deserializer::from_str(rest).into_iter::<Value>().next()?.ok()
    });
    let reason = reply
        .as_ref()
        .and_then(reason_in)
        .unwrap_or_else(|| readable_reason(&replies::root_cause(cause)));
    match is_transient {
        true => Error::new(ErrorKind::Unavailable, format!("the token server failed: {reason}")),
        false => no_credentials(&format!("they were refused ({reason})")),
    }
}

fn reason_in(reply: &Value) -> Option<String> {
    let parts =
        ["/error", "/error_description", "/error/message"].map(|at| reply.pointer(at)?.as_str());
    Some(readable_reason(&Vec::from_iter(parts.into_iter().flatten()).join(": ")))
        .filter(|it| !it.is_empty())
}

async fn token_of<E>(built: Result<AccessTokenCredentials, E>) -> Result<Issued<String>> {
    let token = built.map_err(unreadable)?.access_token().await;
    Ok(Issued::without_expiry(
        token.map_err(|cause| from_library(&cause, cause.is_transient()))?.token,
    ))
}

impl Credentials {
    pub fn from_environment() -> Result<Option<Self>> {
        user_dirs::from_variable(KEY_FILE).map(|file| Self::read(&file)).transpose()
    }

    pub fn from_user_or_machine() -> Result<Self> {
        let home = || Some(std::env::home_dir()?.join(".config/gcloud"));
        let folder = user_dirs::from_variable("CLOUDSDK_CONFIG").or_else(home);
        let file = folder.map(|folder| folder.join("application_default_credentials.json"));
        file.filter(|file| file.exists())
            .map_or(Ok(Self::Machine(OnceLock::new())), |file| Self::read(&file))
    }

    fn read(file: &Path) -> Result<Self> {
        let unreadable = |cause| no_credentials(&format!("{}: {cause}", file.display()));
        Self::parse(&std::fs::read_to_string(file).map_err(unreadable)?)
    }

    pub fn parse(json: &str) -> Result<Self> {
        let file: Value =
            serde_json::from_str(json.trim_start_matches('\u{feff}')).map_err(unreadable)?;
        if file["type"].is_string() || file["private_key"].is_string() {
            Ok(Self::File(file))
        } else {
            Err(unreadable(()))
        }
    }

    /// A member of the file.
    pub fn text(&self, name: &str) -> Option<&str> {
        if let Self::File(file) = self { file[name].as_str() } else { None }
    }

    /// The signer of a service account's key, where the file is one.
    pub fn key(&self) -> Result<Option<Signer>> {
        let Self::File(file) = self else { return Ok(None) };
        if !file["private_key"].is_string() {
            return Ok(None);
        }
        set_up_tls();
        // The crate demands members that a key can do without.
        let mut key = json!({ "private_key_id": "", "project_id": "" });
        key.as_object_mut()
            .into_iter()
            .for_each(|key| key.extend(file.as_object().cloned().unwrap_or_default()));
        service_account::Builder::new(key).build_signer().map(Some).map_err(unreadable)
    }

    /// The signer of the machine's service account, once that has given a token.
    pub fn machine_signer(&self) -> Option<Signer> {
        let is_server = matches!(self, Self::Machine(is_server) if is_server.get() == Some(&true));
        is_server.then(|| mds::Builder::default().build_signer().ok()).flatten()
    }

    /// The identity that impersonates, where the file is an impersonation.
    pub fn impersonator(&self) -> Option<Self> {
        let Self::File(file) = self else { return None };
        Some(Self::File(file.get("source_credentials")?.clone()))
    }

    pub async fn fetch_token(
        self: Arc<Self>,
        cx: Context,
        http: Arc<Http>,
    ) -> Result<Issued<String>> {
        set_up_tls();
        let file = match &*self {
            Self::File(file) => file.clone(),
            Self::Machine(is_server) => return from_machine(is_server).await,
        };
        let (url, text) = (self.text("token_uri").unwrap_or(TOKEN_URL), |name| {
            self.text(name).ok_or_else(|| unreadable(()))
        });
        let grant = match self.text("type").unwrap_or_default() {
            "external_account" => {
                return token_of(
                    external_account::Builder::new(file).build_access_token_credentials(),
                )
                .await;
            }
            "external_account_authorized_user" => {
                return token_of(
                    external_account_authorized_user::Builder::new(file)
                        .build_access_token_credentials(),
                )
                .await;
            }
            "impersonated_service_account" => {
                return token_of(impersonated::Builder::new(file).build_access_token_credentials())
                    .await;
            }
            "authorized_user" => encode_query([
                ("grant_type", "refresh_token"),
                ("client_id", text("client_id")?),
                ("client_secret", text("client_secret")?),
                ("refresh_token", text("refresh_token")?),
            ]),
            _ => {
                signed_grant(
                    &self.key()?.ok_or_else(|| unreadable(()))?,
                    text("client_email")?,
                    url,
                )
                .await?
            }
        };
        exchange(&cx, &http, url, grant).await
    }
}

async fn signed_grant(key: &Signer, email: &str, token_url: &str) -> Result<String> {
    let now = jiff::Timestamp::now().as_second();
    let claims =
        json!({ "iss": email, "scope": SCOPE, "aud": token_url, "iat": now, "exp": now + 3000 });
    let parts = [json!({ "alg": "RS256", "typ": "JWT" }), claims];
    let signed = parts.map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let signature = key.sign(&signed).await.map_err(unreadable)?;
    let assertion = format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature));
    Ok(encode_query([
        ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
        ("assertion", &assertion),
    ]))
}

async fn exchange(cx: &Context, client: &Http, url: &str, grant: String) -> Result<Issued<String>> {
    let post = client.request(cx, Method::POST, http::url(url)?)?;
    let response =
        http::send(post.header("content-type", "application/x-www-form-urlencoded").body(grant))
            .await?;
    let status = response.status().as_u16();
    let reply: Value = serde_json::from_slice(&http::bytes(response).await?).unwrap_or_default();
    match (reply["access_token"].as_str(), reply["expires_in"].as_u64()) {
        (Some(secret), Some(seconds @ ..=31_536_000)) => {
            Ok(Issued::new(secret.into(), Some(SystemTime::now() + Duration::from_secs(seconds))))
        }
        _ if matches!(status, 400..=407) => {
            let reason = reason_in(&reply).unwrap_or_else(|| "no reason given".into());
            Err(no_credentials(&format!("the token server refused them ({reason})")))
        }
        _ => {
            Err(replies::malformed(format!("the token server answered {status} and gave no token")))
        }
    }
}

/// The metadata server's token, or `gcloud`'s where there is no such server. Once either has worked, the
/// other is not asked.
async fn from_machine(is_server: &OnceLock<bool>) -> Result<Issued<String>> {
    let from_server = || token_of(mds::Builder::default().build_access_token_credentials());
    if is_server.get() == Some(&true) || env_var("GCE_METADATA_HOST").is_some() {
        return from_server().await.inspect(|_| _ = is_server.set(true));
    } else if is_server.get().is_none()
        && !metadata_is_off()
        && let Ok(Ok(token)) = tokio::time::timeout(METADATA_TIMEOUT, from_server()).await
    {
        _ = is_server.set(true);
        return Ok(token);
    }
    let output = tool::run("gcloud", &["auth", "print-access-token", "--quiet"]).await;
    let output = output.ok_or_else(|| no_credentials("none were found"))?;
    let output = output.map_err(|reason| no_credentials(&format!("gcloud says: {reason}")))?;
    let token = trimmed(&String::from_utf8_lossy(&output))
        .ok_or_else(|| no_credentials("gcloud gave no token"))?;
    _ = is_server.set(false);
    Ok(Issued::without_expiry(token))
}
