//! wasmtime: the process's one engine, compiled code, and the calls that make no request.

pub mod bindings;
mod built_in;
mod compile;
mod config;
mod limiter;
pub mod pure;
pub mod rules;

use std::sync::LazyLock;

use wasmtime::Engine;

pub use self::bindings::wit;
pub use self::built_in::{BLOBS, PATHS};
#[cfg(feature = "plugins")]
pub use self::compile::load_plugin;
pub use self::limiter::MemoryLimiter;
use crate::error::{Error, ErrorKind};
use crate::os::limits;

pub static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut config = config::config();
    if limits::is_address_space_limited() {
        // Under `ulimit -v` there is no room to reserve 4 GiB for each instance.
        config.memory_reservation(0).memory_reservation_for_growth(4 << 20).memory_guard_size(0);
    }
    Engine::new(&config).expect("wasmtime supports this machine")
});

/// A component's trap, as this crate's error.
pub fn trap(cause: &wasmtime::Error) -> Error {
    match cause.downcast_ref::<Error>() {
        Some(error) => error.clone(),
        None => {
            Error::new(ErrorKind::Other, format!("the component failed: {}", cause.root_cause()))
        }
    }
}
