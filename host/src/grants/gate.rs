//! The one way to the back ends: asking the grants, and what a store tells without a request.

use std::path::PathBuf;
use std::sync::Arc;

use super::Access;
use super::authorised::{Authorised, Right, ToList, ToPresign, ToRead, ToWrite};
use super::confinement::{Confinement, Lease};
use super::guard::{Guard, Guards};
use super::registry::{Registry, Route};
use crate::backend::{Backend, Context, Traits, stored_name};
use crate::engine::rules::Limits;
use crate::engine::wit::Sort;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::os::real_path;
use crate::path::BlobPath;
use crate::stores::disk::StandIn;
use crate::values::{Capabilities, Method, Pairs, Storage};

/// A client's back ends, behind its grants and quotas. Cheap to clone.
#[derive(Clone)]
pub struct Gate {
    pub cx: Context,
    pub(super) registry: Arc<Registry>,
    pub(super) guards: Guards,
    /// Set for a plugin.
    confinement: Option<Arc<Confinement>>,
}

/// What a back end can do and hold. Asking makes no request, and so needs no grant.
#[derive(Clone, Copy)]
pub struct StoreInfo<'a>(&'a Arc<dyn Backend>);

impl StoreInfo<'_> {
    pub fn capabilities(self) -> Capabilities {
        self.0.capabilities()
    }

    pub fn has(self, wanted: Capabilities) -> bool {
        self.capabilities().contains(wanted)
    }

    /// Refuses headers, metadata or tags that the store would not keep.
    pub fn check(self, sort: Sort, pairs: &Pairs) -> Result<()> {
        match sort {
            _ if pairs.is_empty() => Ok(()),
            Sort::Headers if self.has(Capabilities::METADATA) => Ok(()),
            Sort::Metadata if self.has(Capabilities::METADATA) => self.0.check_metadata(pairs),
            Sort::Tags if self.has(Capabilities::TAGS) => self.0.check_tags(pairs),
            Sort::Headers => Err(Error::unsupported("content headers")),
            Sort::Metadata => Err(Error::unsupported("metadata")),
            Sort::Tags => Err(Error::unsupported("tags")),
        }
    }

    /// That check, for the guest to make.
    pub fn limits(self) -> Limits {
        let store = self.0.clone();
        let holds =
            move |sort, pairs| StoreInfo(&store).check(sort, &Pairs::from_iter(pairs)).is_ok();
        Limits(Some(Box::new(holds)))
    }

    pub fn check_storage(self, storage: &Storage) -> Result<()> {
        if storage.is_default() { Ok(()) } else { self.0.check_storage(storage) }
    }

    pub fn has_trait(self, wanted: Traits) -> bool {
        self.0.traits().contains(wanted)
    }

    pub fn delete_batch_size(self) -> usize {
        self.0.delete_batch_size()
    }
}

/// Setting a gate up.
impl Gate {
    /// A gate that allows everything.
    pub fn new(registry: Registry, cx: Context) -> Self {
        Self { cx, registry: Arc::new(registry), guards: Guards::default(), confinement: None }
    }

    /// Narrows it to what these grants allow as well.
    pub fn restrict(&mut self, guard: &Arc<Guard>) {
        self.guards = self.guards.with(guard);
    }

    /// The other's back ends, behind this gate's grants and quotas.
    pub fn guarding(&self, other: &Self) -> Self {
        Self { cx: other.cx.clone(), registry: other.registry.clone(), ..self.clone() }
    }

    /// Makes it a plugin's: OS paths are refused, and any overrun ends its requests.
    #[cfg(feature = "plugins")]
    pub fn confine(&mut self, confinement: Confinement) {
        self.guards.overrun = Some(confinement.overrun.clone());
        self.guards.last_refusal = Some(confinement.last_refusal.clone());
        self.confinement = Some(Arc::new(confinement));
    }

    /// Tells the audit hooks of a denial that a mount has made by itself.
    #[cfg(feature = "plugins")]
    pub fn deny(&self, access: Access, path: &BlobPath, refusal: &Error) {
        self.guards.audit(Some(access), path, Some(refusal));
    }

    pub fn stand_in(&self) -> Option<&StandIn> {
        self.registry.stand_in()
    }

    /// The values for fields that a URI leaves out.
    pub fn default_fields(&self) -> Vec<(String, String)> {
        self.registry.default_fields(&self.cx)
    }

    /// An implicit variable, if the caller may see it.
    pub fn variable(&self, name: &str) -> Option<String> {
        match &self.confinement {
            Some(confinement) => confinement.variables.get(name).cloned(),
            None => self.cx.variable(name),
        }
    }

    /// The most memory that our own component may use for this caller.
    pub fn guest_memory(&self) -> usize {
        self.confinement.as_ref().map_or(usize::MAX, |confinement| confinement.memory)
    }

    /// Reserves a handle and a buffer of this size, for a reader or a writer.
    pub fn lease(&self, buffer: usize) -> Result<Lease> {
        self.confinement.as_ref().map_or(Ok(Lease::default()), |limits| limits.lease(buffer))
    }
}

/// Asking the grants. The audit hooks hear each answer.
impl Gate {
    pub fn allow<R: Right>(&self, path: &BlobPath) -> Result<Authorised<R>> {
        self.check(path, R::ANY_OF).map(Authorised::new)
    }

