//! The process's one engine, and the per-user cache of compiled machine code.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::LazyLock;

use crc_fast::{CrcAlgorithm, crc64_nvme};
use rustix::process::{Resource, getrlimit};
use wasmtime::component::Component;
use wasmtime::{Config, Engine, ResourceLimiter};

use crate::{Error, ErrorKind, user_dirs};

pub static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut config = Config::new();
    // The epoch advances only once a sandbox exists, to stop plugins that run too long.
    config.epoch_interruption(true).native_unwind_info(false);
    if getrlimit(Resource::As).current.is_some() {
        // Under `ulimit -v` there is no room to reserve 4 GiB for each instance.
        config.memory_reservation(0).memory_reservation_for_growth(4 << 20).memory_guard_size(0);
    }
    Engine::new(&config).expect("wasmtime supports this machine")
});

pub fn trap(cause: &wasmtime::Error) -> Error {
    match cause.downcast_ref::<Error>() {
        Some(error) => error.clone(),
        None => {
            Error::new(ErrorKind::Other, format!("the component failed: {}", cause.root_cause()))
        }
    }
}

/// Compiles one of our own components, or loads what an earlier process compiled.
pub fn load_built_in(wasm: &[u8]) -> wasmtime::Result<Component> {
    load(wasm, &format!("{:016x}", crc64_nvme(wasm)))
}

/// The same for a stranger's, whose name in the cache must be one that nobody can forge.
#[cfg(feature = "plugins")]
pub fn load_plugin(wasm: &[u8]) -> wasmtime::Result<Component> {
    load(wasm, &hex::encode(<sha2::Sha256 as sha2::Digest>::digest(wasm)))
}

fn load(wasm: &[u8], name: &str) -> wasmtime::Result<Component> {
    let folder = user_dirs::cache().map(|cache| cache.join("compiled"));
    let file = folder.filter(|folder| user_dirs::make_private(folder).is_ok()).map(|folder| {
        let mut engine = DefaultHasher::new();
        ENGINE.precompile_compatibility_hash().hash(&mut engine);
        folder.join(format!("{name}-{:016x}", engine.finish()))
    });
    if let Some(component) = file.as_deref().and_then(read_compiled) {
        return Ok(component);
    }
    // A pool of its own ends with the job. The global one would hang a child after a fork.
    let threads = rayon::ThreadPoolBuilder::new().build()?;
    let component = threads.install(|| Component::from_binary(&ENGINE, wasm))?;
    if let (Some(file), Ok(mut code)) = (file, component.serialize()) {
        code.extend(crc64_nvme(&code).to_le_bytes());
        if let Err(error) = user_dirs::replace(&file, &code) {
            tracing::debug!(%error, "compiled code was not cached");
        }
    }
    Ok(component)
}

/// Whether the file ends in the checksum of the rest.
fn is_intact(file: &File) -> io::Result<bool> {
    let (mut digest, mut stored) = (crc_fast::Digest::new(CrcAlgorithm::Crc64Nvme), [0; 8]);
    let length = file.metadata()?.len().saturating_sub(stored.len() as u64);
    let mut reader = BufReader::with_capacity(64 << 10, file);
    io::copy(&mut reader.by_ref().take(length), &mut digest)?;
    reader.read_exact(&mut stored)?;
    Ok(digest.finalize() == u64::from_le_bytes(stored))
}

#[allow(unsafe_code)]
fn read_compiled(path: &Path) -> Option<Component> {
    is_intact(&File::open(path).ok()?).ok().filter(|intact| *intact)?;
    // SAFETY: `load` wrote this file, and replaces it only by a rename. Only this user can write to
    // the folder, and the checksum rules out damage.
    unsafe {
        // Mapping is quicker, but a `noexec` mount refuses it.
        let mapped = Component::deserialize_file(&ENGINE, path).ok();
        mapped.or_else(|| Component::deserialize(&ENGINE, std::fs::read(path).ok()?).ok())
    }
}

/// Watches an instance's memory, which never shrinks.
#[derive(Debug)]
pub struct Memory {
    used: usize,
    pub limit: usize,
}

impl Memory {
    pub fn up_to(limit: usize) -> Self {
        Self { used: 0, limit }
    }

    /// Whether the instance is small enough to keep for another call.
    pub fn is_modest(&self) -> bool {
        self.used <= 16 << 20
    }

    fn grow(&mut self, bytes: usize) -> wasmtime::Result<bool> {
        self.used = self.used.saturating_add(bytes);
        if self.used > self.limit {
            let limit = crate::human_size(self.limit as u64);
            let message = format!("the component is over its limit of {limit} of memory");
            return Err(Error::new(ErrorKind::LimitExceeded, message).into());
        }
        Ok(true)
    }
}

impl ResourceLimiter for Memory {
    fn memory_growing(
        &mut self,
        from: usize,
        to: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow(to - from)
    }

    fn table_growing(
        &mut self,
        from: usize,
        to: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow((to - from).saturating_mul(size_of::<usize>()))
    }

    fn instances(&self) -> usize {
        1000
    }

    fn memories(&self) -> usize {
        16
    }
}
