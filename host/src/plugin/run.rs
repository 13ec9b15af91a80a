//! Runs a `wasi:cli/run` component.

use wasmtime_wasi::p2::bindings::CommandPre;
use wasmtime_wasi::{I32Exit, WasiCtx};

use super::BlobPathCtx;
use super::sandbox::{self, Sandbox};
use crate::error::{Error, ErrorKind, Result};

/// A compiled command. Each run is a new instance, so one serves any number of tenants.
#[derive(Clone)]
pub struct Plugin(CommandPre<Sandbox>);

impl Plugin {
    /// Compiles the component, and checks its imports and exports.
    pub fn new(wasm: &[u8]) -> Result<Self> {
        let command = CommandPre::new(Sandbox::link(wasm)?);
        command
            .map(Self)
            .map_err(|_| Error::invalid_input("is a component that does not export wasi:cli/run"))
    }

    /// Runs it with these arguments and the process's stdio, and no files, sockets or environment.
    /// If it fails or is stopped, its open writers are abandoned.
    pub async fn run(&self, ctx: BlobPathCtx, arguments: &[impl AsRef<str>]) -> Result<()> {
        let wasi = sandbox::restricted_wasi().inherit_stdio().arg("plugin").args(arguments).build();
        self.run_with(ctx, wasi).await
    }

    /// Runs it with exactly what this WASI context gives.
    pub async fn run_with(&self, ctx: BlobPathCtx, wasi: WasiCtx) -> Result<()> {
        let mut store = Sandbox::store(ctx, wasi);
        let run = Sandbox::supervise(&mut store, async |store| {
            let command = self.0.instantiate_async(&mut *store).await?;
            match command.wasi_cli_run().call_run(store).await {
                Ok(outcome) => Ok(outcome.is_ok()),
                Err(cause) => cause.downcast::<I32Exit>().map(|I32Exit(status)| status == 0),
            }
        });
        if run.await? {
            Ok(())
        } else {
            Err(Error::new(ErrorKind::Other, "the plugin reported a failure"))
        }
    }
}

impl std::fmt::Debug for Plugin {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Plugin").finish_non_exhaustive()
    }
}
