//! Calls into `paths.wasm`. Each thread has an instance, so a call takes no lock.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use wasmtime::Store;
use wasmtime::component::Linker;

use super::bindings::paths::exports::blob_path::core::registry::Kind;
use super::bindings::paths::{PathsComponent, PathsComponentPre};
use super::{ENGINE, MemoryLimiter, PATHS, trap};
use crate::error::Result;

/// A deadline that never comes, in ticks of the epoch from now.
pub const NO_DEADLINE: u64 = u64::MAX / 2;

static LINKED: LazyLock<Result<PathsComponentPre<MemoryLimiter>>> = LazyLock::new(|| {
    let link = || PathsComponentPre::new(Linker::new(&ENGINE).instantiate_pre(&PATHS.load()?)?);
    link().map_err(|cause| trap(&cause))
});

/// Kinds that the process has added. Every instance is told of them before its next call.
static ADDED_KINDS: Mutex<Vec<Kind>> = Mutex::new(Vec::new());
static ADDED_COUNT: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IDLE: Cell<Option<Box<Instance>>> = const { Cell::new(None) };
}

/// An instance of `paths.wasm`, with the number of added kinds that it knows.
struct Instance {
    store: Store<MemoryLimiter>,
    guest: PathsComponent,
    added_kinds: usize,
}

fn added_kinds() -> MutexGuard<'static, Vec<Kind>> {
    ADDED_KINDS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn kinds_added_since(known: usize) -> Vec<Kind> {
    if ADDED_COUNT.load(Ordering::Acquire) == known {
        Vec::new()
    } else {
        added_kinds()[known..].to_vec()
    }
}

impl Instance {
    fn new() -> wasmtime::Result<Box<Self>> {
        let mut store = Store::new(&ENGINE, MemoryLimiter::up_to(usize::MAX));
        store.limiter(|memory| memory);
        store.set_epoch_deadline(NO_DEADLINE);
        store.set_hostcall_fuel(usize::MAX);
        let guest = LINKED.as_ref().map_err(Clone::clone)?.instantiate(&mut store)?;
        Ok(Box::new(Self { store, guest, added_kinds: 0 }))
    }
}

/// Calls this thread's instance. One that traps is dropped, so the next call gets a new one.
pub fn call<T>(
    export: impl FnOnce(&PathsComponent, &mut Store<MemoryLimiter>) -> wasmtime::Result<T>,
) -> Result<T> {
    let run = || {
        let idle = IDLE.try_with(Cell::take).ok().flatten();
        let mut instance = idle.map_or_else(Instance::new, Ok)?;
        let Instance { store, guest, added_kinds } = &mut *instance;
        for kind in kinds_added_since(*added_kinds) {
            guest.blob_path_core_registry().call_register(&mut *store, &kind)??;
            *added_kinds += 1;
        }
        let answer = export(guest, store)?;
        if store.data().is_reusable() {
            // This fails only while the thread ends, and the instance is then dropped.
            let _ = IDLE.try_with(|idle| idle.set(Some(instance)));
        }
        Ok(answer)
    };
    run().map_err(|cause| trap(&cause))
}

/// Calls one export: `pure!(paths.call_uri(path))`.
macro_rules! pure {
    (keys.$($call:tt)*) => { $crate::engine::pure::pure!(@blob_path_core_keys $($call)*) };
    (paths.$($call:tt)*) => { $crate::engine::pure::pure!(@blob_path_core_paths $($call)*) };
    (columns.$($call:tt)*) => { $crate::engine::pure::pure!(@blob_path_core_columns $($call)*) };
    (flat.$($call:tt)*) => { $crate::engine::pure::pure!(@blob_path_core_flat $($call)*) };
    (mounts.$($call:tt)*) => { $crate::engine::pure::pure!(@blob_path_core_mounts $($call)*) };
    (registry.$($call:tt)*) => { $crate::engine::pure::pure!(@blob_path_core_registry $($call)*) };
    (@$interface:ident $function:ident($($argument:expr),*)) => {
        $crate::engine::pure::call(|guest, store| guest.$interface().$function(store, $($argument),*))
    };
}
pub(crate) use pure;

/// Unwraps the answer of an export that can fail only by running out of memory, which Rust treats
/// as fatal too.
pub fn infallible<T>(answer: Result<T>) -> T {
    answer.unwrap_or_else(|error| panic!("blob-path cannot run its component: {error}"))
}

pub fn register(kind: Kind) -> Result<()> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _guard = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    // Registering a kind again changes nothing, so this thread's instance may hear of it twice.
    pure!(registry.call_register(&kind))??;
    let mut added = added_kinds();
    if added.iter().all(|known| known.name != kind.name) {
        added.push(kind);
        ADDED_COUNT.store(added.len(), Ordering::Release);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trap_is_an_error_and_the_next_call_works() {
        let trapped = call(|guest, store| {
            store.set_epoch_deadline(0);
            guest.blob_path_core_keys().call_parent(store, "d/f")
        });
        assert!(trapped.unwrap_err().message().contains("the component failed"));
        assert_eq!(pure!(keys.call_parent("d/f")).unwrap(), "d");
    }
}
