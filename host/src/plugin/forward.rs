//! Gives a plugin the `plugin` world. Path and blob calls go on to our own components.

use std::time::Duration;

use wasmtime::component::{Linker, LinkerInstance};
use wasmtime::{Store, Trap};

use super::sandbox::{self, TICK};
use super::{BlobPathCtx, BlobPathView};
use crate::engine::bindings::paths::PathsComponent;
use crate::engine::wit::{Column, Pair, Path, Style};
use crate::engine::{MemoryLimiter, pure};
use crate::error::{Error, ErrorKind, Result};
use crate::imports::bindings::blobs::blob_path::core::{storage, variables};
use crate::imports::wit::{
    CopyOptions, ListOptions, Method, ReadOptions, Selection, SyncOptions, TreeOptions,
    WriteOptions,
};
use crate::imports::{HasImports, Imports, OpenWriter, blobs};

/// The time limit of a pure call, which cannot give way to other tasks.
const MAX_PURE_CALL: Duration = Duration::from_secs(1);

fn interface(name: &str) -> String {
    format!("blob-path:core/{name}@1.0.0")
}

fn imports<T: BlobPathView>(data: &mut T) -> Imports<'_> {
    let view = data.blob_path();
    view.ctx.client.imports(view.table)
}

/// Adds every interface of the world `blob-path:core/plugin`. Its functions are async on the host,
/// so instantiate and call with wasmtime's `_async` methods, on tokio.
pub fn add_to_linker<T: BlobPathView + 'static>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    // Our components run on this engine whichever the plugin is on, and their limits need its
    // ticks.
    let _ = sandbox::engine();
    storage::add_to_linker::<T, HasImports>(linker, imports)?;
    variables::add_to_linker::<T, HasImports>(linker, imports)?;
    add_pure(linker)?;
    add_blobs(linker)
}

/// Makes a pure call under the plugin's memory limit and `MAX_PURE_CALL`.
fn call_with_limits<A>(
    ctx: &BlobPathCtx,
    export: impl FnOnce(&PathsComponent, &mut Store<MemoryLimiter>) -> wasmtime::Result<A>,
) -> Result<A> {
    pure::call(|guest, store| {
        store.data_mut().limit = ctx.limits.memory;
        store.set_epoch_deadline(MAX_PURE_CALL.div_duration_f32(TICK) as u64);
        store.set_hostcall_fuel(ctx.limits.memory);
        let answer = export(guest, store).map_err(explain_interrupt);
        store.set_hostcall_fuel(usize::MAX);
        store.data_mut().limit = usize::MAX;
        store.set_epoch_deadline(pure::NO_DEADLINE);
        answer
    })
}

fn explain_interrupt(cause: wasmtime::Error) -> wasmtime::Error {
    if cause.downcast_ref() != Some(&Trap::Interrupt) {
        return cause;
    }
    let message = format!("the plugin is over its limit of {MAX_PURE_CALL:?} for a path call");
    Error::new(ErrorKind::LimitExceeded, message).into()
}

/// An argument as the generated bindings take it.
macro_rules! as_argument {
    ($value:ident) => {
        &$value
    };
    ($value:ident copied) => {
        $value
    };
    ($value:ident optional) => {
        $value.as_deref()
    };
}

/// The WIT name of a generated method: `to-dir` for `call_to_dir`.
fn function_name(method: &str) -> String {
    method.trim_start_matches("call_").replace('_', "-")
}

fn add_pure<T: BlobPathView + 'static>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    macro_rules! forward {
        ($name:literal $export:ident: $($call:ident($($argument:ident: $type:ty $(as $how:ident)?),*);)*) => {
            let mut instance = linker.instance(&interface($name))?;
            $(instance.func_wrap(&function_name(stringify!($call)), |mut store, ($($argument,)*): ($($type,)*)| {
                let answer = call_with_limits(store.data_mut().blob_path().ctx, |guest, store| {
                    guest.$export().$call(store, $(as_argument!($argument $($how)?)),*)
                });
                Ok((answer?,))
            })?;)*
        };
    }
    forward! { "keys" blob_path_core_keys:
        call_parts(key: String);
        call_name(key: String);
        call_stem(key: String);
        call_suffix(key: String);
        call_suffixes(key: String);
        call_parent(key: String);
        call_parents(key: String);
        call_folder_name(key: String);
        call_folder_path(key: String);
        call_is_dir(key: String);
        call_to_dir(key: String);
        call_to_file(key: String);
    }
    forward! { "paths" blob_path_core_paths:
        call_parse(text: String, defaults: Vec<Pair>);
        call_is_blob_path(text: String);
        call_os_path(text: String);
        call_validate(path: Path);
        call_serialise(path: Path);
        call_deserialise(json: String);
        call_deserialise_all(data: Vec<u8>);
        call_uri(path: Path);
        call_attribute(path: Path, name: String);
        call_inspect(path: Path);
        call_join(path: Path, text: String);
        call_join_relative(path: Path, relative: String);
        call_relative_to(path: Path, base: Path);
        call_change(path: Path, part: String, value: String);
        call_compare(left: Path, right: Path);
        call_matches(key: String, glob: String);
    }
    forward! { "columns" blob_path_core_columns:
        call_get(rows: Column, attribute: String, style: Style as copied, defaults: Vec<Pair>);
        call_edit(rows: Column, part: String, values: Column, style: Style as copied, defaults: Vec<Pair>);
    }
    Ok(())
}

