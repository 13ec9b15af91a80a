//! A local folder that stands in for every cloud.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::place::Place;
use super::read;
use super::sidecar::{self, Sidecars};
use crate::error::{Error, Result, found};
use crate::path::{BlobPath, Kind};
use crate::stores::bucket_beside;
use crate::values::Entry;

/// Keeps every cloud's blobs as ordinary files, under `<scheme>/<bucket>/<key>` and for Azure
/// `az/<account>/<container>/<key>`. Paths keep their kinds, so code under test needs no change.
#[derive(Clone, Debug)]
pub struct StandIn {
    folder: PathBuf,
    _temporary: Option<Arc<TempDir>>,
}

impl StandIn {
    /// A stand-in in a new folder, which is removed when the last clone and its clients are
    /// dropped.
    pub fn temporary() -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("blob-path-").tempdir()?;
        let stand_in = Self::from(folder.path());
        Ok(Self { _temporary: Some(Arc::new(folder)), ..stand_in })
    }

    /// The folder.
    #[must_use]
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The file that holds a blob, or would. A test can put one there itself.
    pub fn file_of(&self, path: &BlobPath) -> Result<PathBuf> {
        Ok(place(&self.folder, path).map_err(|error| error.with_path(path))?.os_path())
    }

    /// Removes every blob, and nothing else in the folder.
    pub fn reset(&self) -> Result<()> {
        let clouds =
            Kind::all().into_iter().filter(|kind| kind.globally_unique).map(|kind| kind.scheme);
        for name in clouds.chain([sidecar::FOLDER.to_owned()]) {
            let folder = self.folder.join(name);
            found(
                std::fs::remove_dir_all(&folder)
                    .map_err(|e| Error::from(e).with_path(folder.display())),
            )?;
        }
        Ok(())
    }
}

/// A stand-in in this folder, which is made when it is first written to.
impl<P: AsRef<Path>> From<P> for StandIn {
    fn from(folder: P) -> Self {
        let folder = std::path::absolute(&folder).unwrap_or_else(|_| folder.as_ref().to_owned());
        Self { folder, _temporary: None }
    }
}

pub fn place(stand_in: &Path, path: &BlobPath) -> Result<Place> {
    let kind = Kind::named(path.kind()).ok_or_else(|| Error::unsupported("this kind"))?;
    let values = kind.fields.iter().zip(path.fields()).filter(|(field, _)| field.identifies);
    let bucket = values.fold(kind.scheme.clone(), |folder, (_, value)| folder + "/" + value);
    Place::new(path, Some(stand_in.join(&bucket)), Some(Sidecars::new(stand_in, bucket)))
}

pub(super) fn acl(place: Place) -> Result<String> {
    read::stat(&place)?;
    Ok(place.attributes()?.storage.acl.unwrap_or_else(|| "private".into()))
}

/// The root of each bucket that lies beside this one.
pub(super) fn buckets(root: &Path, beside: &BlobPath) -> Result<Vec<Entry>> {
    let listed = found(std::fs::read_dir(root.parent().unwrap_or(root)).map_err(Error::from))?;
    let folders = listed.into_iter().flatten().flatten().filter(|it| it.path().is_dir());
    let mut roots =
        Vec::from_iter(folders.filter_map(|it| bucket_beside(beside, it.file_name().to_str()?)));
    roots.sort_by(|left, right| left.path.cmp(&right.path));
    Ok(roots)
}
