//! V4 signed URLs.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use google_cloud_auth::signer::Signer;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::credentials::from_library;
use super::object::{self, Object};
use crate::backend::Effort;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::{self, http, replies, to_base64};
use crate::values::Method;

const ALGORITHM: &str = "GOOG4-RSA-SHA256";

/// The service account that signs.
enum Account {
    /// One whose key is at hand, or the machine's own.
    Own(Signer),
    /// One that is impersonated, by its URL in the IAM API. Google's crate cannot sign for a federation.
    Impersonated(String),
}

fn unsigned<E: std::error::Error + 'static>(cause: E) -> Error {
    from_library(&cause, false)
}

impl Object {
    async fn signing_account(&self) -> Result<Option<Account>> {
        let credentials = &self.session.credentials;
        if let Some(url) = credentials.text("service_account_impersonation_url") {
            return Ok(Some(Account::Impersonated(
                url.trim_end_matches(":generateAccessToken").into(),
            )));
        } else if let Some(key) = credentials.key()? {
            return Ok(Some(Account::Own(key)));
        }
        self.cx.retry(Effort::Quick, |_| self.session.token(&self.cx)).await?;
        Ok(credentials.machine_signer().map(Account::Own))
    }

    /// Has IAM sign. The caller is the identity that impersonates or, for a federation, the account itself.
    async fn sign_blob(&self, account: &str, text: &str) -> Result<Vec<u8>> {
        let (session, cx) = (&self.session, &self.cx);
        let token = match session.credentials.impersonator() {
            Some(caller) => {
                Some(Arc::new(caller).fetch_token(cx.clone(), session.http.clone()).await?.value)
            }
            None => session.token(cx).await?,
        };
        let post = session.http.request(
            cx,
            reqwest::Method::POST,
            http::url(&format!("{account}:signBlob"))?,
        )?;
        let post =
            post.bearer_auth(token.unwrap_or_default()).header("content-type", "application/json");
        let response =
            http::send(post.body(json!({ "payload": to_base64(text) }).to_string())).await?;
        if !response.status().is_success() {
            return Err(object::failure(
                response,
                "that the identity may sign as the service account",
            )
            .await);
        }
        let reply: Value = object::parse(response).await?;
        let signature = reply["signedBlob"].as_str().and_then(|text| STANDARD.decode(text).ok());
        signature.ok_or_else(|| replies::malformed("it has no signature"))
    }

    pub async fn signed_url(&self, method: Method, lifetime: Duration) -> Result<String> {
        let endpoint = &self.session.endpoint;
        let resource = format!("/{}/{}", self.bucket, cloud::encode_path(self.path.key()));
        let account = match self.signing_account().await? {
            Some(account) => account,
            // An emulator checks no signature, and a public object needs none.
            None if self.session.is_anonymous && method == Method::Get => {
                return Ok(format!("{endpoint}{resource}"));
            }
            None => {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    "presigning needs a service account",
                )
                .with_hint("name its key in GOOGLE_APPLICATION_CREDENTIALS, or impersonate it"));
            }
        };
        let email = match &account {
            Account::Own(signer) => signer.client_email().await.map_err(unsigned)?,
            Account::Impersonated(url) => {
                url.rsplit('/').next().unwrap_or_default().replace("%40", "@")
            }
        };
        let now = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ").to_string();
        let scope = format!("{}/auto/storage/goog4_request", &now[..8]);
        let query = [
            ("X-Goog-Algorithm", ALGORITHM),
            ("X-Goog-Credential", &format!("{email}/{scope}")),
            ("X-Goog-Date", &now),
            ("X-Goog-Expires", &lifetime.as_secs().to_string()),
            ("X-Goog-SignedHeaders", "host"),
        ];
        let payer = self.session.payer.as_deref().map(|project| ("userProject", project));
        let query = cloud::encode_query(query.into_iter().chain(payer));
        let host = endpoint.split('/').nth(2).unwrap_or_default();
        let verb = if method == Method::Get { "GET" } else { "PUT" };
        let request = format!("{verb}\n{resource}\n{query}\nhost:{host}\n\nhost\nUNSIGNED-PAYLOAD");
        let signed =
            format!("{ALGORITHM}\n{now}\n{scope}\n{}", hex::encode(Sha256::digest(request)));
        let signature = match &account {
            Account::Own(signer) => signer.sign(&signed).await.map_err(unsigned)?.into(),
            Account::Impersonated(url) => {
                self.cx.retry(Effort::Quick, |_| self.sign_blob(url, &signed)).await?
            }
        };
        Ok(format!("{endpoint}{resource}?{query}&X-Goog-Signature={}", hex::encode(signature)))
    }
}
