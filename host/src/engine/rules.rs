//! Calls into the interface `rules` of `blobs.wasm`. As with paths, each thread has an instance.

use std::cell::Cell;
use std::sync::LazyLock;

use wasmtime::Store;
use wasmtime::component::{HasSelf, Linker};

use super::bindings::rules::blob_path::internal::limits;
use super::bindings::rules::exports::blob_path::internal::rules::Guest;
use super::bindings::rules::{RulesComponent, RulesComponentPre};
use super::pure::{NO_DEADLINE, infallible};
use super::wit::{Pair, Sort};
use super::{BLOBS, ENGINE, trap};
use crate::error::Result;

/// Tells whether a store can hold these headers, metadata or tags.
type Holds = Box<dyn Fn(Sort, Vec<Pair>) -> bool + Send>;

/// The store that the call under way is about, if it is about one.
#[derive(Default)]
pub struct Limits(pub Option<Holds>);

impl limits::Host for Limits {
    fn holds(&mut self, sort: Sort, pairs: Vec<Pair>) -> bool {
        self.0.as_ref().is_some_and(|holds| holds(sort, pairs))
    }
}

type Instance = Box<(RulesComponent, Store<Limits>)>;

static LINKED: LazyLock<Result<RulesComponentPre<Limits>>> =
    LazyLock::new(|| link().map_err(|cause| trap(&cause)));

thread_local! {
    static IDLE: Cell<Option<Instance>> = const { Cell::new(None) };
}

fn link() -> wasmtime::Result<RulesComponentPre<Limits>> {
    let (mut linker, component) = (Linker::new(&ENGINE), BLOBS.load()?);
    linker.allow_shadowing(true).define_unknown_imports_as_traps(&component)?;
    limits::add_to_linker::<_, HasSelf<Limits>>(&mut linker, |limits| limits)?;
    RulesComponentPre::new(linker.instantiate_pre(&component)?)
}

fn instantiate() -> wasmtime::Result<Instance> {
    let mut store = Store::new(&ENGINE, Limits::default());
    store.set_epoch_deadline(NO_DEADLINE);
    store.set_hostcall_fuel(usize::MAX);
    Ok(Box::new((LINKED.as_ref().map_err(Clone::clone)?.instantiate(&mut store)?, store)))
}

/// Calls this thread's instance. One that traps is dropped, so the next call gets a new one.
pub fn call<T>(
    export: impl FnOnce(&Guest, &mut Store<Limits>) -> wasmtime::Result<T>,
) -> Result<T> {
    let run = || {
        let mut instance = IDLE.try_with(Cell::take).ok().flatten().map_or_else(instantiate, Ok)?;
        let (guest, store) = &mut *instance;
        let answer = export(guest.blob_path_internal_rules(), store)?;
        *store.data_mut() = Limits::default();
        // This fails only while the thread ends, and the instance is then dropped.
        let _ = IDLE.try_with(|idle| idle.set(Some(instance)));
        Ok(answer)
    };
    run().map_err(|cause| trap(&cause))
}

/// Calls one export: `rule!(call_resolve_dots(key))`.
macro_rules! rule {
    ($function:ident($($argument:expr),*)) => {
        $crate::engine::rules::call(|rules, store| rules.$function(store, $($argument),*))
    };
}
pub(crate) use rule;

/// Why no file on this system can have this name.
pub fn name_refusal(name: &str) -> Option<String> {
    cfg!(windows).then(|| infallible(rule!(call_windows_refusal(name)))).flatten()
}
