//! The stand-in's headers, metadata, tags and markers, kept apart from its ordinary files.
//!
//! Each is a JSON file under `.blob-path/v1/`, named by a digest of its bucket and key.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, ErrorKind, Result, found};
use crate::os::{atomic, user_dirs};
use crate::values::Attributes;

pub const FOLDER: &str = ".blob-path";
const FORMAT: &str = "v1";

/// The sidecar files of one bucket.
#[derive(Clone)]
pub struct Sidecars {
    folder: PathBuf,
    bucket: String,
}

impl Sidecars {
    /// Names a bucket's sidecars. `bucket` is its folder within the stand-in, such as `s3/acme`.
    pub fn new(stand_in: &Path, bucket: String) -> Self {
        Self { folder: stand_in.join(FOLDER).join(FORMAT), bucket }
    }

    fn file(&self, key: &str) -> PathBuf {
        self.folder.join(user_dirs::name_for(&[&self.bucket, key]) + ".json")
    }

    pub fn load(&self, key: &str) -> Result<Attributes> {
        let file = self.file(key);
        let Some(json) = found(fs::read(&file).map_err(Error::from))? else {
            return Ok(Attributes::default());
        };
        serde_json::from_slice(&json).map_err(|cause| {
            Error::new(ErrorKind::Corrupt, format!("its attributes are damaged: {cause}"))
                .with_hint(format!("write the blob again, or delete {}", file.display()))
        })
    }

    pub fn store(&self, key: &str, attributes: &Attributes) -> Result<()> {
        if *attributes == Attributes::default() {
            return self.remove(key);
        }
        self.write(key, &serde_json::to_vec(attributes).map_err(std::io::Error::from)?)
    }

    pub fn mark(&self, folder: &str) -> Result<()> {
        self.write(folder, b"{}")
    }

    pub fn is_marked(&self, folder: &str) -> bool {
        self.file(folder).exists()
    }

    pub fn remove(&self, key: &str) -> Result<()> {
        found(fs::remove_file(self.file(key)).map_err(Error::from)).map(drop)
    }

    fn write(&self, key: &str, json: &[u8]) -> Result<()> {
        fs::create_dir_all(&self.folder)?;
        Ok(atomic::replace(&self.file(key), json)?)
    }
}
