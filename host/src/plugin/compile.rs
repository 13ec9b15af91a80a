//! From a plugin's bytes to a component, with a plain reason where they are none.

use std::borrow::Cow;

use wasi_preview1_component_adapter_provider::{
    WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME as PREVIEW_1,
    WASI_SNAPSHOT_PREVIEW1_COMMAND_ADAPTER as COMMAND_ADAPTER,
    WASI_SNAPSHOT_PREVIEW1_REACTOR_ADAPTER as REACTOR_ADAPTER,
};
use wasmparser::{Parser, Payload};
use wasmtime::component::Component;
use wit_component::ComponentEncoder;

use crate::engine;
use crate::error::{Error, Result};

/// What a core module is built as.
#[derive(Clone, Copy, PartialEq)]
enum Module {
    /// A preview 1 program, which exports `_start`.
    Command,
    /// The module of a component, which carries its WIT world.
    Unwrapped,
}

/// Whether the bytes are a core module, and not a component.
pub fn is_module(wasm: &[u8]) -> bool {
    Parser::is_core_wasm(wasm)
}

fn module_type(wasm: &[u8]) -> Option<Module> {
    Parser::new(0).parse_all(wasm).map_while(Result::ok).find_map(|payload| match payload {
        Payload::ExportSection(exports) => exports
            .into_iter()
            .map_while(Result::ok)
            .any(|it| it.name == "_start")
            .then_some(Module::Command),
        Payload::CustomSection(it) => {
            it.name().starts_with("component-type").then_some(Module::Unwrapped)
        }
        _ => None,
    })
}

fn as_component(wasm: &[u8]) -> wasmtime::Result<Cow<'_, [u8]>> {
    if !is_module(wasm) {
        return Ok(wasm.into());
    }
    let adapter =
        if module_type(wasm) == Some(Module::Command) { COMMAND_ADAPTER } else { REACTOR_ADAPTER };
    let encode = || ComponentEncoder::default().module(wasm)?.adapter(PREVIEW_1, adapter)?.encode();
    encode().map(Cow::Owned).map_err(wasmtime::Error::from_anyhow)
}

/// Says so where a component has failed because it is built for WASI 0.3.
pub fn explain_version(wasm: &[u8], error: Error) -> Error {
    let is_later = |name: &str| name.starts_with("wasi:") && name.contains("@0.3.");
    let wants_later =
        Parser::new(0).parse_all(wasm).map_while(Result::ok).any(|payload| match payload {
            Payload::ComponentImportSection(it) => {
                it.into_iter().map_while(Result::ok).any(|it| is_later(it.name.name))
            }
            Payload::ComponentExportSection(it) => {
                it.into_iter().map_while(Result::ok).any(|it| is_later(it.name.name))
            }
            _ => false,
        });
    if !wants_later {
        return error;
    }
    Error::invalid_input("is a WASI 0.3 component, and this host runs WASI 0.2 and preview 1")
        .with_hint("build it for wasm32-wasip2")
}

/// Compiles a component for [`engine()`](super::engine()), or loads it from the user's cache of
/// compiled code. A WASI preview 1 module is wrapped as a component first.
pub fn compile(wasm: &[u8]) -> Result<Component> {
    let what = match wasm {
        _ if is_module(wasm) && module_type(wasm).is_none() => {
            return Err(Error::invalid_input(
                "is a core WebAssembly module, not a component or a WASI program",
            )
            .with_hint("build it for wasm32-wasip2, or as a program that exports _start"));
        }
        _ if is_module(wasm) => "is a module that this host cannot run",
        [0, b'a', b's', b'm', ..] => "is not a valid component",
        _ => return Err(Error::invalid_input("is not a WebAssembly component")),
    };
    engine::load_plugin(wasm, as_component).map_err(|cause| {
        explain_version(wasm, Error::invalid_input(format!("{what}: {}", cause.root_cause())))
    })
}
