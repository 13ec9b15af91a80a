//! An application that adds blob-path's interfaces to a world of its own, and runs a plugin that
//! may read one folder: `cargo run --example embed target/plugins/line-count.wasm`.

use anyhow::{Context, Result};
use blob_path::plugin::wasmtime::Store;
use blob_path::plugin::wasmtime::component::{Linker, ResourceTable};
use blob_path::plugin::{self, BlobPathCtx, BlobPathCtxView, BlobPathView};
use blob_path::{Access, BlobPath, Client, Grants, StandIn};

struct Tenant {
    name: &'static str,
    blobs: BlobPathCtx,
    table: ResourceTable,
}

impl BlobPathView for Tenant {
    fn blob_path(&mut self) -> BlobPathCtxView<'_> {
        BlobPathCtxView { ctx: &mut self.blobs, table: &mut self.table }
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let wasm = std::fs::read(std::env::args().nth(1).context("name the plugin's file")?)?;
    // With an account, this is `Client::from_env().await?`.
    let client = Client::builder().stand_in(StandIn::temporary()?).build()?;
    let notes: BlobPath = "s3://acme/red/notes.txt".parse()?;
    client.write_text(&notes, "one\ntwo\nthree\n").await?;

    // Once for each plugin. The world is in examples/plugins/line-count/world.wit.
    let mut linker = Linker::<Tenant>::new(plugin::engine());
    plugin::add_to_linker(&mut linker)?;
    linker.root().func_wrap("log", |store, (message,): (String,)| {
        println!("{} logs: {message}", store.data().name);
        Ok(())
    })?;
    let linked = linker.instantiate_pre(&plugin::compile(&wasm)?)?;

    // Once for each call.
    for name in ["red", "blue"] {
        let grants = Grants::default().allow(&[Access::Read], notes.root().join(name)?.to_dir());
        let blobs = BlobPathCtx::builder(&client).grants(grants).build();
        let tenant = Tenant { name, blobs, table: ResourceTable::new() };
        let mut store = Store::new(plugin::engine(), tenant);
        plugin::apply_limits(&mut store);

        let instance = linked.instantiate_async(&mut store).await?;
        let count = instance.get_typed_func(&mut store, "count-lines")?;
        let (lines,): (Result<u64, String>,) =
            count.call_async(&mut store, (notes.serialise(),)).await?;
        println!("{name} gets: {lines:?}");
    }
    Ok(())
}
