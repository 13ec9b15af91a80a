//! Addressing one blob exactly, and deleting it.

use std::sync::Arc;

use bytes::Bytes;
use reqwest::Response;

use super::session::{Method, Session};
use crate::backend::{Context, DeleteRequest, Effort, PageRequest};
use crate::error::{Error, ErrorKind, Result, found};
use crate::path::BlobPath;
use crate::stores::cloud::content::Content;
use crate::stores::cloud::{self, replies};

pub type Headers = Vec<(String, String)>;

pub fn header(name: &str, value: impl Into<String>) -> (String, String) {
    (name.to_owned(), value.into())
}

pub fn version_query(version: Option<&str>) -> Vec<(&str, &str)> {
    version.map(|id| ("versionid", id)).into_iter().collect()
}

/// A blob or container, with the session that reaches it. A folder's marker is the blob `d` with
/// `hdi_isfolder=true`. Here its key is `d/`.
#[derive(Clone)]
pub struct Blob {
    pub session: Arc<Session>,
    pub cx: Context,
    pub container: String,
    pub path: BlobPath,
    /// Its URL, without a query.
    pub url: String,
}

fn unaddressable_name(why: &str) -> Error {
    Error::new(ErrorKind::InvalidPath, format!("Azure cannot address this name exactly: it {why}"))
}

impl Blob {
    pub fn container(
        session: Arc<Session>,
        cx: &Context,
        container: &str,
        path: &BlobPath,
    ) -> Self {
        let url = format!("{}/{container}", session.endpoint);
        Self { session, cx: cx.clone(), container: container.to_owned(), path: path.clone(), url }
    }

    pub fn name(&self) -> &str {
        self.path.key().strip_suffix('/').unwrap_or(self.path.key())
    }

    /// Adds the blob's name to the URL. Refuses a name that the SDK or the service would turn into
    /// another blob's.
    pub fn named(mut self) -> Result<Self> {
        if self.path.key().is_empty() {
            return Ok(self);
        }
        let name = self.name();
        cloud::check_key_length(name.chars().count())?;
        if name.is_empty() || name.starts_with('/') || name.ends_with('/') {
            return Err(unaddressable_name("begins or ends with a slash"));
        } else if name.contains('\\') {
            return Err(unaddressable_name("has a backslash, which becomes a slash"));
        } else if name.split('/').any(|part| part.ends_with('.')) {
            return Err(unaddressable_name("has a part that ends with a dot, which is dropped"));
        } else if name.contains(char::is_control) {
            return Err(unaddressable_name("has a control character"));
        }
        self.url = format!("{}/{}", self.url, cloud::encode_path(name));
        Ok(self)
    }

    /// Refuses a key `d/`, for operations that would otherwise act on the blob `d`.
    pub fn file(self) -> Result<Self> {
        if self.path.key().ends_with('/') {
            Err(unaddressable_name("ends with a slash"))
        } else {
            Ok(self)
        }
    }

    pub async fn send_once(
        &self,
        method: Method,
        query: &[(&str, &str)],
        headers: &[(String, String)],
        body: impl Into<Content>,
    ) -> Result<Response> {
        let separator = if query.is_empty() { "" } else { "?" };
        let url = format!("{}{separator}{}", self.url, cloud::encode_query(query.iter().copied()));
        Box::pin(self.session.send(&self.cx, method, &url, headers, body.into())).await
    }

    pub async fn send(
        &self,
        method: Method,
        query: &[(&str, &str)],
        headers: &[(String, String)],
    ) -> Result<Response> {
        self.cx.retry(Effort::Quick, |_| self.send_once(method, query, headers, Bytes::new())).await
    }

    pub async fn delete(&self, request: &DeleteRequest) -> Result<()> {
        let version = request.version_id.as_deref();
        let is_folder = self.path.key().ends_with('/');
        if is_folder && version.is_none() {
            return self.delete_folder().await;
        }
        let mut etag = request.if_match.clone();
        if version.is_some() {
            // This proves that the version is real: a server without versions would delete the blob.
            let (stat, is_current) = match self.head(version).await {
                Err(error)
                    if is_folder
                        && error.is(ErrorKind::DoesNotExist)
                        && !self.url.ends_with('/') =>
                {
                    self.slashed_marker(version).await?.ok_or(error)?;
                    return Box::pin(self.slashed().delete(request)).await;
                }
                answer => answer?,
            };
            if !is_current {
                return self.delete_version(version).await;
            }
            etag = stat.entry.etag;
        }
        // A hierarchical account refuses this header for a folder.
        let with_snapshots = request.is_purge && !is_folder;
        let mut headers =
            Vec::from_iter(with_snapshots.then(|| header("x-ms-delete-snapshots", "include")));
        headers.extend(etag.map(|etag| header("if-match", replies::quoted(&etag))));
        match self.send(Method::Delete, &[], &headers).await {
            // A missing blob fails the condition too, as after a delete whose reply was lost.
            Err(error) if error.is(ErrorKind::PreconditionFailed) => {
                return self.head(None).await.and(Err(error));
            }
            answer => answer?,
        };
        // The current version cannot be deleted by its id until the blob is, which makes it an old
        // one.
        match version {
            Some(_) => self.delete_version(version).await,
            None if request.is_purge => self.delete_made_version().await,
            None => Ok(()),
        }
    }

    /// Deletes the version that a blob older than versioning has become by being deleted.
    async fn delete_made_version(&self) -> Result<()> {
        let container =
            Self::container(self.session.clone(), &self.cx, &self.container, &self.path);
        let request = PageRequest {
            one_level: true,
            versions: true,
            size: Some(10),
            ..PageRequest::default()
        };
        let own = container
            .list(&request)
            .await?
            .entries
            .into_iter()
            .filter(|it| it.path == self.path && !it.is_latest);
        for id in own.filter_map(|entry| entry.version_id) {
            found(self.delete_version(Some(&id)).await)?;
        }
        Ok(())
    }

    async fn delete_version(&self, version: Option<&str>) -> Result<()> {
        self.send(Method::Delete, &version_query(version), &[]).await.map(drop)
    }
}
