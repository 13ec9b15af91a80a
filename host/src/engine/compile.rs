//! Compiling components, with a per-user cache of the machine code.

use std::borrow::Cow;
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

use crc_fast::{CrcAlgorithm, crc64_nvme};
use wasmtime::component::Component;

use super::ENGINE;
use crate::os::{atomic, files, user_dirs};

/// The most that the folder of compiled code holds. A plugin with an interpreter takes about 35 MB.
const MAX_CACHED: u64 = 1 << 30;
/// How stale the time of an entry's last use may be. Most loads then write nothing.
const USE_PRECISION: Duration = Duration::from_secs(3600);

/// Compiles one of our own components, or loads what an earlier process compiled.
pub fn load_built_in(wasm: &[u8]) -> wasmtime::Result<Component> {
    load(&format!("{:016x}", crc64_nvme(wasm)), || Ok(wasm.into()))
}

/// Compiles or loads a plugin, which `as_component` wraps if it is a module. Its name in the cache is
/// a SHA-256, so that nobody can forge it.
#[cfg(feature = "plugins")]
pub fn load_plugin(
    wasm: &[u8],
    as_component: fn(&[u8]) -> wasmtime::Result<Cow<'_, [u8]>>,
) -> wasmtime::Result<Component> {
    load(&hex::encode(<sha2::Sha256 as sha2::Digest>::digest(wasm)), || as_component(wasm))
}

fn load<'a>(
    name: &str,
    wasm: impl FnOnce() -> wasmtime::Result<Cow<'a, [u8]>>,
) -> wasmtime::Result<Component> {
    let folder = user_dirs::cache().map(|cache| cache.join("compiled"));
    let file = folder.filter(|folder| user_dirs::make_private(folder).is_ok()).map(|folder| {
        let mut engine = DefaultHasher::new();
        ENGINE.precompile_compatibility_hash().hash(&mut engine);
        folder.join(format!("{name}-{:016x}", engine.finish()))
    });
    if let Some(component) = file.as_deref().and_then(read_compiled) {
        return Ok(component);
    }
    let wasm = wasm()?;
    // A pool of its own ends with the job. The global one would hang a child after a fork.
    let threads = rayon::ThreadPoolBuilder::new().build()?;
    let component = threads.install(|| Component::from_binary(&ENGINE, &wasm))?;
    if let (Some(file), Ok(mut code)) = (file, component.serialize()) {
        code.extend(crc64_nvme(&code).to_le_bytes());
        if let Err(error) = atomic::replace(&file, &code).and_then(|()| trim_beside(&file)) {
            tracing::debug!(%error, "compiled code was not cached");
        }
    }
    Ok(component)
}

/// Removes the entries that were used longest ago, until the folder is within its size. A process that
/// has one of them mapped keeps it.
fn trim_beside(newest: &Path) -> io::Result<()> {
    let mut entries = Vec::new();
    for entry in std::fs::read_dir(newest.parent().unwrap_or(newest))?.flatten() {
        let Ok(metadata) = entry.metadata() else { continue };
        entries.push((entry.path() == newest, metadata.modified()?, metadata.len(), entry.path()));
    }
    entries.sort_unstable();
    let mut total = 0;
    for (is_newest, _, size, file) in entries.into_iter().rev() {
        total += size;
        if total > MAX_CACHED && !is_newest {
            // Another process may have removed it.
            let _ = std::fs::remove_file(file);
        }
    }
    Ok(())
}

fn record_use(file: &File) -> io::Result<()> {
    let is_stale = file.metadata()?.modified()?.elapsed().is_ok_and(|age| age > USE_PRECISION);
    if is_stale { files::set_modified(file, SystemTime::now()) } else { Ok(()) }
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
    let file = File::open(path).ok()?;
    is_intact(&file).ok().filter(|intact| *intact)?;
    // A folder that is read-only is never trimmed either.
    let _ = record_use(&file);
    // SAFETY: `load` wrote this file, and replaces it only by a rename. Only this user can write to
    // the folder, and the checksum rules out damage.
    unsafe {
        // Mapping is quicker, but a `noexec` mount refuses it.
        let mapped = Component::deserialize_file(&ENGINE, path).ok();
        mapped.or_else(|| Component::deserialize(&ENGINE, std::fs::read(path).ok()?).ok())
    }
}
