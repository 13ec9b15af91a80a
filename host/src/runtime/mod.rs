//! Runs the components on wasmtime.

pub mod bindings;
pub mod blobs;
mod convert;
pub mod engine;
pub mod imports;
pub mod pure;
mod transfers;
