//! Compiling components, with a per-user cache of the machine code.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufReader, Read};
use std::path::Path;

use crc_fast::{CrcAlgorithm, crc64_nvme};
use wasmtime::component::Component;

use super::ENGINE;
use crate::os::{atomic, user_dirs};

/// Compiles one of our own components, or loads what an earlier process compiled.
pub fn load_built_in(wasm: &[u8]) -> wasmtime::Result<Component> {
    load(wasm, &format!("{:016x}", crc64_nvme(wasm)))
}

/// Compiles or loads a plugin. Its name in the cache is a SHA-256, so that nobody can forge it.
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
        if let Err(error) = atomic::replace(&file, &code) {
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
