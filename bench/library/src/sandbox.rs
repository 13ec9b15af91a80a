//! The cost of one more tenant: grants, a mount, a context, a store with its limits, and an instance.

use std::time::Instant;

use bench_workload::{Figures, Result};
use blob_path::plugin::wasmtime::Store;
use blob_path::plugin::wasmtime::component::{Linker, ResourceTable};
use blob_path::plugin::wasmtime_wasi::{self, WasiCtx, WasiCtxView, WasiView};
use blob_path::plugin::{self, BlobPathCtx, BlobPathCtxView, BlobPathView};
use blob_path::{Access, BlobPath, Client, Grants};

struct Tenant {
    blobs: BlobPathCtx,
    wasi: WasiCtx,
    table: ResourceTable,
}

impl BlobPathView for Tenant {
    fn blob_path(&mut self) -> BlobPathCtxView<'_> {
        BlobPathCtxView { ctx: &mut self.blobs, table: &mut self.table }
    }
}

impl WasiView for Tenant {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

/// The mean time to make a sandbox, and to drop it.
pub async fn measure(plugin_file: &str, count: u32) -> Result<Figures> {
    let mut linker = Linker::<Tenant>::new(plugin::engine());
    wasmtime_wasi::p2::add_to_linker_async(&mut linker)?;
    plugin::add_to_linker(&mut linker)?;
    plugin::add_filesystem_to_linker(&mut linker)?;
    let linked = linker.instantiate_pre(&plugin::compile(&std::fs::read(plugin_file)?)?)?;
    let client = Client::from_env().await?;
    let (input, output): (BlobPath, BlobPath) =
        ("s3://acme/in/".parse()?, "s3://acme/out/".parse()?);

    let (mut making, mut dropping) = (0.0, 0.0);
    for _ in 0..count {
        let began = Instant::now();
        let grants = Grants::default()
            .allow(&[Access::Read, Access::List], input.clone())
            .allow(&[Access::Write], output.clone());
        let blobs = BlobPathCtx::builder(&client).grants(grants).mount("/in", &input)?.build();
        let tenant =
            Tenant { blobs, wasi: WasiCtx::builder().build(), table: ResourceTable::new() };
        let mut store = Store::new(plugin::engine(), tenant);
        plugin::apply_limits(&mut store);
        linked.instantiate_async(&mut store).await?;
        let made = Instant::now();
        drop(store);
        dropping += made.elapsed().as_secs_f64();
        making += (made - began).as_secs_f64();
    }
    let mean = |seconds: f64| seconds * 1e6 / f64::from(count);
    Ok(serde_json::json!({ "new_sandbox_us": mean(making), "drop_sandbox_us": mean(dropping) }))
}
