//! Compiles the committed components to machine code, for `scripts/package`: `precompile FOLDER`.

#[path = "../host/src/engine/config.rs"]
mod config;

use std::env::consts::ARCH;
use std::path::{Path, PathBuf};

use anyhow::Context;
use wasmtime::Engine;

fn main() -> anyhow::Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).context("name a folder")?);
    let mut config = config::config();
    // With a target named, the code uses nothing that only this processor has.
    config.target(&format!("{ARCH}-unknown-linux-gnu"))?;
    if ARCH == "x86_64" {
        // SAFETY: wasmtime refuses to load the code on a processor that lacks these instructions.
        unsafe { config.cranelift_flag_enable("x86-64-v2") };
    }
    let engine = Engine::new(&config)?;
    std::fs::create_dir_all(&folder)?;
    for name in ["paths", "blobs"] {
        let wasm = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("components/{name}.wasm"));
        let code = engine.precompile_component(&std::fs::read(wasm)?)?;
        std::fs::write(folder.join(format!("{name}.cwasm")), code)?;
    }
    Ok(())
}
