//! How to reach a storage account.

use std::fmt;
use std::sync::Arc;

use azure_storage::{ConnectionString, EndpointProtocol};
use futures::FutureExt;
use futures::future::BoxFuture;

use crate::error::{Error, Result};
use crate::stores::cloud::env_var;

pub type TokenProvider = Arc<dyn Fn() -> BoxFuture<'static, Result<String>> + Send + Sync>;

/// How an account's requests are authorised, as the user gives it.
#[derive(Clone)]
pub enum Credential {
    Key(String),
    Sas(String),
    Tokens(TokenProvider),
    Anonymous,
}

impl Credential {
    pub fn tokens<F>(provider: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String>> + Send + 'static,
    {
        Self::Tokens(Arc::new(move || provider().boxed()))
    }
}

/// A storage account's endpoint and credential, which is sent to that account alone.
#[derive(Clone)]
#[must_use]
pub struct AzureAccount {
    pub(super) name: String,
    pub(super) endpoint: Option<String>,
    /// The account's own credential. None means Entra ID.
    pub(super) credential: Option<Credential>,
}

impl AzureAccount {
    /// An account with Entra ID: its name in the public cloud, or its whole host in another.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), endpoint: None, credential: None }
    }

    /// The account, endpoint and credential that a connection string names.
    pub fn from_connection_string(text: &str) -> Result<Self> {
        // The SDK's own error would quote the text, and it refuses settings that it does not know.
        let invalid =
            |why: &str| Error::invalid_input(format!("the Azure connection string {why}"));
        let parsed = ConnectionString::new(text.trim().trim_matches(['"', '\'']));
        let parsed = parsed.map_err(|_| invalid("is not Name=value pairs with known names"))?;
        if parsed.use_development_storage == Some(true) {
            let name = azure_storage::EMULATOR_ACCOUNT;
            let endpoint = format!("http://127.0.0.1:10000/{name}");
            return Ok(Self::new(name).key(azure_storage::EMULATOR_ACCOUNT_KEY).endpoint(endpoint));
        }
        let name = parsed.account_name.or_else(|| account_in(parsed.blob_endpoint?));
        let name = name.ok_or_else(|| invalid("has no AccountName"))?;
        let scheme = if parsed.default_endpoints_protocol == Some(EndpointProtocol::Http) {
            "http"
        } else {
            "https"
        };
        let suffix = parsed.endpoint_suffix.unwrap_or("core.windows.net");
        let endpoint = parsed
            .blob_endpoint
            .map_or_else(|| format!("{scheme}://{name}.blob.{suffix}"), String::from);
        let key = parsed.account_key.map(|key| Credential::Key(key.into()));
        let credential = key.or(parsed.sas.map(|sas| Credential::Sas(sas.into())));
        Ok(Self { name: name.into(), endpoint: Some(endpoint), credential })
    }

    /// The URL of its blob service, for an emulator or a sovereign cloud.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Signs with the account's key.
    pub fn key(self, key: impl Into<String>) -> Self {
        Self { credential: Some(Credential::Key(key.into())), ..self }
    }

    /// Sends a shared access signature. Presigning is then unsupported.
    pub fn sas_token(self, token: impl Into<String>) -> Self {
        Self { credential: Some(Credential::Sas(token.into())), ..self }
    }

    /// Sends no credential, for public containers.
    pub fn anonymous(self) -> Self {
        Self { credential: Some(Credential::Anonymous), ..self }
    }

    /// Calls `provider` before each request for an Entra ID token with the scope
    /// `https://storage.azure.com/.default`. It should cache, as Azure's credential types do.
    pub fn tokens<F>(self, provider: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String>> + Send + 'static,
    {
        Self { credential: Some(Credential::tokens(provider)), ..self }
    }
}

impl AzureAccount {
    /// The name without any domain, as signatures have it.
    pub(super) fn short_name(&self) -> &str {
        self.name.split('.').next().unwrap_or_default()
    }

    pub(super) fn url(&self) -> String {
        let domain = if self.name.contains('.') { "" } else { ".blob.core.windows.net" };
        self.endpoint.clone().unwrap_or_else(|| format!("https://{}{domain}", self.name))
    }

    /// Whether this serves a path's account. One in another cloud is another account, whatever its name.
    pub(super) fn serves(&self, account: &str) -> bool {
        let is_its_host =
            || self.url().split('/').nth(2).is_some_and(|host| host.eq_ignore_ascii_case(account));
        self.name.eq_ignore_ascii_case(account) || (account.contains('.') && is_its_host())
    }
}

impl fmt::Debug for AzureAccount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("AzureAccount").field("name", &self.name).finish_non_exhaustive()
    }
}

/// The account's name in `https://NAME.blob.suffix`, or in an emulator's `http://host/NAME`.
fn account_in(endpoint: &str) -> Option<&str> {
    let address = endpoint.split_once("://")?.1.trim_end_matches('/');
    address.split_once('/').map(|(_, name)| name).or_else(|| Some(address.split_once(".blob.")?.0))
}

/// The accounts that variables name: the connection string's, then `AZURE_STORAGE_ACCOUNT`'s.
pub fn from_environment() -> Result<Vec<AzureAccount>> {
    let connected = env_var("AZURE_STORAGE_CONNECTION_STRING").map(|text| {
        AzureAccount::from_connection_string(&text)
            .map_err(|error| error.with_hint("check AZURE_STORAGE_CONNECTION_STRING"))
    });
    let named = env_var("AZURE_STORAGE_ACCOUNT").map(|name| {
        let sas = || env_var("AZURE_STORAGE_SAS_TOKEN").map(Credential::Sas);
        let credential = env_var("AZURE_STORAGE_KEY").map(Credential::Key).or_else(sas);
        Ok(AzureAccount { credential, ..AzureAccount::new(name) })
    });
    connected.into_iter().chain(named).collect()
}
