//! Running plugins with their output captured.

use blob_path::plugin::wasmtime_wasi::WasiCtx;
use blob_path::plugin::wasmtime_wasi::p2::pipe::{MemoryInputPipe, MemoryOutputPipe};
use blob_path::plugin::{BlobPathCtx, BlobPathCtxBuilder, Limits};
use blob_path::{Error, ErrorKind, Pairs};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::connection::Connection;
use crate::error::{self, OrRaise};
use crate::fork::detached;
use crate::grants::Grants;
use crate::options::{Kwargs, duration};
use crate::path::Path;

/// The most that one call for random bytes may ask for, as in the command.
const MAX_RANDOM_BYTES: u64 = 1 << 20;

fn contexts(connection: &Connection, given: &Kwargs<'_>) -> PyResult<BlobPathCtxBuilder> {
    let mut limits = Limits::default();
    limits.memory = given.take("max_memory")?.unwrap_or(limits.memory);
    limits.handles = given.take("max_handles")?.unwrap_or(limits.handles);
    limits.buffers = given.take("max_buffers")?.unwrap_or(limits.buffers);
    if let Some(seconds) = given.take("max_time")? {
        limits.time = duration("max_time", seconds)?;
    }
    let mut builder = BlobPathCtx::builder(&connection.runner.session.client).limits(limits);
    builder = given
        .apply(builder, "grants", |it, grants: Py<Grants>| it.grants(grants.get().0.clone()))?;
    let mounts: Vec<(String, Py<Path>, bool)> = given.take("mounts")?.unwrap_or_default();
    for (folder, prefix, is_writable) in mounts {
        let mount =
            if is_writable { BlobPathCtxBuilder::mount_rw } else { BlobPathCtxBuilder::mount };
        builder = mount(builder, &folder, &prefix.get().value).or_raise()?;
    }
    given.apply(builder, "max_scratch", BlobPathCtxBuilder::scratch)
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Plugin(blob_path::plugin::Plugin);

/// A run's stdout, its stderr, and its exception if it has failed.
type Finished<'py> = (Bound<'py, PyBytes>, Bound<'py, PyBytes>, Option<Bound<'py, PyAny>>);

#[pymethods]
impl Plugin {
    #[new]
    fn new(py: Python<'_>, wasm: &[u8]) -> PyResult<Self> {
        detached(py, || blob_path::plugin::Plugin::new(wasm)).map(Self).or_raise()
    }

    #[pyo3(signature = (connection, arguments, env, stdin, max_output, **settings))]
    fn run<'py>(
        &self,
        connection: &Bound<'py, Connection>,
        arguments: Vec<String>,
        env: Pairs,
        stdin: &[u8],
        max_output: usize,
        settings: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Finished<'py>> {
        let (py, connection) = (connection.py(), connection.get());
        let contexts = Kwargs::read(settings, |given| contexts(connection, given))?;
        // One byte more shows that the limit was passed, even if the plugin ignores its error.
        let outputs = [0; 2].map(|_| MemoryOutputPipe::new(max_output.saturating_add(1)));
        let mut wasi = WasiCtx::builder();
        wasi.allow_tcp(false)
            .allow_udp(false)
            .allow_ip_name_lookup(false)
            .max_random_size(MAX_RANDOM_BYTES);
        wasi.arg("plugin")
            .args(&arguments)
            .envs(&Vec::from_iter(env))
            .stdin(MemoryInputPipe::new(stdin.to_vec()));
        let wasi = wasi.stdout(outputs[0].clone()).stderr(outputs[1].clone()).build();

        let session = &connection.runner.session;
        let mut failure =
            session.run(py, async { Ok(self.0.run_with(contexts.build(), wasi).await.err()) })?;
        let [stdout, stderr] = outputs.map(|pipe| pipe.contents());
        if stdout.len().max(stderr.len()) > max_output {
            let message = format!("the plugin is over its limit of {max_output} bytes of output");
            failure = Some(Error::new(ErrorKind::LimitExceeded, message));
        }
        if failure.is_some() {
            session.settle_if_idle(py)?;
        }
        let failure = failure.map(|failure| error::instance(py, &failure)).transpose()?;
        Ok((PyBytes::new(py, &stdout), PyBytes::new(py, &stderr), failure))
    }
}
