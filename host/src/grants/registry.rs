//! Which back end serves each kind, with its wrappers and the cache around it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::backend::{Backend, Context, Wrapped, Wrapper};
use crate::cache::{Cache, CacheLayer};
use crate::error::{Error, Result};
use crate::path::Kind;
use crate::stores::disk::{Disk, StandIn};
use crate::stores::{CloudOptions, cloud_backends};

/// The way to one kind's store.
#[derive(Clone)]
pub(super) struct Route {
    /// The outermost layer.
    pub backend: Arc<dyn Backend>,
    /// That layer again, where it is the cache.
    pub cache: Option<Arc<CacheLayer>>,
    /// The innermost one, where it is the built-in disk.
    pub disk: Option<Disk>,
    /// How many wrappers lie between those two.
    pub wrappers: usize,
}

impl Route {
    fn new(backend: Arc<dyn Backend>) -> Self {
        Self { backend, cache: None, disk: None, wrappers: 0 }
    }

    fn to_disk(disk: Disk) -> Self {
        Self { disk: Some(disk.clone()), ..Self::new(Arc::new(disk)) }
    }
}

/// The back ends that all clients from one builder share.
pub struct Registry {
    by_kind: HashMap<String, Route>,
    pub(super) os: Route,
    /// For a kind that is registered after the client was built.
    stand_in: Option<Route>,
    /// The back ends that give default fields. A stand-in must not change what a URI means.
    configured: Vec<Arc<dyn Backend>>,
}

impl Registry {
    /// Starts from the built-in back ends. Those that are given replace them, and a stand-in
    /// replaces every cloud's.
    pub fn new(
        clouds: &CloudOptions,
        given: Vec<(String, Arc<dyn Backend>)>,
        stand_in: Option<StandIn>,
    ) -> Self {
        let mut by_kind = HashMap::from([(Kind::LOCAL.to_owned(), Route::to_disk(Disk::Local))]);
        let mut configured = Vec::new();
        for (kind, backend) in cloud_backends(clouds).into_iter().chain(given) {
            configured.push(backend.clone());
            by_kind.insert(kind, Route::new(backend));
        }
        // The first answer for a field counts, and the embedder's own should.
        configured.reverse();
        let stand_in = stand_in.map(|stand_in| Route::to_disk(Disk::StandIn(stand_in)));
        if let Some(route) = &stand_in {
            let clouds = Kind::all().into_iter().filter(|kind| kind.globally_unique);
            by_kind.extend(clouds.map(|kind| (kind.name, route.clone())));
        }
        Self { by_kind, os: Route::to_disk(Disk::Os), stand_in, configured }
    }

    /// Puts a wrapper around a kind's back end.
    pub fn wrap(&mut self, kind: &str, wrapper: Arc<dyn Wrapper>) -> Result<()> {
        let missing =
            || Error::invalid_input(format!("no back end serves {kind}, so none can be wrapped"));
        let route = self.by_kind.get_mut(kind).ok_or_else(missing)?;
        route.backend = Arc::new(Wrapped { inner: route.backend.clone(), wrapper });
        route.wrappers += 1;
        Ok(())
    }

    /// Puts the cache around every back end but the disk. It comes after the wrappers.
    pub fn add_cache(&mut self, cache: &Cache) {
        for route in self.by_kind.values_mut().filter(|route| route.disk.is_none()) {
            let layer =
                Arc::new(CacheLayer::new(route.backend.clone(), route.wrappers, cache.clone()));
            (route.backend, route.cache) = (layer.clone(), Some(layer));
        }
    }

    pub(super) fn route(&self, kind: &str) -> Option<&Route> {
        self.by_kind.get(kind).or(self.stand_in.as_ref())
    }

    pub(super) fn stand_in(&self) -> Option<&StandIn> {
        match self.stand_in.as_ref()?.disk.as_ref()? {
            Disk::StandIn(stand_in) => Some(stand_in),
            _ => None,
        }
    }

    pub(super) fn default_fields(&self, cx: &Context) -> Vec<(String, String)> {
        self.configured.iter().flat_map(|backend| backend.default_fields(cx)).collect()
    }
}