/// Runs work within the plugin's time left, then checks its quotas. An error stops the plugin.
async fn supervised<A>(ctx: &BlobPathCtx, work: impl Future<Output = A>) -> Result<A> {
    let answer = tokio::time::timeout(ctx.time_left(), work).await;
    ctx.check_overrun()?;
    answer.map_err(|_| ctx.limits.timeout_error())
}

fn add_blobs<T: BlobPathView + 'static>(linker: &mut Linker<T>) -> wasmtime::Result<()> {
    type Version = Option<String>;
    let mut instance = linker.instance(&interface("blobs"))?;
    macro_rules! forward {
        ($($call:ident($($argument:ident: $type:ty $(as $how:ident)?),*);)*) => {$(
            instance.func_wrap_async(&function_name(stringify!($call)), |mut store, ($($argument,)*): ($($type,)*)| {
                Box::new(async move {
                    let ctx = &*store.data_mut().blob_path().ctx;
                    $(let $argument = as_argument!($argument $($how)?);)*
                    Ok((supervised(ctx, blobs!(ctx.client, $call($($argument),*))).await??,))
                })
            })?;
        )*};
    }
    forward! {
        call_create_default(kind: String, key: String);
        call_exists(path: Path, version: Version as optional);
        call_is_file(path: Path);
        call_is_dir(path: Path);
        call_stat(path: Path, version: Version as optional);
        call_copy(source: Path, destination: Path, options: CopyOptions);
        call_copy_if_changed(source: Path, destination: Path, options: CopyOptions);
        call_move_file(source: Path, destination: Path, options: CopyOptions);
        call_plan_copy(source: Path, destination: Path, version: Version as optional);
        call_delete(path: Path, version: Version as optional);
        call_delete_versions(path: Path);
        call_make_dir(path: Path);
        call_presign(path: Path, method: Method as copied, seconds: u32 as copied);
        call_list_entries(path: Path, options: ListOptions, cursor: Option<String> as optional);
        call_measure(path: Path, selection: Selection);
        call_copy_tree(source: Path, destination: Path, options: TreeOptions);
        call_move_tree(source: Path, destination: Path, options: TreeOptions);
        call_delete_tree(path: Path, options: TreeOptions);
        call_sync(source: Path, destination: Path, options: SyncOptions);
        call_get_tags(path: Path, version: Version as optional);
        call_set_tags(path: Path, version: Version as optional, tags: Vec<Pair>);
        call_update_tags(path: Path, version: Version as optional, tags: Vec<Pair>);
        call_restore(path: Path, version: Version as optional);
        call_get_version_expiry(folder: Path);
        call_set_version_expiry(folder: Path, days: Option<u32> as copied);
    }
    add_openers(&mut instance)
}

/// Adds `open-reader` and `open-writer`, which move a handle from our component's table to the
/// plugin's.
fn add_openers<T: BlobPathView + 'static>(
    instance: &mut LinkerInstance<'_, T>,
) -> wasmtime::Result<()> {
    instance.func_wrap_async(
        "open-reader",
        |mut store, (path, options): (Path, ReadOptions)| {
            Box::new(async move {
                let ctx = &*store.data_mut().blob_path().ctx;
                let reader = supervised(ctx, ctx.client.open_reader(&path, &options)).await?;
                Ok((imports(store.data_mut()).hand_over(reader)?,))
            })
        },
    )?;
    instance.func_wrap_async("open-writer", |mut store, (path, options): (Path, WriteOptions)| {
        Box::new(async move {
            let ctx = &*store.data_mut().blob_path().ctx;
            let writer = supervised(ctx, ctx.client.open_writer(&path, &options)).await?;
            Ok((imports(store.data_mut()).hand_over(writer.map(Some).map(OpenWriter))?,))
        })
    })
}
