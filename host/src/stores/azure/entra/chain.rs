//! Finding the identity that the environment has. One that is set up and refused ends the search.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, UNIX_EPOCH};

use azure_identity::{
    ClientAssertionCredentialOptions, ClientSecretCredential, ClientSecretCredentialOptions,
    ManagedIdentityCredential, ManagedIdentityCredentialOptions, UserAssignedId,
    WorkloadIdentityCredential, WorkloadIdentityCredentialOptions,
};
use azure_identity_core::credentials::TokenCredential;
use serde_json::Value;

use super::transport::Transport;
use crate::backend::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::credential_cache::Issued;
use crate::stores::cloud::denials::readable_reason;
use crate::stores::cloud::http::Http;
use crate::stores::cloud::{env_var, metadata_is_off, replies, tool};

const SCOPE: &str = "https://storage.azure.com/.default";
const HINT: &str = "set AZURE_STORAGE_CONNECTION_STRING, or AZURE_STORAGE_ACCOUNT with AZURE_STORAGE_KEY or \
    AZURE_STORAGE_SAS_TOKEN, or run az login; a public container takes --no-sign-request, and the stand-in needs no account";

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Workload,
    Secret,
    AppService,
    VirtualMachine,
    Cli,
}

#[derive(Default)]
pub struct Chain {
    http: Arc<Http>,
    /// The source that has worked. No other is asked after it.
    chosen: OnceLock<Source>,
}

fn no_credentials(why: &str) -> Error {
    Error::new(ErrorKind::PermissionDenied, format!("no usable Azure credentials: {why}"))
        .with_hint(HINT)
}

fn required(name: &str) -> Result<String> {
    env_var(name).ok_or_else(|| no_credentials(&format!("{name} is not set")))
}

/// The source that variables set up, if they do.
fn configured() -> Result<Option<Source>> {
    let is_set = |name| env_var(name).is_some();
    let has_ids = is_set("AZURE_TENANT_ID") && is_set("AZURE_CLIENT_ID");
    let principal =
        [("AZURE_FEDERATED_TOKEN_FILE", Source::Workload), ("AZURE_CLIENT_SECRET", Source::Secret)];
    let principal =
        principal.into_iter().find(|(name, _)| has_ids && is_set(name)).map(|(_, source)| source);
    let Some(kind) = env_var("AZURE_CREDENTIAL_KIND") else {
        // Azure Arc has this endpoint too, and another protocol.
        let is_app = is_set("IDENTITY_ENDPOINT") && !is_set("IMDS_ENDPOINT");
        return Ok(principal.or(is_app.then_some(Source::AppService)));
    };
    Ok(Some(match &*kind.replace(' ', "").to_lowercase() {
        "environment" => principal.unwrap_or(Source::Secret),
        "workloadidentity" => Source::Workload,
        "clientsecret" => Source::Secret,
        "appservice" => Source::AppService,
        "virtualmachine" => Source::VirtualMachine,
        "azurecli" => Source::Cli,
        _ => return Err(no_credentials(&format!("AZURE_CREDENTIAL_KIND cannot be {kind:?}"))),
    }))
}

/// The failure that our transport has passed through the SDK, or else the SDK's own.
fn from_sdk(cause: azure_identity_core::Error) -> Error {
    let own = replies::causes(&cause).find_map(|cause| cause.downcast_ref::<Error>()).cloned();
    own.unwrap_or_else(|| no_credentials(&readable_reason(&cause.to_string())))
}

/// Asks `az` itself, as the SDK cannot read what versions before 2.54 print.
async fn from_cli() -> Result<Issued<String>> {
    let arguments = ["account", "get-access-token", "--output", "json", "--scope", SCOPE];
    let output =
        tool::run("az", &arguments).await.ok_or_else(|| no_credentials("none were found"))?;
    let output = output.map_err(|reason| no_credentials(&format!("az says: {reason}")))?;
    let reply: Value = serde_json::from_slice(&output).unwrap_or_default();
    let token =
        reply["accessToken"].as_str().ok_or_else(|| no_credentials("az gave no token"))?.to_owned();
    Ok(
        match reply["expires_on"]
            .as_u64()
            .and_then(|end| UNIX_EPOCH.checked_add(Duration::from_secs(end)))
        {
            None => Issued::without_expiry(token),
            end => Issued::new(token, end),
        },
    )
}

impl Chain {
    pub async fn fetch(self: Arc<Self>, cx: Context) -> Result<Issued<String>> {
        let settled =
            self.chosen.get().copied().map_or_else(configured, |source| Ok(Some(source)))?;
        if let Some(source) = settled {
            return self.fetch_from(source, &cx).await;
        }
        if !metadata_is_off() {
            match self.fetch_from(Source::VirtualMachine, &cx).await {
                // This machine has no such service, or no identity in it.
                Err(error)
                    if error.reply().status.is_none() || !error.is(ErrorKind::Unavailable) => {}
                answer => return answer,
            }
        }
        self.fetch_from(Source::Cli, &cx).await
    }

    async fn fetch_from(&self, source: Source, cx: &Context) -> Result<Issued<String>> {
        let issued = match self.credential(source, cx)? {
            Some(credential) => {
                let token = credential.get_token(&[SCOPE], None).await.map_err(from_sdk)?;
                Issued::new(token.token.secret().into(), Some(token.expires_on.into()))
            }
            None => from_cli().await?,
        };
        self.chosen.get_or_init(|| source);
        Ok(issued)
    }

    /// The SDK's credential. It is made anew each time, so that it has no token or file cached.
    fn credential(&self, source: Source, cx: &Context) -> Result<Option<Arc<dyn TokenCredential>>> {
        let client_options = Transport::new(source, self.http.clone(), cx)?.into_options();
        Ok(Some(match source {
            Source::Cli => return Ok(None),
            Source::Workload => {
                let credential_options = ClientAssertionCredentialOptions { client_options };
                let options =
                    WorkloadIdentityCredentialOptions { credential_options, ..Default::default() };
                WorkloadIdentityCredential::new(Some(options)).map_err(from_sdk)?
            }
            Source::Secret => {
                let (tenant, id) = (required("AZURE_TENANT_ID")?, required("AZURE_CLIENT_ID")?);
                let (secret, options) = (
                    required("AZURE_CLIENT_SECRET")?,
                    ClientSecretCredentialOptions { client_options },
                );
                ClientSecretCredential::new(&tenant, id, secret.into(), Some(options))
                    .map_err(from_sdk)?
            }
            Source::AppService | Source::VirtualMachine => {
                let user_assigned_id = env_var("AZURE_CLIENT_ID").map(UserAssignedId::ClientId);
                let options = ManagedIdentityCredentialOptions { user_assigned_id, client_options };
                ManagedIdentityCredential::new(Some(options)).map_err(from_sdk)?
            }
        }))
    }
}