    /// Asks for two rights in turn, and gives both for one spelling of the path.
    pub fn allow_both<A: Right, B: Right>(
        &self,
        path: &BlobPath,
    ) -> Result<(Authorised<A>, Authorised<B>)> {
        let path = self.check(&self.check(path, A::ANY_OF)?, B::ANY_OF)?;
        Ok((Authorised::new(path.clone()), Authorised::new(path)))
    }

    /// Asks to list all that begins with the prefix's key, and not only that key.
    pub fn allow_prefix(&self, prefix: &BlobPath) -> Result<Authorised<ToList>> {
        self.guards.check_prefix_stays_inside(prefix)?;
        self.allow(prefix)
    }

    /// Asks to presign, and for the access that the URL would give.
    pub fn allow_presign(&self, path: &BlobPath, method: Method) -> Result<Authorised<ToPresign>> {
        let given = match method {
            Method::Get => ToRead::ANY_OF,
            Method::Put => ToWrite::ANY_OF,
        };
        self.check(&self.check(path, &[Access::Presign])?, given).map(Authorised::new)
    }

    /// The path as it would be sent, if the grants give any of these kinds of access to it. It
    /// authorises nothing, and so serves a dry run.
    pub fn check(&self, path: &BlobPath, any_of: &[Access]) -> Result<BlobPath> {
        if self.is_callers_own(path) {
            return Ok(path.clone());
        }
        self.guards.allow(path, any_of, |path: &BlobPath| self.os_path(path))
    }

    /// Whether `allow` would. No hook hears of it.
    pub fn would_allow<R: Right>(&self, path: &BlobPath) -> bool {
        !self.is_under_grants(path)
            || self.guards.would_allow(path, R::ANY_OF, |path: &BlobPath| self.os_path(path))
    }

    /// Whether a path that is authorised for something may be read too. No hook hears of it.
    pub fn may_read<R>(&self, path: &Authorised<R>) -> bool {
        path.is_os() || self.guards.covers(path, Access::Read)
    }

    /// Whether a read-only mount forbids changing a path that a wider grant covers.
    #[cfg(feature = "plugins")]
    pub fn is_read_only(&self, path: &BlobPath) -> bool {
        self.guards.is_read_only(path, |path: &BlobPath| self.os_path(path))
    }

    /// Refuses a change to all that is in a folder, if a read-only mount lies in it.
    pub fn check_holds_no_read_only(&self, folder: &BlobPath) -> Result<()> {
        self.guards.check_holds_no_read_only(folder)
    }

    pub fn is_confined(&self) -> bool {
        self.confinement.is_some()
    }

    /// Whether bytes that nobody has asked for would count against a quota, or a plugin's memory.
    pub fn limits_reads(&self) -> bool {
        self.guards.limit_reads() || self.is_confined()
    }

    pub fn has_grants(&self) -> bool {
        !self.guards.is_empty()
    }

    pub fn is_under_grants(&self, path: &BlobPath) -> bool {
        self.guards.apply_to(path)
    }

    /// Whether this is an OS path of the embedding program. A plugin's fails validation.
    fn is_callers_own(&self, path: &BlobPath) -> bool {
        path.is_os() && self.confinement.is_none()
    }
}

/// Finding a path's store.
impl Gate {
    pub fn store(&self, path: &BlobPath) -> Result<StoreInfo<'_>> {
        Ok(StoreInfo(&self.route(path)?.backend))
    }

    /// The OS path that a file on a disk really has. Any other path stays as it is.
    pub fn resolve(&self, path: &BlobPath) -> Result<BlobPath> {
        let backend = &self.route(path)?.backend;
        // Following links outside the grants would tell what is there.
        if !path.is_os() && !Access::ALL.iter().any(|access| self.guards.covers(path, *access)) {
            return Ok(path.clone());
        }
        let Some(file) = backend.os_path(&self.cx, path).with_path(path)? else {
            return Ok(path.clone());
        };
        let resolved = BlobPath::from_os(&real_path(&file))?;
        Ok(if path.is_dir() { resolved.to_dir() } else { resolved })
    }

    /// A text that is the same for every spelling of one file, and differs between servers.
    pub async fn identity(&self, path: &BlobPath) -> Result<String> {
        Ok(stored_name(
            &self.endpoint(path).await?,
            self.route(path)?.wrappers,
            &self.resolve(path)?,
        ))
    }

    pub async fn endpoint(&self, path: &BlobPath) -> Result<String> {
        self.route(path)?.backend.endpoint(&self.cx, path).await
    }

    pub(super) fn os_path(&self, path: &BlobPath) -> Result<Option<PathBuf>> {
        self.route(path)?.backend.os_path(&self.cx, path)
    }

    /// The route for a path of any spelling. None where no back end serves it.
    pub(super) fn find_route(&self, path: &BlobPath) -> Option<&Route> {
        if path.is_os() {
            return self.is_callers_own(path).then_some(&self.registry.os);
        }
        self.registry.route(path.kind())
    }

    /// The route for a path, which is validated first if a plugin may have built it by hand.
    pub(super) fn route(&self, path: &BlobPath) -> Result<&Route> {
        if self.confinement.is_some() {
            path.validate()?;
        }
        self.find_route(path).ok_or_else(|| {
            Error::new(ErrorKind::Unsupported, format!("no back end serves {}", path.kind()))
                .with_path(path)
                .with_hint("give the client one, or build with the cloud's cargo feature")
        })
    }
}
