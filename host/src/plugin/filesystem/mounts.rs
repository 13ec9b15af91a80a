//! The mount points, and what a name means among them.

use std::sync::Arc;

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use super::failure::Outcome;
use crate::engine::pure::pure;
use crate::engine::wit::{Place, Refusal};
use crate::error::{Error, Result};
use crate::grants::{Access, Grants};
use crate::path::BlobPath;

const SCRATCH: &str = "/tmp";
const TO_READ: &[Access] = &[Access::Read, Access::List];
const TO_WRITE: &[Access] = &[Access::Read, Access::List, Access::Write, Access::Delete];

#[derive(Clone, Debug)]
struct Mount {
    /// None for the scratch folder.
    prefix: Option<BlobPath>,
    is_writable: bool,
}

#[derive(Clone, Debug)]
pub struct Mounts {
    points: Arc<Vec<String>>,
    mounts: Arc<Vec<Mount>>,
}

/// Where a name is kept.
pub struct Location {
    /// None above the mounts.
    pub mount: Option<u32>,
    /// None there, and in the scratch folder.
    pub path: Option<BlobPath>,
    pub is_writable: bool,
}

impl Default for Mounts {
    fn default() -> Self {
        let scratch = Mount { prefix: None, is_writable: true };
        Self { points: vec![SCRATCH.into()].into(), mounts: vec![scratch].into() }
    }
}

pub fn resolve(folder: &str, text: &str) -> Outcome<Place> {
    pure!(mounts.call_resolve(folder, text))?.map_err(|refusal| match refusal {
        Refusal::Empty => ErrorCode::NoEntry.into(),
        Refusal::Outside => ErrorCode::NotPermitted.into(),
        Refusal::TooLong => ErrorCode::NameTooLong.into(),
        Refusal::Unusable => ErrorCode::Invalid.into(),
    })
}

pub fn entry_name(folder: &BlobPath, entry: &BlobPath) -> Result<Option<String>> {
    pure!(mounts.call_entry_name(folder.key(), entry.key()))
}

/// The folders that hold a name, from the nearest up to the root.
pub fn ancestors(name: &str) -> impl Iterator<Item = &str> {
    name.rmatch_indices('/').map(|(slash, _)| &name[..slash])
}

pub fn parent(name: &str) -> &str {
    ancestors(name).next().unwrap_or_default()
}

/// The rest of a name that lies inside a folder.
pub fn below<'a>(name: &'a str, folder: &str) -> Option<&'a str> {
    name.strip_prefix(folder)?.strip_prefix('/')
}

impl Mounts {
    /// Adds a mount. One at `/tmp` takes the place of the scratch folder.
    pub fn add(&mut self, folder: &str, prefix: &BlobPath, is_writable: bool) -> Result<()> {
        let refuse = |why: &str| Error::invalid_input(format!("cannot mount at {folder:?}: {why}"));
        let place = folder.starts_with('/').then(|| resolve("", &format!(".{folder}")).ok());
        let place = place.flatten().filter(|place| place.passed.is_empty());
        let point = place.ok_or_else(|| refuse("write an absolute folder, such as /in"))?.name;
        let mount = Mount { prefix: Some(prefix.to_dir()), is_writable };
        match self.points.iter().position(|known| *known == point) {
            Some(index) if self.mounts[index].prefix.is_some() => {
                return Err(refuse("it has a mount already"));
            }
            Some(index) => Arc::make_mut(&mut self.mounts)[index] = mount,
            None => {
                Arc::make_mut(&mut self.points).push(point);
                Arc::make_mut(&mut self.mounts).push(mount);
            }
        }
        Ok(())
    }

    pub fn has_prefixes(&self) -> bool {
        self.mounts.iter().any(|mount| mount.prefix.is_some())
    }

    /// Adds the grant that each mount is.
    pub fn grant(&self, grants: Grants) -> Grants {
        self.mounts.iter().fold(grants, |grants, Mount { prefix, is_writable }| match prefix {
            Some(prefix) if *is_writable => grants.allow(TO_WRITE, prefix.clone()),
            Some(prefix) => grants.allow(TO_READ, prefix.clone()).read_only(prefix.clone()),
            None => grants,
        })
    }

    pub fn locate(&self, name: &str) -> Result<Location> {
        let Some((index, key)) = pure!(mounts.call_locate(&self.points, name))? else {
            return Ok(Location { mount: None, path: None, is_writable: false });
        };
        let Mount { prefix, is_writable } = &self.mounts[index as usize];
        let path = prefix.as_ref().map(|prefix| prefix.at([prefix.key(), &key].concat()));
        Ok(Location { mount: Some(index), path, is_writable: *is_writable })
    }

    /// The mount point of a location, for messages.
    pub fn describe(&self, location: &Location) -> Option<String> {
        let index = location.mount? as usize;
        let point = Some(&*self.points[index]).filter(|point| !point.is_empty()).unwrap_or("/");
        Some(format!("{point}={}", self.mounts[index].prefix.as_ref()?))
    }

    /// Whether a name is a mount point, or a folder on the way to one. Nothing can remove those.
    pub fn is_fixed(&self, name: &str) -> bool {
        self.points.iter().any(|point| point == name || below(point, name).is_some())
    }

    /// The fixed folders that are directly in this one.
    pub fn fixed_in<'a>(&'a self, folder: &'a str) -> impl Iterator<Item = &'a str> {
        let names = self.points.iter().flat_map(|point| ancestors(point).chain([point.as_str()]));
        names.filter(move |name| !name.is_empty() && parent(name) == folder)
    }
}
