//! Either end of a copy, move or sync.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use super::BlobPath;
use crate::engine::pure::pure;
use crate::engine::{rules, wit};
use crate::error::{Error, ErrorKind, Result};
use crate::os::{Stream, letter_case, names, user_dirs};

/// The kind under which OS paths cross to the guest. No registry knows it.
const OS_KIND: &str = "file";

/// A blob path or an ordinary OS path. An OS path has no record, so nothing from outside can name
/// one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// A file or folder in a store.
    Blob(BlobPath),
    /// A file or folder of this machine.
    Os(PathBuf),
}

impl Location {
    pub(crate) fn parse_with(text: &str, defaults: &[wit::Pair]) -> Result<Self> {
        if pure!(paths.call_is_blob_path(text))? {
            return BlobPath::parse_with(text, defaults).map(Self::Blob);
        }
        let path = pure!(paths.call_os_path(text))??;
        Ok(Self::Os(user_dirs::expand_home(if path == text {
            text
        } else {
            names::from_url(&path)
        })))
    }

    /// The file that a relative key names in a folder of this machine, which it cannot leave.
    #[doc(hidden)]
    pub fn file_below(folder: &Path, key: &str) -> Result<PathBuf> {
        let of_key = BlobPath::local(key).err().map(|error| error.message().to_owned());
        match of_key.or_else(|| key.split_terminator('/').find_map(rules::name_refusal)) {
            None => Ok(names::join(folder, key)),
            Some(refusal) => Err(Error::new(ErrorKind::InvalidPath, refusal)
                .with_path(format_args!("{}/{key}", folder.display()))),
        }
    }

    pub(crate) fn os(&self) -> Option<&Path> {
        if let Self::Os(path) = self { Some(path) } else { None }
    }

    /// The path as the guest takes it. An OS path becomes one of the kind `file`.
    pub(crate) fn source(self) -> Result<BlobPath> {
        match self {
            Self::Blob(path) => Ok(path),
            Self::Os(path) => refuse_uri(&path).and_then(|()| BlobPath::from_os(&path)),
        }
    }

    /// Like `source`, but refuses a descriptor: a move would remove its name, such as `/dev/stdin`.
    pub(crate) fn source_to_move(self) -> Result<BlobPath> {
        if self.os().is_some_and(Stream::is_descriptor) {
            return Err(
                Error::invalid_input("is a descriptor, which cannot be moved").with_path(self)
            );
        }
        self.source()
    }

    /// The path to write to. A link that the caller names is written through, as `cp` does.
    pub(crate) fn destination(self) -> Result<BlobPath> {
        match self {
            Self::Os(path) if Stream::at(&path).is_some() => {
                let message =
                    "is a pipe, a device or a descriptor, which only a plain copy can fill";
                Err(Error::new(ErrorKind::Unsupported, message).with_path(path.display()))
            }
            Self::Os(path) if path.is_symlink() && path.is_file() => {
                BlobPath::from_os(&path.canonicalize()?)
            }
            other => other.source(),
        }
    }

    pub(crate) fn of(path: BlobPath) -> Self {
        if path.is_os() { Self::Os(path.os_path()) } else { Self::Blob(path) }
    }
}

impl BlobPath {
    pub(crate) fn is_os(&self) -> bool {
        self.kind() == OS_KIND
    }

    /// The root that an OS path's key is under: `/`, or on Windows the drive or share in its field.
    pub(crate) fn os_root(&self) -> PathBuf {
        names::join(
            Path::new(""),
            &(self.fields().iter().map(String::as_str).chain(["/"]).collect::<String>()),
        )
    }

    pub(super) fn os_path(&self) -> PathBuf {
        names::join(&self.os_root(), self.key())
    }

    pub(crate) fn from_os(path: &Path) -> Result<Self> {
        let invalid = |message: &str| Error::new(ErrorKind::InvalidPath, message);
        if path.as_os_str().is_empty() {
            return Err(invalid("the path is empty"));
        }
        let absolute = without_dots(path).map_err(|e| Error::from(e).with_path(path.display()))?;
        let text = absolute.to_str().ok_or_else(|| {
            invalid("the name is not UTF-8").with_path(format_args!("{absolute:?}"))
        })?;
        let (volume, mut key) =
            names::to_key(text).map_err(|error| invalid(&error.to_string()).with_path(text))?;
        if path.to_string_lossy().ends_with(std::path::is_separator) && !key.is_empty() {
            key.push('/');
        }
        Ok(Self::new(wit::Path { kind: OS_KIND.into(), fields: Vec::from_iter(volume), key }))
    }
}

/// Refuses a URI that was made into an OS path, as `Path("s3://b/k")` is, unless such a folder
/// exists.
fn refuse_uri(path: &Path) -> Result<()> {
    let text = path.to_str().filter(|text| !text.starts_with(['{', '[']));
    let first = text
        .and_then(|text| text.split(std::path::is_separator).next())
        .filter(|first| first.contains(':'));
    if let Some((text, first)) = text.zip(first)
        && pure!(paths.call_is_blob_path(text))?
        && Path::new(first).symlink_metadata().is_err()
    {
        return Err(Error::new(ErrorKind::InvalidPath, "is a URI, but was given as an OS path")
            .with_path(text)
            .with_hint("give it as a blob path, or make the OS path absolute"));
    }
    Ok(())
}

/// Makes a path absolute and resolves `..`. That asks the file system, as the folder before it may
/// be a link.
fn without_dots(path: &Path) -> std::io::Result<PathBuf> {
    let mut clean = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        clean.push(part);
        if part == Component::ParentDir {
            clean = clean.canonicalize()?;
        }
    }
    Ok(letter_case::as_stored(&clean))
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blob(path) => path.fmt(formatter),
            Self::Os(path) => path.display().fmt(formatter),
        }
    }
}

impl From<BlobPath> for Location {
    fn from(path: BlobPath) -> Self {
        Self::Blob(path)
    }
}

impl From<PathBuf> for Location {
    fn from(path: PathBuf) -> Self {
        Self::Os(path)
    }
}

impl From<&Path> for Location {
    fn from(path: &Path) -> Self {
        Self::Os(path.to_owned())
    }
}

impl<T: Clone + Into<Self>> From<&T> for Location {
    fn from(path: &T) -> Self {
        path.clone().into()
    }
}
