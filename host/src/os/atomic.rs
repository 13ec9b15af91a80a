//! Replacing a name in one step: by a temporary file beside it, then a rename.

use std::io::{self, Write};
use std::path::Path;

use super::files::{Dir, rename};

const PREFIX: &str = ".blob-path-";
const SUFFIX: &str = ".tmp";
const RANDOM_LETTERS: usize = 12;

/// Whether a name is a temporary file's. Listings hide these, and a sync clears those of a killed
/// run.
pub fn is_temporary(name: &str) -> bool {
    let random = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(SUFFIX));
    random.is_some_and(|random| random.len() == RANDOM_LETTERS)
}

/// A temporary name in a folder, which is removed when this is dropped.
pub struct TemporaryName {
    pub folder: Dir,
    name: Option<String>,
}

impl TemporaryName {
    /// Picks a free name. `make` creates something of the name that it is given, or fails if that
    /// is taken.
    pub fn create<T>(
        folder: Dir,
        mut make: impl FnMut(&Dir, &str) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let mut names = tempfile::Builder::new();
        names.prefix(PREFIX).suffix(SUFFIX).rand_bytes(RANDOM_LETTERS);
        // tempfile picks the name. Creating and removing go through the folder's handle.
        let created = names.disable_cleanup(true).make_in("/", |path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            make(&folder, &name).map(|made| (name, made))
        });
        let (name, made) = created.map_err(|error| io::Error::from(error.kind()))?.into_file();
        Ok((Self { folder, name: Some(name) }, made))
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }

    /// Gives the file its final name in the same folder.
    pub fn persist(&mut self, name: &str, replaces: bool) -> io::Result<()> {
        rename((&self.folder, self.name()), (&self.folder, name), replaces)?;
        self.name = None;
        Ok(())
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if let Some(name) = &self.name {
            let _ = self.folder.remove_file(name);
        }
    }
}

/// Replaces a small file of our own, whole or not at all.
pub fn replace(file: &Path, content: &[u8]) -> io::Result<()> {
    let mut temporary = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(file))?;
    temporary.write_all(content)?;
    temporary.persist(file).map(drop).map_err(|failure| failure.error)
}
