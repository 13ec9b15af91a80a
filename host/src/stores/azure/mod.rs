//! Azure Blob Storage.
//!
//! The SDKs make SAS URLs and fetch Entra ID tokens. The typed operations are not
//! used: they cannot read an empty blob, and drop version ids, encoded names and `Retry-After`.
//! None of its types leave this folder.

mod account;
mod blob;
mod blocks;
mod containers;
mod copy;
mod entra;
mod folders;
mod list;
mod read;
mod sas;
mod session;
mod shared_key;
mod storage;
mod tags;
mod write;
mod xml;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub use self::account::AzureAccount;
use self::blob::Blob;
use self::entra::EntraId;
use self::session::Session;
use super::cloud::http::Http;
use super::cloud::{self, header_text, host_of};
use crate::backend::{
    Backend, Body, Context, DeleteRequest, Digest, Download, Page, PageRequest, Properties,
    ReadRequest, Storage, Traits, WriteRequest, async_trait,
};
use crate::error::{Error, Result, found};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Method, Pairs, Stat, Written};

/// The domains of the service in the public cloud and the sovereign ones.
const DOMAINS: [&str; 4] = [
    ".core.windows.net",
    ".storage.azure.net",
    ".core.chinacloudapi.cn",
    ".core.usgovcloudapi.net",
];
const DEFAULT_ACCOUNT: &str = "IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_STORAGE_ACCOUNT";

/// The back end for `az://`. An account that it is not given is set up by
/// `AZURE_STORAGE_CONNECTION_STRING`, or `AZURE_STORAGE_ACCOUNT` with `AZURE_STORAGE_KEY` or
/// `AZURE_STORAGE_SAS_TOKEN`, where they name it, and otherwise uses Entra ID.
///
/// ```
/// use blob_path::backends::{Azure, AzureAccount};
/// use blob_path::{Client, Kind};
///
/// let azure = Azure::default().account(AzureAccount::new("acme").sas_token("sv=2022-11-02&sig=..."));
/// let client = Client::builder().backend(Kind::AZURE, azure).build()?;
/// # Ok::<(), blob_path::Error>(())
/// ```
#[derive(Default)]
pub struct Azure {
    given: Vec<AzureAccount>,
    tokens: Option<account::Credential>,
    is_anonymous: bool,
    identity: Arc<EntraId>,
    sessions: Mutex<HashMap<String, Arc<Session>>>,
    http: Arc<Http>,
}

impl Azure {
    /// Sets up one account. The first one given is the default for `az://container/key`.
    #[must_use]
    pub fn account(mut self, account: AzureAccount) -> Self {
        self.given.push(account);
        self
    }

    /// Gives Entra ID tokens for every account that has no credential of its own. See
    /// [`AzureAccount::tokens`].
    #[must_use]
    pub fn tokens<F>(mut self, provider: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String>> + Send + 'static,
    {
        self.tokens = Some(account::Credential::tokens(provider));
        self
    }

    /// Sends no credential to any account, for public containers.
    #[must_use]
    pub fn anonymous(self) -> Self {
        Self { is_anonymous: true, ..self }
    }

    fn session(&self, name: &str) -> Result<Arc<Session>> {
        let mut sessions = self.sessions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(session) = sessions.get(name) {
            return Ok(session.clone());
        }
        let named = |account: &AzureAccount| account.serves(name);
        let mut account = match self.given.iter().find(|account| named(account)) {
            Some(given) => given.clone(),
            None => account::from_environment()?
                .into_iter()
                .find(named)
                .unwrap_or_else(|| AzureAccount::new(name)),
        };
        account.credential = account.credential.or_else(|| self.tokens.clone());
        let account = if self.is_anonymous { account.anonymous() } else { account };
        let session = Arc::new(Session::new(account, self.http.clone(), &self.identity)?);
        Ok(sessions.entry(name.to_owned()).or_insert(session).clone())
    }

    /// The path's container, with the key unchecked: a listing's prefix need not be a name.
    fn container(&self, cx: &Context, path: &BlobPath) -> Result<Blob> {
        let [account, container] = path.fields() else {
            return Err(Error::unsupported("this kind"));
        };
        Ok(Blob::container(self.session(account)?, cx, container, path))
    }

    fn blob(&self, cx: &Context, path: &BlobPath) -> Result<Blob> {
        self.container(cx, path)?.named()
    }
}

impl std::fmt::Debug for Azure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Azure").field("accounts", &self.given).finish_non_exhaustive()
    }
}

