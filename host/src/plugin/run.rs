//! Runs a `wasi:cli/run` component, or a preview 1 module.

use wasmtime_wasi::p2::bindings::CommandPre;
use wasmtime_wasi::{I32Exit, WasiCtx};

use super::BlobPathCtx;
use super::compile::is_module;
use super::sandbox::{self, Sandbox};
use crate::error::{Error, Result};

/// A compiled command. Each run is a new instance, so one serves any number of tenants.
#[derive(Clone)]
pub struct Plugin {
    command: CommandPre<Sandbox>,
    is_module: bool,
}

impl Plugin {
    /// Compiles a component or a WASI preview 1 module, and checks its imports and exports.
    pub fn new(wasm: &[u8]) -> Result<Self> {
        let command = CommandPre::new(Sandbox::link(wasm)?);
        command
            .map(|command| Self { command, is_module: is_module(wasm) })
            .map_err(|_| Error::invalid_input("is a component that does not export wasi:cli/run"))
    }

    /// Runs it with these arguments and the process's stdio, no sockets, and the context's mounts
    /// and environment. If it fails or is stopped, its open files and writers are abandoned.
    pub async fn run(&self, ctx: BlobPathCtx, arguments: &[impl AsRef<str>]) -> Result<()> {
        let wasi =
            sandbox::restricted_wasi(&ctx).inherit_stdio().arg("plugin").args(arguments).build();
        self.run_with(ctx, wasi).await
    }

    /// Runs it with exactly what this WASI context gives, beside the context's mounts.
    pub async fn run_with(&self, mut ctx: BlobPathCtx, wasi: WasiCtx) -> Result<()> {
        if self.is_module {
            ctx.give_scratch();
        }
        let mut store = Sandbox::store(ctx, wasi);
        Sandbox::supervise(&mut store, async |store| {
            let command = self.command.instantiate_async(&mut *store).await?;
            match command.wasi_cli_run().call_run(store).await {
                Ok(outcome) => Ok(outcome.is_ok()),
                Err(cause) => cause.downcast::<I32Exit>().map(|I32Exit(status)| status == 0),
            }
        })
        .await
    }
}

impl std::fmt::Debug for Plugin {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Plugin").finish_non_exhaustive()
    }
}
