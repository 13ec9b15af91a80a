//! The mechanism behind the `storage` interface: grants first, then the cache, then a back end.

mod attributes;
mod copy;
mod disks;
mod download;
mod journal;
mod moves;
mod parts;
mod queue;
mod reader;
mod update;
mod window;
mod writer;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use futures::TryStreamExt;
use md5::{Digest, Md5};

pub use self::copy::MOST_RESTARTS;
pub use self::download::{Source, replaced};
pub use self::journal::{Journal, UploadLog};
use self::moves::HardLinks;
pub use self::queue::{Queue, Shared};
pub use self::reader::Reader;
pub use self::writer::Writer;
use crate::backend::{Backend, Context, DeleteRequest, Page, PageRequest, ReadRequest};
use crate::backends::disk::{Disk, FileType};
use crate::cache::Cache;
use crate::error::found;
use crate::grants::{Access, Confinement, Guards};
use crate::*;

pub type Observer = Arc<dyn Fn(Progress<'_>) + Send + Sync>;

/// What all clients that come from one builder share.
pub struct Stores {
    pub backends: HashMap<String, Arc<dyn Backend>>,
    /// Asked for default fields. A stand-in or a mock must not change what a URI means.
    pub configured: Vec<Arc<dyn Backend>>,
    /// The kinds that the built-in disk serves, and the kinds that have a wrapper.
    pub disks: HashMap<String, Disk>,
    pub wrapped: HashSet<String>,
    pub stand_in: Option<StandIn>,
    pub cache: Option<Cache>,
    pub state_dir: Option<std::path::PathBuf>,
}

#[derive(Clone)]
pub struct Storage {
    pub stores: Arc<Stores>,
    pub cx: Context,
    pub guards: Guards,
    /// Set for a plugin.
    pub confinement: Option<Arc<Confinement>>,
    pub observer: Option<Observer>,
    /// Whether copies to a disk keep times and modes.
    pub preserves: bool,
}

/// Adds the path to an error that has none.
pub fn about(path: &BlobPath) -> impl Fn(Error) -> Error {
    move |error| error.with_path(path)
}

/// Sent as they are, requests for the empty key would act on the bucket itself.
fn refuse_root(path: &BlobPath) -> Result<()> {
    if path.key().is_empty() { Err(Error::is_a_folder().with_path(path)) } else { Ok(()) }
}

impl Storage {
    /// Makes no request, and so costs no quota.
    pub fn backend(&self, path: &BlobPath) -> Result<&dyn Backend> {
        if path.is_os() && self.confinement.is_none() {
            return Ok(&Disk::Os);
        } else if self.confinement.is_some() {
            path.validate()?;
        }
        let backend = self.stores.backends.get(path.kind()).map(Arc::as_ref);
        backend
            .or(self.stores.stand_in.as_ref().map(|stand_in| stand_in.backend() as _))
            .ok_or_else(|| {
                Error::new(ErrorKind::Unsupported, format!("no back end serves {}", path.kind()))
                    .with_path(path)
                    .with_hint("give the client one, or build with the cloud's cargo feature")
            })
    }

    /// The back end for one request that the grants have allowed.
    pub fn request(&self, path: &BlobPath) -> Result<&dyn Backend> {
        self.guards.charge_requests(path, 1)?;
        self.backend(path)
    }

    /// The path to send, if the grants give any one of these kinds of access to it.
    pub fn allow(&self, path: &BlobPath, any_of: &[Access]) -> Result<BlobPath> {
        // An OS path is the embedding program's own, and a plugin's fails validation.
        if path.is_os() && self.confinement.is_none() {
            return Ok(path.clone());
        }
        self.guards.allow(path, any_of, |path| self.backend(path)?.os_path(&self.cx, path))
    }

    fn require(&self, path: &BlobPath, wanted: Capabilities, what: &str) -> Result<()> {
        if self.backend(path)?.capabilities().contains(wanted) {
            return Ok(());
        }
        Err(Error::unsupported(what).with_path(path))
    }

    fn check_version(&self, path: &BlobPath, version: Option<&str>) -> Result<()> {
        match version {
            None => Ok(()),
            // A store would take it for the latest, and a delete would then remove that.
            Some("") => Err(Error::invalid_input("the version id is empty").with_path(path)),
            Some(_) => self.require(path, Capabilities::VERSIONS, "versions"),
        }
    }

    pub fn tell(&self, progress: Progress<'_>) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }

    pub fn visible_variable(&self, name: &str) -> Option<String> {
        match &self.confinement {
            Some(confinement) => confinement.variables.get(name).cloned(),
            None => self.cx.variable(name),
        }
    }

    pub fn guest_memory(&self) -> usize {
        self.confinement.as_ref().map_or(usize::MAX, |confinement| confinement.memory)
    }

    pub fn capabilities(&self, path: &BlobPath) -> Result<Capabilities> {
        Ok(self.backend(path)?.capabilities())
    }

    pub async fn stat(&self, path: &BlobPath, version: Option<&str>) -> Result<Option<Stat>> {
        let path = &self.allow(path, &[Access::Read, Access::List])?;
        let stat = self.look_up(path, version).await?;
        // The right to list shows no more than a listing would.
        let reads = path.is_os() || self.guards.covers(path, Access::Read);
        Ok(stat.map(|stat| if reads { stat } else { stat.entry.into() }))
    }

    /// A stat for an operation that the grants have allowed.
    async fn look_up(&self, path: &BlobPath, version: Option<&str>) -> Result<Option<Stat>> {
        self.check_version(path, version)?;
        found(self.request(path)?.stat(&self.cx, path, version).await).map_err(about(path))
    }

    pub async fn has_prefix(&self, folder: &BlobPath) -> Result<bool> {
        let folder = &self.allow(&folder.to_dir(), &[Access::Read, Access::List])?;
        if self.backend(folder)?.capabilities().contains(Capabilities::REAL_FOLDERS) {
            return Ok(self.look_up(folder, None).await?.is_some());
        }
        let mut request = PageRequest { size: Some(1), ..PageRequest::default() };
        loop {
            match found(self.page(folder, &request).await)? {
                Some(page) if !page.entries.is_empty() => return Ok(true),
                Some(Page { next: Some(token), .. }) => request.token = Some(token),
                _ => return Ok(false),
            }
        }
    }

    pub async fn list(
        &self,
        prefix: &BlobPath,
        request: &PageRequest,
        exact: bool,
    ) -> Result<Page> {
        if !exact {
            self.guards.check_prefix_stays_inside(prefix)?;
        }
        let prefix = &self.allow(prefix, &[Access::List])?;
        if request.follows_links && self.is_under_grants(prefix) {
            let message = "links to folders are not followed under grants";
            return Err(Error::new(ErrorKind::Unsupported, message).with_path(prefix));
        }
        if request.versions {
            self.require(prefix, Capabilities::VERSIONS, "versions")?;
        }
        if exact {
            return self.page_of_key(prefix, request).await;
        }
        let mut page = self.page(prefix, request).await?;
        // Neither a forged token nor a store that folds odd keys may lead outside the prefix.
        page.entries.retain(|entry| entry.path.key().starts_with(prefix.key()));
        Ok(page)
    }

    async fn page_of_key(&self, path: &BlobPath, request: &PageRequest) -> Result<Page> {
        let Page { mut entries, next, .. } = self.page(path, request).await?;
        let listed = entries.len();
        entries.retain(|entry| entry.path.key() == path.key());
        // The key sorts before its neighbours, and a token could give one of them away.
        let next = next.filter(|_| entries.len() == listed);
        Ok(Page::new(entries, next))
    }

    async fn page(&self, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        let page =
            self.request(prefix)?.list(&self.cx, prefix, request).await.map_err(about(prefix))?;
        if page.next.is_some() && page.next == request.token {
            let message = "the store repeats one page of the listing without end";
            return Err(Error::new(ErrorKind::Other, message).with_path(prefix));
        }
        Ok(page)
    }

    pub async fn delete(&self, path: &BlobPath, version_id: Option<String>) -> Result<bool> {
        let path = &self.allow(path, &[Access::Delete])?;
        refuse_root(path)?;
        // A link goes, whatever it leads to.
        let is_link = match self.disk_file_type(path).await? {
            Some(FileType::LinkToFolder) => true,
            Some(FileType::OtherLink) => path.is_file(),
            _ => false,
        };
        if is_link && version_id.is_none() {
            return self.remove(&path.to_file(), &DeleteRequest::default()).await.map(|()| true);
        }
        // Stores do not say whether a delete found anything.
        let existing = match (self.look_up(path, version_id.as_deref()).await?, &version_id) {
            (Some(stat), _) => stat.entry.path,
            (None, Some(id)) if self.has_delete_marker(path, id).await? => path.clone(),
            (None, _) => return Ok(false),
        };
        self.remove(&existing, &DeleteRequest { version_id, ..DeleteRequest::default() })
            .await
            .map(|()| true)
    }

    /// Only a listing shows these.
    async fn has_delete_marker(&self, path: &BlobPath, id: &str) -> Result<bool> {
        let mut request = PageRequest { one_level: true, versions: true, ..PageRequest::default() };
        loop {
            let page = self.page_of_key(path, &request).await?;
            let found = page.entries.iter().any(|entry| entry.version_id.as_deref() == Some(id));
            if found || page.next.is_none() {
                return Ok(found);
            }
            request.token = page.next;
        }
    }

    async fn remove(&self, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        let removed = self.request(path)?.delete(&self.cx, path, request).await;
        self.forget(path, request.version_id.as_deref()).await;
        removed.map_err(about(path))
    }

    /// Called after every change, even a failed one, which may have taken effect.
    async fn forget(&self, path: &BlobPath, version: Option<&str>) {
        if let Some(cache) = self.cache_for(path) {
            Box::pin(cache.forget(self, path, version)).await;
        }
    }

    /// A disk gains nothing from the cache.
    pub fn cache_for(&self, path: &BlobPath) -> Option<&Cache> {
        let is_remote =
            || matches!(self.backend(path).and_then(|b| b.os_path(&self.cx, path)), Ok(None));
        self.stores.cache.as_ref().filter(|_| is_remote())
    }

    pub async fn make_dir(&self, folder: &BlobPath) -> Result<()> {
        let folder = &self.allow(&folder.to_dir(), &[Access::Write])?;
        let backend = self.request(folder)?;
        if folder.is_root() && !backend.capabilities().contains(Capabilities::REAL_FOLDERS) {
            let missing = || Error::unsupported("making buckets").with_path(folder);
            return self.look_up(folder, None).await?.map(drop).ok_or_else(missing);
        }
        backend.make_dir(&self.cx, folder).await.map_err(about(folder))
    }

    pub async fn tags(&self, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        let path = &self.allow(path, &[Access::Read])?;
        refuse_root(path)?;
        self.require(path, Capabilities::TAGS, "tags")?;
        self.check_version(path, version)?;
        self.request(path)?.tags(&self.cx, path, version).await.map_err(about(path))
    }

    pub async fn set_tags(
        &self,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        let path = &self.allow(path, &[Access::Write])?;
        refuse_root(path)?;
        self.require(path, Capabilities::TAGS, "tags")?;
        self.check_version(path, version)?;
        self.backend(path)?.check_tags(tags).map_err(about(path))?;
        let set = self.request(path)?.set_tags(&self.cx, path, version, tags).await;
        self.forget(path, version).await;
        set.map_err(about(path))
    }

    pub async fn version_expiry(&self, folder: &BlobPath) -> Result<Option<u32>> {
        let folder = &self.allow(&folder.to_dir(), &[Access::Read])?;
        self.request(folder)?.version_expiry(&self.cx, folder).await.map_err(about(folder))
    }

    pub async fn set_version_expiry(&self, folder: &BlobPath, days: Option<u32>) -> Result<()> {
        // The rule deletes versions.
        let folder = &self.allow(&folder.to_dir(), &[Access::Delete])?;
        if days == Some(0) {
            return Err(
                Error::invalid_input("versions are kept for at least a day").with_path(folder)
            );
        }
        self.request(folder)?
            .set_version_expiry(&self.cx, folder, days)
            .await
            .map_err(about(folder))
    }

    pub async fn presign(
        &self,
        path: &BlobPath,
        method: Method,
        lifetime: Duration,
    ) -> Result<String> {
        let (access, capability, what) = match method {
            Method::Get => (Access::Read, Capabilities::PRESIGN_GET, "presigned URLs"),
            Method::Put => (Access::Write, Capabilities::PRESIGN_PUT, "presigned uploads"),
        };
        let path = &self.allow(&self.allow(path, &[Access::Presign])?, &[access])?;
        self.require(path, capability, what)?;
        refuse_root(path)?;
        if method == Method::Get && self.look_up(path, None).await?.is_none_or(|stat| stat.is_dir) {
            return Err(Error::missing().with_path(path));
        }
        self.request(path)?.presign(&self.cx, path, method, lifetime).await.map_err(about(path))
    }

    pub fn resolve(&self, path: &BlobPath) -> Result<BlobPath> {
        let backend = self.backend(path)?;
        // Following links outside the grants would tell what is there.
        if !path.is_os() && !Access::ALL.iter().any(|access| self.guards.covers(path, *access)) {
            return Ok(path.clone());
        }
        let Some(file) = backend.os_path(&self.cx, path).map_err(about(path))? else {
            return Ok(path.clone());
        };
        let resolved = BlobPath::from_os(&backends::disk::real_path(&file))?;
        Ok(if path.is_dir() { resolved.to_dir() } else { resolved })
    }

    /// A text that is the same for every spelling of one file, and differs between servers.
    pub async fn identity(&self, path: &BlobPath) -> Result<String> {
        let endpoint = self.backend(path)?.endpoint(&self.cx, path).await?;
        Ok(format!("{endpoint} {}", self.resolve(path)?))
    }

    pub async fn local_md5(&self, path: &BlobPath) -> Result<Option<String>> {
        let path = &self.allow(path, &[Access::Read, Access::List])?;
        let backend = self.backend(path)?;
        if backend.os_path(&self.cx, path)?.is_none() {
            return Ok(None);
        }
        let body = backend.read(&self.cx, path, &ReadRequest::default()).await?.body;
        let digest =
            body.try_fold(Md5::new(), async |digest, chunk| Ok(digest.chain_update(chunk)));
        Ok(Some(hex::encode(digest.await?.finalize())))
    }
}
