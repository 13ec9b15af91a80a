//! Calls into `blobs.wasm`. Each call in flight has an instance to itself.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use futures::future::BoxFuture;
use wasmtime::Store;
use wasmtime::component::{HasSelf, Linker, ResourceTable};

use super::bindings::blobs::blob_path::core::{storage, variables};
use super::bindings::blobs::blob_path::internal::{stores, transfers};
use super::bindings::blobs::exports::blob_path::core::registry::{Field, Kind};
use super::bindings::blobs::{BlobsComponent, BlobsComponentPre};
use super::storage::{HasImports, Imports};
use crate::engine::bindings::rules::blob_path::internal::limits;
use crate::engine::rules::Limits;
use crate::engine::{self, ENGINE, MemoryLimiter, pure};
use crate::error::{Error, ErrorKind, Result};
use crate::transfer::{Operator, TreeState};

const MAX_IDLE: usize = 256;

static LINKED: LazyLock<Result<BlobsComponentPre<CallState>>> =
    LazyLock::new(|| link().map_err(|cause| engine::trap(&cause)));

/// Loads the component on another thread, while this one gets ready to call it.
#[cfg(feature = "cli")]
pub fn load_ahead() {
    // Without a thread, the first call loads it.
    let _ = std::thread::Builder::new().spawn(|| LazyLock::force(&LINKED));
}

fn link() -> wasmtime::Result<BlobsComponentPre<CallState>> {
    let mut linker = Linker::new(&ENGINE);
    storage::add_to_linker::<_, HasImports>(&mut linker, CallState::imports)?;
    variables::add_to_linker::<_, HasImports>(&mut linker, CallState::imports)?;
    stores::add_to_linker::<_, HasSelf<CallState>>(&mut linker, |state| state)?;
    limits::add_to_linker::<_, HasSelf<Limits>>(&mut linker, |state| &mut state.limits)?;
    transfers::add_to_linker::<_, HasSelf<CallState>>(&mut linker, |state| state)?;
    BlobsComponentPre::new(linker.instantiate_pre(&engine::BLOBS.load()?)?)
}

/// What the imports work with during one call.
pub struct CallState {
    pub operator: Operator,
    pub table: ResourceTable,
    pub tree: TreeState,
    memory: MemoryLimiter,
    /// Only `rules` asks about these, and it has instances of its own.
    limits: Limits,
}

impl CallState {
    fn imports(&mut self) -> Imports<'_> {
        Imports { operator: &self.operator, table: &mut self.table }
    }
}

/// An instance of `blobs.wasm`, with the number of added kinds that it knows.
struct Instance {
    store: Store<CallState>,
    guest: BlobsComponent,
    added_kinds: usize,
}

impl Instance {
    async fn new(operator: Operator) -> wasmtime::Result<Self> {
        let (table, memory) = (ResourceTable::new(), MemoryLimiter::up_to(usize::MAX));
        let (tree, limits) = Default::default();
        let mut store = Store::new(&ENGINE, CallState { operator, table, tree, memory, limits });
        store.limiter(|state| &mut state.memory);
        // Work done for a plugin must give way, so that the plugin's time limit can end it.
        store.epoch_deadline_async_yield_and_update(1);
        store.set_epoch_deadline(1);
        let linked = LINKED.as_ref().map_err(Clone::clone)?;
        let guest = linked.instantiate_async(&mut store).await?;
        Ok(Self { store, guest, added_kinds: 0 })
    }

    async fn learn_added_kinds(&mut self) -> wasmtime::Result<()> {
        for kind in pure::kinds_added_since(self.added_kinds) {
            let fields = kind.fields.into_iter().map(|field| Field {
                name: field.name,
                identifies: field.identifies,
                variable: field.variable,
                default: field.default,
            });
            let kind = Kind {
                name: kind.name,
                scheme: kind.scheme,
                fields: fields.collect(),
                key_field: kind.key_field,
                authority: kind.authority,
                globally_unique: kind.globally_unique,
                rooted: kind.rooted,
            };
            self.guest.blob_path_core_registry().call_register(&mut self.store, &kind).await??;
            self.added_kinds += 1;
        }
        Ok(())
    }
}

/// A call of one export. `'data` lets its future borrow the caller's arguments as well as the store.
pub trait Export<'data, T>:
    for<'a> FnOnce(
    &'a BlobsComponent,
    &'a mut Store<CallState>,
    &'a &'data (),
) -> BoxFuture<'a, wasmtime::Result<T>>
{
}

impl<'data, T, F> Export<'data, T> for F where
    F: for<'a> FnOnce(
        &'a BlobsComponent,
        &'a mut Store<CallState>,
        &'a &'data (),
    ) -> BoxFuture<'a, wasmtime::Result<T>>
{
}

/// The idle instances of one client and its clones. One whose call traps or is cancelled never
/// comes back.
pub struct Pool {
    idle: Mutex<Vec<Instance>>,
    /// The operator that idle instances hold, so that none keeps a caller's grants or callbacks
    /// alive.
    idle_operator: Operator,
    process: u32,
}

impl Pool {
    pub fn new(idle_operator: Operator) -> Self {
        Self { idle: Mutex::default(), idle_operator, process: std::process::id() }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Instance>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Refuses a forked child, which shares its parent's sockets and lacks its threads.
    pub fn check_process(&self) -> Result<()> {
        if self.process == std::process::id() {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Unsupported, "this client was made before the process forked")
            .with_hint("make a new client in the child"))
    }

    /// Calls an instance.
    pub async fn call<'data, T>(
        &self,
        operator: &Operator,
        export: impl Export<'data, T>,
    ) -> Result<T> {
        self.check_process()?;
        let run = async {
            let idle = self.idle().pop();
            let mut instance = match idle {
                Some(instance) => instance,
                None => Instance::new(self.idle_operator.clone()).await?,
            };
            instance.learn_added_kinds().await?;
            let state = instance.store.data_mut();
            state.operator = operator.clone();
            state.memory.limit = operator.gate.guest_memory();
            let answer = export(&instance.guest, &mut instance.store, &&()).await?;

            let state = instance.store.data_mut();
            (state.operator, state.tree) = (self.idle_operator.clone(), TreeState::default());
            let mut idle = self.idle();
            if state.memory.is_reusable() && idle.len() < MAX_IDLE {
                idle.push(instance);
            }
            Ok(answer)
        };
        run.await.map_err(|cause| engine::trap(&cause))
    }
}

/// Calls one export of `blobs` or, after `operations.`, of that interface, for a client. It gives
/// the answer as the guest spelled it.
macro_rules! blobs {
    (@$interface:ident $client:expr, $function:ident($($argument:expr),*)) => {
        $client.call(|guest, store, _| {
            Box::pin(guest.$interface().$function(store, $($argument),*))
        })
    };
    ($client:expr, operations.$($call:tt)*) => { blobs!(@blob_path_internal_operations $client, $($call)*) };
    ($client:expr, $($call:tt)*) => { blobs!(@blob_path_core_blobs $client, $($call)*) };
}
pub(crate) use blobs;
