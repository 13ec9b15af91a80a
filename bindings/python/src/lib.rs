//! `blobpath._native`: the host crate's values and operations, which the Python package wraps.

mod cache;
mod column;
mod connection;
mod credentials;
mod error;
mod fork;
mod grants;
mod kind;
mod options;
mod os;
mod path;
mod plugin;
mod process;
mod progress;
mod runner;
mod session;
mod settings;
mod stand_in;
mod streams;
mod values;
mod variables;

// The GIL keeps a fork from happening while a thread that holds it has one of this crate's locks.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        cache::{Cache, LocalFile},
        column::Column,
        connection::Connection,
        grants::Grants,
        kind::{bind_class, field_names, register_kind},
        path::{Path, file_below},
        plugin::Plugin,
        process::abort_transfers,
        runner::{Bridge, Operation},
        settings::configuration_stamp,
        stand_in::StandIn,
        streams::{Edit, Listing, Reader, Writer},
        variables::{set_variable_provider, variable},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        crate::fork::register_hooks(module.py())
    }
}
