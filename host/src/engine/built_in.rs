//! The two components that the crate embeds.

use std::sync::OnceLock;

use wasmtime::component::Component;

use super::{ENGINE, compile};

/// A component and, in a built package, its machine code.
pub struct BuiltIn {
    wasm: &'static [u8],
    machine_code: Option<&'static [u8]>,
    loaded: OnceLock<Component>,
}

macro_rules! built_in {
    ($name:literal) => {
        BuiltIn {
            wasm: include_bytes!(concat!("../../components/", $name, ".wasm")),
            #[cfg(machine_code)]
            machine_code: Some(include_bytes!(concat!(
                env!("BLOB_PATH_BUILD_MACHINE_CODE"),
                "/",
                $name,
                ".cwasm"
            ))),
            #[cfg(not(machine_code))]
            machine_code: None,
            loaded: OnceLock::new(),
        }
    };
}

pub static PATHS: BuiltIn = built_in!("paths");
pub static BLOBS: BuiltIn = built_in!("blobs");

impl BuiltIn {
    pub fn load(&self) -> wasmtime::Result<Component> {
        if let Some(loaded) = self.loaded.get() {
            return Ok(loaded.clone());
        }
        let loaded = self.load_anew()?;
        Ok(self.loaded.get_or_init(|| loaded).clone())
    }

    /// Loads the machine code. Where there is none, or it does not suit this processor or these
    /// limits, it compiles.
    #[allow(unsafe_code)]
    fn load_anew(&self) -> wasmtime::Result<Component> {
        // SAFETY: wasmtime made these bytes during the build, and they are part of the program.
        match self.machine_code.map(|code| unsafe { Component::deserialize(&ENGINE, code) }) {
            Some(Ok(component)) => return Ok(component),
            Some(Err(error)) => tracing::debug!(%error, "the embedded machine code was not used"),
            None => {}
        }
        compile::load_built_in(self.wasm)
    }
}