#[async_trait]
impl Backend for Azure {
    fn capabilities(&self) -> Capabilities {
        Capabilities::all() - Capabilities::REAL_FOLDERS - Capabilities::VERSION_EXPIRY
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.blob(cx, path)?.stat(version).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        self.container(cx, prefix)?.list(request).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.blob(cx, path)?.read(request).await
    }

    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        self.blob(cx, path)?.file()?.write(body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        found(self.blob(cx, path)?.delete(request).await).map(drop)
    }

    async fn copy(
        &self,
        cx: &Context,
        source: &Entry,
        destination: &BlobPath,
        request: &WriteRequest,
    ) -> Result<Option<Written>> {
        let from = self
            .blob(cx, &source.path)
            .and_then(Blob::file)
            .map_err(|error| error.with_path(&source.path))?;
        self.blob(cx, destination)?.file()?.copy(&from, source, request).await
    }

    async fn set_attributes(
        &self,
        cx: &Context,
        blob: &Stat,
        attributes: &Attributes,
    ) -> Result<Option<Written>> {
        self.blob(cx, &blob.path)?.file()?.set_attributes(blob, attributes).await.map(Some)
    }

    async fn make_dir(&self, cx: &Context, folder: &BlobPath) -> Result<()> {
        self.blob(cx, folder)?.make_folder().await
    }

    async fn tags(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        self.blob(cx, path)?.file()?.tags(version).await
    }

    async fn set_tags(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        self.blob(cx, path)?.file()?.set_tags(version, tags).await
    }

    fn check_metadata(&self, metadata: &Pairs) -> Result<()> {
        let is_name = |name: &str| {
            name.starts_with(|first: char| !first.is_ascii_digit())
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        header_text::check(metadata, is_name, "letters, digits and _, with no digit first", 8192)
    }

    fn check_tags(&self, tags: &Pairs) -> Result<()> {
        cloud::check_tag_sizes(tags)?;
        let fits = |text: &str| {
            text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" +-./:=_".contains(&byte))
        };
        match tags.iter().find(|(name, value)| !fits(name) || !fits(value)) {
            Some((name, _)) => Err(Error::invalid_input(format!(
                "the tag {name:?} has a character that Azure refuses"
            ))
            .with_hint("use letters, digits, spaces and + - . / : = _")),
            None => Ok(()),
        }
    }

    async fn presign(
        &self,
        cx: &Context,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        cloud::check_lifetime(lifetime)?;
        self.blob(cx, path)?.file()?.signed_url(method, lifetime).await
    }

    async fn endpoint(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        Ok(self.container(cx, path)?.session.endpoint.clone())
    }

    fn default_fields(&self, cx: &Context) -> Vec<(String, String)> {
        let configured =
            || self.given.first().cloned().or_else(|| account::from_environment().ok()?.pop());
        let name = cx.variable(DEFAULT_ACCOUNT).or_else(|| Some(configured()?.name));
        name.map(|name| ("storage_account".to_owned(), name)).into_iter().collect()
    }

    fn traits(&self) -> Traits {
        Traits::FOLDS_METADATA_CASE
    }

    fn check_storage(&self, storage: &Storage) -> Result<()> {
        storage::check(storage)
    }

    /// A download does not tell the tier, so this takes a request.
    async fn properties(&self, cx: &Context, blob: &Stat, _: bool) -> Result<Properties> {
        let version = blob.version_id.as_deref();
        let (stat, reply) = self.blob(cx, &blob.path)?.head_reply(version).await?;
        let dropped = Vec::from_iter(read::has_special_type(&reply).then(|| "blob type".into()));
        Ok(Properties { storage: storage::kept(&stat, &reply), dropped, ..Properties::default() })
    }

    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        let host = self.container(cx, path).map(|blob| host_of(&blob.session.endpoint));
        host.is_ok_and(|host| DOMAINS.iter().any(|domain| host.ends_with(domain)))
    }

    async fn digests(&self, cx: &Context, path: &BlobPath) -> Result<Vec<Digest>> {
        Ok(Vec::from_iter(blocks::digest_of(&self.blob(cx, path)?.committed_blocks().await?)))
    }

    async fn undelete(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<Option<Written>> {
        containers::undelete(self, cx, path, version).await
    }

    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        containers::buckets(self, cx, beside).await
    }

    async fn make_bucket(&self, cx: &Context, root: &BlobPath) -> Result<()> {
        containers::make_bucket(self, cx, root).await
    }
}
