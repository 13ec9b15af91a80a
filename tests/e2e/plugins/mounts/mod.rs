//! Prefixes as a WASI program's file system. tests/plugins/file-calls makes the calls.

mod commits;
mod grants;
mod like_a_disk;
mod programs;
mod reading;

use std::sync::LazyLock;

use blob_path::plugin::wasmtime_wasi::p2::pipe::MemoryOutputPipe;
use blob_path::plugin::wasmtime_wasi::{WasiCtx, WasiCtxBuilder};
use blob_path::plugin::{BlobPathCtxBuilder, Plugin};

use super::site::Site;

static FILE_CALLS: LazyLock<Plugin> =
    LazyLock::new(|| Plugin::new(&super::wasm("file-calls")).unwrap());

/// A context with the site's folder at `/m`, to be changed.
fn mounted(site: &Site) -> BlobPathCtxBuilder {
    site.allowing(&[]).mount_rw("/m", &site.folder).unwrap()
}

/// The answers to the calls, and how the run has ended.
async fn run_with(
    contexts: &BlobPathCtxBuilder,
    mut wasi: WasiCtxBuilder,
    calls: &[impl AsRef<str>],
) -> (Vec<String>, blob_path::Result<()>) {
    let stdout = MemoryOutputPipe::new(1 << 20);
    let wasi = wasi.arg("file-calls").args(calls).stdout(stdout.clone()).build();
    let ended = FILE_CALLS.run_with(contexts.build(), wasi).await;
    (String::from_utf8_lossy(&stdout.contents()).lines().map(String::from).collect(), ended)
}

/// Runs calls that are separated by semicolons, and joins their answers likewise.
async fn run(contexts: &BlobPathCtxBuilder, calls: &str) -> (String, blob_path::Result<()>) {
    let (answers, ended) =
        run_with(contexts, WasiCtx::builder(), &Vec::from_iter(calls.split("; "))).await;
    (answers.join("; "), ended)
}

/// The same for a run that must end well.
async fn ask(contexts: &BlobPathCtxBuilder, calls: &str) -> String {
    let (answers, ended) = run(contexts, calls).await;
    ended.unwrap();
    answers
}
