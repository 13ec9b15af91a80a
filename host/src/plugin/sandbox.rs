//! A store that holds a plugin within its limits.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use wasmtime::component::{InstancePre, Linker, ResourceTable, ResourceTableError};
use wasmtime::{Engine, Store, UpdateDeadline};
use wasmtime_wasi::{WasiCtx, WasiCtxBuilder, WasiCtxView, WasiView};
use wasmtime_wasi_http::WasiHttpCtx;

use super::compile::{compile, explain_version};
use super::{BlobPathCtx, BlobPathCtxView, BlobPathView};
use crate::engine::{self, ENGINE};
use crate::error::{Error, ErrorKind, Result};

/// How often a running plugin gives way to other tasks, and has its time checked.
pub const TICK: Duration = Duration::from_millis(10);

/// The room in the table for streams, pollables and HTTP fields, beside readers and writers.
const OTHER_HANDLES: usize = 256;

/// The most that the arguments of one call may take in the host.
const MAX_CALL: usize = 32 << 20;

/// The most that one call for random bytes may ask for.
const MAX_RANDOM_BYTES: u64 = 1 << 20;

/// The engine that all tenants share. It has epoch interruption on, and advances the epoch.
#[must_use]
pub fn engine() -> &'static Engine {
    // A forked child has no thread of its parent's, and so starts its own.
    static TICKING_IN: AtomicU32 = AtomicU32::new(0);
    let process = std::process::id();
    if TICKING_IN.swap(process, Ordering::Relaxed) != process {
        std::thread::spawn(|| {
            loop {
                std::thread::sleep(TICK);
                ENGINE.increment_epoch();
            }
        });
    }
    &ENGINE
}

/// Holds a store to its context's [`Limits`](super::Limits) on memory, time and handles. The store
/// must be on [`engine()`], or on one with epoch interruption whose epoch you advance.
///
/// The time limit stops a plugin that computes or waits in `blobs`. To cut short a wait in any
/// other import, such as a WASI sleep, put a `tokio::time::timeout` around the call as well.
pub fn apply_limits<T: BlobPathView>(store: &mut Store<T>) {
    let view = store.data_mut().blob_path();
    view.table.set_max_capacity(view.ctx.limits.handles.saturating_add(OTHER_HANDLES));
    store.limiter(|data| &mut data.blob_path().ctx.memory);
    store.set_hostcall_fuel(MAX_CALL);
    store.set_epoch_deadline(1);
    store.epoch_deadline_callback(|mut store| {
        let ctx = store.data_mut().blob_path().ctx;
        ctx.check_overrun()?;
        if ctx.time_left().is_zero() {
            return Err(ctx.limits.timeout_error().into());
        }
        Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now())))
    });
}

/// The data of the stores that this crate makes.
pub struct Sandbox {
    ctx: BlobPathCtx,
    pub table: ResourceTable,
    pub http: WasiHttpCtx,
    pub no_requests: super::serve::NoRequests,
    wasi: WasiCtx,
}

/// A WASI context with no folders or sockets, and only the plugin's own environment.
pub fn restricted_wasi(ctx: &BlobPathCtx) -> WasiCtxBuilder {
    let mut wasi = WasiCtx::builder();
    for (name, value) in ctx.environment.iter() {
        wasi.env(name, value);
    }
    wasi.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false);
    wasi.max_random_size(MAX_RANDOM_BYTES);
    wasi
}

impl Sandbox {
    pub fn store(ctx: BlobPathCtx, wasi: WasiCtx) -> Store<Self> {
        let (table, http, no_requests) = Default::default();
        let mut store = Store::new(engine(), Self { ctx, table, http, no_requests, wasi });
        apply_limits(&mut store);
        store
    }

    /// Runs one call into the instance, and commits its open files if that says that it has ended well.
    /// Going over a limit is a failure even so.
    pub async fn supervise(
        store: &mut Store<Self>,
        call: impl AsyncFnOnce(&mut Store<Self>) -> wasmtime::Result<bool>,
    ) -> Result<()> {
        let outcome = tokio::time::timeout(store.data().ctx.time_left(), call(store)).await;
        let ctx = &store.data().ctx;
        ctx.check_overrun()?;
        let failure = match outcome.map_err(|_| ctx.limits.timeout_error())? {
            Ok(true) => return ctx.commit_files().await,
            Ok(false) => Error::new(ErrorKind::Other, "the plugin reported a failure"),
            Err(cause) => trap_error(&cause),
        };
        Err(if failure.is(ErrorKind::Other) { ctx.last_refusal.explain(failure) } else { failure })
    }

    pub fn link(wasm: &[u8]) -> Result<InstancePre<Self>> {
        let component = compile(wasm)?;
        let mut linker = Linker::new(engine());
        wasmtime_wasi::p2::add_to_linker_async(&mut linker)
            .and_then(|()| wasmtime_wasi_http::p2::add_only_http_to_linker_async(&mut linker))
            .and_then(|()| super::add_to_linker(&mut linker))
            .and_then(|()| super::add_filesystem_to_linker(&mut linker))
            .map_err(|cause| engine::trap(&cause))?;
        linker.instantiate_pre(&component).map_err(|cause| {
            let error =
                Error::invalid_input(format!("wants an import that this host lacks: {cause:#}"))
                    .with_hint("a plugin may import WASI 0.2 and the world blob-path:core/plugin");
            explain_version(wasm, error)
        })
    }
}

/// The error that says why a plugin was stopped.
fn trap_error(cause: &wasmtime::Error) -> Error {
    let over = |limit: &str| {
        Error::new(ErrorKind::LimitExceeded, format!("the plugin is over its limit of {limit}"))
    };
    let reason = cause.root_cause().to_string();
    if let Some(error) = cause.downcast_ref::<Error>() {
        error.clone()
    } else if let Some(ResourceTableError::Full) = cause.downcast_ref() {
        over("open handles")
    } else if reason.contains("fuel allocated for hostcalls") {
        // wasmtime keeps this error's type to itself.
        over("data for one call")
    } else {
        Error::new(ErrorKind::Other, format!("the plugin trapped: {reason}"))
    }
}

impl BlobPathView for Sandbox {
    fn blob_path(&mut self) -> BlobPathCtxView<'_> {
        BlobPathCtxView { ctx: &mut self.ctx, table: &mut self.table }
    }
}

impl WasiView for Sandbox {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}
