//! wasmtime's settings. Machine code loads only under those that it was compiled with, so the program
//! that compiles it for packages includes this file.

use wasmtime::Config;

pub fn config() -> Config {
    let mut config = Config::new();
    // The epoch advances only once a sandbox exists, to stop plugins that run too long.
    config.epoch_interruption(true);
    // Windows demands this information.
    config.native_unwind_info(cfg!(windows));
    #[cfg(feature = "plugins")]
    config.wasm_exceptions(true);
    config
}
